"""What makes two runs the same experiment, in parts that a refusal can name."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from agents.replay import logged_states
from mechanisms import Benchmarks, Game, InputError, JointMenu, Menu, MultiGame, Settings, Solution
from mechanisms.playing import AnyGame, SenderUtility, menu_content
from sim.engine.arms import Arm
from sim.engine.protocol import Rules
from sim.results import old_digests, own_agents
from sim.results.fingerprint import FingerprintError, fingerprint
from sim.results.versions import versions

_LISTED = 14
"""Receivers up to which a utility counts by its value on every set, and not by its code."""


class Identity:
    """The experiment as it is now, to be saved with a run or compared with a saved one."""

    def __init__(
        self, benchmarks: Benchmarks, rules: Rules, arms: Sequence[Arm], seed: int, log: bool
    ) -> None:
        self.benchmarks, self.rules, self.arms = benchmarks, rules, arms
        self.seed, self.log = seed, log
        self._parts = {
            "game": benchmarks.game,
            "solver": _solver(benchmarks),
            "arms": arms,
            "population": rules.population,
            "rounds": rules.rounds,
            "delay": rules.delay,
            "seed": seed,
            "log": bool(log),
        }
        self._obstacles: dict[str, str] = {}
        self._found = {name: self._fingerprint(name) for name in self._parts}
        self._classes = own_agents.own_classes(arms, rules.population)
        self._code = own_agents.fingerprints(self._classes, digest)
        self.own_agents = own_agents.entries(self._classes, digest)

    def _fingerprint(self, name: str) -> str | None:
        try:
            return digest(self._parts[name])
        except FingerprintError as error:
            self._obstacles[name] = str(error)
            return None

    def record(self, before: Mapping[str, Any], *, played: bool = False) -> dict[str, Any]:
        """The fingerprints of `identity.json`, with those that it had `before`.

        Playing may fill a cache or a counter that the user's code holds. The experiment is then
        also known as it was left once `played`, so that the same process can extend it.
        """
        known = {}
        for name, first in self._found.items():
            earlier = before.get("fingerprints", {}).get(name, [])
            last = self._fingerprint(name) if played and first else None
            known[name] = list(dict.fromkeys(filter(None, [*earlier, first, last])))
        if not self._classes:
            return {"fingerprints": known}
        as_left = own_agents.fingerprints(self._classes, digest) if played else {}
        code = own_agents.merged(before.get("own_agents", {}), self._code, as_left)
        return {"fingerprints": known, "own_agents": code}

    def require(self, saved: Mapping[str, Any], folder: Path) -> None:
        """Refuse to mix the replications of two experiments."""
        for name, found in self._found.items():
            if found is None:
                raise InputError(
                    f"{folder}: cannot be resumed, since there is no telling whether its {name} "
                    f"changed: {self._obstacles[name]} cannot be fingerprinted. Name a new "
                    "folder; in an agent, make such things in `start`"
                )
        if "fingerprints" in saved:
            known = saved["fingerprints"]
            changed = [name for name, own in self._found.items() if own not in known.get(name, ())]
        else:
            parts = self._parts.items()
            changed = [name for name, own in parts if old_digests.digest(own) != saved.get(name)]
            if logged_states(self.rules.population) is not None and "population" not in changed:
                changed.append("population")  # those releases replayed no states
        if changed:
            edited = own_agents.changed_code(saved.get("own_agents", {}), self._code)
            note = f". The code of {', '.join(edited)} has changed" if edited else ""
            raise different_scenario(folder, changed, note + python_note(saved))


def _solver(benchmarks: Benchmarks) -> tuple[object, ...]:
    rationality = () if benchmarks.rationality is None else (benchmarks.rationality,)
    doubts = () if benchmarks.ambiguity is None else (benchmarks.ambiguity.arguments,)
    return benchmarks.settings, benchmarks.methods, *rationality, *doubts


def different_scenario(folder: Path, changed: Sequence[str], note: str = "") -> InputError:
    return InputError(
        f"{folder}: holds a run of a different scenario (changed: {', '.join(changed)}); "
        f"name a new folder, or restore the scenario{note}"
    )


def python_note(saved: Mapping[str, Any]) -> str:
    then, now = saved.get("versions", {}).get("python"), versions()["python"]
    if then in (None, now):
        return ""
    return f". It ran under Python {then}, and your own code may compile differently in {now}"


def digest(value: object) -> str:
    """Its fingerprint, in which games and menus count by their meaning and not by their caches."""
    return fingerprint(value, _summary)


def _summary(value: object) -> object:
    if isinstance(value, Game | MultiGame):
        return game_content(value)
    if isinstance(value, Menu | JointMenu):
        return menu_content(value)
    if isinstance(value, Benchmarks):
        return value.game, *_solver(value)
    if isinstance(value, Solution):
        return value.value, value.upper_bound, value.menu, value.game
    if isinstance(value, Settings):  # a setting that is added later then changes no run
        given = {field.name: getattr(value, field.name) for field in fields(value)}
        return {name: own for name, own in given.items() if own != getattr(Settings, name)}
    return NotImplemented


def game_content(game: AnyGame) -> list[object]:
    views = [
        (view.payoffs, view.sender_payoff, view.given_type, view.held) for view in game.viewpoints
    ]
    names = [game.states, game.actions, game.receiver_names, game.type_names]
    content = [game.prior, names, game.type_chances, views]
    if isinstance(game, MultiGame):
        return [*content, game.profiles, _utility_content(game.sender_utility, game)]
    return content


def _utility_content(utility: SenderUtility, game: MultiGame) -> object:
    data = utility.data(game.receiver_names)
    if data is not None and type(utility).__module__.startswith("mechanisms."):
        return data
    receivers, states = len(game.viewpoints), range(len(game.prior))
    if receivers > _LISTED:  # its values too, since a function may read a file
        return utility, old_digests.probed_values(game)
    sets = (np.arange(2**receivers)[:, None] >> np.arange(receivers)) % 2 == 1
    values = [utility.values(state, sets) for state in states]
    return values, utility.supermodular, utility.submodular
