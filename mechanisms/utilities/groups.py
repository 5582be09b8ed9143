"""Utilities that add up over groups of receivers."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from copy import copy
from functools import partial
from typing import Any, Self

import numpy as np

from mechanisms.basics import checks
from mechanisms.basics.arrays import Bools, Floats, Ints, Numbers, chunks
from mechanisms.basics.errors import InputError, under
from mechanisms.couplings.closure import Closure
from mechanisms.couplings.oracles import SEARCH_STEPS, one_by_one
from mechanisms.couplings.valuation import SetOracle
from mechanisms.inputs import labels
from mechanisms.numerics.lp import LinearProgram
from mechanisms.utilities.utility import Roster, SenderUtility


class Groups(SenderUtility):
    """Pairs of members (names or indices) and a weight (one, or one per state)."""

    members: list[Ints]
    weights: Floats
    """`[state, group]`."""

    def __init__(self, groups: Iterable[tuple[Sequence[str | int], Numbers]]) -> None:
        self._given = [(members, weight) for members, weight in groups]

    def fitted(self, roster: Roster) -> Self:
        if not self._given:
            raise InputError("sender_utility.groups: is empty; give at least one group")
        utility, states, weights = copy(self), len(roster.states), []
        utility.members = []
        for index, (members, weight) in enumerate(self._given):
            key = f"sender_utility.groups[{index}]"
            utility.members.append(named_members(f"{key}.members", members, roster))
            row = weight if np.iterable(weight) else [weight] * states
            row = labels.aligned(f"{key}.weight", row, labels.Axis("state", roster.states))
            weights.append(checks.numbers(f"{key}.weight", row, states=states))
        utility.weights = np.array(weights).T
        utility._index(len(roster.receivers))
        for state, group in np.argwhere(utility.weights < 0)[:1]:
            raise utility._negative_weight(roster, state, group)
        return utility

    def arguments(self, receivers: Sequence[str]) -> dict[str, Any]:
        groups = [
            {
                "members": [receivers[r] for r in members],
                "weight": (row if np.ptp(row) else row[0]).tolist(),
            }
            for members, row in zip(self.members, self.weights.T, strict=True)
        ]
        return {"groups": groups}

    def _index(self, receivers: int) -> None:
        self._groups_of: list[list[int]] = [[] for _ in range(receivers)]
        by_size: dict[int, list[int]] = {}
        for group, members in enumerate(self.members):
            by_size.setdefault(len(members), []).append(group)
            for member in members:
                self._groups_of[member].append(group)
        self.batches = [
            (np.array(groups), np.array([self.members[group] for group in groups]))
            for groups in by_size.values()
        ]
        """Groups of one size: their indices `[group]` and members `[group, member]`."""
        roles: dict[tuple[int, ...], int] = {}
        self.symmetry = np.array([roles.setdefault(tuple(g), len(roles)) for g in self._groups_of])

    def _negative_weight(self, roster: Roster, state: int, group: int) -> InputError:
        key = f"sender_utility.groups[{group}].weight"
        everyone = np.arange(len(roster.receivers))
        for member in self.members[group]:
            inside = np.isin(everyone, self.members[group])
            for others in (inside, ~inside, everyone < 0, everyone >= 0):
                sets = np.array([others & (everyone != member), others | (everyone == member)])
                values = self.values(state, sets)
                if values[1] < values[0]:
                    return roster.not_monotone(state, sets, values, key)
        return InputError(f"{key}: is negative; give 0 or more, or use a SetFunction from Python")

    def total(
        self, state: int, entries: np.ndarray, combine: np.ufunc, *, complement: bool = False
    ) -> Floats:
        """The sum over groups of weight x `combine` of the members' `entries`, or x 1 less that."""
        flat = entries.reshape(-1, entries.shape[-1])
        totals = np.zeros(len(flat))
        for groups, members in self.batches:
            for part in chunks(len(flat), members.size):
                combined = combine.reduce(flat[part].T[members.T])  # [group, row]
                combined = 1 - combined if complement else combined
                totals[part] += (combined.T * self.weights[state, groups]).sum(axis=1)
        return totals.reshape(entries.shape[:-1])

    def _pivotal(self, state: int, chances: Floats, receiver: int, *, idle: bool) -> Floats:
        """The expected weight of the receiver's groups whose other members all act, or all idle."""
        slope = np.zeros(chances.shape[:-1])
        for group in self._groups_of[receiver]:
            others = chances[..., self.members[group][self.members[group] != receiver]]
            slope += self.weights[state, group] * (1 - others if idle else others).prod(axis=-1)
        return slope

    def ladder(self, state: int) -> Floats:
        weights = self.weights[state]
        return np.array([0, weights[weights > 0].min() if weights.any() else 0])

    def within(self, able: Bools) -> Self:
        utility, pays = copy(self), np.all if self.supermodular else np.any
        possible = [pays(able[..., members], axis=2).any(axis=1) for members in self.members]
        utility.weights = self.weights * np.transpose(possible)
        return utility

    def set_oracle(self, state: int) -> SetOracle:
        if self.has_quick_oracle:
            return super().set_oracle(state)
        return partial(one_by_one, partial(self._best_set, state))

    def _best_set(self, state: int, weights: Floats) -> tuple[Bools, float]:
        """The oracle as a program. For `all_of` its relaxation is integral."""
        unit, lp = self.weights[state].max() or 1.0, LinearProgram()
        acts = lp.add_columns(len(weights), cost=weights / unit, upper=1)
        for groups, members in self.batches:
            lp.set_costs(self.paid(lp, acts[members]), self.weights[state, groups] / unit)
        if self.supermodular:
            return lp.solve()[acts] > 0.5, lp.objective * unit
        values, bound = lp.solve_integer(acts, SEARCH_STEPS)
        return weights > 0 if values is None else values[acts] > 0.5, bound * unit

    @abstractmethod
    def paid(self, lp: LinearProgram, members: Ints) -> Ints:
        """For each row of `[row, member]` marginal columns, a column under the chance it pays."""

    @abstractmethod
    def pays(self, chances: Floats) -> Floats:
        """The chance that a group pays, if its members act independently by these."""

    @property
    def grouping(self) -> Self:
        return self


class GroupClosure(Closure):
    """value <= the sum over groups of weight x `paid`."""

    utility: Groups

    def _constrain(self, state: int, marginals: Ints, values: Ints) -> None:
        terms = []
        for groups, members in self.utility.batches:
            paid = self.utility.paid(self.lp, marginals[:, members].reshape(-1, members.shape[1]))
            weights = self.utility.weights[state, groups] / self.unit
            terms.append((paid.reshape(len(values), -1), -weights))
        self.lp.add_rows((values[:, None], 1.0), *terms, upper=0)


def named_members(key: str, members: Sequence[str | int], roster: Roster) -> Ints:
    if isinstance(members, str) or not len(members):
        raise InputError(f"{key}: give a list with at least one receiver")
    stems = labels.Axis("receiver", roster.index)
    names: list[str | int] = []
    for member in labels.listed(members):
        with under(f"{key}: "):
            copies = roster.index[stems.find(member)] if isinstance(member, str) else ()
        names += [roster.receivers[index] for index in copies] or [member]
    found = labels.Axis("receiver", roster.receivers).indices(key, names)
    checks.names(key, [roster.receivers[index] for index in found], len(found), "")
    return found
