"""The sender who does as well as the best fixed strategy, whichever types come."""

import numpy as np

from agents.exponential_weights import WithoutReports
from agents.protocols import Feedback, Sender
from agents.regularized_leader import ManyReceivers, OneReceiver
from agents.regulars import Escrow
from mechanisms import Game, InputError
from mechanisms.basics import checks
from mechanisms.model.games.game_base import AnyMenu
from mechanisms.model.games.multi_game import AnyGame


class NoRegret(Sender):
    """A sender with O(sqrt(T)) regret against the best fixed strategy, whichever types come.

    It follows the regularized leader over truthful, obedient menus, for one receiver or many.

    For `AnyOf` or a submodular `SetFunction` on more than 8 receivers, the regret is against about
    1 - 1/e of what the best fixed menu gains over nobody acting. It then learns along the
    non-oblivious gradient of Zhang et al. (2022). On more than 14 receivers, a `SetFunction` has a
    guarantee only if it is supermodular, or of no kind and with an oracle.

    Args:
        every: the number of rounds between updates. With reports, the regret bound grows with its
            square root.
        reporting: if false, it asks for no reports and sees only states, signals and actions. It
            then does as well as the best single scheme, by exponential weights. That is for small
            games with one receiver. It holds each scheme for up to 64 rounds, rounded up to a
            multiple of `every`.
        strategyproof: whether to count a visitor's reports only once it has left. Among `Regulars`
            the truth is then best for a visitor who looks ahead too, and learning is slower.

    Raises:
        InputError: if it is to be strategyproof with no reports.
    """

    def __init__(
        self, every: int = 1, *, reporting: bool = True, strategyproof: bool = False
    ) -> None:
        self.every = checks.whole("every", every)
        self.reporting = self.asks_for_reports = checks.flag("reporting", reporting)
        self.strategyproof = checks.flag("strategyproof", strategyproof)
        if strategyproof and not reporting:
            raise InputError("strategyproof: guards against false reports, and needs `reporting`")

    def start(self, game: AnyGame, rng: np.random.Generator) -> None:
        super().start(game, rng)
        self._escrow = Escrow()
        self._learner: OneReceiver | ManyReceivers | WithoutReports
        if not self.reporting:
            self._learner = WithoutReports(game, self.every)
        elif isinstance(game, Game):
            self._learner = OneReceiver(game, self.every)
        else:
            self._learner = ManyReceivers(game, self.every)

    def commit(self) -> AnyMenu:
        menu = self._learner.menu()
        # A long hold counts on at most one report a round, and an escrow releases many at once.
        self.hold = self.every if self.strategyproof else self._learner.hold()
        return menu

    def observe(self, feedback: Feedback) -> None:
        if self.strategyproof and isinstance(self._learner, OneReceiver):
            self._learner.count(self._escrow.release(feedback))
        else:
            self._learner.observe(feedback)
