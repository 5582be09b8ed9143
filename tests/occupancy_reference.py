"""The optimal long-run average of a `MarkovGame`, by one LP over occupancies.

Each situation's menu is scaled by how often the situation comes. It shares no code with the solver.
"""

from itertools import product

import numpy as np
from reference import Program

from mechanisms import Game, MarkovGame


def random_markov_game(seed, situations=3, shape=(2, 3, 3), *, by_type=False, sure=False):
    """With `sure`, each case leads to one situation, and payoffs are whole numbers that tie."""
    rng = np.random.default_rng(seed)
    types, states, actions = shape

    def payoffs(*size):
        return rng.integers(3, size=size) if sure else rng.random(size)

    games = {
        f"s{index}": Game(
            rng.dirichlet(np.full(states, 5.0)),
            payoffs(states, actions),
            payoffs(*shape),
            rng.dirichlet(np.full(types, 5.0)),
        )
        for index in range(situations)
    }
    cases = (situations, *shape) if by_type else (situations, states, actions)
    if sure:
        return MarkovGame(games, np.eye(situations)[rng.integers(situations, size=cases)])
    return MarkovGame(games, rng.dirichlet(np.full(situations, 0.3), cases))


def long_run_optimum(game, regime="menu", margin=0.0):
    """The best gain from the best start. A signal says what each type that hears it should do."""
    lp, count = Program(), len(game.situations)
    types, states, actions = map(range, game.first.receiver_payoffs.shape)
    shape = count, len(types), len(states), len(actions), count
    moves = np.broadcast_to(game.by_type, shape)
    if regime == "no_reporting":
        signals, scheme_of = list(product(actions, repeat=len(types))), [0] * len(types)
    else:
        signals, scheme_of = [(action,) * len(types) for action in actions], list(types)
    inflow = [[(("share", situation), -1)] for situation in range(count)]
    for now, stage in enumerate(game.situations.values()):
        paid = np.broadcast_to(stage.sender_payoff, stage.receiver_payoffs.shape)
        worth = stage.prior[:, None] * stage.receiver_payoffs
        for k in types:
            sent = {(s, g): (now, scheme_of[k], s, g) for s in states for g in signals}
            for s in states:
                lp.add("eq", [*((sent[s, g], 1) for g in signals), (("share", now), -1)])
            for (s, g), key in sent.items():
                chance = stage.type_probabilities[k] * stage.prior[s]
                lp.earn(key, chance * paid[k, s, g[k]])
                for after in range(count):
                    inflow[after].append((key, chance * moves[now, k, s, g[k], after]))
            for g, rival in product(signals, actions):
                if rival != g[k]:
                    lead = worth[k, :, g[k]] - worth[k, :, rival] - margin * stage.prior
                    lp.add("ub", [(sent[s, g], -lead[s]) for s in states])
            honest = [(key, -worth[k, s, g[k]]) for (s, g), key in sent.items()]
            for j, plan in product(types, product(actions, repeat=len(actions))):
                if regime == "menu" and j != k:
                    lie = [((now, j, s, g), worth[k, s, plan[g[j]]]) for s, g in sent]
                    lp.add("ub", lie + honest)
    for terms in inflow:
        lp.add("eq", terms)
    lp.add("eq", [(("share", now), 1) for now in range(count)], 1)
    return lp.solve()
