"""The kinds of utility."""

import numpy as np
import pytest
from games import KINDS, judges, many_game
from scipy.stats import binom

from benchmarks import families
from mechanisms import (
    AllOf,
    Anonymous,
    AnyOf,
    InputError,
    SetFunction,
    solve,
)
from mechanisms.couplings.valuation import all_subsets
from scenarios import load


@pytest.mark.parametrize("kind", KINDS)
def test_the_multilinear_extension_is_the_expectation(kind):
    game, plain = many_game(kind, 9, 3)
    chances, subsets = np.random.default_rng(0).random(9), all_subsets(9)
    expected = np.where(subsets, chances, 1 - chances).prod(axis=1) @ [
        plain(row * 1, 1) for row in subsets
    ]
    assert game.sender_utility.extension(1, chances) == pytest.approx(expected)


def test_a_users_oracle_makes_any_utility_exact_and_is_checked():
    def wins(acting, state):
        return len(acting) >= 12

    def oracle(weights, state):
        cheapest = np.argsort(-weights)[:12]
        return cheapest if 1 + weights[cheapest].sum() > 0 else []

    solution = solve(judges(16, SetFunction(wins, oracle=oracle)))
    assert (solution.exact, solution.value) == (True, pytest.approx(0.3 + 0.7 * 3 / 7 * 16 / 12))
    unaided = solve(judges(16, SetFunction(wins)))
    assert unaided.value - 1e-9 <= solution.value < unaided.upper_bound
    with pytest.raises(InputError, match="it must maximize"):
        solve(judges(16, SetFunction(wins, oracle=lambda weights, state: [])))


@pytest.mark.parametrize("count", [4, 30])
@pytest.mark.parametrize(
    ("utility", "message"),
    [
        (SetFunction(lambda acting, state: len(acting) ** 2, "submodular"), "not submodular"),
        (SetFunction(lambda acting, state: len(acting) ** 0.5, "supermodular"), "not supermodular"),
        (
            SetFunction(lambda acting, state: len(acting - {1}) - (1 in acting)),
            r"not monotone.*f\(\{",
        ),
        (SetFunction(lambda acting, state: np.nan), "finite"),
        (AllOf([([0, 1], -1)]), r"f\(\{judge 2\}\) = 0 but f\(\{judge 1, judge 2\}\) = -1"),
        (AnyOf([(["jugde 1"], 1)]), "did you mean 'judge 1'"),
        (Anonymous([0, 1]), "one for each number"),
    ],
)
def test_bad_utilities_are_refused(count, utility, message):
    with pytest.raises(InputError, match=message):
        judges(count, utility)


@pytest.mark.parametrize(("size", "optimum"), [(3, 0.4913790), (5, 0.5364275), (11, 0.5894344)])
def test_districts_of_copies_are_exact(size, optimum):
    found = solve(families.districts(size))
    assert (found.exact, found.value) == (True, pytest.approx(optimum, abs=1e-7))

    def quorum(chances, needed):
        """The best chance that `needed` act: leave out the surest j, and share out the rest."""
        rising = np.sort(chances).cumsum(axis=-1)
        return np.minimum(1, (rising[..., -needed:] / np.arange(1, needed + 1)).min(axis=-1))

    counts, earned = np.arange(size + 1), 0
    weights = np.einsum("i,j,k", *(binom.pmf(counts, size, 1 - p) for p in (0.3, 0.5, 0.7)))
    seconds = (np.arange(size) < counts[:, None]).astype(int)
    for state, chance in enumerate((0.6, 0.2, 0.2)):
        told = [found.menu.marginals[d * size].schemes[:, state, 1] for d in range(3)]
        wins = np.meshgrid(*(quorum(own[seconds], size // 2 + 1) for own in told), indexing="ij")
        earned += chance * (weights * quorum(np.stack(wins, axis=-1), 2)).sum()
    assert earned == pytest.approx(optimum, abs=1e-7)


def test_districts_earn_their_theory():
    arms = load("districts").run().arms
    assert ((arms["mean"] - arms["expected"]).abs() <= arms["ci95_high"] - arms["ci95_low"]).all()
