"""The tie rule of `ties.py` and `Viewpoint`, compiled, for a learner's stream of small menus."""

import numpy as np

from mechanisms.basics.arrays import Floats, Ints
from mechanisms.basics.compiling import compiled, kernel


@kernel
def answer(
    schemes: Floats,
    direct: bool,
    pessimistic: bool,
    losses: Floats,
    liking: Floats,
    payoffs: Floats,
    report_floors: Floats,
    rule: Floats,
    reports: Ints,
    actions: Ints,
    by_type: Floats,
) -> None:
    """Fill in `best_response`'s `reports` and `actions`, and the sender's utility from each type.

    The menu is `direct`, or else one scheme with no reporting step. Ties go by `liking`: the
    sender's gains, negated for a pessimist. `payoffs` are the sender's, times the state's chance.
    `rule` is `Viewpoint.tie_rule`.
    """
    tolerance, report_tie = rule[0], rule[3]
    lost, liked = np.empty(len(schemes)), np.empty(len(schemes))
    for kind in range(len(losses)):
        for report in range(len(schemes)):
            lost[report] = _informed_loss(schemes[report], losses[kind])
        tied = lost <= lost.min() + tolerance * max(lost.min(), report_floors[kind])
        tables = losses[kind], liking[kind], rule
        chosen = kind if direct else 0
        if pessimistic or not tied[chosen]:
            liked[:] = -np.inf
            for option in np.flatnonzero(tied):
                liked[option] = _act(schemes[option], direct, pessimistic, *tables, actions[kind])
            good_enough = liked >= liked.max() - report_tie
            chosen = chosen if good_enough[chosen] else int(good_enough.argmax())
        reports[kind], scheme = chosen, schemes[chosen]
        _act(scheme, direct, pessimistic, *tables, actions[kind])
        by_type[kind] = 0.0
        for signal in range(scheme.shape[1]):
            by_type[kind] += _expected(scheme[:, signal], payoffs[kind], actions[kind, signal])


@compiled
def _act(
    scheme: Floats,
    direct: bool,
    pessimistic: bool,
    losses: Floats,
    liking: Floats,
    rule: Floats,
    actions: Ints,
) -> float:
    """Fill in one type's `[signal]` actions under a scheme, and give their total liking."""
    tolerance, rounding, sender_tie, _ = rule
    count, total = losses.shape[1], 0.0
    liked = np.empty(count)
    for signal in range(scheme.shape[1]):
        sent = scheme[:, signal]
        for action in range(count):
            is_best = _is_best(sent, losses, action, tolerance, rounding)
            liked[action] = _expected(sent, liking, action) if is_best else -np.inf
        good_enough = liked.max() - sender_tie
        chosen, step = (0, 1) if pessimistic else (count - 1, -1)
        if direct and liked[signal] >= good_enough:
            chosen = signal
        while liked[chosen] < good_enough:
            chosen += step
        actions[signal] = chosen
        total += liked[chosen]
    return total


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
