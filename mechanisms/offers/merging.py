"""Merge the signals of a scheme that lead to the same beliefs, so that its rule can be read."""

from typing import Any

import numpy as np

from mechanisms.basics import clock
from mechanisms.basics.arrays import Floats, Ints, padded
from mechanisms.model.menus.menu import Menu
from mechanisms.model.results.incumbent import Incumbent
from mechanisms.model.results.problem import Problem

_ALIKE = 1e-3, 1e-6
"""Distances between likelihoods that count as none, tried in turn. A search leaves copies of one
signal about the first apart, and merging them changes the value by about its square."""


def merged(scheme: Floats, distance: float) -> Floats:
    """Add up the signals of `[state, signal]` whose chances are in proportion, and sort them."""
    signals = scheme.T[scheme.any(axis=0)]
    likelihoods = signals / signals.sum(axis=1, keepdims=True)
    alike = [np.abs(likelihoods - row).sum(axis=1) <= distance for row in likelihoods]
    first = np.argmax(alike, axis=1)
    sums = np.array([signals[first == index].sum(axis=0) for index in np.unique(first)])
    mean_state = sums @ np.arange(len(scheme)) / sums.sum(axis=1)
    return np.asarray(sums[np.argsort(mean_state, kind="stable")].T)


def as_advice(scheme: Floats, actions: Ints) -> Floats:
    """Add up the signals on which all of a scheme's takers act alike, by `[taker, signal]` actions.

    The takers lose nothing by it, and other types are tempted less.
    """
    _, labels = np.unique(actions, axis=1, return_inverse=True)
    return merged(scheme @ np.eye(labels.max() + 1)[labels.ravel()], 0)


def with_merged_signals(problem: Problem[Any], found: Incumbent) -> Incumbent:
    """Merge a strategy's signals as far as that costs the sender nothing."""
    menu, game = found.menu.marginals[0], problem.game
    for distance in _ALIKE:
        schemes = padded([merged(scheme, distance) for scheme in menu.schemes])
        if schemes.any(axis=1).sum() == menu.schemes.any(axis=1).sum():
            break
        shape = schemes if menu.reporting else schemes[0]
        with clock.extended(clock.GRACE):
            simpler = problem.evaluated(Menu(shape, direct=False, options=menu.options or False))
        if simpler.value >= found.value - game.tolerance(found.value) / 2:
            return found.with_strategy(simpler, game)
    return found
