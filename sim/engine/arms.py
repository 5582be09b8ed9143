"""An arm is one sender against one kind of receiver. All arms face the same types and states."""

import inspect
import re
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from agents import Fixed, Optimal, Quantal, Rational, Receiver, Sender, boundary
from agents.kinds import RECEIVERS, SENDERS, agent_of
from agents.receivers import response_rule
from mechanisms import Benchmarks, InputError, MarkovGame, Solution
from mechanisms.basics import checks, clock, suggestion, under
from mechanisms.markov import LongRun, Policy, played
from mechanisms.model.games.game_base import AnyMenu
from mechanisms.model.games.multi_game import AnyGame
from mechanisms.model.play.play import Play
from mechanisms.model.results import regimes
from sim.engine.situations import menu_now

MAX_ARMS = 100
"""The plots have so many distinct looks."""
_DEFAULT_ARMS = [name for name in regimes.playable() if name in regimes.standard()]


class _Default(str):
    """A kind's name, where the user gave none."""


_MENU_BY_DEFAULT = _Default("menu")
_AS_SOLVED = _Default("rational")


@dataclass(frozen=True)
class Arm:
    """One treatment of an experiment, in which a sender plays against a kind of receiver.

    A kind's name stands for that agent with its defaults. The agents are checked when the arm is
    simulated, and each replication plays copies of them.

    Args:
        name: the arm's label in tables and plots.
        sender: a `Sender` or an `Optimal`; or "menu", "no_reporting", "public", "full_information",
            "no_information", "myopic", "empirical", "no_regret" or "bandit". If none is given, it
            is the one that the arm is named after, and otherwise "menu".
        receiver: a `Receiver`; or "rational", "pessimistic", "learning" or "strategic". Each of
            many receivers is a copy of it. If none is given, it is the one that the benchmarks
            assume, which is quantal if they have a `rationality`.

    Raises:
        InputError: if no sender is given, and the name mentions one other than "menu".

    Example:
        A pessimistic judge never convicts under the optimal menu. A margin wins it back.

        >>> from agents import Optimal
        >>> from scenarios import load
        >>> from sim import Arm, simulate
        >>> plain = Arm("plain", "menu", "pessimistic")
        >>> careful = Arm("careful", Optimal("menu", margin=0.2), "pessimistic")
        >>> run = simulate(load("prosecutor").game, [plain, careful], rounds=100)
        >>> run.arms["expected"].round(6).to_dict()
        {'plain': 0.0, 'careful': 0.5}
    """

    name: str
    sender: Sender | Optimal | str = _MENU_BY_DEFAULT
    receiver: Receiver | str = _AS_SOLVED

    def __post_init__(self) -> None:
        if isinstance(self.sender, _Default):
            object.__setattr__(self, "sender", _sender_named_by(str(self.name)))


def _sender_named_by(name: str) -> str:
    """Find the sender of an arm that has none, from a name in any case or spacing."""
    words = "_".join(re.findall(r"[^\W_]+", name.casefold()))
    for kind in SENDERS:
        if kind.replace("_", "") == words.replace("_", ""):
            return kind
    for kind in SENDERS:
        if kind != "menu" and re.search(f"(^|_){kind.replace('_', '_?')}(_|$)", words):
            raise InputError(
                f'arm {name!r}: has no sender, and its name mentions one; give sender="{kind}", '
                'or sender="menu" if that is meant'
            )
    return "menu"


@dataclass(frozen=True)
class ReadyArm:
    """An arm whose offline solving is done.

    Attributes:
        planned: the solution that its sender commits to, if it is solved offline.
        theory: its expected utility per round, and an interval if that is an estimate. Known
            only if neither side learns and types come from one distribution.
        reach: bounds on what one such round can pay.
        long_run: in a `MarkovGame`, as `long_run_of` gives it. Receivers break ties by its `views`.
    """

    name: str
    sender: Sender
    receiver: Receiver
    benchmark: str | None
    margin: float
    planned: Solution | None
    theory: tuple[float, tuple[float, float] | None] | None
    reach: tuple[float, float] | None
    tuned: bool = False
    long_run: LongRun | None = None


def checked_arms(arms: Sequence[Arm | str] | None, rationality: float | None = None) -> list[Arm]:
    """Names stand for arms of that sender, and the default is four of them.

    An arm with no receiver gets a quantal one of this `rationality`, or else a rational one.
    """
    listed = _DEFAULT_ARMS if arms is None else [arms] if isinstance(arms, str | Arm) else arms
    if not 1 <= len(listed) <= MAX_ARMS:
        raise InputError(f"arms: has {len(listed):,} arms; give from 1 to {MAX_ARMS}")
    named = [Arm(arm, arm) if isinstance(arm, str) else arm for arm in listed]
    if not all(isinstance(arm, Arm) for arm in named):
        raise InputError("arms: give Arm(name, sender, receiver), or the name of a sender")
    checks.names("arms", [arm.name for arm in named], len(named), "")
    agents = [
        Arm(
            str(arm.name),
            _built("sender", arm.sender, SENDERS),
            Quantal(rationality)
            if isinstance(arm.receiver, _Default) and rationality is not None
            else _built("receiver", arm.receiver, RECEIVERS),
        )
        for arm in named
    ]
    for arm in agents:
        if not isinstance(arm.sender, Sender | Optimal):
            raise InputError(f"arm {arm.name!r}: sender: give an instance of a Sender")
        if not isinstance(arm.receiver, Receiver):
            raise InputError(f"arm {arm.name!r}: receiver: give an instance of a Receiver")
    return agents


def _built(role: str, agent: object, kinds: dict[str, type]) -> Any:
    """The agent itself, or for a name that kind with its defaults."""
    if not isinstance(agent, str):
        return agent
    if agent not in kinds:
        raise InputError(f"{role}: {agent!r} is not known; {suggestion(agent, kinds)}")
    try:
        return agent_of(agent, kinds[agent])
    except TypeError:
        parameters = inspect.signature(kinds[agent]).parameters.values()
        needed = ", ".join(each.name for each in parameters if each.default is each.empty)
        raise InputError(
            f"{role}: {agent!r} needs a value for {needed}; give {kinds[agent].__name__}({needed})"
        ) from None


def prepare(
    arm: Arm, benchmarks: Benchmarks, actual: AnyGame | None, tuned: Solution | None = None
) -> ReadyArm:
    """Solve what the arm needs. `actual` is the game that types are drawn from, if there is one."""
    sender, receiver, game = arm.sender, arm.receiver, benchmarks.game
    assert not isinstance(sender, str)
    assert not isinstance(receiver, str)
    benchmark, planned, margin, theory, reach, long_run = None, None, 0.0, None, None, None
    with under(f"arm {arm.name!r}: "):
        if isinstance(sender, Optimal):
            benchmark, margin = sender.benchmark, sender.margin
            planned = tuned or sender.plan(benchmarks)
            sender = Fixed(planned.menu)
        sender = sender.solving_as(benchmarks)
        if isinstance(actual, MarkovGame):
            sender = Fixed(game.fit_menu(sender.menu)) if type(sender) is Fixed else sender
            long_run = long_run_of(benchmarks.of(actual), sender, receiver)
            if type(sender) is Fixed and receiver.memoryless:
                if planned is None:
                    long_run.require_one_gain("policy")
                value = long_run.gain
                if planned and abs(planned.value - value) <= game.tolerance(value):
                    value = planned.value
                theory = value, None
        elif type(sender) is Fixed:
            menu = game.fit_menu(sender.menu)
            sender = Fixed(menu)
            if actual is not None and receiver.memoryless:
                play = fixed_play(actual, menu, receiver)
                reach = play.reach
                as_planned = planned and planned.rationality is None and not planned.design.robust
                if planned and as_planned and actual is game and receiver.as_solved:
                    theory = planned.value, planned.ci95
                else:
                    with clock.limited(benchmarks.settings.seconds):
                        theory = play.expected(benchmarks.settings)
    return ReadyArm(
        arm.name,
        sender,
        receiver,
        benchmark,
        margin,
        planned,
        theory,
        reach,
        tuned is not None,
        long_run,
    )


def long_run_of(benchmarks: Benchmarks, sender: Sender | None, receiver: Receiver) -> LongRun:
    """Play out the policy that a sender begins with, or the optimal one if it may learn another."""
    game = benchmarks.game
    assert isinstance(game, MarkovGame)
    if sender is None or boundary.observes(sender):
        return played(game, game.fit_menu(benchmarks.against(None)["menu"].menu))
    respond = response_rule(receiver if receiver.memoryless else Rational())
    return played(game, _first_policy(game, sender), respond)


def _first_policy(game: MarkovGame, sender: Sender) -> Policy:
    """Ask a copy of the sender for its menu in each situation."""
    asked = deepcopy(sender)
    menus: dict[str, Any] = {}
    boundary.started(asked, boundary.as_known_to(asked, game), np.random.default_rng(0))
    for name in game.situations:
        vars(asked)["situation"] = name
        menus[name], _ = boundary.Commitments(
            asked, game.first, partial(menu_now, asked, game)
        ).next()
    return Policy(menus)


def with_doubts(benchmarks: Benchmarks, arms: list[Arm]) -> tuple[Benchmarks, list[Arm]]:
    """Robust benchmarks pass to the arms that commit to them. A run's own are the ordinary ones."""
    if not benchmarks.design.robust:
        return benchmarks, arms
    adapted = []
    for arm in arms:
        with under(f"arm {arm.name!r}: "):
            sender = arm.sender.under(benchmarks) if isinstance(arm.sender, Optimal) else arm.sender
        adapted.append(replace(arm, sender=sender))
    return benchmarks.against(None), adapted


def fixed_play(game: AnyGame, menu: AnyMenu, receiver: Receiver) -> Play:
    """The menu as receivers play it whose strategy follows from the menu alone."""
    respond = response_rule(receiver)
    pairs = list(zip(game.viewpoints, menu.marginals, strict=True))
    answers = {pair: respond(*pair) for pair in dict.fromkeys(pairs)}
    return game.play(menu, [answers[pair] for pair in pairs])
