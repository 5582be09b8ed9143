"""The sender with O(sqrt(T)) regret against any sequence of types.

Truthful reports give full feedback, and the sender's utility is concave over the polytope of
truthful, obedient menus. So it follows the regularized leader: it plays the point of the
polytope nearest to an ideal point plus a shrinking multiple of all gradients so far. It draws
no random numbers, so the guarantee holds against an adversary who sees each menu.
"""

import math

import numpy as np

from agents.protocols import Feedback, Sender
from mechanisms import Game, Menu, MultiGame
from mechanisms.basics import NOISE, Floats, checks
from mechanisms.planning import (
    CoupledMenu,
    MarginalProjector,
    earnings_projector,
)
from mechanisms.playing import AnyGame, AnyMenu, Viewpoint

_PRECISION = 0.25
"""Of a projection, in steps. Any constant keeps the rate."""


class NoRegret(Sender):
    """Follows the regularized leader over truthful, obedient menus, for one receiver or many.

    For a submodular utility on more than 8 receivers, the regret is against 1 - 1/e of what
    the best fixed menu gains over nobody acting.

    Args:
        every: rounds between updates. The regret bound grows with its square root.
    """

    def __init__(self, every: int = 1) -> None:
        self.every = checks.whole("every", every)

    def start(self, game: AnyGame, rng: np.random.Generator) -> None:
        super().start(game, rng)
        self._learner = _OneReceiver(game) if isinstance(game, Game) else _ManyReceivers(game)

    def commit(self) -> AnyMenu:
        menu = self._learner.menu(self.every)
        self.hold = self._learner.patience(self.every)
        return menu

    def observe(self, feedback: Feedback) -> None:
        self._learner.observe(feedback)


def _precision(radius: float, rounds: int) -> float:
    return _PRECISION * radius / math.sqrt(2 * (1 + rounds))


class _OneReceiver:
    """The utility is linear in what the menu earns from each type, so it learns in that space.

    Its menu is the projection of `ideal + step x total`, where `total` counts the reports.
    """

    def __init__(self, game: Game) -> None:
        self._projector = projector = earnings_projector(game.viewpoints[0])
        favoured = np.eye(projector.size) + 1e-6
        extremes = np.array([projector.farthest(weights)[1] for weights in favoured])
        self._ideal, self._total = extremes.max(axis=0), np.zeros(projector.size)
        least = 1e-3 * game.viewpoints[0].indifference
        self._radius = max(float(np.linalg.norm(np.ptp(extremes, axis=0))), least)
        self._rounds, self._unchanged, self._patience = 0, 0, 1
        self._menu: Menu | None = None

    def _step(self, rounds: int) -> float:
        return self._radius / math.sqrt(2 * rounds) if rounds else self._radius

    def menu(self, every: int) -> Menu:
        target = self._ideal + self._step(every * self._rounds) * self._total
        menu = self._projector.menu(target, _precision(self._radius, self._rounds))
        self._menu, self._unchanged = menu, self._unchanged + 1 if menu is self._menu else 0
        return menu

    def observe(self, feedback: Feedback) -> None:
        assert feedback.reports is not None
        self._total += np.bincount(feedback.reports, minlength=len(self._total))
        self._rounds += len(feedback.reports)

    def patience(self, every: int) -> int:
        """For how many rounds the menu stands, whatever is reported in them.

        The targets that project to one vertex form a convex cone, so it is enough to try the
        extreme futures. The menus are then the same as with an update in every round.
        """
        if every > 1 or self._unchanged <= len(self._total) or not self._rounds:
            return every
        span = 2 * self._patience + 8
        futures = self._total + span * np.eye(len(self._total) + 1)[:, 1:]
        steps = self._step(self._rounds), self._step(self._rounds + span)
        if all(self._projector.stays(self._ideal + s * total) for s in steps for total in futures):
            self._patience = span
            return span
        self._patience, self._unchanged = self._patience // 4, 0
        return 1


class _ManyReceivers:
    """The utility is concave in the marginals, and each receiver has its own polytope and step."""

    def __init__(self, game: MultiGame) -> None:
        self._game, self._coupler = game, game.sender_utility.coupler()
        copies: dict[Viewpoint, list[int]] = {}
        for receiver, view in enumerate(game.viewpoints):
            copies.setdefault(view, []).append(receiver)
        self._projectors = [
            (MarginalProjector(view, len(who)), who) for view, who in copies.items()
        ]
        self._totals = np.zeros((*game.type_chances.shape, len(game.prior)))
        self._squares, self._rounds = np.zeros(len(game.viewpoints)), 0
        """The sums of each receiver's gradients and of their squared lengths, and their number."""
        self._radii = np.sqrt(game.type_counts * len(game.prior))
        self._last: tuple[Floats, CoupledMenu] | None = None

    def menu(self, every: int) -> CoupledMenu:
        steps = self._radii / np.sqrt(2 * every * np.where(self._squares > 0, self._squares, 1))
        targets = 1 + steps[:, None, None] * self._totals
        if self._last is None or not np.array_equal(targets, self._last[0]):
            marginals: dict[int, Menu] = {}
            for projector, who in self._projectors:
                own = targets[who, : self._game.type_counts[who[0]]]
                menus = projector.menus(own, _precision(self._radii[who[0]], self._rounds))
                marginals |= zip(who, menus, strict=True)
            menu = CoupledMenu(self._game, [marginals[r] for r in range(len(steps))], self._coupler)
            if self._last and np.abs(menu.chances - self._last[1].chances).max() <= NOISE:
                menu = self._last[1]
            self._last = targets, menu
        return self._last[1]

    def observe(self, feedback: Feedback) -> None:
        assert feedback.reports is not None
        assert isinstance(feedback.menu, CoupledMenu)
        prior, everyone = self._game.prior, np.arange(len(self._radii))
        for reports in feedback.reports:
            told = feedback.menu.chances[everyone, reports]
            slopes = (
                np.array([self._coupler.ascent(s, told[:, s]) for s in range(len(prior))]).T * prior
            )
            self._totals[everyone, reports] += slopes
            self._squares += (slopes**2).sum(axis=1)
            self._rounds += 1

    def patience(self, every: int) -> int:
        return every
