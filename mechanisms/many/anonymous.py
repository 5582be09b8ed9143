"""A utility that depends only on how many receivers act."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mechanisms import checks
from mechanisms.arrays import Bools, Floats, chunks
from mechanisms.errors import InputError
from mechanisms.many.utility import Roster, SenderUtility

_KEY = "sender_utility.by_count"


class Anonymous(SenderUtility):
    """`by_count[i]` is the utility when i of n receivers act: n + 1 values, or a row per state."""

    def __init__(self, by_count: ArrayLike) -> None:
        try:
            self.by_count = checks.numbers(_KEY, by_count, counts=None)
        except InputError:
            if not all(np.iterable(row) for row in np.atleast_1d(np.array(by_count, object))):
                raise
            self.by_count = checks.numbers(_KEY, by_count, states=None, counts=None)

    def fitted(self, roster: Roster) -> Self:
        states, receivers = len(roster.states), len(roster.receivers)
        table = self.by_count if self.by_count.ndim == 2 else np.tile(self.by_count, (states, 1))
        if table.shape[1] != receivers + 1:
            raise InputError(
                f"{_KEY}: has {table.shape[1]} values; give {receivers + 1}, "
                f"one for each number of receivers who act, from 0 to {receivers}"
            )
        utility = type(self)(checks.numbers(_KEY, table, states=states, counts=None))
        steps = np.diff(table)
        noise = 1e-13 * np.ptp(table, axis=1, keepdims=True)
        for state, count in np.argwhere(steps < -noise)[:1]:
            sets = np.arange(receivers) < np.array([[count], [count + 1]])
            raise roster.not_monotone(state, sets, table[state, count : count + 2], _KEY)
        utility.supermodular = bool((np.diff(steps) >= -noise).all())
        utility.submodular = bool((np.diff(steps) <= noise).all())
        utility.symmetry = np.zeros(receivers, np.intp)
        return utility

    def levels(self, state: int) -> tuple[np.ndarray, Floats]:
        """The counts at which the utility rises, and how far above f(nobody) it then stands."""
        row = self.by_count[state]
        counts = np.flatnonzero(np.diff(row) > 0) + 1
        return counts, row[counts] - row[0]

    def values(self, state: int, sets: Bools) -> Floats:
        values: Floats = self.by_count[state, sets.sum(axis=-1)]
        return values

    def extension(self, state: int, chances: Floats) -> Floats:
        flat = chances.reshape(-1, chances.shape[-1])
        values = self.values(state, flat == 1)
        mixed = np.flatnonzero(((flat > 0) & (flat < 1)).any(axis=1))
        for part in chunks(len(mixed), 8 * flat.shape[1]):
            counts = _count_distribution(flat[mixed[part]])
            values[mixed[part]] = (counts * self.by_count[state]).sum(axis=1)
        return values.reshape(chances.shape[:-1])


def _count_distribution(chances: Floats) -> Floats:
    """`[row, count]`: the product of the polynomials 1 - p + p z, multiplied pairwise by FFT."""
    rows, receivers = chances.shape
    padded = np.zeros((rows, 1 << (receivers - 1).bit_length()))
    padded[:, :receivers] = chances
    factors = np.stack([1 - padded, padded], axis=-1)
    while factors.shape[1] > 1:
        if (size := factors.shape[2]) <= 5:
            product = np.zeros((rows, factors.shape[1] // 2, 2 * size - 1))
            for power in range(size):
                product[..., power : power + size] += factors[:, ::2, [power]] * factors[:, 1::2]
        else:
            spectra = np.fft.rfft(factors, 3 * (size - 1))
            product = np.fft.irfft(spectra[:, ::2] * spectra[:, 1::2], 3 * (size - 1))
        factors = product[..., : 2 * size - 1]
    counts = factors[:, 0, : receivers + 1]
    return np.where(counts > 1e-15, counts, 0)  # below that is the transform's noise
