"""The contract that every agent must keep, built in or yours."""

from copy import deepcopy
from dataclasses import replace

import numpy as np

from agents import Fixed, Iid, NoRegret, Population, Rational, Receiver, Sender
from mechanisms import Game, InputError, MarkovGame, solve
from mechanisms.model.games.multi_game import AnyGame
from sim.engine.block import Block
from sim.engine.limits import check_situations
from sim.engine.own_code import after_pickling
from sim.engine.protocol import Engine
from sim.engine.rules import Rules, stages
from sim.engine.streams import Streams
from sim.engine.tie_check import check_ties


def check_agent(
    agent: Sender | Receiver | Population, game: AnyGame | None = None, *, rounds: int = 60
) -> None:
    """Check that an agent keeps the contract that the built-in ones do, by playing it against them.

    Args:
        agent: an instance of a `Sender`, a `Receiver` or a `Population`.
        game: the game to play. By default it is `Game.random(3, 3, 3)`.
        rounds: the length of each trial.

    Raises:
        InputError: if the agent returns something that is not valid.
        AssertionError: if a seed does not repeat its rounds when it is run again, after another
            replication, after pickling, or in blocks of one round. Also if a receiver lets
            rounding decide the exact ties of the game's optimal menu.
    """
    if not isinstance(agent, Sender | Receiver | Population):
        raise InputError("agent: give an instance of a Sender, a Receiver or a Population")
    game, name = game or Game.random(3, 3, 3), type(agent).__name__
    try:
        unpickled = after_pickling(agent)
        deepcopy(agent)
    except Exception as error:
        raise AssertionError(
            f"{name} cannot be pickled ({error}); make such attributes in `start`"
        ) from error
    first = _rounds(agent, game, rounds)

    def require(again: np.ndarray, fault: str) -> None:
        if not np.array_equal(first, again):
            raise AssertionError(f"{name} played differently {fault}")

    require(
        _rounds(agent, game, rounds),
        "when run again with the same seed. Draw only from `self.rng`, and keep state on "
        "`self`, not on the class or in a global",
    )
    _rounds(agent, game, rounds, replication=1)
    require(_rounds(agent, game, rounds), "after another replication. Set all state in `start`")
    require(_rounds(unpickled, game, rounds), "after pickling. Keep its settings in attributes")
    require(
        _rounds(agent, game, rounds, block=1),
        "in blocks of one round. Treat rounds one by one, or leave `hold` at 1",
    )
    if isinstance(agent, Receiver):
        check_ties(agent, stages(game)[0])


def _rounds(
    agent: object, game: AnyGame, rounds: int, replication: int = 0, block: int = 1_000
) -> np.ndarray:
    """The choices of every round, and the expected utility, which shows any change of policy."""
    rows: list[np.ndarray] = []
    unit = float(np.ptp(game.sender_range)) or 1.0

    def keep(played: Block) -> None:
        choices = played.types, played.reports, played.signals, played.actions
        rows.append(np.vstack([*choices, (played.expected / unit).round(9)]))

    rules = Rules(game, agent if isinstance(agent, Population) else Iid(), rounds, 0, block)
    sender: Sender = NoRegret(every=7)
    if isinstance(game, MarkovGame):
        check_situations(rules.population, [])
        rules = replace(rules, views=tuple(stage.viewpoints[0] for stage in stages(game)))
        sender = Fixed(solve(game.first).menu)
    sender = agent if isinstance(agent, Sender) else sender
    receiver = agent if isinstance(agent, Receiver) else Rational()
    Engine(rules, sender, receiver, Streams(0, replication), keep).run()
    return np.hstack(rows)
