"""The tie rule of `ties.py` and `Viewpoint`, compiled, for a learner's stream of small menus."""

import numpy as np

from mechanisms.basics.arrays import Floats, Ints
from mechanisms.basics.compiling import compiled, kernel


@kernel
def answer_truthfully(
    schemes: Floats,
    direct: bool,
    losses: Floats,
    gains: Floats,
    payoffs: Floats,
    report_floors: Floats,
    rule: Floats,
    actions: Ints,
    by_type: Floats,
) -> bool:
    """If no type gains by a lie to this menu, fill in `actions` and the sender's utility.

    The menu is `direct`, or else one scheme with no reporting step.
    `payoffs` are the sender's, times the state's chance. `rule` is `Viewpoint.tie_rule`.
    """
    tolerance, rounding, sender_tie = rule
    types, _, count = losses.shape
    liking = np.empty(count)
    for kind in range(types):
        scheme = schemes[kind if direct else 0]
        honest = _informed_loss(scheme, losses[kind])
        for report in range(len(schemes)):
            lying = _informed_loss(schemes[report], losses[kind])
            if honest > lying + tolerance * max(lying, report_floors[kind]):
                return False
        by_type[kind] = 0.0
        for signal in range(scheme.shape[1]):
            sent = scheme[:, signal]
            for action in range(count):
                liking[action] = -np.inf
                if _is_best(sent, losses[kind], action, tolerance, rounding):
                    liking[action] = _expected(sent, gains[kind], action)
            good_enough = liking.max() - sender_tie
            chosen = signal if direct and liking[signal] >= good_enough else count - 1
            while liking[chosen] < good_enough:
                chosen -= 1
            actions[kind, signal] = chosen
            by_type[kind] += _expected(sent, payoffs[kind], chosen)
    return True


@compiled
def _expected(signal: Floats, table: Floats, action: int) -> float:
    total = 0.0
    for state in range(len(signal)):
        total += signal[state] * table[state, action]
    return total


@compiled
def _informed_loss(scheme: Floats, losses: Floats) -> float:
    """The expected loss of a type that acts best on every signal of a `[state, signal]` scheme."""
    total = 0.0
    for signal in range(scheme.shape[1]):
        least = np.inf
        for action in range(losses.shape[1]):
            least = min(least, _expected(scheme[:, signal], losses, action))
        total += least
    return total


@compiled
def _is_best(
    signal: Floats, losses: Floats, action: int, tolerance: float, rounding: float
) -> bool:
    """Whether no rival beats the action, as `ties.temptations` judges it."""
    for rival in range(losses.shape[1]):
        gained, lost = 0.0, 0.0
        for state in range(len(signal)):
            advantage = signal[state] * (losses[state, action] - losses[state, rival])
            gained += max(advantage, 0.0)
            lost += max(-advantage, 0.0)
        if gained - lost > tolerance * lost + rounding * _expected(signal, losses, rival):
            return False
    return True
