"""The kernels of anonymous utilities, each against a plain version of what it computes."""

from itertools import product

import numpy as np
import pytest
from games import judges
from scipy.optimize import isotonic_regression, linprog, minimize_scalar
from scipy.stats import binom

from mechanisms import Anonymous
from mechanisms.couplings.coupling import Coupling, staircase
from mechanisms.utilities.anonymous.pooling import Tangents
from mechanisms.utilities.anonymous.quorums import Quorums
from mechanisms.utilities.anonymous.table import count_distribution

SHARES = np.linspace(0, 1, 8)
CURVES = {
    "quorum": 1.0 * (SHARES > 0.5),
    "anyone": 1.0 * (SHARES > 0),
    "everyone": 1.0 * (SHARES == 1),
    "S-shaped": 1 / (1 + np.exp(4 - 8 * SHARES)),
    "ramp": (3 * SHARES - 1).clip(0, 1),
    "concave": np.sqrt(SHARES) - 2,
    "convex": SHARES**3,
}
curves = pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)


def best_coupling_value(curve, marginals):
    """By an LP with a column for each set of receivers."""
    sets = np.array(list(product((0, 1), repeat=len(marginals))))
    rows = np.vstack([sets.T, np.ones(len(sets))])
    return -linprog(-curve[sets.sum(axis=1)], A_eq=rows, b_eq=[*marginals, 1]).fun


def majorant(curve, inflection, slope):
    counts = np.arange(len(curve))
    line = (curve - slope * counts)[inflection:].max() + slope * counts
    return np.maximum(curve, line)


def nested_mean(values, marginals):
    """E values[N], where at least c act with the c-th largest marginal as its chance."""
    return values[0] + np.diff(values) @ np.sort(marginals)[::-1]


def poisson_binomial(chances):
    distribution = np.ones(1)
    for chance in chances:
        distribution = np.convolve(distribution, [1 - chance, chance])
    return distribution


def test_the_closed_form_is_the_best_coupling_and_its_plane_is_above_it():
    rng = np.random.default_rng(0)
    for trial in range(100):
        n = rng.integers(1, 8)
        steps = rng.integers(0, 4, n) if trial % 2 else rng.random(n)
        peak = rng.integers(n + 1)
        curve = np.cumsum([0.0, *np.sort(steps[:peak]), *-np.sort(-steps[peak:])])
        here, there = rng.random((2, n)) if trial % 3 else rng.integers(0, 5, (2, n)) / 4
        (value,), intercept, slopes = Tangents.of(curve, 1e-13).pooled(
            here, np.ones((1, n), np.int16), np.ones(1)
        )
        truth = best_coupling_value(curve, here)
        assert (value, intercept + slopes @ here) == pytest.approx((truth, truth), abs=1e-9)
        assert intercept + slopes @ there >= best_coupling_value(curve, there) - 1e-9


def test_the_staircase_meets_a_count_just_if_the_gale_ryser_condition_holds():
    rng, met = np.random.default_rng(0), 0
    for trial in range(400):
        n = rng.integers(1, 7)
        marginals, tails = rng.random((2, n)) if trial % 2 else rng.integers(0, 5, (2, n)) / 4
        tails = np.sort(tails)[::-1]
        condition = (np.sort(tails).cumsum() <= np.sort(marginals).cumsum()).all()
        coupling = staircase(tails, marginals)
        reached = coupling.weights @ (coupling.signals.sum(axis=1)[:, None] > np.arange(n))
        assert coupling.marginals == pytest.approx(marginals, abs=1e-12)
        assert (reached >= tails - 1e-12).all() == condition
        met += condition
    assert 100 < met < 300


def test_the_least_convex_majorant_gives_the_closure_of_any_rising_curve():
    rng, n = np.random.default_rng(0), 6
    convexity = -np.diff(np.eye(n + 1), 2, axis=0)
    for _ in range(20):
        curve = np.cumsum([0, *rng.integers(0, 3, n)])
        marginals = rng.random(n)
        nested_chances = np.diff(np.sort(marginals), prepend=0, append=1)[::-1]
        above_curve = [(value, None) for value in curve]
        least = linprog(nested_chances, convexity, np.zeros(n - 1), bounds=above_curve).fun
        assert least == pytest.approx(best_coupling_value(curve, marginals), abs=1e-9)


def test_two_voters_take_turns_to_join_a_third():
    """The example of docs/theory/anonymous.md."""
    (value,), intercept, slopes = Tangents.of(np.array([0.0, 0, 1, 1]), 1e-13).pooled(
        np.array([0.9, 0.3, 0.2]), np.ones((1, 3), np.int16), np.ones(1)
    )
    assert (value, intercept, *slopes) == pytest.approx((0.5, 0, 0, 1, 1))


def test_a_utility_with_two_quorums_has_no_closed_form():
    assert Tangents.of(np.array([0.0, 0, 1, 1, 2]), 1e-13) is None


@curves
def test_a_pass_over_tallies_tries_every_line_in_each(curve):
    lines, rng = Tangents.of(curve, 1e-13), np.random.default_rng(1)
    chances = np.array([0.3, 1.0, 0.05, 0.3, 0.0, 0.6])
    sizes = rng.multinomial(7, [0.2, 0.1, 0.2, 0.1, 0.2, 0.2], 300).astype(np.int16)  # 3 batches
    weights = rng.random(len(sizes))
    majorants = [majorant(curve, lines.inflection, slope) for slope in lines.slopes]
    plain = [min(nested_mean(g, chances.repeat(own)) for g in majorants) for own in sizes]
    values, intercept, slopes = lines.pooled(chances, sizes, weights)
    assert values == pytest.approx(plain, abs=1e-13)
    assert intercept + slopes @ chances == pytest.approx(weights @ plain, abs=1e-11)


@curves
def test_the_proximal_point_is_an_isotonic_regression_for_the_best_line(curve):
    lines, rng = Tangents.of(curve, 1e-13), np.random.default_rng(0)

    def plain(target, step):
        order = np.argsort(-target)

        def best_for(slope):
            g = majorant(curve, lines.inflection, slope)
            x = isotonic_regression(target[order] + step * np.diff(g), increasing=False).x
            x = x.clip(0, 1)[np.argsort(order)]
            return step * nested_mean(g, x) - ((x - target) ** 2).sum() / 2, x

        slopes = 0, np.diff(curve).max()
        found = minimize_scalar(lambda s: best_for(s)[0], bounds=slopes, options={"xatol": 1e-10})
        return best_for(found.x)[1]

    targets = rng.uniform(-0.7, 1.3, (15, 7)).round(1) * rng.choice([0.3, 1], (15, 1))
    steps = rng.choice([0.01, 0.3, 3], 15)
    expected = np.array(list(map(plain, targets, steps)))
    assert lines.proximal(targets, steps) == pytest.approx(expected, abs=1e-6)


@curves
def test_the_proximal_map_is_firmly_nonexpansive(curve):
    """Splitting converges because of this, and it asks about points outside the unit cube."""
    lines, rng = Tangents.of(curve, 1e-13), np.random.default_rng(0)
    here = rng.uniform(-1, 1.5, (5000, 7))
    there = here + rng.normal(0, 0.05, here.shape)
    steps = rng.uniform(0, 3, len(here))
    moves = lines.proximal(here, steps) - lines.proximal(there, steps)
    assert (moves * (moves - (here - there))).sum(axis=1).max() < 1e-12


def quorum_of(quorum, size):
    curve = 1.0 * (np.arange(size + 1) >= quorum)
    coupler = judges(size, Anonymous(curve)).sender_utility.coupler()
    return Quorums(np.array([quorum]), curve[None]), coupler


def plain_wins(quorum, coupling, acts):
    chances = acts[np.arange(len(acts)), coupling.signals.astype(int)]
    return coupling.weights @ [poisson_binomial(own)[quorum:].sum() for own in chances]


@pytest.mark.parametrize("quorum", [2, 5, 8])
def test_a_quorums_signals_and_wins_are_those_of_the_staircase(quorum):
    (compiled, coupler), rng = quorum_of(quorum, 9), np.random.default_rng(quorum)
    for trial in range(30):
        marginals = np.sort(
            rng.random((1, 9)) ** 3 if trial % 2 else rng.integers(5, size=(1, 9)) / 4
        )
        (coupling,) = coupler.couple(0, marginals)
        uniforms = rng.random(50)
        told = compiled.draw(np.zeros(50, int), marginals.repeat(50, axis=0), uniforms)
        assert (told == coupling.draw(uniforms)).all()
        acts = rng.choice([0, 0.2, 0.5, 0.9, 1], (1, 9, 2))
        wins = plain_wins(quorum, coupling, acts[0])
        assert compiled.values(0, marginals, acts) == pytest.approx([wins], abs=1e-12)


def test_the_chance_of_a_quorum_survives_a_product_that_would_underflow():
    """At a high frequency 600 fair coins multiply to 1e-1000. Then most become sure."""
    (compiled, _), rng = quorum_of(300, 600), np.random.default_rng(0)
    acts = np.column_stack([np.full(600, 0.5), np.arange(600) % 2, rng.random(600)])
    signals = np.array([np.zeros(600), np.arange(600) >= 4, rng.integers(3, size=600)], int)
    coupling = Coupling(np.array([0.2, 0.5, 0.3]), signals)
    wins = plain_wins(300, coupling, acts)
    assert compiled.along(0, coupling, acts[None]) == pytest.approx([wins], abs=1e-11)


@pytest.mark.parametrize("chance", [0.002, 0.5])
def test_what_the_inversion_leaves_out_is_negligible_in_the_largest_crowd(chance):
    """Quorums run through the mean and past both ends of the range in which the sum is taken."""
    size = 10_000
    coupling = Coupling(np.ones(1), np.zeros((1, size), int))
    acts = np.full((1, size, 2), chance)
    for quorum in np.arange(-450, 451, 15) + int(size * chance):
        if quorum > 0:
            compiled = Quorums(np.array([quorum]), 1.0 * (np.arange(size + 1) >= quorum)[None])
            wins = binom.sf(quorum - 1, size, chance)
            assert compiled.along(0, coupling, acts) == pytest.approx([wins], abs=2e-12)


def test_the_distribution_of_a_count_is_a_convolution():
    chances = np.random.default_rng(0).random((2, 37)) ** 4
    plain = np.array([poisson_binomial(own) for own in chances])
    assert count_distribution(chances) == pytest.approx(plain, abs=2e-15)
    assert count_distribution(chances, precise=True) == pytest.approx(plain, rel=1e-12, abs=0)
