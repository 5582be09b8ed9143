"""The most that each type can gain by each lie, under any prior of a set.

The gain is convex in the prior, and linear for each *plan* of what to do on each recommendation.
So it is enough to try the set's corners, or to try the plans: whichever are fewer. The method is in
docs/theory/robust.md.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mechanisms.basics import budgets, clock
from mechanisms.basics.arrays import Floats, Ints, chunks
from mechanisms.basics.errors import SolverError
from mechanisms.model.receivers.regions import SHORTFALL, Regions
from mechanisms.model.receivers.ties import ROUNDING, TOLERANCE

_LEAST_STAKES = 1e-6
"""Of those under the inner prior. A prior with less at stake is held to this standard."""
_NEGLIGIBLE = TOLERANCE / 100
"""The search for a liar's plan leaves out those that cannot gain more than this."""
_FEW_PLANS = 4
"""Those of two actions, which are quicker to try than the corners are to list."""
_MAX_PLAN_ENTRIES = 5_000_000
"""Partial plans x actions x states that the search for one type's lies may hold: 40 MB."""


class WorstLies(NamedTuple):
    """For one type and each report: the most that it can gain, in units of what is then at stake.

    Attributes:
        gains: `[report]`.
        tilts: `[report, state]`, the priors under which it does.
        plans: `[report, signal]`, what it then does on each recommendation.
    """

    gains: Floats
    tilts: Floats
    plans: Ints


def stakes(losses: Floats, tilts: Floats) -> Floats:
    """`[case]`: what full information is worth to one type, under `[case, state]` tilts."""
    uninformed = (tilts @ losses).min(axis=-1)
    return np.where(uninformed > 0, np.maximum(uninformed, _LEAST_STAKES), 1.0)


def is_truthful(regions: Regions, schemes: Floats, gaps: Floats | float = 0.0) -> bool:
    """Tell whether every lie loses at least its gap."""
    lies = worst_lies(regions, schemes, gaps=(1 - SHORTFALL) * gaps)
    return all(worst.gains.max() <= TOLERANCE for worst in lies)


def worst_lies(
    regions: Regions,
    schemes: Floats,
    done: Floats | None = None,
    gaps: Floats | float = 0.0,
    reports: Ints | None = None,
) -> Iterator[WorstLies]:
    """Find each type's lies to a menu of `[report, state, signal]` schemes.

    Args:
        done: `[type, state, action]`, what each would do otherwise. By default it obeys.
        gaps: `[type, report]`, what each lie must lose. It is added to the lie's gain.
        reports: `[type]`, the scheme that each takes now, which is no lie. By default its own.
    """
    view, done = regions.view, schemes if done is None else done
    plans = done.shape[2] ** schemes.shape[2]
    corners = regions.corners if plans > _FEW_PLANS else None
    gaps = np.broadcast_to(gaps, (len(view.losses), len(schemes)))
    for kind, losses in enumerate(view.losses):
        clock.check()
        belief = view.beliefs[kind % len(view.beliefs)]
        honest = (done[kind] * losses).sum(axis=1) + gaps[kind, :, None] * belief  # [report, state]
        lying = schemes.transpose(0, 2, 1)[:, :, None] * losses.T  # [report, signal, action, state]
        if corners is not None and len(corners) < plans:
            found = _by_corners(corners, losses, honest, lying)
        else:
            found = _by_plans(regions, losses, honest, lying)
        found.gains[kind if reports is None else reports[kind]] = 0
        yield found


def _by_corners(corners: Floats, losses: Floats, honest: Floats, lying: Floats) -> WorstLies:
    gains = np.empty((len(lying), len(corners)))
    for part in chunks(len(corners), lying[..., 0].size):
        least = np.tensordot(lying, corners[part], (3, 1)).min(axis=2).sum(axis=1)
        gains[:, part] = (honest @ corners[part].T - least) / stakes(losses, corners[part])
    tilts = corners[gains.argmax(axis=1)]
    plans = (lying * tilts[:, None, None]).sum(axis=3).argmin(axis=2)
    return WorstLies(gains.max(axis=1), tilts, plans)


def _by_plans(regions: Regions, losses: Floats, honest: Floats, lying: Floats) -> WorstLies:
    """Branch and bound, from the plans that are best under the inner prior.

    A support function h has h(a + b) <= h(a) + h(b). So a change of action on one signal is worth
    trying only if some prior gains by it, and the signals still to come can add no more than the
    sum of their best changes.
    """
    most = regions.most_expected
    best_plans = lying.sum(axis=3).argmin(axis=2)
    planned = np.take_along_axis(lying, best_plans[..., None, None], axis=2)
    changes = planned - lying  # [report, signal, action, state]
    promise = most(changes)
    each = promise.max(axis=2)
    to_come = each.sum(axis=1, keepdims=True) - each.cumsum(axis=1)

    best_gains = honest - planned.sum(axis=(1, 2))  # [report, state]
    best = most(best_gains)
    reports, gains, plans = np.arange(len(lying)), best_gains.copy(), best_plans.copy()
    for signal in np.flatnonzero(each.any(axis=0)):
        if gains.size * lying.shape[2] > _MAX_PLAN_ENTRIES:
            if best.max() > TOLERANCE:  # some lie pays, which is all that must be known
                break
            budgets.ran_out("nodes")
            raise SolverError("a liar has too many plans to try under so many priors")
        parents, actions = np.nonzero(promise[reports, signal] > 0)
        changed = plans[parents]
        changed[:, signal] = actions
        gains = np.vstack([gains, gains[parents] + changes[reports[parents], signal, actions]])
        reports, plans = np.append(reports, reports[parents]), np.vstack([plans, changed])
        values = most(gains)
        np.maximum.at(best, reports, values)
        leads = values == best[reports]
        best_gains[reports[leads]], best_plans[reports[leads]] = gains[leads], plans[leads]
        kept = values + to_come[reports, signal] > np.maximum(best[reports], _NEGLIGIBLE)
        reports, gains, plans = reports[kept], gains[kept], plans[kept]
    tilts = regions.worst(best_gains)
    rounding = ROUNDING * (tilts * honest).sum(axis=1)
    return WorstLies((best - rounding) / stakes(losses, tilts), tilts, best_plans)
