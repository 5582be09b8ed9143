"""How far the receivers' prior can move before a menu stops working, and what it then earns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from mechanisms.basics import clock
from mechanisms.basics.arrays import Floats, Ints, chunks
from mechanisms.basics.settings import Settings
from mechanisms.model.games.game_base import AnyMenu, GameBase
from mechanisms.model.menus.menu import Menu
from mechanisms.model.play.response import Strategy, best_response
from mechanisms.model.receivers.priors import ListedPriors, PriorBall
from mechanisms.model.receivers.regions import Regions
from mechanisms.model.receivers.ties import TOLERANCE
from mechanisms.model.receivers.viewpoint import Viewpoint
from mechanisms.model.receivers.worst_lies import worst_lies

_RESOLUTION = 1e-6
"""A smaller radius is reported as 0: the tie rule alone gives a knife edge about 1e-8."""
_HALVINGS = 30
"""Of an interval of length 2, which leaves nine digits."""
_PAST = 1e-5
"""How far beyond the radius a prior is tried, so that what was a tie is clearly lost."""
_MOST_TRIED = 24
"""Priors that break the menu, of which the worst is reported. Each takes an evaluation."""


@dataclass(frozen=True)
class Fragility:
    """How far the receivers' prior can move before a menu stops working.

    Attributes:
        radius: every type behaves as it does now under all priors within this l1 distance of the
            game's. It is 0 for a menu on a knife edge. It is 2 if no prior changes anything, and
            the other attributes are then `None`.
        prior: a prior just beyond the radius, under which some type behaves otherwise, as a dict by
            state.
        sender_utility: what the sender earns if all receivers hold it, and states still follow the
            game's prior. Of the priors that break the menu first, this is the worst tried.
        receiver, type: the names of who then behaves otherwise.
        change: "lies" or "disobeys". With no advice given, to disobey is to take another action.
            With options, to lie is to take another.
    """

    radius: float
    prior: dict[str, float] | None = None
    sender_utility: float | None = None
    receiver: str | None = None
    type: str | None = None
    change: str | None = None


class _Break(NamedTuple):
    prior: Floats
    receiver: int
    kind: int
    change: str


class _Behaviour(NamedTuple):
    """One of the distinct receivers, with its menu and what it does now."""

    receiver: int
    view: Viewpoint
    menu: Menu
    strategy: Strategy

    def breaks(self, radius: float) -> Iterator[_Break]:
        """The worst prior within the radius for each deviation that some prior would make."""
        ball = PriorBall(self.view.prior, radius)
        regions = Regions.under(ball, self.view, self.view.prior)
        reports, actions = self.strategy.reports, self._actions(regions)
        every_type, every_signal = np.nonzero(self.menu.schemes[reports].any(axis=1))
        for part in chunks(len(every_type), self.view.losses[0].size):
            clock.check()
            types, sent = every_type[part], every_signal[part]
            signals = self.menu.schemes[reports[types], :, sent]
            tempting = regions.temptations(signals, types, actions[types, sent])
            tilts = regions.worst(tempting)
            for case, rival in np.argwhere((tilts * tempting).sum(axis=2) > 0):
                yield _Break(
                    tilts[case, rival] * ball.inner, self.receiver, types[case], "disobeys"
                )
        if self.menu.reporting:
            done = Strategy(reports, actions).outcomes(self.menu, self.view.losses.shape[2])
            temptations = worst_lies(regions, self.menu.schemes, done, reports=reports)
            for kind, lies in enumerate(temptations):
                for prior in lies.tilts[lies.gains > TOLERANCE] * ball.inner:
                    yield _Break(prior, self.receiver, kind, "lies")

    def _actions(self, regions: Regions) -> Ints:
        """`[type, signal]`: what it does now, but with ties that decide nothing settled robustly.

        Those are on signals that it thinks impossible, and between actions that pay the sender the
        same. Advice is another matter: it must be followed even there.
        """
        if self.menu.direct:
            return self.strategy.actions
        faced = self.menu.schemes[self.strategy.reports].transpose(0, 2, 1)  # [type, signal, state]
        now, (steady, found) = self.strategy.actions, regions.actions(faced)
        gains = faced @ self.view.gains
        earned = [
            np.take_along_axis(gains, actions[..., None], 2)[..., 0] for actions in (now, steady)
        ]
        harmless = found & (earned[0] == earned[1])
        impossible = ~(faced * self.view.beliefs[:, None]).any(axis=2)
        return np.where(harmless | impossible, steady, now)

    def holds(self, radius: float) -> bool:
        return next(self.breaks(radius), None) is None

    def radius_under(self, limit: float) -> float:
        """Its own radius, or `limit` if that is less. By bisection."""
        if self.holds(limit):
            return limit
        if not self.holds(_RESOLUTION):
            return 0.0
        low, high = _RESOLUTION, limit
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if self.holds(middle) else (low, middle)
        return low


def fragility(
    game: GameBase, menu: AnyMenu, strategies: Sequence[Strategy], settings: Settings
) -> Fragility:
    pairs = list(zip(game.viewpoints, menu.marginals, strict=True))
    firsts = {pair: index for index, pair in reversed(list(enumerate(pairs)))}
    receivers = [_Behaviour(i, *pairs[i], strategies[i]) for i in sorted(firsts.values())]
    radius = 2.0
    for one in receivers:
        radius = one.radius_under(radius) if radius else 0.0
    if radius == 2:
        return Fragility(radius)

    breaks = _distinct(fault for one in receivers for fault in one.breaks(radius + _PAST))
    tried = [
        (_earned(game, menu, fault.prior, settings), fault) for fault in islice(breaks, _MOST_TRIED)
    ]
    earned, worst = min(tried, key=lambda pair: pair[0])
    return Fragility(
        radius,
        dict(zip(game.states, worst.prior.tolist(), strict=True)),
        earned,
        game.receiver_names[worst.receiver],
        game.type_names[worst.receiver][worst.kind],
        worst.change,
    )


def _distinct(breaks: Iterator[_Break]) -> Iterator[_Break]:
    """The first with each prior."""
    seen: set[bytes] = set()
    for found in breaks:
        if found.prior.tobytes() not in seen:
            seen.add(found.prior.tobytes())
            yield found


def _earned(game: GameBase, menu: AnyMenu, prior: Floats, settings: Settings) -> float:
    """From receivers who hold the `prior`."""
    pairs, held = list(zip(game.viewpoints, menu.marginals, strict=True)), ListedPriors(prior[None])
    answers = {
        (view, marginal): best_response(Regions.under(held, view, game.prior).view, marginal)
        for view, marginal in dict.fromkeys(pairs)
    }
    return game.play(menu, [answers[pair] for pair in pairs]).expected(settings)[0]
