"""The truthful, obedient marginal menus of all receivers, as columns and rows of an LP."""

import numpy as np

from mechanisms.basics import checks
from mechanisms.basics.arrays import Classes, Ints, padded
from mechanisms.model.games.multi_game import MultiGame
from mechanisms.model.receivers.viewpoint import OBEDIENCE_SCALE
from mechanisms.model.results.problem import Problem
from mechanisms.numerics.lp import LinearProgram
from mechanisms.reporting.many.robust_rows import never_gains
from mechanisms.reporting.single.gaps import report_gaps

_MAX_ENTRIES = 4_000_000
"""Of the truth rows, which are all written out: two gigabytes. A row costs as much as 5 states."""
_LARGEST_ENTRY = 1e4
"""A type's rows are scaled down to this. Larger entries make HiGHS misjudge feasibility."""


def add_marginals(lp: LinearProgram, problem: Problem[MultiGame], classes: Ints) -> Ints:
    """Add x, the chance of being told to act, and return its `[receiver, type, state]` columns.

    With g what a type gains by acting, and for each receiver (a class shares its columns):

        obedience   (g[k] - needed) . x[k] >= 0 >= (g[k] + needed) . (1 - x[k])
        truth       g[k] . x[k] >= gap[k, j] + max(g[k] . x[j], g[k] . (1 - x[j]), g[k] . 1, 0)

    A liar does as it is told, or the opposite, or always acts, or never does. With two actions
    there are only these plans, so the paper's auxiliary variables are not needed. 1 - x has columns
    too, and rows are written in losses, so that nothing large cancels in them.
    """
    game, priors, alike = problem.game, problem.design.priors, Classes(classes)
    counts = game.type_counts[alike.leaders]
    size = (counts ** (2 if problem.truth else 1)).sum() * (len(game.prior) + 5)
    checks.whole("distinct receivers x types^2 x (states + 5)", size, most=_MAX_ENTRIES)
    each = [problem.design.regions(game.viewpoints[leader]) for leader in alike.leaders]
    sizes = [report_gaps(regions, truth=problem.truth).sizes for regions in each]
    losses = padded([regions.view.losses for regions in each])  # [class, type, state, action]
    scales = np.maximum(1, losses.max(axis=(2, 3)) / _LARGEST_ENTRY)[..., None]
    losses = losses / scales[..., None]
    needed = padded([regions.needed for regions in each]) / scales

    real = np.arange(losses.shape[1]) < counts[:, None]
    told = lp.add_columns(needed.shape, upper=real[..., None])
    advice = np.stack([lp.add_columns(told.shape, upper=1), told], axis=-1)
    lp.add_rows((advice, 1.0), lower=1, upper=1)
    temptations = losses + needed[..., None] - losses[..., ::-1]
    for action in (0, 1):
        rows = advice[real][..., [action]], temptations[real][..., [action]]
        never_gains(lp, priors, *rows, OBEDIENCE_SCALE)
    if not problem.truth:
        return told[alike.of]

    # An honest type's chances sum to 1 in each state, and so carry the gap.
    beliefs = padded([np.broadcast_to(r.view.beliefs, r.needed.shape) for r in each])[..., None]
    lies = real[:, :, None] & real[:, None] & ~np.eye(real.shape[1], dtype=bool)
    gaps = (
        padded([np.broadcast_to(gap, (n, n)) for gap, n in zip(sizes, counts, strict=True)])
        / scales
    )
    owner, kind, report = np.nonzero(lies)
    honest = losses[owner, kind] + gaps[lies][:, None, None] * beliefs[owner, kind]
    columns = np.concatenate([advice[owner, kind], advice[owner, report]], axis=-1)
    for plan in ([0, 1], [1, 0]):
        lying = losses[owner, kind][..., plan]
        never_gains(lp, priors, columns, np.concatenate([honest, -lying], axis=-1))
    # Without a gap, obedience already rules out the two plans that ignore the advice.
    costly = gaps.any(axis=2)
    honest = losses[costly] + gaps[costly].max(axis=1)[:, None, None] * beliefs[costly]
    for action in (0, 1):
        never_gains(lp, priors, advice[costly], honest - losses[costly][..., [action]])
    return told[alike.of]
