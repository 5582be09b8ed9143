"""Any monotone utility, given as a Python function, with its declaration checked."""

from collections.abc import Callable, Iterable
from copy import copy
from functools import partial
from numbers import Real
from typing import Literal, Self, TypeAlias

import numpy as np

from mechanisms.basics import checks
from mechanisms.basics.arrays import Bools, Floats, chunks, distinct_rows, finest_step
from mechanisms.basics.errors import InputError, suggestion
from mechanisms.couplings.closure import Closure
from mechanisms.couplings.columns import ColumnClosure
from mechanisms.couplings.oracles import ListingOracle, one_by_one, scores
from mechanisms.couplings.valuation import ENUMERABLE, SetOracle, all_subsets, chain
from mechanisms.utilities.utility import Roster, SenderUtility

Oracle: TypeAlias = Callable[[Floats, int], Iterable[int]]

_KINDS = ("supermodular", "submodular", "neither")
_CHECKS = 1_500
"""Sampled squares: they find a fault in one of 500 with 95% chance, in 6,000 calls a state."""


class SetFunction(SenderUtility):
    """Any utility of your own, which must never fall when one more receiver acts.

    When the game is built, the function is checked on every subset up to 14 receivers. Above that
    it is checked on a sample, so exactness and bounds rest on the `kind` that you declare. With
    neither a kind nor an oracle, the result there may be far from the optimum, and a warning says
    so.

    Args:
        function: `function(acting, state)` gives the utility, from the frozenset of the indices of
            those who act, and the state's index.
        kind: "supermodular", "submodular" or "neither". It must hold in every state.
        oracle: `oracle(weights, state)` takes `[receiver]` weights w and the state's index. It
            returns the indices of a set R that maximizes f(R) + w(R). With one, any utility is
            solved exactly, by column generation.

    Raises:
        InputError: if the kind is not known.

    Example:
        >>> from mechanisms import MultiGame, ReceiverTypes, SetFunction, solve
        >>> shops = ReceiverTypes([[[0, -1], [0, 1]]], name="shop", count=4)
        >>> reach = SetFunction(lambda acting, state: len(acting) ** 0.5, "submodular")
        >>> round(solve(MultiGame([0.7, 0.3], [shops], reach)).value, 3)
        1.507
    """

    samples = 32

    def __init__(
        self,
        function: Callable[[frozenset[int], int], float],
        kind: Literal["supermodular", "submodular", "neither"] = "neither",
        oracle: Oracle | None = None,
    ) -> None:
        if kind not in _KINDS:
            raise InputError(f"kind: {kind!r} is not known; {suggestion(str(kind), _KINDS)}")
        self.function, self.oracle = function, oracle
        self.supermodular, self.submodular = kind == "supermodular", kind == "submodular"
        self._table: Floats | None = None

    def fitted(self, roster: Roster) -> Self:
        utility, receivers = copy(self), len(roster.receivers)
        utility.symmetry, utility._table = np.arange(receivers), None
        utility.closed_form = receivers <= ENUMERABLE
        states = range(len(roster.states))
        if utility.closed_form:
            utility._table = np.array([utility.values(s, all_subsets(receivers)) for s in states])
        for state in states:
            utility._check(roster, state)
        return utility

    def values(self, state: int, sets: Bools) -> Floats:
        if self._table is not None:
            listed: Floats = self._table[state, sets @ (1 << np.arange(sets.shape[-1]))]
            return listed
        flat = sets.reshape(-1, sets.shape[-1])
        first, inverse = distinct_rows(np.packbits(flat, axis=1))
        values = np.array([self._call(state, row) for row in flat[first]])
        return values[inverse].reshape(sets.shape[:-1])

    def extension(self, state: int, chances: Floats) -> Floats:
        if ((chances == 0) | (chances == 1)).all():
            return self.values(state, chances == 1)
        flat = chances.reshape(-1, chances.shape[-1])
        values = np.empty(len(flat))
        if self._table is None:
            draws = _stratified(self.samples, flat.shape[1])
            for part in chunks(len(flat), draws.size):
                values[part] = self.values(state, draws < flat[part, None]).mean(axis=1)
        else:
            for part in chunks(len(flat), self._table.shape[1]):
                table = self._table[[state]]
                for chance in flat[part].T[::-1, :, None]:
                    without, with_it = np.split(table, 2, axis=1)
                    table = (1 - chance) * without + chance * with_it
                values[part] = table[:, 0]
        return values.reshape(chances.shape[:-1])

    @property
    def has_quick_oracle(self) -> bool:
        return self.oracle is not None or super().has_quick_oracle

    def closures(self) -> list[type[Closure]]:
        return super().closures() if self.oracle is None else [ColumnClosure]

    def set_oracle(self, state: int) -> SetOracle:
        if self.oracle is None:
            return super().set_oracle(state)
        listing = ListingOracle(self, state) if self.size <= ENUMERABLE else None
        return partial(one_by_one, partial(self._ask, self.oracle, listing, state))

    def sampling(self, samples: int) -> Self:
        utility = copy(self)
        utility.samples = samples
        return utility

    def ladder(self, state: int) -> Floats:
        return super().ladder(state) if self._table is None else self._table[state]

    def within(self, able: Bools) -> Self:
        """Those who cannot act are left out of every set, which keeps the kind."""
        if self._table is None and self.oracle is not None:
            return self
        utility, possible = copy(self), np.logical_or.reduce(able, axis=1)
        utility.oracle = None
        if self._table is None:
            sets = [frozenset(np.flatnonzero(row).tolist()) for row in possible]
            utility.function = partial(_among, self.function, sets)
        else:
            subsets = all_subsets(self.size)
            utility._table = np.array(
                [self.values(s, subsets & row) for s, row in enumerate(possible)]
            )
        return utility

    def floored(self, floors: Floats) -> Self:
        if self._table is None:
            return self
        utility = copy(self)
        utility._table, utility.oracle = np.maximum(self._table, floors[:, None]), None
        utility.supermodular = utility.submodular = False
        return utility

    def _ask(
        self, oracle: Oracle, listing: SetOracle | None, state: int, weights: Floats
    ) -> tuple[Bools, float]:
        """The user's answer. A wrong one would void the bound, so it must beat some rivals."""
        size, answer = len(weights), oracle(weights.copy(), state)
        if not np.iterable(answer):
            raise InputError(f"oracle: returned {answer!r}; return the indices of a set")
        chosen = np.isin(np.arange(size), [checks.whole("oracle", i, 0, size - 1) for i in answer])
        rivals = np.vstack([chosen, chosen ^ np.eye(size, dtype=bool), chain(weights)[1]])
        if listing:
            rivals = np.vstack([rivals, listing(weights[None])[0]])
        found = scores(self, state, rivals, weights)
        if found.max() > found[0] + 1e-9 * np.abs(found).max():
            raise InputError(
                f"oracle: returned {np.flatnonzero(chosen).tolist()}, but f(R) + w(R) is larger "
                f"for {np.flatnonzero(rivals[found.argmax()]).tolist()}; it must maximize"
            )
        return chosen, found[0]

    def _call(self, state: int, members: Bools) -> float:
        acting = frozenset(np.flatnonzero(members).tolist())
        value = self.function(acting, int(state))
        if not isinstance(value, Real | np.bool_) or not abs(float(value)) <= checks.MAX_MAGNITUDE:
            raise InputError(
                f"sender_utility: returned {value!r} for {set(acting) or '{}'} in state {state}; "
                "it must return a finite number"
            )
        return float(value)

    def _check(self, roster: Roster, state: int) -> None:
        """Test monotonicity and the declared kind on squares R, R + i, R + j, R + i + j."""
        for squares in _squares(len(roster.receivers), self.closed_form):
            values = self.values(state, squares)
            noise = 1e-12 * np.abs(values).max(axis=0) + 1e-10 * finest_step(values.T)
            for low, high in ((0, 1), (0, 2), (1, 3), (2, 3)):
                for at in np.flatnonzero(values[high] < values[low] - noise)[:1]:
                    pair = [low, high]
                    raise roster.not_monotone(
                        state, squares[pair, at], values[pair, at], "sender_utility"
                    )
            if len(roster.receivers) == 1:
                continue
            early, late = values[1] - values[0], values[3] - values[2]
            wrong = (late - early) * (self.submodular - self.supermodular) > noise
            for at in np.flatnonzero(wrong)[:1]:
                base, one, other, _ = squares[:, at]
                raise InputError(
                    f"sender_utility: is not {_KINDS[self.submodular]} as declared: in state "
                    f"{roster.states[state]!r}, {roster.show(one & ~base)} adds {early[at]:g} to "
                    f"{roster.show(base)} and {late[at]:g} to {roster.show(other)}; "
                    "mend the function, or declare it 'neither'"
                )


def _squares(receivers: int, in_full: bool) -> Iterable[Bools]:
    """Batches `[4, square, receiver]`: of all squares, or of a sample with sets of every size."""
    one = np.eye(receivers, dtype=bool)
    if receivers == 1:
        yield np.array([[[False]], [[True]], [[False]], [[True]]])
    elif in_full:
        subsets = all_subsets(receivers)
        for i, j in zip(*np.triu_indices(receivers, k=1), strict=True):
            base = subsets[~subsets[:, i] & ~subsets[:, j]]
            yield np.array([base, base | one[i], base | one[j], base | one[i] | one[j]])
    else:
        rng = np.random.default_rng(0)
        first = np.arange(max(_CHECKS, receivers)) % receivers
        left, right = one[first], one[(first + rng.integers(1, receivers, len(first))) % receivers]
        density = rng.uniform(-0.05, 1.05, (len(first), 1))
        base = (rng.random(left.shape) < density) & ~left & ~right
        yield np.array([base, base | left, base | right, base | left | right])


def _stratified(samples: int, receivers: int) -> Floats:
    """A fixed Latin hypercube, so that a sampled slope compares like with like and repeats."""
    rng = np.random.default_rng(0)
    strata = rng.permuted(np.tile(np.arange(samples)[:, None], receivers), axis=0)
    draws: Floats = (strata + rng.random(strata.shape)) / samples
    return draws


def _among(
    function: Callable[[frozenset[int], int], float],
    able: list[frozenset[int]],
    acting: frozenset[int],
    state: int,
) -> float:
    return function(acting & able[state], state)
