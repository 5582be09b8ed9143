"""Games from formulas and densities, and their values in the limit."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mechanisms import Game, InputError, extrapolate, solve

PAYOFFS = lambda state, action: action, lambda kind, state, action: action * (state - kind)
MODEL = {"prior": stats.uniform(), "types": stats.beta(2, 2), "actions": [0, 1]}
CENSORSHIP = 539 / 1024
"""Revealing the states under 1/4 and pooling the rest: the integral of 3x^2 - 2x^3 up to 1/4, and
3/4 of its value at 5/8."""


def game(**changes):
    return Game.from_functions(*PAYOFFS, **(MODEL | {"points": 4} | changes))


def test_a_distribution_becomes_the_medians_of_equal_slices():
    made = game(points=(4, 1))
    assert made.states == ("0.125", "0.375", "0.625", "0.875") and made.types == ("0.5",)
    assert made.prior == pytest.approx([0.25] * 4)
    assert made.receiver_payoffs[0, :, 1] == pytest.approx([-0.375, -0.125, 0.125, 0.375])


@pytest.mark.parametrize(
    "prior",
    [
        {0: 0.7, 1: 0.3},
        pd.Series({0: 0.7, 1: 0.3}),
        pd.Series([0.0] * 7 + [1.0] * 3),
        [0] * 7 + [1] * 3,
        stats.bernoulli(0.3),
        stats.Binomial(n=1, p=0.3),
    ],
)
def test_the_prosecutor_from_any_kind_of_prior(prior):
    assert solve(game(prior=prior, types=[0.5])).value == pytest.approx(0.6)


@pytest.mark.parametrize(("points", "bias"), [(20, 0.023), (50, 0.0096), (100, 0.0049)])
def test_a_grid_is_biased_upwards(points, bias):
    assert solve(game(points=points)).value - CENSORSHIP == pytest.approx(bias, rel=0.03)


@pytest.mark.parametrize("benchmark", ["menu", "no_reporting"])
def test_extrapolation_removes_the_bias(benchmark):
    result = extrapolate(*PAYOFFS, **MODEL, grids=3, benchmark=benchmark)
    assert result.order == 1 and result.estimate == pytest.approx(CENSORSHIP, abs=1e-3)
    assert list(result.to_frame().index) == [25, 50, 100]
    assert "estimate; not proven" in repr(result)


def test_values_that_agree_are_not_extrapolated():
    result = extrapolate(*PAYOFFS, **(MODEL | {"types": [0.25]}), points=4)
    assert result.order is None and result.estimate == pytest.approx(1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"points": None}, "points: is missing"),
        ({"points": 0}, "points"),
        ({"prior": stats.beta}, "prior: give a distribution with its parameters"),
        ({"prior": stats.norm(0, -1)}, "prior: has no finite quantiles"),
        ({"prior": {0: 0.5, 1: 0.4}}, "prior.*sum to 0.9"),
        ({"types": []}, "types: give"),
        ({"actions": stats.uniform()}, "actions: give a list"),
    ],
)
def test_bad_grids_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        game(**changes)


def test_a_bad_payoff_names_its_arguments():
    with pytest.raises(InputError, match=r"sender\(0.25, 0\): returned nan"):
        Game.from_functions(lambda state, action: np.nan, PAYOFFS[1], **MODEL, points=2)


@pytest.mark.parametrize(("prior", "message"), [([0.7, 0.3], "sum to 1"), ((0, 1), "interval")])
def test_values_that_may_be_meant_otherwise_are_refused(prior, message):
    with pytest.raises(InputError, match=message):
        game(prior=prior)


def test_a_receiver_without_its_type_is_named():
    with pytest.raises(InputError, match=r"receiver: give a function of \(type, state, action\)"):
        Game.from_functions(PAYOFFS[0], PAYOFFS[0], **MODEL, points=2)
