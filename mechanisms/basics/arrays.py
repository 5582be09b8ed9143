"""Array types, and the few array routines that every part of the project shares."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Numbers: TypeAlias = ArrayLike | Mapping[Any, Any] | Sequence[Any]
"""What users give: arrays and lists, or Series, DataFrames and dicts, which have labels."""

NOISE = 1e-13
"""A chance below this is rounding. Kept, it could meet a huge penalty or prize."""

TINY = float(np.finfo(float).tiny)
"""The least float that has all its digits. It stands for any smaller chance that is not 0."""

_CHUNK_ENTRIES = 1 << 21
"""16 MB of floats: large enough to hide Python's overhead, and no burden on memory."""
_FEW_OPTIONS = 12
"""Up to here a comparison for each option beats a binary search."""


def chunks(count: int, entries_each: int) -> Iterator[slice]:
    """Split `count` items into slices whose working arrays stay a few megabytes."""
    step = max(1, _CHUNK_ENTRIES // max(1, entries_each))
    for start in range(0, count, step):
        yield slice(start, min(count, start + step))


def distinct_rows(rows: NDArray[Any]) -> tuple[Ints, Ints]:
    """Return `first` and `inverse` such that `rows[first][inverse]` equals `rows`."""
    if len(rows) == 1:
        return np.zeros(1, np.intp), np.zeros(1, np.intp)
    keys: NDArray[Any]
    base = int(rows.max()) + 1 if rows.dtype.kind in "iu" else None
    if base is not None and base ** rows.shape[1] < 2**62:
        keys = rows @ base ** np.arange(rows.shape[1], dtype=np.int64)
    else:
        packed = np.ascontiguousarray(rows)
        keys = packed.view(np.dtype((np.void, packed.strides[0]))).ravel()
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return first, inverse


def nearly_distinct_rows(rows: Floats) -> tuple[Ints, Ints]:
    """`distinct_rows`, where rows are equal if every entry agrees to about thirteen digits."""
    fractions, exponents = np.frexp(rows)
    return distinct_rows(np.ldexp(fractions.round(13), exponents) + 0.0)


def totals(labels: Ints, weights: Floats, length: int = 0) -> Floats:
    """The sum of the weights that carry each label."""
    return np.bincount(labels, weights, length).astype(float, copy=False)


def thresholds(chances: Floats) -> Floats:
    """Cut [0, 1) into one interval per option, along the last axis.

    Dividing by the total makes the cut after the last possible option exactly 1, so an
    option of chance zero is never drawn.
    """
    cumulative = chances.cumsum(axis=-1)
    return np.asarray(cumulative[..., :-1] / cumulative[..., -1:])


def pick(cuts: Floats, uniforms: Floats, rows: Ints | None = None) -> Ints:
    """Turn uniform draws into options, by `cuts` or, given `rows`, by `cuts[row]` for each draw."""
    if rows is None and (len(cuts) > _FEW_OPTIONS or len(uniforms) < 256):
        return cuts.searchsorted(uniforms, side="right")
    if rows is not None and len(uniforms) < 256:
        options: Ints = (cuts[rows] <= uniforms[:, None]).sum(axis=1)
        return options
    # One comparison per option has no branches, which beats a binary search on random data.
    count: Ints = np.zeros(len(uniforms), np.int8 if cuts.shape[-1] < 127 else np.intp)
    for cut in cuts.T:
        count += (uniforms >= (cut if rows is None else cut.take(rows))).view(np.int8)
    return count.astype(np.intp)


def padded(arrays: Sequence[Floats]) -> Floats:
    """Stack arrays of unequal shapes, filling with zeros."""
    shapes = {array.shape for array in arrays}
    if len(shapes) == 1:
        return np.array(arrays, float)
    stacked = np.zeros((len(arrays), *map(max, zip(*shapes, strict=True))))
    for target, array in zip(stacked, arrays, strict=True):
        target[tuple(map(slice, array.shape))] = array
    return stacked


def grouped(labels: Ints) -> Iterator[tuple[int, Ints]]:
    """Each label that occurs, with its positions."""
    order = np.argsort(labels, kind="stable")
    for positions in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        yield int(labels[positions[0]]), positions


class Classes:
    """Items sorted into classes by `labels`.

    Attributes:
        leaders: `[class]`, the first item of each.
        of: `[item]`, the class that each is in.
        sizes: `[class]`.
    """

    def __init__(self, labels: Ints) -> None:
        _, self.leaders, self.of, self.sizes = np.unique(labels, True, True, True)

    @property
    def members(self) -> list[Ints]:
        return [positions for _, positions in grouped(self.of)]


def medians(rows: Floats) -> Floats:
    """Do `np.median` along the last axis, in a tenth of its time on a small array."""
    rising, width = np.sort(rows), rows.shape[-1]
    return (rising[..., (width - 1) // 2] + rising[..., width // 2]) / 2


def finest_step(payoffs: Floats) -> float:
    """The least difference between two payoffs in a row, beyond rounding; 1 if there is none."""
    rising = np.sort(payoffs)
    steps = np.diff(rising)
    real = steps[steps > 1e-14 * np.abs(rising[..., 1:])]
    return float(real.min()) if real.size else 1.0


def denoised(chances: Floats) -> Floats:
    """With chances that only rounding keeps from 0 or 1 set to that."""
    return np.where(chances < NOISE, 0.0, np.where(chances > 1 - NOISE, 1.0, chances))


def topped(chances: Floats) -> Floats:
    """The same for sums of chances. Nothing cancels in these, so a tiny one is real and stays."""
    return np.where(chances > 1 - NOISE, 1.0, chances)


def upper_hull(across: NDArray[Any], up: Floats) -> Ints:
    """The indices of the corners of the concave envelope, for points in order of `across`."""
    hull: list[int] = []
    for point in range(len(up)):
        while len(hull) > 1:
            before, last = hull[-2:]
            rise, far_rise = up[last] - up[before], up[point] - up[before]
            if rise * (across[point] - across[before]) > far_rise * (across[last] - across[before]):
                break
            hull.pop()
        hull.append(point)
    return np.array(hull)


def rows_of(table: Floats, rows: Any) -> Floats:
    """Some rows of a table that has just one if they are all the same."""
    return table if len(table) == 1 else table[rows]
