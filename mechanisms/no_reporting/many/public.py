"""The best single signal that all the receivers see.

A signal x is `[state]` chances that sum to 1. Each type acts if x is on its side of a plane, so
the utility is linear between the planes, and an optimal scheme needs only their vertices. These
are too many to list, so the simplex is cut into cells. In a cell, let everyone act who would at any
of its corners. The utility is monotone, so that bounds it by a linear function. Only cells whose
bound beats the prices are halved, and once few planes cross one, its vertices are listed.
"""

from contextlib import suppress
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import binom

from mechanisms.basics import clock
from mechanisms.basics.arrays import Bools, Floats, Ints, chunks, denoised, distinct_rows, padded
from mechanisms.basics.clock import OutOfTimeError
from mechanisms.basics.progress import announce
from mechanisms.basics.settings import Settings
from mechanisms.model.menu import FullInformation, Menu, no_information
from mechanisms.model.multi_game import MultiGame
from mechanisms.model.profiles import equally_likely
from mechanisms.model.solution import Solution, evaluated
from mechanisms.no_reporting.many.patterns import SAMPLED_PROFILES
from mechanisms.no_reporting.single.mixture import PROFIT, Mixture

_FEW_VERTICES = 120
"""A cell with so few is listed. Halving it further would cost more than valuing them."""
_STUBBORN = 6
"""Halvings for each dimension that shed no plane, after which the planes are taken to meet."""
_MAX_VERTICES = 100_000
"""Of such a cell."""
_AT_ONCE = 1_000
"""Cells between two looks at the prices."""
_NODE = 4e8
"""The work that one of `Settings.nodes` stands for."""
_ON_PLANE = 1e-12
"""A distance from a plane of unit size that is only rounding."""
_MAX_STATES = 12
"""With more, no budget halves every side of a cell, so only the plain schemes are tried."""


class _Crowd:
    """What a public signal earns, in units of `sender_unit` above f(nobody)."""

    def __init__(self, game: MultiGame, settings: Settings) -> None:
        self.game, self.states, self.work = game, np.flatnonzero(game.prior), 0.0
        gains = padded([view.acting_gains for view in game.viewpoints])[..., self.states]
        flat = gains.reshape(-1, len(self.states))
        flat = flat / np.maximum(np.abs(flat).max(axis=1, keepdims=True), 1e-300)
        first, planes = distinct_rows(flat.round(14) + 0.0)
        self.planes, self._of = flat[first], planes.reshape(gains.shape[:2])
        self.exact, self._profiles = True, game.profiles
        if game.profiles is None and not game.sender_utility.closed_form:
            self._profiles = game.list_profiles(settings.profiles)
            if self._profiles is None:
                rng, self.exact = np.random.default_rng(settings.seed), False
                self._profiles = equally_likely(game.sample_profiles(SAMPLED_PROFILES, rng))

    def worth(self, acting: Bools) -> Floats:
        """`[row, state]` gains, if those types act whose planes are marked in `[row, plane]`."""
        game, (first, inverse) = self.game, distinct_rows(np.packbits(acting, axis=1))
        utility, everyone, table = (
            game.sender_utility,
            np.arange(len(self._of)),
            game.sender_utility.count_table,
        )
        cases = 1 if self._profiles is None else len(self._profiles.types)
        values = np.empty((len(first), len(self.states)))
        for part in chunks(len(first), self._of.size * cases):
            clock.check()
            moved = acting[first[part]][:, self._of]
            if self._profiles is not None:
                sets = moved[:, everyone, self._profiles.types]
                values[part].T[:] = [
                    utility.values(s, sets) @ self._profiles.weights for s in self.states.tolist()
                ]
                continue
            chances = denoised((moved * game.type_chances).sum(axis=2))
            for column, state in enumerate(self.states.tolist()):
                same = (
                    column and table is not None and (table[state] == table[self.states[0]]).all()
                )
                values[part, column] = (
                    values[part, 0] if same else utility.extension(state, chances)
                )
        self.work += (
            values.size
            * len(everyone)
            * (100 if self._profiles is None else 10 * cases)
            * (1 if utility.closed_form else 100)
        )
        above = values[inverse] - game.sender_spans[self.states, 0]
        return np.asarray(above * game.prior[self.states] / game.sender_unit)

    def gains(self, signals: Floats) -> Floats:
        reach = signals @ np.abs(self.planes.T)
        return np.asarray(
            (self.worth(signals @ self.planes.T >= -_ON_PLANE * reach) * signals).sum(axis=1)
        )


class _Cells:
    """`corners` is `[cell, corner, state]`, and `tops` the bound at each corner."""

    def __init__(self, crowd: _Crowd) -> None:
        self._crowd, size = crowd, len(crowd.states)
        self._real = (crowd.planes.min(axis=1) < 0) & (crowd.planes.max(axis=1) > 0)
        self.corners, self._idle = np.eye(size)[None], np.zeros(1, np.intp)
        self.tops, self._crossing = self._described(self.corners)

    def _described(self, corners: Floats) -> tuple[Floats, Bools]:
        """Also the planes that meet each cell, and after them the faces of the simplex that do."""
        heights = corners @ self._crowd.planes.T
        acting, idling = heights.max(axis=1) >= -_ON_PLANE, heights.min(axis=1) <= _ON_PLANE
        tops = (corners @ self._crowd.worth(acting)[..., None])[..., 0]
        self._crowd.work += 30 * heights.size
        return tops, np.hstack([acting & idling & self._real, corners.min(axis=1) == 0])

    def refine(self, chosen: Ints) -> Floats:
        """List or halve these cells. Return the signals that this brings to light."""
        size, counts = self.corners.shape[1], self._crossing[chosen].sum(axis=1)
        limits = np.where(self._idle[chosen] > _STUBBORN * size, _MAX_VERTICES, _FEW_VERTICES)
        few = binom(counts, size - 1) <= limits
        found, halved = self._vertices(chosen[few]), chosen[~few]
        corners, rows = self.corners[halved], np.arange(len(halved))
        lengths = (
            np.abs(corners[:, :, None] - corners[:, None])
            .sum(axis=3)
            .reshape(len(halved), size * size)
        )
        one, other = np.divmod(lengths.argmax(axis=1), size)
        middles, halves = (
            (corners[rows, one] + corners[rows, other]) / 2,
            np.array([corners, corners]),
        )
        halves[0, rows, one] = halves[1, rows, other] = middles
        kept = np.delete(np.arange(len(self.tops)), chosen)
        new: list[Any] = [self.corners[:0], self.tops[:0], self._crossing[:0], self._idle[:0]]
        if len(halved):
            tops, crossing = self._described(corners := np.concatenate(halves))
            idle = np.tile(self._idle[halved] + 1, 2) * (
                crossing.sum(axis=1) == np.tile(counts[~few], 2)
            )
            new = [corners, tops, crossing, idle]
        old: tuple[Any, ...] = self.corners, self.tops, self._crossing, self._idle
        self.corners, self.tops, self._crossing, self._idle = (
            np.concatenate([a[kept], b]) for a, b in zip(old, new, strict=True)
        )
        self._crowd.work += self._crossing.size + 20 * self.corners.size
        return np.vstack([found, middles])

    def _vertices(self, cells: Ints) -> Floats:
        size = self.corners.shape[1]
        walls, found = np.vstack([self._crowd.planes, np.eye(size)]), [np.empty((0, size))]
        for cell in cells:
            clock.check()
            meeting = np.array(
                list(combinations(np.flatnonzero(self._crossing[cell]), size - 1)), int
            )
            if not len(meeting):
                continue
            systems = np.concatenate([walls[meeting], np.ones((len(meeting), 1, size))], axis=1)
            systems = systems[np.abs(np.linalg.det(systems)) > 0]
            points = np.linalg.solve(systems, np.eye(size)[:, -1:])[..., 0]
            inside = np.linalg.solve(self.corners[cell].T, points.T).min(axis=0) > -1e-6
            found.append(
                np.where(points > 1e-15, points, 0)[inside & (points.min(axis=1) > -_ON_PLANE)]
            )
            self._crowd.work += 3e5 + 300 * systems.size
        return np.vstack(found)


def solve(game: MultiGame, settings: Settings, method: str | None = None) -> Solution:
    if np.count_nonzero(game.prior) > _MAX_STATES:
        plain = (game.fit_menu(scheme(game.states)) for scheme in (FullInformation, no_information))
        return max(
            (evaluated(game, menu, "direct", settings) for menu in plain), key=lambda own: own.value
        )
    crowd = _Crowd(game, settings)
    mixture, cells, budget = (
        Mixture(len(crowd.states), crowd.gains),
        _Cells(crowd),
        settings.nodes * _NODE,
    )
    signals, gains, bound = np.empty((0, len(crowd.states))), np.zeros(0), np.inf
    with suppress(OutOfTimeError):
        while True:
            profits = (cells.tops - cells.corners @ mixture.prices).max(axis=1)
            left = max(profits.max(initial=0), (gains - signals @ mixture.prices).max(initial=0))
            # Where next to nothing can be earned, only a finer gap counts as none.
            exact = game.tolerance(game.sender_limits[0] + mixture.gain * game.sender_unit)
            least = np.clip(exact / game.sender_unit / (2 * len(crowd.states)), _ON_PLANE, PROFIT)
            bound, open_cells = min(bound, mixture.bound(left)), np.flatnonzero(profits > least)
            announce("public", crowd.work, budget, (bound - mixture.gain) * game.sender_unit)
            if not len(open_cells) or crowd.work >= budget:
                break
            found = cells.refine(
                open_cells[
                    np.argsort(-profits[open_cells], kind="stable")[: _AT_ONCE + len(profits) // 20]
                ]
            )
            if len(found):
                signals, gains = np.vstack([signals, found]), np.append(gains, crowd.gains(found))
                mixture.offer(signals, gains, least)
    scheme = np.zeros((len(game.prior), mixture.scheme.shape[1]))
    scheme[crowd.states], scheme[game.prior == 0, 0] = mixture.scheme, 1
    bound = game.sender_limits[0] + bound * game.sender_unit if crowd.exact else np.inf
    return evaluated(game, game.fit_menu(Menu(scheme)), "cells", settings, bound)
