"""The polytope of one receiver's menus, when its prior is in doubt."""

import numpy as np

from mechanisms.basics import clock
from mechanisms.basics.arrays import TINY, Floats, chunks
from mechanisms.model.receivers.regions import Regions
from mechanisms.model.receivers.ties import TOLERANCE
from mechanisms.model.receivers.viewpoint import OBEDIENCE_SCALE
from mechanisms.model.receivers.worst_lies import stakes, worst_lies
from mechanisms.reporting.single.lies import largest
from mechanisms.reporting.single.program import PER_PASS, MenuProgram, is_disobeyed

_VISIBLE = 1e-4
"""Smaller losses are raised to this, which leaves the LP's tolerance within that of a tie."""
_MOST_GAIN = 1e7
"""A signal is then sent so seldom in that state that leaving it out changes no incentive."""


class RobustProgram(MenuProgram):
    """The rows of `MenuProgram` for every prior of a set. Each is added for its worst prior."""

    def __init__(self, regions: Regions, *, truth: bool, gaps: bool) -> None:
        super().__init__(regions.view, truth=truth, gaps=gaps)
        self._regions = regions

    def _cut_disobedience(self, menu: Floats) -> int:
        added = 0
        every_type, every_advice = np.nonzero(menu.any(axis=1))
        for part in chunks(len(every_type), menu[0].size):
            clock.check()
            types, advice = every_type[part], every_advice[part]
            signals = menu[types, :, advice][:, None]
            advantages = -self._regions.leads(types, advice)  # [signal, rival, state]
            rows = _scaled(advantages * self._regions.worst(advantages * signals))
            excess = (rows * signals).sum(axis=2)
            broken = is_disobeyed(excess, signals.sum(axis=2))
            if broken.any():
                sent, rivals = np.nonzero(broken & largest(excess * broken, 1, PER_PASS))
                columns = self.menu[types[sent], :, advice[sent]]
                added += self.cuts.add((columns, OBEDIENCE_SCALE * rows[sent, rivals]))
        return added

    def _cut_lies(self, values: Floats) -> int:
        view, width, added = self.view, self.menu[0].size, 0
        gaps = 0.0 if self.gaps is None else values[self.gaps]
        for kind, lies in enumerate(
            worst_lies(self._regions, values[self.menu].clip(0), gaps=gaps)
        ):
            tempting = lies.gains > TOLERANCE / 10
            (reports,) = np.nonzero(tempting & largest(lies.gains, 0, 2 * PER_PASS))
            weights = lies.tilts[reports] / stakes(view.losses[kind], lies.tilts[reports])[:, None]
            losses = view.losses[kind] * weights[..., None]
            planned = np.take_along_axis(losses, lies.plans[reports, None], axis=2)
            terms = [
                (self.menu[kind].ravel(), losses.reshape(-1, width)),
                (self.menu[reports].reshape(-1, width), -planned.reshape(-1, width)),
            ]
            if self.gaps is not None:
                terms.append(
                    (self.gaps[kind, reports, None], weights @ view.beliefs[kind, :, None])
                )
            added += self.cuts.add(*terms)
        return added


def _scaled(rows: Floats) -> Floats:
    """`[..., state]` gains of a rival action, raised if all that speaks against it is tiny.

    An LP would else overlook the row. Capping the gains only loosens it.
    """
    against = -rows.clip(max=0).sum(axis=-1, keepdims=True)
    units = np.clip(against / _VISIBLE, TINY, 1)
    return np.asarray(np.where(units < 1, np.minimum(rows, _MOST_GAIN * units) / units, rows))


def menu_program(regions: Regions, *, truth: bool = True, gaps: bool = False) -> MenuProgram:
    """Make the polytope of the menus that a receiver with these regions obeys."""
    if regions.priors is None:
        return MenuProgram(regions.view, truth=truth, needed=regions.needed, gaps=gaps)
    return RobustProgram(regions, truth=truth, gaps=gaps)
