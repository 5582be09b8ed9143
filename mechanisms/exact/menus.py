"""The exact optimal menu, and the multipliers that prove it. See docs/theory/certificates.md."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import permutations, product
from typing import Any

import numpy as np

from mechanisms.basics.arrays import Floats
from mechanisms.exact.certificates import Proof
from mechanisms.exact.faces import on_face
from mechanisms.exact.games import ExactGame, ExactMultiGame
from mechanisms.exact.program import ZERO, menu_program
from mechanisms.exact.reading import Ratios
from mechanisms.numerics.rational_basis import Key, optimum
from mechanisms.numerics.rational_simplex import Budget

_SAME = 1e-9
"""An exact optimum that is so near the menu in floats is the one that it stands for."""


def optimal_menu(
    game: ExactGame | ExactMultiGame, known: Sequence[Floats], budget: Budget, *, truth: bool
) -> Proof:
    """The value of `menu`, or of `known_types` if the `truth` need not pay.

    Args:
        known: `[receiver][type, state, action]`, a menu in floats. The result is on its face,
            if that has an optimum.
    """
    program = menu_program(game, truth=truth)
    best = optimum(program, budget)
    guide = {key: x for key, x in _columns_of(game, known) if key in program.costs}
    is_known = all(abs(x - best.point[key]) < _SAME for key, x in guide.items() if key[0] == "send")
    kept = None if is_known else on_face(program, guide, budget)
    point = kept.point if kept and kept.value == best.value else best.point

    shapes = [receiver.payoffs.shape for receiver in game.receivers]
    menus = [_table(point, ("send", r), shape) for r, shape in enumerate(shapes)]
    deviations = [list(_deviations(best.prices, r, shape)) for r, shape in enumerate(shapes)]
    if isinstance(game, ExactGame):
        return Proof(best.value, {"menu": menus[0]}, {"deviations": deviations[0]})
    cases = len(game.profiles), len(game.states)
    couplings = _table(point, ("joint",), (*cases, 2 ** len(menus)))
    prices = _table(best.prices, ("marginal",), (*cases, len(menus)))
    strategy = {"menu": menus, "couplings": couplings}
    return Proof(best.value, strategy, {"deviations": deviations, "prices": prices})


def _columns_of(
    game: ExactGame | ExactMultiGame, known: Sequence[Floats]
) -> Iterator[tuple[Key, float]]:
    """The `send` and `gain` of a menu in floats."""
    for r, schemes in enumerate(known):
        yield from ((("send", r, *place), chance) for place, chance in np.ndenumerate(schemes))
        losses = game.receivers[r].losses.astype(float)
        for kind, report in permutations(range(len(schemes)), 2):
            expected = schemes[report].T @ losses[kind]  # [advice, action]
            for advice, gain in enumerate(expected.diagonal() - expected.min(axis=1)):
                yield ("gain", r, kind, report, advice), gain


def _table(values: Mapping[Key, Fraction], stem: Key, shape: tuple[int, ...]) -> Ratios:
    listed = [values.get((*stem, *place), ZERO) for place in np.ndindex(shape)]
    return np.array(listed).reshape(shape)


def _deviations(
    prices: Mapping[Key, Fraction], r: int, shape: tuple[int, ...]
) -> Iterator[dict[str, Any]]:
    """The dual, as a multiplier on each report and a plan of what to do with each advice.

    The prices of the `obey` or `depart` rows are the weights of the plan's departures. They add up
    to at most the multiplier, and the rest of the weight is on following the advice.
    """
    types, _, actions = shape
    for kind, report in product(range(types), repeat=2):
        lying = prices.get(("truth", r, kind, report), ZERO)
        if report != kind and not lying:
            continue
        stem = ("obey", r, kind) if report == kind else ("depart", r, kind, report)
        weights = _table(prices, stem, (actions, actions))
        multiplier = lying or weights.sum(axis=1).max()
        if multiplier:
            np.fill_diagonal(weights, multiplier - weights.sum(axis=1))
            plan = weights / multiplier
            yield {"type": kind, "report": report, "multiplier": multiplier, "plan": plan}
