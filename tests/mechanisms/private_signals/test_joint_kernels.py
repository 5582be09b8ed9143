"""The compiled searches over signal profiles, against plain versions and brute force."""

from functools import reduce
from itertools import product

import numpy as np
import pytest

from mechanisms.basics.checks import MAX_RECEIVERS
from mechanisms.private_signals.kernels import PICK_BITS, anneal, ascend, decompose
from mechanisms.private_signals.search import MAX_ROWS


@pytest.mark.parametrize("sweeps", [0, 30])
@pytest.mark.parametrize("seed", range(3))
def test_a_decomposition_has_the_given_marginals_and_few_signal_profiles(sweeps, seed):
    rng = np.random.default_rng(seed)
    shares = rng.random((12, 4)) * (rng.random((12, 4)) < 0.6) + np.eye(4)[rng.integers(4, size=12)]
    shares /= shares.sum(axis=1, keepdims=True)
    weights, signals = decompose(shares, rng.random((12, 4, 3)), np.ones(3), sweeps, seed)
    assert (weights > 0).all()
    assert np.tensordot(weights, np.eye(4)[signals], 1) == pytest.approx(shares, abs=1e-12)
    assert len(weights) <= np.count_nonzero(shares) - 12 + 1


def test_sweeps_bring_the_counts_near_their_mean_in_the_cases_that_matter():
    rng = np.random.default_rng(0)
    shares, acts = rng.dirichlet(np.ones(3), 40), rng.integers(2, size=(40, 3, 2)) * 1.0
    weights, signals = decompose(shares, acts, np.array([1.0, 0.0]), 30, 0)
    counts = acts[np.arange(40), signals].sum(axis=1)
    important, ignored = weights @ (counts - weights @ counts) ** 2
    assert important < 0.5 < 2 < ignored


@pytest.mark.parametrize("seed", range(5))
def test_annealing_finds_the_best_of_all_signal_profiles(seed):
    rng, everyone = np.random.default_rng(seed), np.arange(6)
    acts, weights = rng.integers(2, size=(6, 3, 4)) * 1.0, rng.dirichlet(np.ones(4))
    by_count, costs = (np.arange(7) > 3) * 1.0, rng.random((6, 3)) / 10
    costs[::2, 2] = np.inf

    def net(signals):
        counts = acts[everyone, signals].sum(axis=1).astype(int)
        return by_count[counts] @ weights - costs[everyone, signals].sum(axis=1)

    every = np.array(list(product(range(3), repeat=6)))
    signals = np.zeros((20, 6), np.int32)
    anneal(signals, acts, weights, by_count, costs, 0.1, 300, seed)
    assert net(signals).min() > -np.inf
    assert np.median(net(signals)) == pytest.approx(net(every).max())


def test_annealing_reaches_every_pattern_and_receiver_at_the_size_limits():
    assert max(MAX_RECEIVERS, MAX_ROWS + 1) <= 2**PICK_BITS
    one = np.ones(1)

    patterns = MAX_ROWS + 1
    signals, costs = np.zeros((1, 1), np.int32), -np.arange(patterns, dtype=float)[None]
    anneal(signals, np.zeros((1, patterns, 1)), one, np.zeros(2), costs, 0.0, 50_000, 0)
    assert signals.item() == patterns - 1

    # With one sweep, a receiver's own turn finds its cheaper pattern half of the time. More of the
    # last thousand have it only if they are also picked as partners.
    signals = np.zeros((1, MAX_RECEIVERS), np.int32)
    acts, costs = np.zeros((MAX_RECEIVERS, 2, 1)), np.tile([0.0, -1.0], (MAX_RECEIVERS, 1))
    anneal(signals, acts, one, np.zeros(MAX_RECEIVERS + 1), costs, 0.0, 1, 0)
    assert signals[0, -1000:].mean() > 0.55


def plain_ascent(chosen, chances, by_count, costs, sweeps):
    everyone = np.arange(len(chosen))

    def net(signals):
        p = chances[everyone, signals]
        count_chances = reduce(np.convolve, np.column_stack([1 - p, p]))
        return count_chances @ by_count - costs[everyone, signals].sum()

    for receiver in np.tile(everyone, sweeps):
        options = [np.where(everyone == receiver, own, chosen) for own in range(chances.shape[1])]
        chosen = max(options, key=net)
    return chosen


@pytest.mark.parametrize("sweeps", [1, 4])
def test_ascent_gives_each_receiver_in_turn_its_best_pattern(sweeps):
    rng = np.random.default_rng(sweeps)
    chances, costs = rng.random((9, 4)), rng.random((9, 4)) / 5
    costs[::3, 3] = np.inf
    by_count, starts = (np.arange(10) > 4) * 1.0, rng.integers(3, size=(10, 9), dtype=np.int32)
    signals = starts.copy()
    ascend(signals, chances, by_count, costs, sweeps)
    assert (signals != starts).any()
    assert (
        signals == [plain_ascent(own, chances, by_count, costs, sweeps) for own in starts]
    ).all()
