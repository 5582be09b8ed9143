"""The optimal menus that a learner has met, with the weights at which each is sure to be optimal.

A basis of the menu's LP stays optimal while its reduced costs keep their signs. They are linear in
the types' weights, so those weights form a cone. A learner's weights move less and less, and soon
stay within the cones that it knows. It then needs no LP.
"""

from dataclasses import dataclass, field

import numpy as np

from mechanisms.basics.arrays import Floats
from mechanisms.model.menus.menu import Menu
from mechanisms.reporting.single.program import MenuProgram

_CLEAR = 1e-8
"""Of a reduced cost's terms. With no tie so near, the optimum is unique and the LP would agree."""
_SAME = 1e-11
"""In `gains`: a difference that is only rounding."""
_PATIENCE = 50
"""Solves before any is noted. A learner that plans only as its data double never gets so far."""
_MAX_MENUS, _MAX_BASES = 1_000, 60
"""The bases are for each menu."""
_MAX_COLUMNS = 600
"""In a larger program a basis seldom comes again."""


@dataclass
class _Optimum:
    """`cones` are `[row, type]`, positive at the weights inside. Some `bases` seen had a tie."""

    menu: Menu
    cones: list[Floats] = field(default_factory=list)
    bases: int = 0


class KnownOptima:
    def __init__(self, program: MenuProgram) -> None:
        self._program, self._optima = program, list[_Optimum]()
        self._points: Floats = np.empty((0, len(program.menu)))
        """`[menu, type]` gains."""
        self._solves = 0

    def best(self, weights: Floats) -> Menu | None:
        """Give the only optimal menu for `[type]` weights, if a known basis proves it."""
        if not self._optima:
            return None
        leader = self._optima[int(self._points.dot(weights).argmax())]
        for index, cone in enumerate(leader.cones):
            if cone.dot(weights).min() > 0:
                leader.cones.insert(0, leader.cones.pop(index))
                return leader.menu
        return None

    def add(self, menu: Menu, weights: Floats) -> None:
        """Note the program's last solution. Its basis is kept only if the menu has come before."""
        program = self._program
        self._solves += 1
        if self._solves < _PATIENCE or program.menu.size > _MAX_COLUMNS or program.is_paired:
            return
        point = (menu.schemes * program.view.gains).sum(axis=(1, 2))
        (same,) = np.nonzero(np.abs(self._points - point).max(axis=1) < _SAME)
        if not len(same):
            if len(self._optima) < _MAX_MENUS:
                self._optima.append(_Optimum(menu))
                self._points = np.vstack([self._points, point])
            return
        optimum = self._optima[same[0]]
        optimum.bases += 1
        if optimum.bases <= _MAX_BASES:
            costs = np.zeros((len(point), program.lp.column_count))
            costs[np.arange(len(point))[:, None, None], program.menu] = program.view.gains
            losses = program.lp.entering_losses(costs)
            losses[np.abs(losses) < _SAME] = 0
            cone = losses - _CLEAR * np.abs(losses)
            if len(cone) and cone.dot(weights).min() > 0:
                optimum.cones.insert(0, cone)
