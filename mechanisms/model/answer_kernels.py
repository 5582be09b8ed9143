"""The tie rule of `Viewpoint`, compiled, for a learner's stream of small menus."""

import numpy as np

from mechanisms.basics.arrays import Floats, Ints
from mechanisms.basics.compiling import kernel


@kernel
def answer_truthfully(
    schemes: Floats,
    losses: Floats,
    gains: Floats,
    payoffs: Floats,
    rule: Floats,
    actions: Ints,
    by_type: Floats,
) -> bool:
    """If no type gains by a lie to this direct menu, fill in `actions` and the sender's utility.

    `payoffs` are the sender's, times the state's chance. `rule` is the tolerance of ties, the least
    loss, and the tolerance of the sender's preference.
    """
    types, states, count = losses.shape
    loss, liking = np.empty(count), np.empty(count)
    for kind in range(types):
        honest, least_of_all, by_type[kind] = 0.0, np.inf, 0.0
        for report in range(types):
            total = 0.0
            for signal in range(count):
                least, size, most = np.inf, 0.0, -np.inf
                for action in range(count):
                    loss[action], liking[action] = 0.0, 0.0
                    for s in range(states):
                        loss[action] += schemes[report, s, signal] * losses[kind, s, action]
                        liking[action] += schemes[report, s, signal] * gains[kind, s, action]
                    least = min(least, loss[action])
                total += least
                if report != kind:
                    continue
                for s in range(states):
                    size += schemes[kind, s, signal]
                for action in range(count):
                    if loss[action] > least + rule[0] * (least + min(rule[1], 10 * size)):
                        liking[action] = -np.inf
                    most = max(most, liking[action])
                chosen = signal if liking[signal] >= most - rule[2] else count - 1
                while liking[chosen] < most - rule[2]:
                    chosen -= 1
                actions[kind, signal] = chosen
                for s in range(states):
                    by_type[kind] += schemes[kind, s, signal] * payoffs[kind, s, chosen]
            honest, least_of_all = total if report == kind else honest, min(least_of_all, total)
        if honest > least_of_all + rule[0]:
            return False
    return True
