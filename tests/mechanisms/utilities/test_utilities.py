"""The kinds of utility."""

import numpy as np
import pytest
from games import KINDS, judges, many_game

from mechanisms import (
    AllOf,
    Anonymous,
    AnyOf,
    InputError,
    SetFunction,
    solve,
)
from mechanisms.couplings.valuation import all_subsets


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
