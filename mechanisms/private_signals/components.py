"""A relaxation for anonymous utilities, solved by Dantzig-Wolfe decomposition (1960).

The utility depends on a signal profile through a few *sums* over the receivers. On a *patch* of
those sums it lies under a concave, piecewise linear function. The relaxation lets the sender mix,
in each state, *components*: a patch, with fractional patterns whose sums lie within it.

    maximize    the sum of the components' values
    such that   the weights of each state's components sum to 1,
                all components' shares of the patterns are obeyed together, and in each component
                each class's shares sum to its weight,
                each term's mixture of the patch's points sums to its weight,
                features . shares = points . mixture     (or >=, if the utility rises in the sums)
                value <= heights . mixture,  and  value <= cap x weight.

The restricted master holds a few patches, and its duals price the obedience rows. A `Pricer` bounds
what any signal profile earns at those prices, and proposes new patches. The bound on `no_reporting`
is the sum of the pricers' bounds, so it never rests on the master being solved to the end. See
docs/theory/lagrangian-bounds.md.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mechanisms.basics import budgets, clock
from mechanisms.basics.arrays import NOISE, Floats, Ints
from mechanisms.basics.progress import announce
from mechanisms.numerics.lp import LinearProgram
from mechanisms.private_signals.obedience import Obedience
from mechanisms.private_signals.patterns import Patterns
from mechanisms.private_signals.rounding import FractionalProfile

_CONVERGED = 0.02
"""Of the sender's range. A master that is further below its bound may round to a worse start than
a plain scheme is."""
_PATIENCE = 6
"""Rounds in which the gap narrows by less than the pricer's precision, before the search ends. The
first prices are too poor to lower the bound, so none ends this way before twice as many."""
_SPARE_COMPONENTS = 6
"""For each state, beyond twice those in use, before the master is rebuilt without the idle ones.
That is a few rounds' new patches, so the loss of the basis is rare."""


@dataclass(frozen=True)
class Patch:
    """If the sums are a mixture of `points`, the utility is at most that mixture of `heights`.

    A utility that is itself a sum has several *terms*, each with a mixture of its own points.

    Attributes:
        points: `[point, sum]`.
        terms: `[point]`, the term that each is in.
        heights: `[point]`, in the units of `Obedience`.
        cap: another bound on all terms together.
    """

    points: Floats
    terms: Ints
    heights: Floats
    cap: float = np.inf


class Priced(NamedTuple):
    """A bound on what any signal profile earns in one state, net of costs, and patches to add."""

    bound: float
    patches: list[Patch]


class Pricer(ABC):
    """The pricing problem for one kind of patch.

    Attributes:
        method: its name in a `Solution`.
        features: `[sum, class, pattern]`, what sending a pattern to a class adds to each sum.
        monotone: whether the utility rises in the sums, so that they may exceed their mixture.
        precision: the share of the sender's range to which patches are worth generating.
        work: done so far, in multiplications.
    """

    method: str
    features: Floats
    monotone: bool
    precision: float
    work = 0.0

    @abstractmethod
    def price(self, state: int, costs: Floats, threshold: float) -> Priced:
        """At `[class, pattern]` costs. The patches are some that earn more than `threshold`."""

    @abstractmethod
    def importance(self, patch: Patch, sums: Floats) -> Floats:
        """That of a `FractionalProfile` with these sums."""


class ComponentRelaxation:
    """Its attributes are up to date after each round, so they outlast an interrupted `solve`.

    Attributes:
        bound: on the sender's utility. It only falls.
        costs: for each state, the `[class, pattern]` costs that gave the bound.
        solution: the master's last one.
        converged: whether that comes near the bound, so that no other start is worth trying.
    """

    def __init__(self, patterns: Patterns, pricer: Callable[[Patterns, Obedience], Pricer]) -> None:
        self._patterns = patterns
        self._states = range(len(patterns.game.prior))
        self._master = _RestrictedMaster(patterns)
        self._pricer = pricer(patterns, self._master.obedience)
        self._master_work = 0.0
        self._least_gain = np.inf
        """The bound, in the units of `Obedience`."""
        self.method = self._pricer.method
        self.bound = np.inf
        self.costs: list[Floats] = []
        self.solution: list[FractionalProfile] = []
        self.converged = False

    @property
    def _work(self) -> float:
        return self._master_work + self._pricer.work

    def solve(self, budget: float) -> None:
        """Add patches until the master meets the bound, the gap stalls, or `budget` is spent."""
        gaps: list[float] = []
        while self._work < budget:
            if gaps and clock.expired():
                return
            used = self._solve_master()
            new_patches = self._price()
            gaps.append(self._least_gain - self._master.lp.objective)
            self.converged = gaps[-1] < _CONVERGED
            announce("no_reporting", self._work, budget, gaps[-1] * self._master.obedience.unit)
            if _finished(gaps, self._pricer.precision) or not any(new_patches):
                return
            self._drop_idle(used)
            for state, patches in enumerate(new_patches):
                for patch in patches:
                    self._master.add(state, patch, self._pricer)
        budgets.ran_out("nodes")

    def _solve_master(self) -> list["_Component"]:
        """Update `solution`, and return the components that it uses."""
        values = self._master.lp.solve()
        self._master_work += self._master.lp.work
        used = [
            component
            for component in self._master.components
            if values[component.weight[0]] > NOISE
        ]
        self.solution = [self._fractional(component, values) for component in used]
        return used

    def _price(self) -> list[list[Patch]]:
        """Update `bound` at the master's duals, and return each state's profitable patches."""
        duals, obedience = self._master.lp.duals, self._master.obedience
        costs = [obedience.costs(duals, state) for state in self._states]
        thresholds = duals[self._master.convexity_rows]
        priced = [self._pricer.price(s, costs[s], thresholds[s]) for s in self._states]
        gain = sum(pricing.bound for pricing in priced)
        if gain < self._least_gain:
            self._least_gain = gain
            self.bound = obedience.utility(gain)
            self.costs = costs
        return [pricing.patches for pricing in priced]

    def _drop_idle(self, used: Sequence["_Component"]) -> None:
        if len(self._master.components) <= 2 * len(used) + _SPARE_COMPONENTS * len(self._states):
            return
        self._master = _RestrictedMaster(self._patterns)
        for component in used:
            if component.patch is not None:
                self._master.add(component.state, component.patch, self._pricer)

    def _fractional(self, component: "_Component", values: Floats) -> FractionalProfile:
        shares = values[component.shares].clip(0) * self._master.obedience.exists
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
        if component.patch is None:
            importance = np.zeros(len(self._patterns.acts))
        else:
            sums = (self._pricer.features * shares).sum(axis=(1, 2))
            importance = self._pricer.importance(component.patch, sums)
        weight = float(values[component.weight[0]])
        return FractionalProfile(component.state, weight, shares, importance)


def _finished(gaps: Sequence[float], precision: float) -> bool:
    """Whether the last of the rounds' gaps is small, or has stopped narrowing."""
    if gaps[-1] < precision:
        return True
    return len(gaps) > 2 * _PATIENCE and gaps[-1 - _PATIENCE] - gaps[-1] < precision


class _Component(NamedTuple):
    """A patch in the master, with the columns of its weight and its `[class, pattern]` shares."""

    state: int
    patch: Patch | None
    weight: Ints
    shares: Ints


class _RestrictedMaster:
    """The module's program, over the patches added so far.

    Each state starts with a component of no patch, which may send any patterns and earns
    f(nobody). It can reveal the state, so the program is always feasible.
    """

    def __init__(self, patterns: Patterns) -> None:
        states = len(patterns.game.prior)
        self.lp = LinearProgram()
        self.convexity_rows = self.lp.add_empty_rows(states, lower=1, upper=1)
        self.obedience = Obedience(self.lp, patterns)
        self.components: list[_Component] = []
        for state in range(states):
            self._add_component(state, None)

    def add(self, state: int, patch: Patch, pricer: Pricer) -> None:
        lp, component = self.lp, self._add_component(state, patch)
        weight, shares = component.weight, component.shares.ravel()
        mixture = lp.add_columns(len(patch.points))
        value = lp.add_columns(1, cost=1.0, lower=-np.inf)

        in_term = patch.terms == np.arange(patch.terms.max() + 1)[:, None]
        lp.add_rows((mixture, in_term), (weight, -1.0), lower=0, upper=0)
        lp.add_rows(
            (shares, pricer.features.reshape(-1, len(shares))),
            (mixture, -patch.points.T),
            lower=0,
            upper=np.inf if pricer.monotone else 0,
        )
        lp.add_rows((value[None], 1.0), (mixture, -patch.heights), upper=0)
        if patch.cap < np.inf:
            lp.add_rows((value[None], 1.0), (weight, -patch.cap), upper=0)

    def _add_component(self, state: int, patch: Patch | None) -> _Component:
        row = self.convexity_rows[state].reshape(1, 1)
        weight = self.lp.add_columns(1, entries=(row, 1.0))
        component = _Component(state, patch, weight, self.obedience.add_shares(state, weight))
        self.components.append(component)
        return component
