"""What every sender utility offers, and how one with no special structure is solved."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from mechanisms.basics.arrays import Bools, Floats, Ints
from mechanisms.basics.errors import InputError
from mechanisms.couplings.closure import Closure
from mechanisms.couplings.columns import ColumnClosure
from mechanisms.couplings.couplers import BestCoupler, Coupler, LocalSearch, Nested
from mechanisms.couplings.coupling import Coupling
from mechanisms.couplings.oracles import ListingOracle, SupermodularOracle
from mechanisms.couplings.planes import LovaszClosure, TangentBound, TrivialBound
from mechanisms.couplings.valuation import ENUMERABLE, SetOracle, Valuation, chain
from mechanisms.numerics.lp import LinearProgram

KERNEL_RECEIVERS = 16
"""From so many receivers on, a kernel soon repays the time that it takes to load."""

_OPTIMAL_UP_TO = 8
"""Receivers. With more, an LP for each reported profile is too slow to simulate with."""


@dataclass(frozen=True)
class Roster:
    """The names in a game. `index` also maps a name that has copies to all of them."""

    states: Sequence[str]
    receivers: Sequence[str]
    index: Mapping[str, Sequence[int]]

    def show(self, members: Bools) -> str:
        names = [self.receivers[index] for index in np.flatnonzero(members).tolist()]
        return "{" + ", ".join(names if len(names) <= 12 else [*names[:10], "...", names[-1]]) + "}"

    def not_monotone(self, state: int, sets: Bools, values: Floats, key: str) -> InputError:
        """The error for a smaller and a larger set, of which the larger earns less."""
        return InputError(
            f"{key}: the utility is not monotone: in state {self.states[state]!r}, "
            f"f({self.show(sets[0])}) = {values[0]:g} but f({self.show(sets[1])}) = {values[1]:g}; "
            "one more receiver acting must never lower it"
        )


class Grouping(Protocol):
    """A sum over groups, each of which pays its weight or nothing."""

    members: list[Ints]
    weights: Floats

    def pays(self, chances: Floats) -> Floats:
        """The chance that a group pays, if its members act independently by these."""

    def paid(self, lp: LinearProgram, members: Ints) -> Ints:
        """For each row of columns that hold the chance that a part of a group would pay if it
        were a group, a column under the chance that the group does."""


class Pooling(Protocol):
    """The value of the best coupling in one state, where it has a closed form."""

    def pooled(self, chances: Floats, sizes: Ints, weights: Floats) -> tuple[Floats, float, Floats]:
        """For `[entry]` marginals, and `[profile, entry]` numbers of receivers who have them:
        each profile's value, and the height and slopes of a plane over their weighted sum."""

    def proximal(self, marginals: Floats, steps: Floats) -> Floats:
        """For each row of `marginals`, the x with the most step x value(x) - |x - row|^2 / 2."""


class Shortcut(Protocol):
    """A kind's own way to do what its coupler and `extension` do, many profiles at a time.

    `marginals` are `[profile, position]`, with the receivers in the menu's order for that profile.
    `acts` are `[profile, position, signal]` chances of acting.
    """

    def draw(self, states: Ints, marginals: Floats, uniforms: Floats) -> Bools:
        """The signals that the coupler's couplings give for these draws."""

    def values(self, state: int, marginals: Floats, acts: Floats) -> Floats:
        """The expected utility under the coupler's couplings."""

    def along(self, state: int, coupling: Coupling, acts: Floats) -> Floats:
        """The same under one coupling. It is quick if neighbouring signal profiles are alike."""


class SenderUtility(Valuation):
    """A kind of utility writes `fitted`, `values` and `extension`, and can then be solved.

    The other methods say how. A kind overrides those for which its structure has a better way.
    To be held in files it also needs a `kind_name`, `arguments`, and an entry in `kinds.py`.
    """

    kind_name: ClassVar[str | None] = None
    """Its `kind` in a file, or `None` if it cannot be written down."""
    counts_copies = False
    """Whether copies share the columns of its closure, so that a profile of copies is small."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__}>"

    def data(self, receivers: Sequence[str]) -> dict[str, Any] | None:
        """Its section in a scenario file, or `None` if it cannot be written down."""
        if self.kind_name is None:
            return None
        return {"kind": self.kind_name} | self.arguments(receivers)

    def as_written(self, receivers: Sequence[str]) -> dict[str, Any] | None:
        """`data` in the user's own terms, if they differ. Fingerprints never depend on those."""
        return self.data(receivers)

    def arguments(self, receivers: Sequence[str]) -> dict[str, Any]:
        """Those of its entry, as plain data. Their order counts in a saved run's fingerprint."""
        return {}

    @property
    def count_table(self) -> Floats | None:
        """`[state, count]`, if all that matters is how many act."""
        return None

    @property
    def grouping(self) -> Grouping | None:
        """Itself, if it is a sum over groups."""
        return None

    @abstractmethod
    def fitted(self, roster: Roster) -> Self:
        """A copy that is checked against a game's receivers and states, and ready for use."""

    @property
    def has_quick_oracle(self) -> bool:
        return self.size <= ENUMERABLE

    @property
    def has_oracle(self) -> bool:
        """Whether `set_oracle` gives one, however slow. Kinds with a closed form have their own."""
        return self.has_quick_oracle or self.supermodular or self.closed_form

    @cached_property
    def pooling(self) -> Sequence[Pooling] | None:
        """`[state]`: the best coupling's value, if it has a closed form in counts of receivers."""
        return None

    @cached_property
    def shortcut(self) -> Shortcut | None:
        return None

    def closures(self) -> list[type[Closure]]:
        """The ways to put it in an LP, cheapest first. Each is tried until one proves exact."""
        if self.supermodular:
            return [LovaszClosure]
        if self.has_quick_oracle:
            return [ColumnClosure]
        return [TangentBound if self.submodular else TrivialBound]

    def coupler(self, sweeps: int = 1) -> Coupler:
        """The rule for any reported profile. `sweeps` is the effort, if it has to search."""
        if self.supermodular:
            return Nested(self)
        if self.size <= _OPTIMAL_UP_TO or (not self.submodular and self.has_quick_oracle):
            return BestCoupler(self)
        return LocalSearch(self, sweeps)

    def set_oracle(self, state: int) -> SetOracle:
        assert self.size <= ENUMERABLE or self.supermodular
        kind = ListingOracle if self.size <= ENUMERABLE else SupermodularOracle
        return kind(self, state)

    def sampling(self, samples: int) -> Self:
        """This utility, with so many samples behind `extension` if that has no closed form."""
        return self

    def ladder(self, state: int) -> Floats:
        """Some of its values, among which are its smallest steps."""
        return self.values(state, chain(np.zeros(self.size))[1])

    def within(self, able: Bools) -> Self:
        """A utility that agrees on every subset of a `[state, case, receiver]` set of those able
        to act, and is as low as it can be on other sets."""
        return self

    def floored(self, floors: Floats) -> Self:
        """Raised to at least `[state]` floors. A kind that cannot be returns itself."""
        return self

    def terms(self) -> list[Ints]:
        """The members of each term, if its closure is a sum of terms that `add_term` can write."""
        return []
