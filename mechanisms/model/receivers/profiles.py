"""Distributions over type profiles: listed, written out from independent types, or sampled."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import comb, prod

import numpy as np
from scipy.special import gammaln

from mechanisms.basics.arrays import Classes, Floats, Ints, distinct_rows, pick, thresholds


@dataclass(frozen=True, eq=False)
class Profiles:
    """Types `[profile, receiver]`, and the chance of each profile."""

    types: Ints
    weights: Floats

    def merged(self) -> "Profiles":
        """The same distribution, with each profile once and none of chance zero."""
        types, weights = self.types[self.weights > 0], self.weights[self.weights > 0]
        first, inverse = distinct_rows(types)
        return Profiles(types[first], np.bincount(inverse, weights) / weights.sum())

    def sample(self, count: int, rng: np.random.Generator) -> Ints:
        return self.types[pick(thresholds(self.weights), rng.random(count))]


def equally_likely(types: Ints) -> Profiles:
    return Profiles(types, np.ones(len(types))).merged()


def sample_independent(chances: Floats, count: int, rng: np.random.Generator) -> Ints:
    """`[profile, receiver]` draws from `[receiver, type]` chances."""
    uniforms = rng.random((count, len(chances)))
    types = np.zeros(uniforms.shape, np.intp)
    for cut in thresholds(chances).T:
        types += uniforms >= cut
    return types


def count_multisets(options: Ints, classes: Ints) -> int:
    """How many rows `multisets` has."""
    sizes = [(len(members), int(options[members[0]])) for members in Classes(classes).members]
    return prod(comb(size + count - 1, size) for size, count in sizes)


def multisets(options: Ints, classes: Ints) -> Ints:
    """Every way to give receiver r one of `options[r]`, up to the order within each class."""
    rows = np.zeros((1, len(classes)), np.int16 if options.max() < 2**15 else np.int32)
    for members in Classes(classes).members:
        if options[members[0]] > 1:
            multisets_here = list(
                combinations_with_replacement(range(options[members[0]]), len(members))
            )
            before, rows = len(rows), np.repeat(rows, len(multisets_here), axis=0)
            rows[:, members] = np.tile(multisets_here, (before, 1))
    return rows


def list_independent(chances: Floats, classes: Ints, limit: int) -> Profiles | None:
    """The profiles of independent `[receiver, type]` chances, or `None` if over `limit`.

    Receivers of one class are interchangeable, so one profile stands for all its reorderings.
    """
    options = (chances > 0).sum(axis=1)
    if count_multisets(options, classes) > limit:
        return None
    everyone = np.arange(len(chances))
    types = np.argsort(chances == 0, axis=1, kind="stable")[everyone, multisets(options, classes)]
    log_weights = np.log(chances[everyone, types]).sum(axis=1)
    for members in Classes(classes).members:
        if len(members) > 1:
            counts = [(types[:, members] == kind).sum(axis=1) for kind in range(chances.shape[1])]
            log_weights += gammaln(len(members) + 1) - gammaln(np.array(counts) + 1).sum(axis=0)
    weights = np.exp(log_weights)
    return Profiles(types, weights / weights.sum())
