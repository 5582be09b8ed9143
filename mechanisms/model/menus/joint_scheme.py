"""One scheme for many receivers, with no reporting step: of public or of private signals."""

from collections.abc import Sequence

import numpy as np

from mechanisms.basics.arrays import (
    Bools,
    Classes,
    Floats,
    Ints,
    chunks,
    grouped,
    pick,
    thresholds,
    totals,
)
from mechanisms.couplings.coupling import Coupling
from mechanisms.model.menus.joint_menu import JointMenu, all_sure, earned
from mechanisms.model.menus.menu import Menu
from mechanisms.utilities.utility import SenderUtility

_COUNT = np.int16
"""For counts of receivers. It holds twice the 10,000 that a game can have, as `_prefix_counts`
needs, and large arrays of it are summed several times as fast as those of `int64`."""


class PublicScheme(JointMenu):
    """Every receiver gets the same signal, drawn from the one scheme of `menu`."""

    reporting = False

    def __init__(self, menu: Menu, receivers: int) -> None:
        self.marginals = (menu,) * receivers

    def coupling(self, reports: Sequence[int] | Ints, state: int) -> Coupling:
        chances = self.marginals[0].schemes[0, state]
        sent = np.flatnonzero(chances)
        return Coupling(chances[sent], np.tile(sent[:, None], len(self.marginals)))

    def send(self, reports: Ints, states: Ints, uniforms: Floats) -> Ints:
        return self.marginals[0].send(reports, states, uniforms).repeat(len(reports), axis=0)

    def values(self, utility: SenderUtility, state: int, reports: Ints, acts: Floats) -> Floats:
        return earned(utility, state, self.coupling((), state), acts)


class JointScheme(JointMenu):
    """In each state, one coupling of private signals, made symmetric within each class.

    The sender draws a signal profile from the state's coupling, and one uniform u. In a class of
    size n, the i-th member then gets the signal that was drawn for member i + floor(u n), modulo n.
    So all members have the same marginal scheme, though the coupling lists only one arrangement.

    A *rotation* is an interval of u within which no class's shift changes. For classes of sizes 2
    and 3 they are [0, 1/3), [1/3, 1/2), [1/2, 2/3) and [2/3, 1).

    Args:
        couplings: for each state. Each class's signals are sorted before they are kept.
        signals: for each receiver, the names of its signals.
        classes: `[receiver]` labels.
        settled: whether the couplings are another scheme's `parts`, and so sorted already. They are
            then kept to the last bit. This has nothing to do with `response.settled`.
    """

    reporting = False

    def __init__(
        self,
        couplings: Sequence[Coupling],
        signals: Sequence[tuple[str, ...]],
        classes: Ints,
        *,
        settled: bool = False,
    ) -> None:
        self._classes = Classes(classes)
        members = self._classes.members
        self._rotated = [group for group in members if len(group) > 1]
        """The members of each class that has several."""
        self._rotation_chances, self._shifts = _rotations(
            [len(coupling) for coupling in self._rotated]
        )
        self._couplings = [
            coupling if settled else self._sorted(coupling) for coupling in couplings
        ]
        menus = [self._marginal(group, signals[group[0]]) for group in members]
        self.marginals = tuple(menus[index] for index in self._classes.of)

    @property
    def parts(self) -> tuple[list[Coupling], Ints]:
        """The couplings and classes that make it."""
        return self._couplings, self._classes.of

    def coupling(self, reports: Sequence[int] | Ints, state: int) -> Coupling:
        return self._with_rotations(state).merged()

    def send(self, reports: Ints, states: Ints, uniforms: Floats) -> Ints:
        """One uniform draw picks both the signal profile and the rotation."""
        signals = np.empty(reports.shape[::-1], np.intp)
        for state, rounds in grouped(states):
            listed = self._couplings[state].signals
            drawn = pick(thresholds(self._joint_chances(state)), uniforms[rounds])
            rows, rotations = np.divmod(drawn, len(self._rotation_chances))
            if self._rotated:
                signals[rounds] = listed[rows[:, None], self._sources(rotations)]
            else:
                signals[rounds] = listed[rows]
        return signals.T

    def values(self, utility: SenderUtility, state: int, reports: Ints, acts: Floats) -> Floats:
        if utility.count_table is not None and all_sure(acts):
            return self._by_counting(utility.count_table[state], self._couplings[state], acts)
        leaders = self._classes.leaders[self._classes.of]
        same_roles = (utility.symmetry == utility.symmetry[leaders]).all()
        if same_roles and (acts == acts[:, leaders]).all():  # no rotation changes the value
            return earned(utility, state, self._couplings[state], acts)
        if utility.shortcut:
            return utility.shortcut.along(state, self._with_rotations(state), acts)
        return earned(utility, state, self.coupling((), state), acts)

    def _sorted(self, coupling: Coupling) -> Coupling:
        """With each class's signals in rising order. Members are interchangeable, so the sender
        earns the same, and arrangements of the same signals merge."""
        signals = coupling.signals.copy()
        for members in self._rotated:
            signals[:, members] = np.sort(signals[:, members])
        return Coupling(coupling.weights / coupling.weights.sum(), signals).merged()

    def _marginal(self, members: Ints, names: tuple[str, ...]) -> Menu:
        """The scheme that each of a class sees: the mean of those listed for its members."""
        summed = [
            totals(
                coupling.signals[:, members].ravel(),
                coupling.weights.repeat(len(members)),
                len(names),
            )
            for coupling in self._couplings
        ]
        return Menu(np.array(summed) / len(members), signals=names)

    def _joint_chances(self, state: int) -> Floats:
        """Of each `[signal profile, rotation]`, flattened."""
        return np.outer(self._couplings[state].weights, self._rotation_chances).ravel()

    def _sources(self, rotations: Ints) -> Ints:
        """`[rotation, receiver]`: the receiver whose listed signal it gets."""
        sources = np.tile(np.arange(len(self.marginals)), (len(rotations), 1))
        for members, shifts in zip(self._rotated, self._shifts, strict=True):
            shifted = np.arange(len(members)) + shifts[rotations, None]
            sources[:, members] = members[shifted % len(members)]
        return sources

    def _with_rotations(self, state: int) -> Coupling:
        """The state's coupling, with each rotation of each signal profile written out."""
        every = np.arange(len(self._rotation_chances))
        signals = self._couplings[state].signals[:, self._sources(every)]
        chances = self._joint_chances(state)
        return Coupling(chances, signals.reshape(len(chances), -1))

    def _by_counting(self, by_count: Floats, coupling: Coupling, acts: Floats) -> Floats:
        """`values` for an anonymous utility and sure actions, without writing out the rotations."""
        alone = np.flatnonzero(self._classes.sizes[self._classes.of] == 1)
        # [receiver and signal, signal profile]. A product in `float32` counts exactly up to 2^24.
        is_sent = coupling.signals[:, alone, None] == np.arange(acts.shape[2])
        is_sent = is_sent.reshape(len(coupling.weights), -1).T.astype(np.float32)

        values = np.empty(len(acts))
        entries_each = max(acts[0].size // 4, len(coupling.weights))  # a count is a quarter float
        for part in chunks(len(acts), entries_each):
            some_acts = acts[part]
            would_act = some_acts[:, alone].reshape(len(some_acts), -1).astype(np.float32)
            counts = (would_act @ is_sent).astype(_COUNT)  # [profile, signal profile]
            if self._rotated:
                values[part] = self._over_rotations(by_count, coupling, some_acts, counts)
            else:
                values[part] = by_count[counts] @ coupling.weights
        return values

    def _over_rotations(
        self, by_count: Floats, coupling: Coupling, acts: Floats, counts_alone: Ints
    ) -> Floats:
        """The same, given `[profile, signal profile]` counts of those who are alone in a class."""
        prefixes = [_prefix_counts(acts[:, members]) for members in self._rotated]
        values = np.zeros(len(acts))
        for column, signals in enumerate(coupling.signals):
            counts = counts_alone[:, column]
            for members, shifts, prefix in zip(self._rotated, self._shifts, prefixes, strict=True):
                counts = counts + _acting_in_class(signals[members], shifts, prefix)
            values += coupling.weights[column] * (self._rotation_chances @ by_count[counts])
        return values


def pattern_names(acting: Bools, types: Sequence[str], actions: Sequence[str]) -> tuple[str, ...]:
    """Each signal is named for the types that act on it, by `[signal, type]`."""
    idle, act = actions
    moved = [" or ".join(types[k] for k in np.flatnonzero(row).tolist()) for row in acting]
    names = tuple(f"{act} if {who}" if who else idle for who in moved)
    return names if len(set(names)) == len(names) else tuple(map(str, range(len(names))))


def _rotations(sizes: Sequence[int]) -> tuple[Floats, list[Ints]]:
    """For classes of these sizes: `[rotation]` chances, and `[class][rotation]` shifts."""
    cuts = np.unique(np.concatenate([[0, 1], *(np.arange(size) / size for size in sizes)]))
    middles = (cuts[:-1] + cuts[1:]) / 2
    return np.diff(cuts), [(middles * size).astype(int) for size in sizes]


def _prefix_counts(acts: Floats) -> Ints:
    """`[i, signal, profile]`: how many of a class's first i members would act on a signal.

    `acts` are `[profile, member, signal]`, each 0 or 1. The members are counted twice over, so
    that a run of them that wraps around the end is also a difference of two entries.
    """
    size = acts.shape[1]
    by_member = np.ascontiguousarray(acts.astype(np.int8).transpose(1, 2, 0))
    counts = np.zeros((2 * size + 1, *by_member.shape[1:]), _COUNT)
    for member, sent in enumerate(by_member):  # ten times quicker than `cumsum` along this axis
        np.add(counts[member], sent, out=counts[member + 1])
    np.add(counts[1 : size + 1], counts[size], out=counts[size + 1 :])
    return counts


def _acting_in_class(signals: Ints, shifts: Ints, prefix: Ints) -> Ints:
    """`[rotation, profile]`: how many of a class act, given its `_prefix_counts`.

    Its `signals` are sorted, so at any shift each signal goes to one cyclic run of members.
    """
    counts = np.zeros((len(shifts), prefix.shape[2]), _COUNT)
    runs = np.unique(signals, return_index=True, return_counts=True)
    for signal, start, length in zip(*runs, strict=True):
        first = (start - shifts) % len(signals)
        counts += prefix[first + length, signal] - prefix[first, signal]
    return counts
