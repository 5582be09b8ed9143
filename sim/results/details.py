"""What the plots need to know of a game, as plain data that a run folder can keep."""

from typing import Any

import numpy as np

from mechanisms import Benchmarks
from mechanisms.basics import Floats, chunks
from mechanisms.planning import vertices


def describe(benchmarks: Benchmarks) -> dict[str, Any]:
    game = benchmarks.game
    two_states = not game.many and len(game.prior) == 2 and game.prior.all()
    return menu_details(benchmarks) | {
        "concavification": _concavification(benchmarks) if two_states else None
    }


def menu_details(benchmarks: Benchmarks) -> dict[str, Any]:
    """The menu is `[type][state][action]`, or `[receiver][type][state]` chances of acting."""
    game, marginals = benchmarks.game, benchmarks["menu"].menu.marginals
    many = game.many
    return {
        "many": many,
        "states": list(game.states),
        "prior": game.prior.tolist(),
        "actions": list(game.actions),
        "receivers": list(game.receiver_names),
        "types": [list(names) for names in game.type_names],
        "menu": [own.schemes[..., 1].tolist() for own in marginals]
        if many
        else marginals[0].schemes.tolist(),
    }


def _concavification(benchmarks: Benchmarks) -> dict[str, Any]:
    """The sender's utility at each belief in the second state, which jumps at indifferences."""
    game = benchmarks.game
    (view,) = game.viewpoints

    def belief(signals: Floats) -> Floats:
        beliefs: Floats = signals[:, 1] * game.prior[1] / (signals @ game.prior)
        return beliefs

    def utility(beliefs: Floats, signals: Floats) -> Floats:
        """At `beliefs`, if each type acts as it does on `signals`."""
        paid = view.state_chances[..., None] * view.sender_payoffs
        sent, values = np.column_stack([1 - beliefs, beliefs]) / game.prior, np.empty(len(beliefs))
        for part in chunks(len(beliefs), view.payoffs.size):
            actions = view.best_actions(signals[part])[..., None]
            values[part] = (
                game.type_chances[0] @ np.take_along_axis(sent[part] @ paid, actions, 2)[..., 0]
            )
        return values

    corners = vertices(view)
    corners = corners[np.argsort(belief(corners))]
    kinks, between = belief(corners), (corners[:-1] + corners[1:]) / 2
    ends = [np.column_stack([at, utility(at, between)]) for at in (kinks[:-1], kinks[1:])]
    used = benchmarks["no_reporting"].menu.marginals[0].schemes[0].T
    return {
        "pieces": np.stack(ends, axis=1).tolist(),
        "kinks": np.column_stack([kinks, utility(kinks, corners)]).tolist(),
        "split": np.column_stack([belief(used), utility(belief(used), used)]).tolist(),
    }
