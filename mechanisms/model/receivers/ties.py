"""When a receiver is indifferent between two actions. Solvers, audit and agents share this rule.

On a signal, a rival action does better than a given one in some states, and worse in others. The
two tie if what the rival gains and what it loses agree to eight digits. The rule has no absolute
term, so it depends on the posterior alone: a receiver acts on a signal that it thought all but
impossible just as it does on a common one.

A `signal` is `[state]` chances of being sent, and `losses` are those of `Viewpoint`.
"""

import numpy as np

from mechanisms.basics.arrays import Bools, Floats, Ints, chunks

TOLERANCE = 1e-8
"""The relative precision of a tie."""

ROUNDING = 1e-13
"""Expected losses that agree to this relative precision tie, whatever they are made of."""

_SHAVING_PASSES = 4
"""Shaving a signal against one rival can tempt the receiver to another. A few passes settle it."""


def best_actions(expected: Floats, signals: Floats, losses: Floats) -> Bools:
    """`[type, signal, action]`: whether no rival beats the action.

    Args:
        expected: `[type, signal, action]`, the product of the other two.
        signals: `[type, signal, state]`, or with one row for all types.
        losses: `[type, state, action]`, or with one row for all types.
    """
    least = expected.min(axis=-1, keepdims=True)
    # A rival cannot lose more in some states than its whole expected loss.
    best: Bools = expected <= least * (1 + TOLERANCE + ROUNDING)
    doubtful = best & (expected > least * (1 + ROUNDING))
    if expected.shape[-1] > 2 and doubtful.any():
        places = np.nonzero(doubtful)
        best[places] = temptations(signals, losses, *places).max(axis=1) <= 0
    return best


def temptations(signals: Floats, losses: Floats, types: Ints, sent: Ints, actions: Ints) -> Floats:
    """`[case, rival]`: what each rival gains over a type's action on a signal, or 0 if they tie.

    The cases are given by the three index arrays. The tables are as in `best_actions`.
    """
    gains = np.empty((len(types), losses.shape[2]))
    for part in chunks(len(types), losses[0].size):
        case_signals = signals[types[part] % len(signals), sent[part]][:, None]
        case_losses = losses[types[part] % len(losses)]
        advantages = (
            np.take_along_axis(case_losses, actions[part, None, None], axis=2) - case_losses
        )
        gained = (case_signals @ advantages.clip(min=0))[:, 0]
        lost = -(case_signals @ advantages.clip(max=0))[:, 0]
        leeway = TOLERANCE * lost + ROUNDING * (case_signals @ case_losses)[:, 0]
        gains[part] = np.where(np.abs(gained - lost) <= leeway, 0, gained - lost)
    return gains


def shaved(signals: Floats, advantages: Floats) -> Floats:
    """`[signal, state]`: the signals, sent less often in the states that make them disobeyed.

    An LP meets its rows to an absolute tolerance, and overlooks a state that is rare enough. Such
    a state can break an exact tie, at a great cost to the sender, where leaving it out costs next
    to nothing. The caller reveals the state in what is shaved off.

    Args:
        advantages: `[signal, rival, state]`, what each rival gains over the intended action.
    """
    for _ in range(_SHAVING_PASSES):
        gained = (advantages.clip(min=0) * signals[:, None]).sum(axis=2)
        lost = -(advantages.clip(max=0) * signals[:, None]).sum(axis=2)
        tempting = gained > lost * (1 + TOLERANCE / 2)
        if not tempting.any():
            break
        shares = np.divide(lost, gained, out=np.ones(gained.shape), where=tempting)
        signals = signals * np.where(advantages > 0, shares[..., None], 1).min(axis=1)
    return signals
