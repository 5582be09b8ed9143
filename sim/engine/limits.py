"""All that can be refused before anything is solved: sizes, and agents that do not suit."""

from collections.abc import Sequence
from copy import deepcopy

import numpy as np

from agents import Fixed, Optimal, Receiver, Sender, boundary
from mechanisms import Benchmarks, InputError
from mechanisms.basics import under
from mechanisms.planning import Ambiguity, check_sizes
from mechanisms.playing import AnyGame, AnyMenu, check_mixing
from sim.engine.arms import Arm
from sim.engine.rules import Rules

MAX_LOG_ROWS = 10**10


def check_experiment(
    benchmarks: Benchmarks, rules: Rules, arms: Sequence[Arm], logged_replications: int
) -> None:
    """Sizes come first, since some agents solve programs as they start."""
    game = rules.game
    if rules.rounds * logged_replications * len(arms) * len(game.viewpoints) > MAX_LOG_ROWS:
        raise InputError(
            f"rounds: the log would be over {MAX_LOG_ROWS:,} rows; run fewer, or with no log"
        )
    check_sizes(benchmarks)
    for arm in arms:
        with under(f"arm {arm.name!r}: "):
            _check_receiver(arm, game)
            if isinstance(arm.sender, Optimal):
                Ambiguity.of(game, **arm.sender.doubts)
    if not rules.population.suits_any_game:
        boundary.started(deepcopy(rules.population), game, np.random.default_rng(0))
    senders = {arm.name: arm.sender for arm in arms if isinstance(arm.sender, Sender)}
    # Those who ask for no reports are for small games, and solve nothing as they start.
    for name in sorted(senders, key=lambda name: senders[name].asks_for_reports is not False):
        with under(f"arm {name!r}: "):
            _started(senders[name], game)


def _check_receiver(arm: Arm, game: AnyGame) -> None:
    """A fixed menu must fit the game, and a receiver's random choices must fit in memory.

    A solver's scheme with no reporting step always leaves room for them: it needs no more
    signals than there are states.
    """
    sender, receiver = arm.sender, arm.receiver
    assert not isinstance(sender, str)
    fixed_menu = game.fit_menu(sender.menu) if type(sender) is Fixed else None
    if not (isinstance(receiver, Receiver) and receiver.randomizes):
        return
    if fixed_menu is not None:
        _check_menu(game, fixed_menu)
    elif sender.asks_for_reports:
        _check_direct_menu(game)
    elif isinstance(sender, Sender) and sender.asks_for_reports is None:
        try:
            _check_direct_menu(game)
        except InputError:  # it may offer a smaller menu, so ask for its first
            first_menu, _ = boundary.Commitments(_started(sender, game), game).next()
            _check_menu(game, first_menu)


def _check_direct_menu(game: AnyGame) -> None:
    for view in game.viewpoints:
        types, _, actions = view.payoffs.shape
        check_mixing(view, reports=types, signals=actions)


def _check_menu(game: AnyGame, menu: AnyMenu) -> None:
    for view, marginal in zip(game.viewpoints, menu.marginals, strict=True):
        reports, _, signals = marginal.schemes.shape
        check_mixing(view, reports, signals)


def _started(sender: Sender, game: AnyGame) -> Sender:
    player = deepcopy(sender)
    boundary.started(player, boundary.as_known_to(player, game), np.random.default_rng(0))
    return player
