"""Find a signal that beats the dual prices, when the vertices are too many to list."""

import numpy as np

from mechanisms.basics.arrays import Floats, Ints, distinct_rows
from mechanisms.model.viewpoint import Viewpoint
from mechanisms.no_reporting.single.mixture import Mixture, signal_gains
from mechanisms.numerics.lp import LinearProgram

_TRIALS = 1_500
_CLIMBS = 16
_CLIMB_STEPS = 4


def best_signals(view: Viewpoint, profiles: Ints, objectives: Floats) -> Floats:
    """For each `[type]` profile of actions, the best signal on which the types would play it.

    `objectives` is `[profile, state]`. A signal sums to 1, or is left out if it earns nothing.
    """
    lp = LinearProgram(presolve="off")
    signals = lp.add_columns(objectives.shape, cost=objectives)
    lp.add_rows((signals, 1.0), upper=1)
    obey(lp, view, profiles, signals)
    found = np.maximum(lp.solve()[signals], 0)
    return np.asarray(found[found.sum(axis=1) > 0.5])


def obey(lp: LinearProgram, view: Viewpoint, profiles: Ints, signals: Ints) -> None:
    """Rows that make each type play its part of `profiles` on the columns `[profile, state]`."""
    by_action = view.losses.transpose(0, 2, 1)
    played = by_action[np.arange(len(by_action)), profiles]  # [profile, type, state]
    lp.add_rows((signals[:, None, None], played[:, :, None] - by_action), upper=0)


def profile_gains(view: Viewpoint, weights: Floats, profiles: Ints) -> Floats:
    """`[profile, state]`: the sender's gain when the types play each profile."""
    gains: Floats = (view.gains[:, profiles] @ weights).T
    return gains


def local_search(
    view: Viewpoint, weights: Floats, mixture: Mixture, rng: np.random.Generator
) -> Floats:
    """Try blends of the signals in use, then climb from the best of them to vertices."""
    pool = np.vstack([mixture.signals[mixture.used], mixture.signals[-200:]])
    near = pool[rng.integers(mixture.used.sum(), size=_TRIALS)]
    far = pool[rng.integers(len(pool), size=_TRIALS)]
    far[::2] = rng.dirichlet(np.full(len(view.prior), 0.3), size=len(far[::2]))
    trials = near + rng.random((_TRIALS, 1)) ** 2 * (far - near)
    profits = signal_gains(view, weights, trials) - trials @ mixture.prices
    signals = trials[np.argsort(-profits, kind="stable")[: 10 * _CLIMBS]]
    found = [signals]
    for _ in range(_CLIMB_STEPS):
        profiles = view.best_actions(signals).T
        profiles = profiles[np.sort(distinct_rows(profiles)[0])[:_CLIMBS]]
        objectives = profile_gains(view, weights, profiles) - mixture.prices
        signals = best_signals(view, profiles, objectives - objectives.min() + 1)
        if not len(signals):
            break
        found.append(signals)
    return np.vstack(found)


def branch_and_bound(
    view: Viewpoint, weights: Floats, prices: Floats, nodes: int
) -> tuple[Floats, float]:
    """The most profitable signal found in `nodes` nodes, and a bound on any signal's profit.

    Each type routes the whole signal through one action: `part[k, a]` equals the signal if
    `plays[k, a]`, and is zero otherwise. Every part must be obeyed.
    """
    types, states, actions = view.payoffs.shape
    lp = LinearProgram(mip_heuristic_effort=0.0, mip_pscost_minreliable=0)
    signal = lp.add_columns(states, cost=-prices)
    part = lp.add_columns((types, actions, states), cost=weights[:, None, None] * view.gains.T)
    plays = lp.add_columns((types, actions), upper=1)
    lp.add_rows((plays, 1.0), lower=1, upper=1)
    lp.add_rows((part, 1.0), (plays[..., None], -1.0), lower=0, upper=0)
    lp.add_rows((part.transpose(0, 2, 1), 1.0), (signal[:, None], -1.0), lower=0, upper=0)
    by_action = view.losses.transpose(0, 2, 1)
    lp.add_rows((part[:, :, None], by_action[:, :, None] - by_action[:, None]), upper=0)
    values, bound = lp.solve_integer(plays, nodes)
    if values is None:
        return np.empty((0, states)), bound
    profile = values[plays].argmax(axis=1)[None]
    return best_signals(view, profile, profile_gains(view, weights, profile) - prices), bound
