"""How a receiver answers a menu: its strategy, and the best, pessimistic and logit ones."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mechanisms.basics.arrays import Floats, Ints
from mechanisms.model.menu import Menu
from mechanisms.model.viewpoint import TOLERANCE, Viewpoint

_NOISE = 1e-13
"""A chance below this is the rounding of an LP's basis, and no signal."""


@dataclass(frozen=True, eq=False)
class Strategy:
    """What each type of a receiver reports, and does on each signal.

    Whole numbers are sure choices. Floats are chances, along one more axis.

    Attributes:
        reports: ints `[type]`, or floats `[type, report]`. With no reporting step, all 0.
        actions: ints `[type, signal]`, or floats `[type, report, signal, action]`.
    """

    reports: NDArray[Any]
    actions: NDArray[Any]

    def report_chances(self, count: int) -> Floats:
        """`[type, report]`."""
        return self.reports if self.reports.ndim == 2 else np.eye(count)[self.reports]

    def action_chances(self, count: int) -> Floats:
        """`[type, report, signal, action]`; the report axis has length 1 for sure actions."""
        if self.actions.ndim == 4:
            return self.actions
        chances: Floats = (self.actions[:, None, :, None] == np.arange(count)).astype(float)
        return chances

    def outcomes(self, menu: Menu, count: int) -> Floats:
        """`[type, state, action]`: the chance of each of `count` actions, given type and state."""
        actions = self.action_chances(count)
        if self.reports.ndim == 1:
            chosen = self.reports if actions.shape[1] > 1 else 0
            return np.asarray(menu.schemes[self.reports] @ actions[np.arange(len(actions)), chosen])
        weighted = self.reports[:, :, None, None] * actions
        outcomes: Floats = (menu.schemes @ weighted).sum(axis=1)
        return outcomes


def best_response(view: Viewpoint, menu: Menu, *, pessimistic: bool = False) -> Strategy:
    """The report and the actions that maximize each type's expected payoff.

    Ties in reports go to the truth, then to the sender; ties in actions go to the sender.
    A `pessimistic` receiver breaks both against the sender, and is truthful only where
    that costs the sender as much as any lie.
    """
    types = np.arange(len(view.payoffs))
    reports = np.zeros_like(types)
    if menu.reporting:
        losses = view.report_losses(menu.schemes)
        tied = losses <= losses.min(axis=1, keepdims=True) + TOLERANCE
        reports = types.copy()
        for kind in types if pessimistic else np.flatnonzero(~tied.diagonal()):
            options = np.flatnonzero(tied[kind])
            reports[kind] = _break_tie(view, menu, int(kind), options, pessimistic)
    actions = view.own_actions(menu.schemes[reports], menu.direct, pessimistic)
    return Strategy(reports, actions)


def honest_response(view: Viewpoint, menu: Menu) -> Strategy:
    """Report the truth whatever it costs, and then act best."""
    return Strategy(np.arange(len(view.payoffs)), view.own_actions(menu.schemes, menu.direct))


def _break_tie(view: Viewpoint, menu: Menu, kind: int, options: Ints, pessimistic: bool) -> int:
    if len(options) == 1:
        return int(options[0])
    schemes = menu.schemes[options]
    actions = view.own_actions(schemes, menu.direct, pessimistic, np.full(len(options), kind))
    gains = np.einsum("ksg,skg->k", schemes, view.gains[:, actions])
    liking = -gains if pessimistic else gains
    liked = options[liking >= liking.max() - TOLERANCE]
    return kind if kind in liked else int(liked[0])


def quantal_response(view: Viewpoint, menu: Menu, rationality: float) -> Strategy:
    """Choose each option with a chance proportional to exp(`rationality` x expected payoff).

    A report is valued by what the receiver's own noisy actions will then earn.
    """
    joint = (menu.schemes * view.prior[:, None]).transpose(0, 2, 1)  # [report, signal, state]
    sent = joint.sum(axis=2, keepdims=True)
    posteriors = np.where(sent > 0, joint / np.where(sent > 0, sent, 1), view.prior)
    payoffs = posteriors @ (view.payoffs - view.payoffs.max(axis=2, keepdims=True))[:, None]
    actions = softmax(rationality * payoffs)
    return Strategy(softmax(rationality * (sent * actions * payoffs).sum(axis=(2, 3))), actions)


def softmax(scores: Floats) -> Floats:
    weights = np.exp(scores - scores.max(axis=-1, keepdims=True))
    chances: Floats = weights / weights.sum(axis=-1, keepdims=True)
    return chances


def cleaned(chances: Floats) -> Floats:
    """Remove a solver's rounding noise from distributions along the last axis."""
    kept = np.where(chances > _NOISE, chances, 0)
    normal: Floats = kept / kept.sum(axis=-1, keepdims=True)
    return normal


def revealed(view: Viewpoint, schemes: Floats) -> Menu:
    """The direct menu that recommends what each type would do anyway under `schemes`.

    By the revelation principle it is truthful and obedient, with the same outcomes. It takes
    the solver's last rounding errors out of a menu, and gives the sender every tie.
    """
    menu = Menu(cleaned(schemes))
    count = view.payoffs.shape[2]
    return Menu(best_response(view, menu).outcomes(menu, count))


def obeyed(view: Viewpoint, schemes: Floats) -> Menu:
    """Like `revealed`, for a sender who sees types: each type is held to its own scheme."""
    menu = Menu(cleaned(schemes))
    return Menu(honest_response(view, menu).outcomes(menu, view.payoffs.shape[2]))
