"""The arms, tuned and solved before a run is played."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

from agents import Fixed, Optimal, Receiver, Strategic
from mechanisms import Benchmarks
from mechanisms.basics import under
from sim.engine.arms import Arm, ReadyArm, prepare
from sim.engine.rules import Rules
from sim.results.comparator import drawn_game
from sim.results.designs import receiver_labels
from sim.tuning.pretences import chosen_pretences
from sim.tuning.tuner import Tuned, Tuner


def ready_arms(
    benchmarks: Benchmarks, rules: Rules, arms: Sequence[Arm]
) -> tuple[list[ReadyArm], list[dict[str, Any]]]:
    """Give the arms with their menus, and a row for each candidate that tuning tried."""
    benchmarks.to_dict()  # all five first, since a later one may improve an earlier one
    tuned, drawn = _tuned(benchmarks, rules, arms), drawn_game(rules)
    solutions = {name: tuning.chosen.solution for name, tuning in tuned.items()}
    ready = [prepare(arm, benchmarks, drawn, solutions.get(arm.name)) for arm in arms]
    ready = [_with_pretences(arm, rules, benchmarks.settings.seed) for arm in ready]
    return ready, [{"arm": name} | row for name, tuning in tuned.items() for row in tuning.tried]


def _with_pretences(arm: ReadyArm, rules: Rules, seed: int) -> ReadyArm:
    if not isinstance(arm.receiver, Strategic):
        return arm
    pretences = {} if type(arm.sender) is Fixed else chosen_pretences(rules, arm.sender, seed)
    return replace(arm, receiver=arm.receiver.with_pretences(pretences))


def _tuned(benchmarks: Benchmarks, rules: Rules, arms: Sequence[Arm]) -> dict[str, Tuned]:
    senders = {arm.name: arm.sender for arm in arms if isinstance(arm.sender, Optimal)}
    if not any(sender.tuned for sender in senders.values()):
        return {}
    receivers = [cast(Receiver, arm.receiver) for arm in arms]
    tuner, tuned = Tuner(benchmarks, rules), {}
    for arm, receiver, label in zip(arms, receivers, receiver_labels(receivers), strict=True):
        if arm.name in senders and senders[arm.name].tuned:
            with under(f"arm {arm.name!r}: "):
                tuned[arm.name] = tuner.tune(senders[arm.name].benchmark, receiver, label)
    return tuned
