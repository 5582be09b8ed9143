"""Few options and prices by brute force: every assignment, with every row, in plain payoffs."""

from itertools import product

import numpy as np
from scipy.optimize import linprog

from mechanisms import Game


def selling(beliefs, chances=None, stake=1.0):
    """The buyer earns `stake` for matching one of two states, and the seller wants only money."""
    held = np.column_stack([beliefs, 1 - np.array(beliefs)])
    payoffs = [stake * np.eye(2)] * len(held)
    return Game([0.5, 0.5], np.zeros((2, 2)), payoffs, chances, beliefs=held)


def best_value(game, options, prices, margin=0.0):
    """Try each assignment in which options are first taken in order. Option -1 is to walk away."""
    values = [-np.inf]
    for taken in product(range(-1 if prices else 0, options), repeat=len(game.types)):
        firsts = list(dict.fromkeys(option for option in taken if option >= 0))
        if firsts == sorted(range(len(firsts))):
            values.append(_assigned(game, taken, prices, margin))
    return max(values)


def _assigned(game, taken, prices, margin):
    (view,), shape = game.viewpoints, game.receiver_payoffs.shape
    count, states, actions = shape
    believed = np.broadcast_to(view.beliefs, shape[:2])[..., None]
    payoffs = believed * game.receiver_payoffs
    earned = np.broadcast_to(view.state_chances[..., None] * view.sender_payoffs, shape)
    groups = [[k for k in range(count) if taken[k] == j] for j in range(max(taken) + 1)]
    signals = [
        (j, dict(zip(group, profile, strict=True)))
        for j, group in enumerate(groups)
        for profile in product(range(actions), repeat=len(group))
    ]
    # The variables: each signal's chances, the prices, and each type's best payoff on each signal.
    sizes = np.cumsum([len(signals) * states, len(groups), count * len(signals)])
    sent, price, best, _ = np.split(np.eye(sizes[-1]), sizes)
    sent = sent.reshape(len(signals), states, sizes[-1])
    best = best.reshape(count, len(signals), sizes[-1])
    objective, constant, rows = np.zeros(sizes[-1]), 0.0, []  # a row and its limit: row <= limit
    for k, chance in enumerate(game.type_probabilities):
        alone = payoffs[k].sum(axis=0)
        utility, fixed = np.zeros(sizes[-1]), 0.0
        if taken[k] < 0:
            fixed = alone.max()
            if np.sort(alone)[-2] > fixed - margin + 1e-12:
                return -np.inf
            constant += chance * earned[k].sum(axis=0)[alone >= fixed - 1e-12].max()
        for i, (j, profile) in enumerate(signals):
            rows += [(payoffs[k, :, a] @ sent[i] - best[k, i], 0) for a in range(actions)]
            if j == taken[k]:
                utility += payoffs[k, :, profile[k]] @ sent[i]
                objective += chance * earned[k, :, profile[k]] @ sent[i]
                leads = payoffs[k, :, [profile[k]]] - payoffs[k].T - margin * believed[k].T
                rows += [(-lead @ sent[i], 0) for lead in np.delete(leads, profile[k], axis=0)]
        if taken[k] >= 0:
            utility -= price[taken[k]]
            objective += chance * price[taken[k]]
            if prices:
                rows.append((-utility, -alone.max() - margin))
        for j in set(range(len(groups))) - {taken[k]}:
            other = sum(best[k, i] for i, signal in enumerate(signals) if signal[0] == j)
            rows.append((other - price[j] - utility, fixed - margin))
    if not groups:
        return constant
    sums = [sent[[j == option for j, _ in signals]].sum(axis=0) for option in range(len(groups))]
    bounds = [(0, None)] * sizes[0] + [(0, None if prices else 0)] * len(groups)
    found = linprog(
        -objective,
        *map(np.array, zip(*rows, strict=True)),
        np.vstack(sums),
        np.ones(len(groups) * states),
        bounds + [(None, None)] * (sizes[2] - sizes[1]),
    )
    return constant - found.fun if found.status == 0 else -np.inf
