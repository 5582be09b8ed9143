"""A utility that depends only on how many receivers act."""

from collections.abc import Sequence
from copy import deepcopy
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from mechanisms.basics import checks
from mechanisms.basics.arrays import Bools, Floats, Numbers, distinct_rows, finest_step
from mechanisms.basics.errors import InputError
from mechanisms.couplings.closure import Closure
from mechanisms.couplings.couplers import Coupler
from mechanisms.inputs import labels
from mechanisms.utilities.anonymous.closure import CountClosure
from mechanisms.utilities.anonymous.coupler import ByCount, NestedByCount
from mechanisms.utilities.anonymous.pooling import Tangents
from mechanisms.utilities.anonymous.quorums import Quorums
from mechanisms.utilities.anonymous.table import CountTable
from mechanisms.utilities.utility import KERNEL_RECEIVERS, Pooling, Roster, SenderUtility, Shortcut
from mechanisms.utilities.voting import votes_needed

_KEY = "sender_utility.by_count"


class Anonymous(CountTable, SenderUtility):
    """The sender's utility depends on how many receivers act. Give either `by_count` or `quorum`.

    Args:
        by_count: the utility when 0, 1, ..., n receivers act, or such a row for each state. It must
            never fall.
        quorum: how many must act for the sender to win the prize. With fewer it gets 0. The quorum
            is a number, "majority" (more than half), or a share such as "60%" or "2/3", which is
            rounded up.
        prize: what reaching the quorum pays, or such a number for each state. By default it is 1.

    Raises:
        InputError: unless just one of `by_count` and `quorum` is given.

    Example:
        >>> from mechanisms import Anonymous, MultiGame, ReceiverTypes, solve
        >>> voters = ReceiverTypes([[[0, -1], [0, 1]]], count=4)
        >>> for majority in (Anonymous(quorum="majority"), Anonymous([0, 0, 0, 1, 1])):
        ...     round(solve(MultiGame([0.7, 0.3], [voters], majority)).value, 6)
        0.7
        0.7
    """

    kind_name = "anonymous"
    counts_copies = True
    _curvature_noise: Floats
    """`[state, count - 1]`: what rounding can do to a second difference."""
    _vote: "_Vote | None" = None

    def __init__(
        self,
        by_count: Numbers | None = None,
        *,
        quorum: int | str | None = None,
        prize: Numbers | None = None,
    ) -> None:
        if (by_count is None) == (quorum is None):
            problem = "is missing" if quorum is None else "is given beside `quorum`"
            raise InputError(f"{_KEY}: {problem}; give either `by_count` or `quorum`")
        if quorum is not None:
            self._vote = _Vote(quorum, 1 if prize is None else deepcopy(prize))
            return
        if prize is not None:
            raise InputError(
                "sender_utility.prize: needs a `quorum`; `by_count` has its own values"
            )
        self._given = deepcopy(by_count) if labels.is_labelled(by_count) else None
        self.by_count = _checked(by_count, (), ())  # labels are judged once there is a game

    def fitted(self, roster: Roster) -> Self:
        if self._vote is not None:
            utility = self._with(self._vote.table(roster))
            utility._vote = self._vote
            return utility
        states, receivers = len(roster.states), len(roster.receivers)
        table = self.by_count
        if self._given is not None:
            table = _checked(self._given, roster.states, list(map(str, range(receivers + 1))))
        table = table if table.ndim == 2 else np.tile(table, (states, 1))
        if table.shape[1] != receivers + 1:
            raise InputError(
                f"{_KEY}: has {table.shape[1]} values; give {receivers + 1}, "
                f"one for each number of receivers who act, from 0 to {receivers}; or give a "
                "`quorum`, which suits any number"
            )
        table = checks.numbers(_KEY, table, states=states, counts=None)
        for state, count in np.argwhere(np.diff(table) < -_noise(table))[:1]:
            sets = np.arange(receivers) < np.array([[count], [count + 1]])
            raise roster.not_monotone(state, sets, table[state, count : count + 2], _KEY)
        return self._with(table)

    def arguments(self, receivers: Sequence[str]) -> dict[str, Any]:
        same = (self.by_count == self.by_count[0]).all()
        return {"by_count": (self.by_count[0] if same else self.by_count).tolist()}

    def as_written(self, receivers: Sequence[str]) -> dict[str, Any] | None:
        if self._vote is None:
            return self.data(receivers)
        quorum, prizes = self._vote.quorum, self.by_count[:, -1]
        section = {
            "kind": self.kind_name,
            "quorum": quorum if isinstance(quorum, str) else int(quorum),
        }
        if (prizes == 1).all():
            return section
        return section | {"prize": (prizes if np.ptp(prizes) else prizes[0]).tolist()}

    def _with(self, table: Floats) -> Self:
        """The utility with this `[state, count]` table, which knows if it is convex or concave."""
        utility = type(self)(table)
        curvature = np.diff(table, 2)
        step_noise = _noise(table)
        noise = np.maximum(step_noise[:, 1:], step_noise[:, :-1])
        utility.supermodular = bool((curvature >= -noise).all())
        utility.submodular = bool((curvature <= noise).all())
        utility._curvature_noise = noise
        utility.symmetry = np.zeros(table.shape[1] - 1, np.intp)
        return utility

    def ladder(self, state: int) -> Floats:
        return np.asarray(self.by_count[state])

    def within(self, able: Bools) -> Self:
        tops = self.by_count[np.arange(len(able)), able.sum(axis=2).max(axis=1)]
        return self._with(np.minimum(self.by_count, tops[:, None]))

    def floored(self, floors: Floats) -> Self:
        return self._with(np.maximum(self.by_count, floors[:, None]))

    def closures(self) -> list[type[Closure]]:
        return [CountClosure]

    def coupler(self, sweeps: int = 1) -> Coupler:
        return NestedByCount(self) if self.supermodular else ByCount(self)

    @property
    def count_table(self) -> Floats:
        return self.by_count

    @cached_property
    def pooling(self) -> Sequence[Pooling] | None:
        first, inverse = distinct_rows(self.by_count)
        lines = [Tangents.of(self.by_count[state], self._curvature_noise[state]) for state in first]
        found = [tangents for tangents in lines if tangents]
        return [found[index] for index in inverse] if len(found) == len(lines) else None

    @cached_property
    def shortcut(self) -> Shortcut | None:
        rises = np.diff(self.by_count) > 0
        if (
            self.size < KERNEL_RECEIVERS
            or self.supermodular
            or self.submodular
            or (rises.sum(axis=1) != 1).any()
        ):
            return None
        return Quorums(rises.argmax(axis=1) + 1, self.by_count)


class _Vote(NamedTuple):
    """A quorum and its prize as they were given, for any number of voters."""

    quorum: int | str
    prize: Any

    def table(self, roster: Roster) -> Floats:
        """`[state, count]`."""
        key, states, voters = "sender_utility.prize", len(roster.states), len(roster.receivers)
        needed = votes_needed("sender_utility.quorum", self.quorum, voters)
        prizes = self.prize if np.iterable(self.prize) else [self.prize] * states
        prizes = labels.aligned(key, prizes, labels.Axis("state", roster.states))
        prizes = checks.numbers(key, prizes, states=states)
        for state in np.flatnonzero(prizes < 0)[:1]:
            raise InputError(
                f"{key}: is {prizes[state]:g} in state {roster.states[state]!r}; give 0 or more, "
                "since one more receiver acting must never lower the utility"
            )
        return np.outer(prizes, np.arange(voters + 1) >= needed)


def _checked(by_count: Any, states: Sequence[str], counts: Sequence[str]) -> Floats:
    axes = labels.Axis("state", states), labels.Axis("count", counts)
    if labels.depth(by_count, *axes) < 2:
        return checks.numbers(_KEY, labels.aligned(_KEY, by_count, axes[1]), counts=None)
    return checks.numbers(_KEY, labels.aligned(_KEY, by_count, *axes), states=None, counts=None)


def _noise(table: Floats) -> Floats:
    """`[state, step]`: what rounding can do to a step, judged by the values at its two ends."""
    sizes = np.abs(table)
    ordinary = np.minimum(np.ptp(table, axis=1, keepdims=True), 1e3 * finest_step(table))
    noise: Floats = 1e-15 * np.maximum(sizes[:, 1:], sizes[:, :-1]) + 1e-13 * ordinary
    return noise
