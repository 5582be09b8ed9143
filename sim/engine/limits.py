"""All that can be refused before anything is solved: sizes, and agents that do not suit."""

from collections.abc import Sequence
from copy import deepcopy

import numpy as np

from agents import (
    Adversarial,
    Bandit,
    Empirical,
    Fixed,
    Iid,
    NoRegret,
    Optimal,
    Population,
    Receiver,
    Regulars,
    Sender,
    Strategic,
    boundary,
)
from mechanisms import Benchmarks, InputError, MarkovGame
from mechanisms.basics import under
from mechanisms.model.games.game_base import AnyMenu
from mechanisms.model.games.multi_game import AnyGame
from mechanisms.model.play.response import check_mixing
from mechanisms.solving.designs import design_of
from sim.engine.arms import Arm
from sim.engine.rules import Rules, stages

MAX_LOG_ROWS = 10**10
_MAX_PILOT_WORK = 2_000_000
_LEARNERS = Empirical, NoRegret, Bandit


def check_experiment(
    benchmarks: Benchmarks, rules: Rules, arms: Sequence[Arm], logged_replications: int
) -> None:
    """Sizes come first, since some agents solve programs as they start."""
    game = rules.game
    if rules.rounds * logged_replications * len(arms) * len(game.receiver_names) > MAX_LOG_ROWS:
        raise InputError(
            f"rounds: the log would be over {MAX_LOG_ROWS:,} rows; run fewer, or with no log"
        )
    benchmarks.check_sizes()
    if isinstance(game, MarkovGame):
        check_situations(rules.population, arms)
    if benchmarks.design.offers:
        _check_offers(next(iter(benchmarks.design.offers)), rules.population, arms)
    for arm in arms:
        with under(f"arm {arm.name!r}: "):
            _check_receiver(arm, game)
            if isinstance(arm.receiver, Strategic):
                _check_pilots(rules)
            if isinstance(arm.sender, Optimal):
                design_of(game, **arm.sender.arguments(benchmarks))
    if not rules.population.suits_any_game:
        boundary.started(deepcopy(rules.population), stages(game)[0], np.random.default_rng(0))
    senders = {arm.name: arm.sender for arm in arms if isinstance(arm.sender, Sender)}
    # Those who ask for no reports are for small games, and solve nothing as they start.
    for name in sorted(senders, key=lambda name: senders[name].asks_for_reports is not False):
        with under(f"arm {name!r}: "):
            _started(senders[name], game)


def check_situations(population: Population, arms: Sequence[Arm]) -> None:
    """Refuse the agents that take no account of situations."""
    if type(population) is not Iid:
        raise InputError(
            f"population: {type(population).__name__} does not apply to a game with situations, "
            "where each round's receiver is new and is drawn as its situation says; use iid"
        )
    for arm in arms:
        sender = arm.sender
        unfit = [type(sender).__name__] if type(sender) in _LEARNERS else []
        if isinstance(sender, Optimal):
            unfit = ["tuned"] if sender.tuned else list(sender.doubts)
        if unfit:
            raise InputError(
                f"arm {arm.name!r}: {unfit[0]} does not apply to a game with situations"
            )


def _check_offers(key: str, population: Population, arms: Sequence[Arm]) -> None:
    """Refuse what cannot keep to the benchmarks' options or prices, and so would not compare."""
    remedy = f"give {key} to single arms in place of the benchmarks"
    if isinstance(population, Adversarial):
        raise InputError(f"{key}: the benchmarks for an adversarial population have none; {remedy}")
    for arm in arms:
        is_tuned = isinstance(arm.sender, Optimal) and arm.sender.tuned
        if is_tuned or type(arm.sender) in _LEARNERS:
            what = "tuned" if is_tuned else type(arm.sender).__name__
            raise InputError(f"arm {arm.name!r}: {what} takes no {key}; {remedy}")


def _check_pilots(rules: Rules) -> None:
    """A strategic receiver must come back, and its pilot runs must end in minutes."""
    if not isinstance(rules.population, Regulars):
        raise InputError(
            "receiver: a strategic one looks ahead to its next visits, and needs a population of "
            "regulars"
        )
    if boundary.observes(rules.population):
        raise InputError(
            "receiver: a strategic one does not know what leaving early is worth; use a "
            "population with no `observe`"
        )
    work = rules.rounds * int(rules.game.type_counts[0]) ** 2
    if work > _MAX_PILOT_WORK:
        raise InputError(
            f"receiver: rounds x types x types is {work:,}, over the limit of {_MAX_PILOT_WORK:,} "
            "for a strategic one, who plays the run many times to choose its lie"
        )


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
    if isinstance(game, MarkovGame):  # the receiver checks each menu as it comes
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
