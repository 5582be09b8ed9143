"""What each lie must lose in a menu with a margin: its *gap*.

It is 0 for a lie that no menu with the margin on actions makes costly. For the others it is the
margin, or half of the most that they can all lose at once, if that is less.
"""

from typing import NamedTuple

import numpy as np

from mechanisms.basics.arrays import Bools, Floats, nearly_distinct_rows
from mechanisms.basics.errors import MarginError
from mechanisms.model.receivers.regions import Regions
from mechanisms.model.receivers.worst_lies import worst_lies
from mechanisms.numerics.lp import InfeasibleError
from mechanisms.reporting.single import working_set
from mechanisms.reporting.single.program import MenuProgram
from mechanisms.reporting.single.robust import menu_program

_STRICT = 1e-6
"""A lie that loses this much is separated: a hundred times the tolerance of a tie."""
_SURELY_NOTHING = _STRICT / 10
"""A lie that loses more at the centre, and is not separated there, may be so in another menu."""
_PROBE = 1e-3
"""Caps each gap, so that one LP separates many pairs a little and not a few by much."""


class Gaps(NamedTuple):
    sizes: Floats
    """`[type, report]`, in the unit of each type's losses, or `[1, 1]` if all are 0."""
    witness: Floats
    """`[type, state, action]`: a menu that has them, and the margin on actions."""


def report_gaps(regions: Regions, *, truth: bool = True, large: bool = False) -> Gaps:
    """Find the gaps. For a `large` game, the interior-point method is tried first.

    Raises:
        MarginError: if no menu has the margin on actions.
    """
    view = regions.view
    none = np.zeros((1, 1))
    if not regions.margin:
        return Gaps(none, np.eye(view.losses.shape[2])[view.losses.argmin(axis=2)])
    quickly = _by_interior_point(regions) if large and truth else None
    if quickly is not None:
        return quickly
    program = menu_program(regions, truth=truth, gaps=truth)
    try:
        separable = _separable(program) if truth else none > 0
        if not separable.any():
            return Gaps(none, program.solve()[program.menu])
    except InfeasibleError:
        raise MarginError from None
    assert program.gaps is not None
    unit = view.stakes[separable.any(axis=1)].min()
    shares = separable * unit / view.stakes[:, None]
    program.lp.set_costs(program.gaps, 0.0)
    program.lp.set_bounds(program.gaps, 0.0, np.where(separable, np.inf, 0.0))
    common = program.lp.add_columns(1, cost=1.0, upper=2 * regions.margin / unit)
    program.lp.add_rows(
        (common, shares[separable, None]), (program.gaps[separable, None], -1.0), upper=0
    )
    values = program.solve()
    return Gaps(shares * values[common[0]] / 2, values[program.menu])


def _by_interior_point(regions: Regions) -> Gaps | None:
    """Widen the gaps of all lies that may be separable, or give `None` if that settles nothing.

    If they cannot be widened, the method ends at the centre of the menus with the margin. There a
    lie loses nothing only if it does so in all of them. The others are then widened alone.
    """
    stakes, separable = regions.view.stakes, _may_be_separable(regions)
    while separable.any():
        shares = separable / stakes[:, None]
        widest = working_set.widest_gaps(regions, shares)
        if widest is None:
            break
        size, schemes = widest
        if size > _STRICT * stakes.max():
            return Gaps(min(regions.margin, size / 2) * shares, schemes)
        lost = -np.array([lies.gains for lies in worst_lies(regions, schemes)])
        is_free = separable & (lost <= _STRICT)
        if not is_free.any() or lost[is_free].max() > _SURELY_NOTHING:
            break
        separable &= ~is_free
    return None


def _may_be_separable(regions: Regions) -> Bools:
    """Mark all lies but those between twins, and those of a type with an always best action."""
    losses = regions.view.losses
    _, tastes = nearly_distinct_rows(losses.reshape(len(losses), -1))
    assert regions.corners is not None
    has_stakes = (regions.corners @ losses).min(axis=(1, 2)) > 0
    return np.asarray((tastes[:, None] != tastes) & has_stakes[:, None])


def _separable(program: MenuProgram) -> Bools:
    """Find the pairs that some menu separates. By convexity, one menu separates them all."""
    assert program.gaps is not None
    others = ~np.eye(len(program.gaps), dtype=bool)
    separable = np.zeros_like(others)
    program.lp.set_bounds(program.gaps, 0.0, _PROBE * others)
    while True:
        program.lp.set_costs(program.gaps, others & ~separable)
        found = (program.solve()[program.gaps] > _STRICT) & ~separable
        if not found.any():
            return separable
        separable |= found
