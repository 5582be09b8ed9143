"""The steps of a Bayesian receiver, for a user's own receivers to be built from.

An optimal menu leaves the receiver exactly indifferent, so under a plain `argmax` the last bit of
a float decides what the sender earns. These functions break ties as the solvers assume.
"""

import numpy as np
from numpy.typing import ArrayLike

from mechanisms import InputError, Menu
from mechanisms.basics import Floats, Ints, checks
from mechanisms.model.play import response
from mechanisms.model.play.response import Strategy
from mechanisms.model.receivers.viewpoint import Viewpoint


def posteriors(view: Viewpoint, menu: Menu, reports: ArrayLike | None = None) -> Floats:
    """Work out what each type believes after each signal, by Bayes' rule.

    Args:
        view: a receiver's `self.view`.
        menu: the `Menu` that `Receiver.respond` gets.
        reports: `[type]` indices, which say whose scheme each type gets. By default, the truth;
            or among options, the best.

    Returns:
        `[type, signal, state]` chances. A signal that a type thinks impossible leaves it with its
        prior.

    Raises:
        InputError: if the menu or the reports do not fit the view.
    """
    menu = _fitted(view, menu)
    signals = menu.schemes[_checked_reports(view, menu, reports)].transpose(0, 2, 1)
    priors = view.beliefs[:, None]
    joint = signals * priors
    joint = np.where(joint.any(axis=2, keepdims=True), joint, priors)
    return np.asarray(joint / joint.sum(axis=2, keepdims=True))


def best_report(view: Viewpoint, menu: Menu) -> Ints:
    """Find the report that earns each type most. Ties go to the truth, and then to the sender.

    Args:
        view: a receiver's `self.view`.
        menu: the `Menu` that `Receiver.respond` gets.

    Returns:
        `[type]` indices. With no reporting step, all are 0.

    Raises:
        InputError: if the menu does not fit the view.
    """
    return response.best_response(view, _fitted(view, menu)).reports


def best_response(
    view: Viewpoint, menu: Menu, reports: ArrayLike | None = None, beliefs: ArrayLike | None = None
) -> Strategy:
    """Find each type's best action on each signal. Ties go to the sender, as the solvers assume.

    Args:
        view: a receiver's `self.view`.
        menu: the `Menu` that `Receiver.respond` gets.
        reports: `[type]` indices, in place of the best reports.
        beliefs: `[type, signal, state]` chances to act on, in place of the `posteriors`.

    Returns:
        A `Strategy`. With neither `reports` nor `beliefs`, it is that of `Rational`.

    Raises:
        InputError: if an argument does not fit the view.
    """
    menu = _fitted(view, menu)
    told = best_report(view, menu) if reports is None else _checked_reports(view, menu, reports)
    if beliefs is None:
        return Strategy(told, view.own_actions(menu.schemes[told], menu.direct))
    types, states, _ = view.payoffs.shape
    shape = {"types": types, "signals": menu.schemes.shape[2], "states": states}
    return Strategy.acting_on(checks.chances("beliefs", beliefs, **shape), view, menu, told)


def _checked_reports(view: Viewpoint, menu: Menu, reports: ArrayLike | None) -> Ints:
    types, count = len(view.payoffs), len(menu.schemes)
    if reports is None and menu.options:
        return best_report(view, menu)
    if reports is None:
        return np.arange(types) if menu.reporting else np.zeros(types, np.intp)
    told = np.asarray(reports)
    if (
        told.dtype.kind not in "iu"
        or told.shape != (types,)
        or not np.isin(told, range(count)).all()
    ):
        allowed = f"from 0 to {count - 1}" if menu.reporting else "0, as there is no reporting step"
        raise InputError(f"reports: give an integer for each of the {types} types: {allowed}")
    return told.astype(np.intp)


def _fitted(view: Viewpoint, menu: Menu) -> Menu:
    if not isinstance(view, Viewpoint):
        raise InputError(f"view: is a {type(view).__name__}; give a receiver's `self.view`")
    if not isinstance(menu, Menu):
        raise InputError(f"menu: is a {type(menu).__name__}; give the Menu that `respond` gets")
    return menu.fitted(view, alone=True).marginals[0]
