"""When every mixture of some direct menus is answered with the truth, and obeyed.

Truth and obedience are linear inequalities, so a mixture inherits them from its corners. The tie
rule needs more care. If the sender likes a rival action better than the advice, the receiver must
strictly prefer the advice. One corner with a strict preference gives it to the mixture, unless
that corner's share is so small that the preference passes for a tie.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mechanisms.basics.arrays import Bools, Floats
from mechanisms.model.menus.menu import Menu
from mechanisms.model.receivers.viewpoint import Viewpoint

_SAFETY = 2.0
"""Each test is stricter than the tie rule by this factor, so that rounding cannot part them."""


class Corner(NamedTuple):
    """A direct menu, if types tell the truth and obey. Tables are `[type, advice, rival]`."""

    followed: bool
    """Whether no type gains by doing otherwise."""
    earnings: Floats
    """`[type]`: the sender's expected utility."""
    wished: Bools
    """Whether the sender would rather have the rival action."""
    preference: Floats
    """What the advice gains the receiver over the rival, beyond what could pass for a tie."""


def corner(view: Viewpoint, menu: Menu) -> Corner:
    tolerance, rounding, sender_tie, _ = view.tie_rule
    signals = menu.schemes.swapaxes(1, 2)  # [type, advice, state]
    expected = signals @ view.losses
    advised = _of_advice(expected)
    by_advice = view.losses.swapaxes(1, 2)[..., None]
    advantages = view.losses[:, None] - by_advice  # [type, advice, state, rival]
    gained = np.einsum("kas,kasb->kab", signals, advantages.clip(min=0))
    lost = np.einsum("kas,kasb->kab", signals, (-advantages).clip(min=0))

    obedient = (lost - gained <= (tolerance * gained + rounding * expected) / _SAFETY).all()
    obeying = advised.sum(axis=1)
    truthful = all(
        (obeying[types] <= lying + view.report_leeway(types, lying) / _SAFETY).all()
        for types, lying in view.report_losses(menu.schemes)
    )
    liking = signals @ view.gains
    paid = view.state_chances[..., None] * view.sender_payoffs
    return Corner(
        followed=bool(obedient and truthful),
        earnings=(menu.schemes * paid).sum(axis=(1, 2)),
        wished=liking - _of_advice(liking) > sender_tie / _SAFETY,
        preference=gained - lost - _SAFETY * (tolerance * lost + rounding * advised),
    )


def least_share(corners: Sequence[Corner]) -> float:
    """A mixture is followed if all of its shares are above this, which may be infinite.

    With shares above f, its preference is at least f x (the sum of the corners' positive ones),
    less the largest negative one.
    """
    wished = np.any([point.wished for point in corners], axis=0)
    preferences = np.array([point.preference[wished] for point in corners])
    in_favour = preferences.clip(min=0).sum(axis=0)
    against = (-preferences).clip(min=0).max(axis=0)
    if not (all(point.followed for point in corners) and in_favour.all()):
        return math.inf
    return float((against / in_favour).max(initial=0))


def _of_advice(table: Floats) -> Floats:
    """`[type, advice, 1]`: a `[type, advice, action]` table's entries for the advised action."""
    return table.diagonal(axis1=1, axis2=2)[..., None]
