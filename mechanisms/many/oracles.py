"""The oracle of Theorem 3: the set R that maximizes f(R) + w(R)."""

import numpy as np

from mechanisms import checks
from mechanisms.arrays import Bools, Floats, Ints, chunks
from mechanisms.cuts import Cuts
from mechanisms.errors import InputError
from mechanisms.lp import LinearProgram
from mechanisms.many.anonymous import Anonymous
from mechanisms.many.groups import AllOf, Groups
from mechanisms.many.set_function import ENUMERABLE, SetFunction
from mechanisms.many.utility import SenderUtility, all_subsets, chain

_NODES = 10_000


def has_quick_oracle(utility: SenderUtility) -> bool:
    own = isinstance(utility, SetFunction) and utility.oracle is not None
    return own or len(utility.symmetry) <= ENUMERABLE


class SetOracle:
    """Solves the oracle's problem in one state, in the best way that the utility allows."""

    def __init__(self, utility: SenderUtility, state: int) -> None:
        self._utility, self._state = utility, state
        self._listing: tuple[Floats, Floats] | None = None
        self._planes: tuple[LinearProgram, Cuts, Ints, Ints] | None = None

    def __call__(self, weights: Floats) -> tuple[Bools, Floats]:
        """For `[problem, receiver]` weights: the best sets found, and bounds on the maxima."""
        utility, bounds = self._utility, np.full(len(weights), -np.inf)
        if isinstance(utility, SetFunction) and utility.oracle is not None:
            sets = np.array([self._ask(utility, row) for row in weights])
        elif isinstance(utility, Anonymous):
            totals = np.pad(-np.sort(-weights), ((0, 0), (1, 0))).cumsum(axis=1)
            counts = (totals + utility.by_count[self._state]).argmax(axis=1)
            sets = np.argsort(np.argsort(-weights, kind="stable")) < counts[:, None]
        elif weights.shape[1] <= ENUMERABLE:
            sets = self._by_listing(weights)
        elif isinstance(utility, Groups) or utility.supermodular:
            search = self._by_program if isinstance(utility, Groups) else self._by_cuts
            sets, bounds = map(np.array, zip(*map(search, weights), strict=True))
        else:
            raise InputError(
                f"method: column_generation on over {ENUMERABLE} receivers needs an oracle for "
                "this utility; pass SetFunction(..., oracle=...), or use the default method"
            )
        return sets, np.maximum(bounds, self._score(sets, weights))

    def _score(self, sets: Bools, weights: Floats) -> Floats:
        scores: Floats = self._utility.values(self._state, sets) + (sets * weights).sum(axis=-1)
        return scores

    def _ask(self, utility: SetFunction, weights: Floats) -> Bools:
        """The user's answer. A wrong one would void the bound, so it must beat some rivals."""
        assert utility.oracle is not None
        size, answer = len(weights), utility.oracle(weights.copy(), self._state)
        if not np.iterable(answer):
            raise InputError(f"oracle: returned {answer!r}; return the indices of a set")
        chosen = np.isin(np.arange(size), [checks.whole("oracle", i, 0, size - 1) for i in answer])
        rivals = np.vstack([chosen, chosen ^ np.eye(size, dtype=bool), chain(weights)[1]])
        if size <= ENUMERABLE:
            rivals = np.vstack([rivals, self._by_listing(weights[None])])
        scores = self._score(rivals, weights)
        if scores.max() > scores[0] + 1e-9 * np.abs(scores).max():
            raise InputError(
                f"oracle: returned {np.flatnonzero(chosen).tolist()}, but f(R) + w(R) is larger "
                f"for {np.flatnonzero(rivals[scores.argmax()]).tolist()}; it must maximize"
            )
        return chosen

    def _by_listing(self, weights: Floats) -> Bools:
        if self._listing is None:
            subsets = all_subsets(weights.shape[1])
            self._listing = subsets.astype(float), self._utility.values(self._state, subsets)
        listed, values = self._listing
        parts = chunks(len(weights), len(values))
        best = np.concatenate(
            [(weights[part] @ listed.T + values).argmax(axis=1) for part in parts]
        )
        return np.asarray(listed[best].astype(bool))

    def _by_program(self, weights: Floats) -> tuple[Bools, float]:
        """For groups. With `all_of` it is a closure problem, whose relaxation is integral."""
        utility = self._utility
        assert isinstance(utility, Groups)
        unit = utility.weights[self._state].max() or 1.0
        lp = LinearProgram()
        acts = lp.add_columns(len(weights), cost=weights / unit, upper=1)
        for groups, members in utility.batches:
            cost = utility.weights[self._state, groups, None] / unit
            paid = lp.add_columns(cost.shape, cost, upper=1)
            if isinstance(utility, AllOf):
                lp.add_rows((paid[..., None], 1.0), (acts[members, None], -1.0), upper=0)
            else:
                lp.add_rows((paid, 1.0), (acts[members], -1.0), upper=0)
        if isinstance(utility, AllOf):
            return lp.solve()[acts] > 0.5, lp.objective * unit
        values, bound = lp.solve_integer(acts, _NODES)
        return weights > 0 if values is None else values[acts] > 0.5, bound * unit

    def _by_cuts(self, weights: Floats) -> tuple[Bools, float]:
        """For a supermodular utility: cutting planes on its Lovasz extension over the cube."""
        least, most = self._utility.span(self._state)
        unit = most - least or 1.0
        if self._planes is None:  # they hold for any weights, so they are kept
            lp = LinearProgram(presolve="off")
            self._planes = (
                lp,
                Cuts(lp),
                lp.add_columns(len(weights), upper=1),
                lp.add_columns(1, 1.0, upper=1),
            )
        lp, cuts, acts, value = self._planes
        lp.set_costs(acts, weights / unit)
        best, score = np.zeros(len(weights), bool), least
        for _ in range(_NODES):
            order, sets = chain(lp.solve()[acts])
            values, bound = self._utility.values(self._state, sets), lp.objective
            if (scores := values + sets @ weights).max() > score:
                best, score = sets[scores.argmax()], scores.max()
            if bound - (score - least) / unit < 1e-10:
                break
            cuts.review()
            cuts.add((value[None], 1.0), (acts[order], -np.diff(values) / unit))
        return best, least + bound * unit
