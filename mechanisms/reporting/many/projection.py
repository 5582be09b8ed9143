"""Project the marginals of a receiver's copies onto its truthful, obedient ones."""

import numpy as np

from mechanisms.basics.arrays import Floats, Ints
from mechanisms.model.menu import Menu
from mechanisms.model.response import all_revealed
from mechanisms.model.viewpoint import Viewpoint
from mechanisms.reporting.single.projection import Projector

_MAX_MARGINALS = 200
"""Types x states. The direct method's time grows with its cube, and Wolfe's more slowly."""


class MarginalProjector:
    def __init__(self, view: Viewpoint, copies: int) -> None:
        self._view, direct = view, view.acting_gains.size <= _MAX_MARGINALS
        self._rows = _rows(view.acting_gains) if direct else None
        self._each = (
            [] if direct else [Projector(view, np.array([0.0, 1.0]), (2,)) for _ in range(copies)]
        )

    def menus(self, targets: Floats, precision: float) -> list[Menu]:
        """For `[copy, type, state]` targets. Each is within `precision` of the nearest point."""
        flat = targets.reshape(len(targets), -1)
        if self._rows is None:
            return [
                own.menu(target, precision) for own, target in zip(self._each, flat, strict=True)
            ]
        from mechanisms.reporting.many.kernels import project

        act = project(*self._rows, flat).reshape(targets.shape).clip(0, 1)
        return all_revealed(self._view, np.stack([1 - act, act], axis=-1))


def _rows(gains: Floats) -> tuple[Ints, Floats, Floats]:
    """Those of `add_marginals` for one receiver, at unit length: columns, values and limits."""
    cells = np.arange(gains.size).reshape(gains.shape)
    kind, report = np.nonzero(~np.eye(len(gains), dtype=bool))
    pairs, own, nothing = (
        np.hstack([cells[kind], cells[report]]),
        gains[kind],
        np.zeros(gains.shape),
    )
    alone, first = (
        cells.reshape(-1, 1).repeat(pairs.shape[1], axis=1),
        np.eye(1, pairs.shape[1]).repeat(gains.size, axis=0),
    )
    families = (
        (np.hstack([cells, cells]), np.hstack([gains, nothing]), gains.sum(axis=1).clip(0)),
        (pairs, np.hstack([own, -own]), np.zeros(len(own))),
        (pairs, np.hstack([own, own]), own.sum(axis=1)),
        (alone, first, np.zeros(gains.size)),
        (alone, -first, -np.ones(gains.size)),
    )
    columns, values, limits = map(np.concatenate, zip(*families, strict=True))
    lengths = np.linalg.norm(values, axis=1)
    real = lengths > 0
    return (
        columns[real].astype(np.uint32),
        values[real] / lengths[real, None],
        limits[real] / lengths[real],
    )
