"""Each step of docs/theory/moment-bound.md, against convolutions and finite differences."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
from flint import acb, arb, ctx
from scipy.stats import binom

from mechanisms.private_signals import envelope as module
from mechanisms.private_signals.box_cover import FINAL, BoxCover
from mechanisms.private_signals.envelope import (
    CORNERS,
    Envelope,
    MomentBoxes,
    fourier_series,
    log_characteristic,
)

THIN = [1e-300, 2e-13, 1e-9, 1 - 1e-9, 1 - 2e-13]


def expectation(by_count, chances):
    return reduce(np.convolve, np.column_stack([1 - chances, chances])) @ by_count


def cumulants(p):
    return np.array([p.sum(), p @ (1 - p), (p * (1 - p)) @ (1 - 2 * p)])


def coordinates(p):
    mean, variance, third = cumulants(p)
    return np.array([mean, variance, third / (variance or 1)])


def majority(n):
    return (np.arange(n + 1) > n // 2) * 1.0


def example(seed):
    """A utility, the possible chances, and 30 sets of trials."""
    rng = np.random.default_rng(seed)
    n = [3, 10, 60][seed % 3]
    by_count = majority(n) if seed % 2 else rng.random(n + 1).cumsum() / n
    chances = np.append(rng.random(4), THIN if seed % 4 == 3 else [0, 0.5, 1])
    odds = rng.dirichlet(np.full(len(chances), 0.5), 30)
    return by_count, chances, [rng.choice(chances, n, p=own) for own in odds]


def series(envelope, point, decays, remainders):
    """The sum of step 3, at (mean, variance, skew) and for fixed decays and remainders."""
    mean, variance, skew = point
    angles = envelope._phases + mean * envelope._frequencies
    angles = angles + variance * (skew * envelope._skew_slopes + remainders)
    return (np.exp(variance * decays) * np.sin(angles)) @ envelope._amplitudes


@pytest.mark.parametrize("n", [1, 2, 3, 8, 51])
def test_the_fourier_series_equals_the_utility_at_every_count(n):
    by_count = np.random.default_rng(n).normal(size=n + 1)
    frequencies, amplitudes, phases = fourier_series(by_count)
    waves = np.sin(np.outer(np.arange(n + 1), frequencies) + phases)
    assert (by_count[0] + by_count[n]) / 2 + waves @ amplitudes == pytest.approx(
        by_count, abs=1e-12
    )


@pytest.mark.parametrize("chance", [*THIN, 2e-6, 0.3, 0.5, 0.99])
def test_the_logarithm_agrees_with_ball_arithmetic_and_never_grows(chance, monkeypatch):
    monkeypatch.setattr(ctx, "prec", 1200)
    frequencies = fourier_series(majority(10_000)).frequencies[[0, 1, 100, 2500, -1]]
    p = arb(chance)
    truth = [
        complex(((1 - p + p * acb(0, t).exp()).log() - p * acb(0, t)) / (p * (1 - p)))
        for t in frequencies
    ]
    (logs,) = log_characteristic(np.array([chance]), frequencies)
    assert logs == pytest.approx(truth, abs=2e-10)
    assert (logs.real < 0).all()


@pytest.mark.parametrize("seed", range(12))
def test_the_remainders_lie_in_their_ranges_and_give_the_expectation(seed):
    by_count, chances, trials = example(seed)
    envelope = Envelope(by_count, chances)
    t = envelope._frequencies
    for p in trials:
        mean, variance, third = cumulants(p)
        if variance < 1e-3:
            continue
        log = np.log(1 - p[:, None] + p[:, None] * np.exp(1j * t)).sum(axis=0)
        decays = log.real / variance
        remainders = (log.imag - mean * t - third * envelope._skew_slopes) / variance
        for values, (low, high) in (decays, envelope._decays), (remainders, envelope._remainders):
            assert ((low - 1e-9 <= values) & (values <= high + 1e-9)).all()
        exact = by_count[[0, -1]].mean() + series(envelope, coordinates(p), decays, remainders)
        assert exact == pytest.approx(expectation(by_count, p), abs=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_the_envelope_takes_the_worst_remainder_at_each_frequency(seed):
    by_count, chances, trials = example(seed)
    envelope = Envelope(by_count, chances)
    decays = np.linspace(*envelope._decays, 3)[:, None]
    remainders = np.linspace(*envelope._remainders, 2_000)
    for p in trials[:4]:
        mean, variance, third = point = cumulants(p)
        angles = envelope._phases + mean * envelope._frequencies + third * envelope._skew_slopes
        terms = np.exp(variance * decays) * np.sin(angles + variance * remainders)
        on_a_grid = by_count[[0, -1]].mean() + terms.max(axis=(0, 1)) @ envelope._amplitudes
        assert on_a_grid - 1e-12 <= envelope.at(point) <= on_a_grid + 1e-6
        assert expectation(by_count, p) <= envelope.at(point) + 1e-12


@pytest.mark.parametrize(("n", "chance"), [(7, 0.3), (400, 0.52), (10_000, 0.499)])
def test_the_envelope_is_exact_for_a_binomial_count(n, chance):
    envelope = Envelope(majority(n), np.array([chance]))
    bound = envelope.at(cumulants(np.full(n, chance)))
    assert bound == pytest.approx(binom.sf(n // 2, n, chance), abs=1e-9)


def test_the_frequencies_that_are_skipped_are_paid_for(monkeypatch):
    """With a coarse threshold, the skipped terms are large enough to be missed."""
    monkeypatch.setattr(module, "_NEGLIGIBLE_LOG", -1.0)
    for chance in np.linspace(0.3, 0.7, 9):
        bound = Envelope(majority(40), np.array([chance])).at(cumulants(np.full(40, chance)))
        assert bound >= binom.sf(20, 40, chance)


@pytest.mark.parametrize("seed", range(12))
def test_the_curvatures_bound_second_differences_and_are_nearly_reached(seed):
    """With one frequency at a time, so that no term hides behind the slack of the others."""
    by_count, chances, _ = example(seed)
    rng = np.random.default_rng(seed)
    envelope = Envelope(by_count, chances)
    frequency = seed % min(3, len(envelope._frequencies))
    envelope._amplitudes = np.eye(len(envelope._frequencies))[frequency]
    low = np.array([0, rng.uniform(0, 2), -0.8])
    box = MomentBoxes(low[None], low[None] + [200, 0.2, 1.7])
    decays = rng.uniform(*envelope._decays, (3_000, len(envelope._frequencies)))
    remainders = rng.uniform(*envelope._remainders, decays.shape)
    points = rng.uniform(box.low, box.high, (3_000, 3)).T[..., None]
    for axis, curvature in enumerate(envelope.curvatures(box)[0]):
        step = 0.01 * np.eye(3)[axis, :, None, None]
        before, at, after = (
            series(envelope, points + way * step, decays, remainders) for way in (-1, 0, 1)
        )
        greatest = np.abs(before - 2 * at + after).max() / 0.01**2
        assert 0.4 * curvature <= greatest <= 1.001 * curvature + 1e-10


@pytest.mark.parametrize("axis", range(3))
def test_the_interpolation_error_of_each_axis_is_needed_and_suffices(axis):
    """A box that is wide along one axis only, around a binomial count, whose envelope is exact."""
    excesses = []
    for n, chance in product([3, 9, 30], np.linspace(0.05, 0.95, 19)):
        envelope, p = Envelope(majority(n), np.array([chance])), np.full(n, chance)
        half = np.diag([0.5, cumulants(p)[1] / 2, 0.5])[axis]
        box = MomentBoxes(coordinates(p)[None] - half, coordinates(p)[None] + half)
        error = envelope.interpolation_error(box)[0, axis]
        excess = expectation(majority(n), p) - envelope.at(box.corners()).mean()
        assert excess <= error + 1e-12
        excesses.append(excess / max(error, 1e-9))
    assert max(excesses) > 0.3


@pytest.mark.parametrize("seed", range(12))
def test_both_bounds_hold_anywhere_in_a_box(seed):
    by_count, chances, trials = example(seed)
    rng, envelope = np.random.default_rng(seed), Envelope(by_count, chances)
    for p in trials:
        point, inside = coordinates(p), rng.random(3)
        widths = rng.random(3) * [1, point[1], 0.5]
        box = MomentBoxes(point[None] - inside * widths, point[None] + (1 - inside) * widths)
        mixture = np.where(CORNERS, inside, 1 - inside).prod(axis=1)
        (corners,) = box.corners()
        assert mixture @ corners == pytest.approx(cumulants(p))
        truth = expectation(by_count, p) - 1e-12
        assert truth <= mixture @ envelope.at(corners) + envelope.interpolation_error(box).sum()
        assert truth <= envelope.tail_bound(box).item()


@pytest.mark.parametrize("chance", [0.001, 0.05, 0.5])
def test_the_tail_bound_holds_for_every_quorum(chance):
    p = np.full(400, chance)
    box = MomentBoxes(coordinates(p)[None], coordinates(p)[None])
    quorums = np.arange(1, 401)
    bounds = np.array(
        [Envelope((np.arange(401) >= q) * 1.0, p[:1]).tail_bound(box).item() for q in quorums]
    )
    tails = binom.sf(quorums - 1, 400, chance)
    assert (tails <= bounds).all()
    assert (bounds[tails < 1e-15] == 1e-5).all()


def test_halved_boxes_still_cover_their_root():
    by_count, chances, _ = example(1)
    root = MomentBoxes(np.array([[0, 0, -1.0]]), np.array([[10, 2.5, 1.0]]))
    cover, rng = BoxCover(Envelope(by_count, chances), root, 1e-3), np.random.default_rng(0)
    for _ in range(25):
        cover.halve(rng.permutation(np.flatnonzero(cover.boxes.split_axes != FINAL))[:5])
    points = rng.uniform(root.low, root.high, (2_000, 3))[:, None]
    inside = ((cover.boxes.low <= points) & (points < cover.boxes.high)).all(axis=2)
    assert len(cover) > 100
    assert (inside.sum(axis=1) == 1).all()
