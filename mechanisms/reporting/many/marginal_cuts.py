"""Independent types under an anonymous utility: Kelley's (1960) cutting planes in the marginals.

    maximize   sum over states and parts of  prior x value[state, part]
    such that  value[state, part] <= intercept + slopes . x[:, :, state]      for each plane

with x truthful and obedient. The expected value of the best coupling is concave in x, and one pass
over the tallies gives it and a plane that touches it. So no profile enters this *master* LP.

The tallies are cut in parts with planes of their own, as in the multicut method of Birge and
Louveaux (1988). Each plane is taken between the master's point and the best so far, which is the
in-out rule of Ben-Ameur and Neto (2007), and keeps the points from leaping about.

Step 3 of docs/theory/sampled-bound.md proves the bound, and that the method ends.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mechanisms.basics import budgets, clock
from mechanisms.basics.arrays import Floats, Ints, padded
from mechanisms.basics.clock import OutOfTimeError
from mechanisms.basics.progress import announce
from mechanisms.model.games.multi_game import MultiGame
from mechanisms.model.menus.menu import FullInformation
from mechanisms.model.play.response import recommended
from mechanisms.model.receivers.profiles import Profiles
from mechanisms.model.receivers.tallies import Census
from mechanisms.model.results.problem import Problem
from mechanisms.numerics.lp import FEASIBILITY, LinearProgram
from mechanisms.reporting.many.polytope import add_marginals
from mechanisms.reporting.many.sampled_bound import PlaneMixture, SampledBound
from mechanisms.reporting.many.tally_planes import NestedSignals, OverTallies, PlaneOracle, Planes

_PARTS = 16
"""Of a full list of tallies. With more planes from a pass, the master needs fewer passes."""
_PLANE_ENTRIES = 2_000
"""Of the planes of one pass and state. Planes are dense, so many marginals get fewer parts."""
_IN_OUT = 0.3
"""The share of the way from the best point to the master's. Kelley's own method has 1."""
_SOLVING_SHARE, _BOUNDING_SHARE = 10, 2
"""An estimate's sample is so many times the one that is solved on, which takes many passes; and
the one for the bound, which takes one pass, is so many times an estimate's."""
_SAMPLE_GAP = 1e-3
"""A sample is solved to this share of its value, which is about its own error."""
_WORK_EACH = 1e8
"""Multiplications that one of `Settings.iterations` stands for: the default is under a minute."""
_DENSE = 3
"""Dense planes fill the LP's basis, so that it takes this much longer than its size says."""
_LEAST_UNIT = 0.1
"""Of the utility's finest step: the master's unit if full information earns next to nothing."""
_ROUNDING = 1e-14
"""Of a plane's slopes: what rounding may have taken off the bound."""
_SOLVING_STREAM = 3
"""Keeps these tallies apart from those that the menu is tested on."""


class _Probe(NamedTuple):
    """What a pass over the tallies finds at one point."""

    point: Floats  # [receiver, type, state]
    value: float
    planes: dict[int, Planes]  # by state


class _Cut(NamedTuple):
    """Planes of one state that are in the master."""

    state: int
    marginals: Floats  # where they touch
    rows: Ints


class MarginalCuts:
    """A learner gives its own `sample` of profiles, and the classes that it takes as alike.

    Attributes:
        bound: on the optimum for the tallies that are solved on, after `solve`.
        proven: whether those are the game's own distribution, and not a sample.
    """

    def __init__(
        self,
        problem: Problem[MultiGame],
        sample: tuple[Profiles, Ints] | None = None,
    ) -> None:
        game, settings = problem.game, problem.settings
        profiles, classes = sample or (None, game.classes)
        self._game, self._settings, self._problem = game, settings, problem
        self._census = Census(game.type_chances, classes)
        self._states: list[int] = np.flatnonzero(game.prior).tolist()
        self._able = game.able | (
            problem.design.priors is not None
        )  # it is for the game's own prior
        self._rng = np.random.default_rng([settings.seed, _SOLVING_STREAM])
        self._oracle, self.proven = self._chosen_oracle(profiles)
        self._lp = LinearProgram(presolve="off")
        self._told = add_marginals(self._lp, problem, classes)
        self._cuts: list[_Cut] = []
        self._duals = np.zeros(0)
        self._steepest = 0.0
        self._work = 0.0
        self.bound = np.inf

    def _chosen_oracle(self, profiles: Profiles | None) -> tuple[PlaneOracle, bool]:
        """And whether it is for the game's own distribution."""
        game, census = self._game, self._census
        if profiles is not None:
            return OverTallies(game, census.counted(profiles.types), profiles.weights), False
        if game.sender_utility.supermodular:
            return NestedSignals(game, census), True
        listed = census.listed(self._settings)
        if listed is not None:
            tallies, weights = listed
            parts = max(1, min(_PARTS, _PLANE_ENTRIES // len(census.types), len(tallies)))
            return OverTallies(game, tallies, weights, parts), True
        count = max(2, census.sample_size(self._settings) // _SOLVING_SHARE)
        return OverTallies(game, census.drawn(count, self._rng), np.full(count, 1 / count)), False

    def solve(self) -> Floats:
        """The best `[receiver, type, state]` marginals found."""
        game, lp, iterations = self._game, self._lp, self._settings.iterations
        # Full information need not have a margin, so the search then goes on from a point that has.
        feasible = lp.solve()[self._told].clip(0, 1) if self._problem.design.margin else None
        self._start_from(self._informed())
        if feasible is not None:
            self._best = self._probe(feasible)
        budget = iterations * _WORK_EACH
        # At the true optimum, no marginal and no value column exceeds this in size.
        largest = max(1.0, np.ptp(game.sender_spans, axis=1).max() / self._unit)
        with suppress(OutOfTimeError):
            for iteration in clock.rounds(iterations):
                solution = lp.solve()
                self._duals = lp.duals
                self.bound = min(self.bound, self._in_users_units(lp.proven_bound(largest)))
                announce("menu", self._work, budget, self.bound - self._best.value)
                if self._converged():
                    break
                if self._work > budget or iteration + 1 == iterations:
                    budgets.ran_out("iterations")
                if self._work > budget or not self._cut_off(solution):
                    break
                self._work += _DENSE * lp.work
        return self._best.point

    def _informed(self) -> Floats:
        """The marginals that reveal the state."""
        game, design = self._game, self._problem.design
        views = {view: design.regions(view).view for view in set(game.viewpoints)}
        informed = FullInformation(game.states)
        told = {view: recommended(inner, informed).schemes[..., 1] for view, inner in views.items()}
        return padded([told[view] for view in game.viewpoints])

    def likely_bound(self) -> float:
        """`upper_bound_95`, after `solve` on a sample. Its confidence is approximate."""
        mixtures = {state: self._dual_mixture(state) for state in self._states}
        bound = SampledBound(self._problem, mixtures, self._unit, self._rng)
        return bound.confidence_limit(_BOUNDING_SHARE * self._census.sample_size(self._settings))

    def _start_from(self, point: Floats) -> None:
        """Add the value columns, which count from their values at `point`, and its planes."""
        game = self._game
        self._best = first = self._probe(point)
        self._unit = max(game.earnings(first.value), _LEAST_UNIT * game.sender_step)
        self._origins = np.array(
            [first.planes[state].at(self._marginals(point, state)) for state in self._states]
        )
        costs = game.prior[self._states, None]
        self._values = self._lp.add_columns(self._origins.shape, costs, lower=-np.inf)
        self._add_planes(first)

    def _converged(self) -> bool:
        game, value = self._game, self._best.value
        # If rounding keeps the proven bound above the master's objective, planes cannot help.
        gap = min(self.bound, self._in_users_units(self._lp.objective)) - value
        if self.proven:
            return gap <= game.tolerance(value) / 2
        return gap <= _SAMPLE_GAP * game.earnings(value)

    def _cut_off(self, solution: Floats) -> bool:
        """Add planes that the master's `solution` is above. Return whether there are any.

        If those from a part of the way leave it standing, the value is still rising there, and
        the whole way is tried.
        """
        for share in (_IN_OUT, 1.0):
            inside = self._best.point
            probe = self._probe(inside + share * (solution[self._told].clip(0, 1) - inside))
            self._work += self._oracle.work * len(self._states)
            if probe.value > self._best.value:
                self._best = probe
            if self._add_planes(probe, solution):
                return True
        return False

    def _probe(self, point: Floats) -> _Probe:
        value = 0.0
        planes = {}
        for state in self._states:
            clock.check()
            marginals = self._marginals(point, state)
            touching = self._oracle(state, marginals)
            value += self._game.prior[state] * touching.at(marginals).sum()
            # Obedience keeps a marginal at 0 where its type is not able to act. Its slope is
            # dropped, as a prize that is out of reach could make it huge.
            able = self._marginals(self._able, state)
            planes[state] = Planes(touching.intercepts, touching.slopes * able)
        return _Probe(point, value, planes)

    def _add_planes(self, probe: _Probe, solution: Floats | None = None) -> bool:
        """Add those that `solution` is above, or with none given all. Return whether any were."""
        before = len(self._cuts)
        for state, origins, values in zip(self._states, self._origins, self._values, strict=True):
            planes = probe.planes[state]
            limits = (planes.intercepts - origins) / self._unit
            slopes = planes.slopes / self._unit
            columns = self._marginals(self._told, state)
            broken = np.ones(len(limits), bool)
            if solution is not None:
                broken = solution[values] > limits + slopes @ solution[columns] + 2 * FEASIBILITY
            if broken.any():
                self._steepest = max(self._steepest, np.abs(slopes).sum())
                rows = self._lp.add_rows(
                    (values[broken, None], 1.0), (columns, -slopes[broken]), upper=limits[broken]
                )
                self._cuts.append(_Cut(state, self._marginals(probe.point, state), rows))
        return len(self._cuts) > before

    def _dual_mixture(self, state: int) -> PlaneMixture:
        """The points of a state's planes, by their prices in the last master that was solved.

        In that mixture the planes add up to one whose maximum is the master's. A state that is too
        rare for the LP to price, or a master that had no time, gets the best point alone.
        """
        priced = [
            cut for cut in self._cuts if cut.state == state and cut.rows.max() < len(self._duals)
        ]
        shares = np.maximum([self._duals[cut.rows].sum() for cut in priced], 0)
        if not shares.any():
            return PlaneMixture(self._marginals(self._best.point, state)[None], np.ones(1))
        return PlaneMixture(np.array([cut.marginals for cut in priced]), shares)

    def _marginals(self, table: np.ndarray, state: int) -> np.ndarray:
        """`[marginal]`: the entries of a `[receiver, type, state]` table for each class's types."""
        return np.asarray(table[self._census.receivers, self._census.types, state])

    def _in_users_units(self, objective: float) -> float:
        """The sender's utility for an objective of the master, with an allowance for rounding."""
        origin = self._game.prior[self._states] @ self._origins.sum(axis=1)
        return float(origin + (objective + _ROUNDING * self._steepest) * self._unit)
