"""A relaxation for utilities that add up over groups: the local marginal polytope.

This is the LP relaxation of MAP inference in graphical models (see Sontag et al., 2008), once for
each state, with the obedience rows to link them. Each *cluster* of a few receivers has a joint
distribution of its members' patterns, and clusters need agree only on each receiver's own chances.

    maximize    sum over states and groups of weight x the chance that the group pays
    such that   the classes' shares of the patterns are obeyed,
                each cluster's distribution has those shares as its marginals.

Any real scheme gives such distributions, so the optimum is a bound. A small group is one cluster.
A large one is cut into several: `all_of` pays no more often than each of them would, and `any_of`
no more often than their sum. The proof is in docs/theory/lagrangian-bounds.md.
"""

from math import prod

import numpy as np

from mechanisms.basics import budgets, clock
from mechanisms.basics.arrays import Floats, Ints
from mechanisms.numerics.lp import LinearProgram
from mechanisms.private_signals.obedience import Obedience
from mechanisms.private_signals.patterns import Patterns
from mechanisms.private_signals.rounding import FractionalProfile
from mechanisms.utilities.utility import Grouping

_MAX_COMBINATIONS = 600
"""Of patterns in one cluster: three receivers with three types each have up to 512."""
_SHRINKING = 4
"""That limit is divided by this while the program is too large: about one receiver fewer."""
_CALL = 30
"""Entries that take as long to write as one call of HiGHS does."""
_ENTRIES_PER_WORK = 4e-5
"""The size of the program that a unit of the budget can solve."""


class LocalMarginals:
    """It has the attributes of a `ComponentRelaxation`."""

    method = "local_marginals"
    converged = False
    """Its `solution` leaves out how the receivers are coupled, so another start may be better."""

    def __init__(self, patterns: Patterns, grouping: Grouping) -> None:
        self._patterns = patterns
        self._grouping = grouping
        self.bound = np.inf
        self.costs: list[Floats] = []
        self.solution: list[FractionalProfile] = []

    def solve(self, budget: float) -> None:
        """With the largest clusters that `budget` allows. If it allows none, there is no bound."""
        clusters = self._affordable_clusters(budget)
        if clusters is None:
            return
        lp, states = LinearProgram(), range(len(self._patterns.game.prior))
        obedience = Obedience(lp, self._patterns)
        one = lp.add_columns(1, lower=1, upper=1)
        shares = [obedience.add_shares(state, one) for state in states]
        for group, its_clusters in enumerate(clusters):
            gains = obedience.gains_per_utility * self._grouping.weights[:, group]
            for state in np.flatnonzero(gains):
                clock.check()
                self._add_group(lp, shares[state], its_clusters, gains[state])

        lp.restart_if_large(np.inf)
        values = lp.solve()
        self.bound = obedience.utility(lp.proven_bound())  # every variable is a chance
        self.costs = [obedience.costs(lp.duals, state) for state in states]
        unimportant = np.zeros(len(self._patterns.acts))
        self.solution = [
            FractionalProfile(state, 1.0, values[chances].clip(0) * obedience.exists, unimportant)
            for state, chances in enumerate(shares)
        ]

    def _affordable_clusters(self, budget: float) -> list[list[list[int]]] | None:
        """`[group][cluster]` members."""
        states = len(self._patterns.game.prior)
        limit = _MAX_COMBINATIONS
        while limit > 1:
            clusters = [self._clusters(members, limit) for members in self._grouping.members]
            if states * sum(map(self._entries, clusters)) <= _ENTRIES_PER_WORK * budget:
                return clusters
            budgets.ran_out("nodes")
            limit //= _SHRINKING
        return None

    def _clusters(self, members: Ints, limit: int) -> list[list[int]]:
        """Cut a group, in order, into clusters of one member or of at most `limit` combinations."""
        clusters: list[list[int]] = [[]]
        for member in members.tolist():
            if clusters[-1] and self._combinations([*clusters[-1], member]) > limit:
                clusters.append([])
            clusters[-1].append(member)
        return clusters

    def _combinations(self, cluster: list[int]) -> int:
        return int(prod(self._patterns.counts[cluster].tolist()))

    def _entries(self, clusters: list[list[int]]) -> int:
        """What `_add_group` writes. A combination is in a row for each member, and if the group is
        cut, in one for each case."""
        case_rows = len(self._patterns.acts) if len(clusters) > 1 else 0
        return sum(
            (self._combinations(cluster) + _CALL) * (len(cluster) + case_rows)
            for cluster in clusters
        )

    def _add_group(
        self, lp: LinearProgram, shares: Ints, clusters: list[list[int]], gain: float
    ) -> None:
        """One group in one state, where it earns `gain` if it pays."""
        case_weights = self._patterns.weights
        if len(clusters) == 1:
            joint, pays = self._add_cluster(lp, shares, clusters[0])
            lp.set_costs(joint, gain * (case_weights @ pays))
            return
        cluster_pays = []
        for cluster in clusters:
            joint, pays = self._add_cluster(lp, shares, cluster)
            chances = lp.add_columns(len(case_weights))
            lp.add_rows((joint, pays), (chances[:, None], -1.0), lower=0, upper=0)
            cluster_pays.append(chances)
        group_pays = self._grouping.paid(lp, np.column_stack(cluster_pays))
        lp.set_costs(group_pays, gain * case_weights)

    def _add_cluster(
        self, lp: LinearProgram, shares: Ints, cluster: list[int]
    ) -> tuple[Ints, Floats]:
        """Columns for a distribution over combinations of patterns, with the marginals `shares`.

        Also returns `[case, combination]`: the chance that the cluster would pay, were it a group.
        """
        patterns = self._patterns
        combinations = np.array(list(np.ndindex(*patterns.counts[cluster])))
        joint = lp.add_columns(len(combinations))
        for member, sent in zip(cluster, combinations.T, strict=True):
            pattern = np.arange(patterns.counts[member])[:, None]
            share = shares[patterns.classes.of[member], pattern]
            lp.add_rows((joint, sent == pattern), (share, -1.0), lower=0, upper=0)
        acts = patterns.acts[:, cluster, combinations].astype(float)
        return joint, self._grouping.pays(acts)
