"""Whom each arm played against, and whether its strategy was designed for them."""

import inspect
from collections.abc import Sequence
from typing import Any

from agents import Quantal, Receiver
from agents.kinds import kind_of
from mechanisms import Benchmarks, Game
from mechanisms.planning import against, fits_logit, regimes
from sim.engine.arms import ReadyArm
from sim.store.record import Record

_QUICK_LOGIT = 400
"""Types^2 x states x actions up to which a rationality's five benchmarks take a few seconds."""
_MOST_UNASKED = 3
"""Rationalities whose benchmarks are solved only to be shown. More would not fit in a plot."""


def receiver_labels(receivers: Sequence[Receiver]) -> list[str]:
    """Words for each, as "quantal (rationality 10)". They are equal only for equal receivers."""
    labels, variants = [], dict[str, list[object]]()
    for receiver in receivers:
        kind = kind_of(receiver)
        if kind is not None:
            names = inspect.signature(type(receiver)).parameters
            settings = [f"{name} {_shown(getattr(receiver, name))}" for name in names]
            labels.append(f"{kind} ({', '.join(settings)})" if settings else kind)
            continue
        name = type(receiver).__name__
        record = Record.of(receiver=receiver)
        content: object = record if record.surroundings else id(receiver)
        known = variants.setdefault(name, [])
        if content not in known:
            known.append(content)
        labels.append(f"{name} #{known.index(content) + 1}" if known.index(content) else name)
    return labels


def _shown(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def design_entries(
    arms: Sequence[ReadyArm], rationality: float | None, tuning: Sequence[dict[str, Any]]
) -> dict[str, dict[str, Any]]:
    """The part of each arm's summary that says so. `rationality` is that of the benchmarks."""
    chosen = {row["arm"]: row for row in tuning if row["chosen"]}
    entries = {}
    for arm, label in zip(arms, receiver_labels([arm.receiver for arm in arms]), strict=True):
        has_choice = arm.benchmark is not None and regimes.regime(arm.benchmark).has_choice
        as_assumed = not arm.margin and _is_of(arm.receiver, rationality)
        entries[arm.name] = {
            "benchmark": arm.benchmark,
            "receiver": label,
            "rationality": _rationality(arm.receiver),
            "designed": (arm.name in chosen or as_assumed) if has_choice else None,
            "tuned": chosen.get(arm.name, {}).get("candidate"),
            "pilot_runs": chosen.get(arm.name, {}).get("pilot_runs"),
        }
    return entries


def other_benchmarks(benchmarks: Benchmarks, arms: Sequence[ReadyArm]) -> list[dict[str, Any]]:
    """For the quantal receivers who play, where that is quick or a tuned arm has done it.

    Those for rational receivers come first, if the run's own are not: regret needs them.
    """
    game = benchmarks.game
    wanted: list[float | None] = []
    if isinstance(game, Game) and fits_logit(game):
        played = dict.fromkeys(_rationality(arm.receiver) for arm in arms)
        tuned = {_rationality(arm.receiver) for arm in arms if arm.tuned}
        levels = [level for level in played if level not in (None, benchmarks.rationality)]
        quick = len(game.types) * game.receiver_payoffs.size <= _QUICK_LOGIT
        wanted = [own for own in levels if own in tuned or (quick and len(levels) <= _MOST_UNASKED)]
    if benchmarks.rationality is not None:
        wanted.insert(0, None)
    others = [against(benchmarks, level) for level in wanted]
    return [
        {"rationality": own.rationality, "benchmarks": own.to_dict(), "worth": own.worth.to_dict()}
        for own in others
    ]


def _rationality(receiver: Receiver) -> float | None:
    return receiver.rationality if type(receiver) is Quantal else None


def _is_of(receiver: Receiver, rationality: float | None) -> bool:
    """Whether it is the receiver that benchmarks of this rationality assume."""
    if rationality is not None:
        return _rationality(receiver) == rationality
    return receiver.as_solved
