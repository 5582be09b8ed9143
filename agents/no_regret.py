"""The sender with O(sqrt(T)) regret against any sequence of types.

Truthful reports give full feedback, and the sender's utility is concave over the polytope of
truthful, obedient menus. So it follows the regularized leader: it plays the point of the
polytope nearest to an ideal point plus a shrinking multiple of all gradients so far. It draws
no random numbers, so the guarantee holds against an adversary who sees each menu.
"""

import numpy as np

from agents.protocols import Feedback, Sender
from mechanisms import Game, Menu, MultiGame
from mechanisms.basics import Floats, checks
from mechanisms.planning import CoupledMenu, Projector, revealed, verify
from mechanisms.playing import AnyGame, AnyMenu, Viewpoint

_PRECISION = 0.25
"""Of a projection, in steps. Any constant keeps the rate."""


class NoRegret(Sender):
    """Follows the regularized leader over truthful, obedient menus, for one receiver or many.

    For a submodular utility on more than 8 receivers, the regret is against 1 - 1/e of the
    best fixed menu.

    Args:
        every: rounds between updates. The regret bound grows with its square root.
    """

    def __init__(self, every: int = 1) -> None:
        self.every = checks.whole("every", every)

    def start(self, game: AnyGame, rng: np.random.Generator) -> None:
        super().start(game, rng)
        self._learner = _OneReceiver(game) if isinstance(game, Game) else _ManyReceivers(game)
        self._menu: AnyMenu | None = None

    def commit(self) -> AnyMenu:
        menu = self._learner.menu(self.every)
        if menu is not self._menu:
            verify(self.game, menu)
        self._menu, self.hold = menu, self._learner.patience(self.every)
        return menu

    def observe(self, feedback: Feedback) -> None:
        self._learner.observe(feedback)


class _Leader:
    """One receiver's menu: the projection of `ideal + step x total`."""

    def __init__(self, view: Viewpoint, projector: Projector, ideal: Floats, radius: float) -> None:
        self._view, self.projector, self.ideal, self._radius = view, projector, ideal, radius
        self.total, self.squares, self.rounds = np.zeros(len(ideal)), 0.0, 0
        """The sum of the gradients, the sum of their squared lengths, and their number."""
        self._last: tuple[Floats, Menu] | None = None
        self.unchanged = 0

    def step(self, squares: float, every: int) -> float:
        return self._radius / float(np.sqrt(2 * every * squares)) if squares else self._radius

    def menu(self, every: int) -> Menu:
        step = self.step(self.squares, every)
        precision = _PRECISION * self._radius / np.sqrt(2 * (1 + self.rounds))
        schemes = self.projector.project(self.ideal + step * self.total, precision)
        self.unchanged += 1
        if self._last is None or np.abs(schemes - self._last[0]).max() > 1e-13:
            self._last, self.unchanged = (schemes, revealed(self._view, schemes)), 0
        return self._last[1]


class _OneReceiver:
    """The utility is linear in what the menu earns from each type, so it learns in that space."""

    def __init__(self, game: Game) -> None:
        (view,) = game.viewpoints
        projector = Projector(view, view.gains, axes=(1, 2))
        favoured = np.eye(projector.size) + 1e-6
        extremes = np.array([projector.farthest(weights)[1] for weights in favoured])
        radius = max(float(np.linalg.norm(np.ptp(extremes, axis=0))), 1e-3)
        self._leader = _Leader(view, projector, extremes.max(axis=0), radius)
        self._patience = 1

    def menu(self, every: int) -> Menu:
        return self._leader.menu(every)

    def observe(self, feedback: Feedback) -> None:
        assert feedback.reports is not None
        leader = self._leader
        leader.total += np.bincount(feedback.reports, minlength=len(leader.total))
        leader.squares = leader.rounds = leader.rounds + len(feedback.reports)

    def patience(self, every: int) -> int:
        """For how many rounds the menu stands, whatever is reported in them.

        The targets that project to one vertex form a convex cone, so it is enough to try the
        extreme futures. The menus are then the same as with an update in every round.
        """
        leader = self._leader
        if every > 1 or leader.unchanged <= len(leader.total) or not leader.rounds:
            return every
        futures = leader.total + np.eye(len(leader.total) + 1)[:, 1:] * (
            span := 2 * self._patience + 8
        )
        steps = leader.step(leader.squares, 1), leader.step(leader.squares + span, 1)
        if all(
            leader.projector.stays(leader.ideal + s * total) for s in steps for total in futures
        ):
            self._patience = span
            return span
        self._patience, leader.unchanged = self._patience // 4, 0
        return 1


class _ManyReceivers:
    """The utility is concave in the marginals, and each receiver has its own polytope."""

    def __init__(self, game: MultiGame) -> None:
        self._game, self._coupler = game, game.sender_utility.coupler()
        self._leaders = []
        for view in game.viewpoints:
            projector = Projector(view, np.array([0.0, 1.0]), axes=(2,))
            self._leaders.append(
                _Leader(view, projector, np.ones(projector.size), projector.size**0.5)
            )
        self._menu: CoupledMenu | None = None

    def menu(self, every: int) -> CoupledMenu:
        marginals = tuple(leader.menu(every) for leader in self._leaders)
        if self._menu is None or marginals != self._menu.marginals:
            self._menu = CoupledMenu(self._game, marginals, self._coupler)
        return self._menu

    def observe(self, feedback: Feedback) -> None:
        assert feedback.reports is not None
        assert isinstance(feedback.menu, CoupledMenu)
        prior, everyone = self._game.prior, np.arange(len(self._leaders))
        for reports in feedback.reports:
            told = feedback.menu.chances[everyone, reports]
            slopes = np.array([self._coupler.ascent(s, told[:, s]) for s in range(len(prior))])
            for leader, report, slope in zip(self._leaders, reports, slopes.T * prior, strict=True):
                leader.total.reshape(-1, len(prior))[report] += slope
                leader.squares += slope @ slope
                leader.rounds += 1

    def patience(self, every: int) -> int:
        return every
