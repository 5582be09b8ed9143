"""The values of an anonymous utility."""

import numpy as np

from mechanisms.basics.arrays import Bools, Floats, chunks, finest_step
from mechanisms.couplings.oracles import scores
from mechanisms.couplings.valuation import SetOracle, Valuation

_LOPSIDED = 1e7
"""Times its finest step. A range above this would raise the FFT's noise into the results."""


class CountTable(Valuation):
    by_count: Floats
    """`[state, count]`."""

    def levels(self, state: int) -> tuple[np.ndarray, Floats]:
        """The counts at which the utility rises, and how far above f(nobody) it then stands."""
        row = self.by_count[state]
        counts = np.flatnonzero(np.diff(row) > 0) + 1
        return counts, row[counts] - row[0]

    def values(self, state: int, sets: Bools) -> Floats:
        values: Floats = self.by_count[state, sets.sum(axis=-1)]
        return values

    def extension(self, state: int, chances: Floats) -> Floats:
        flat, row = chances.reshape(-1, chances.shape[-1]), self.by_count[state]
        values = self.values(state, flat == 1)
        mixed = np.flatnonzero(((flat > 0) & (flat < 1)).any(axis=1))
        precise = len(mixed) > 0 and row[-1] - row[0] > _LOPSIDED * finest_step(row)
        for part in chunks(len(mixed), 8 * flat.shape[1]):
            values[mixed[part]] = (count_distribution(flat[mixed[part]], precise) * row).sum(axis=1)
        return values.reshape(chances.shape[:-1])

    def set_oracle(self, state: int) -> SetOracle:
        """Each count is cheapest with the receivers of the largest weights."""

        def by_sorting(weights: Floats) -> tuple[Bools, Floats]:
            sums = np.pad(-np.sort(-weights), ((0, 0), (1, 0))).cumsum(axis=1)
            counts = (sums + self.by_count[state]).argmax(axis=1)
            sets = np.argsort(np.argsort(-weights, kind="stable")) < counts[:, None]
            return sets, scores(self, state, sets, weights)

        return by_sorting


def count_distribution(chances: Floats, precise: bool = False) -> Floats:
    """`[row, count]`: the product of the polynomials 1 - p + p z, multiplied pairwise.

    The FFT is quick, but its error is absolute. If `precise`, the least chance is right too.
    """
    rows, receivers = chances.shape
    padded = np.zeros((rows, 1 << (receivers - 1).bit_length()))
    padded[:, :receivers] = chances
    factors = np.stack([1 - padded, padded], axis=-1)
    while factors.shape[1] > 1:
        if (size := factors.shape[2]) <= 5 or precise:
            product = np.zeros((rows, factors.shape[1] // 2, 2 * size - 1))
            for power in range(size):
                product[..., power : power + size] += factors[:, ::2, [power]] * factors[:, 1::2]
        else:
            spectra = np.fft.rfft(factors, 3 * (size - 1))
            product = np.fft.irfft(spectra[:, ::2] * spectra[:, 1::2], 3 * (size - 1))
        factors = product[..., : 2 * size - 1]
    counts = factors[:, 0, : receivers + 1]
    return (
        counts if precise else np.where(counts > 1e-15, counts, 0)
    )  # below that is the transform's noise
