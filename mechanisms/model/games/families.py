"""The families of `Game.random`. Each gives a prior, both sides' payoffs and the types' shares.

A seed must keep its game in every release, so the order of the draws never changes.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mechanisms.basics.arrays import Floats
from mechanisms.basics.errors import InputError

_FROM_THE_TIE = 5e-4, 0.3
"""The range of the shares' distance from a tie. It covers 1 / sqrt(T) for T from 10 to 10^6."""


class Draw(NamedTuple):
    prior: Floats
    sender_payoff: Floats
    receiver_payoffs: Floats
    type_probabilities: Floats


def uniform(rng: Generator, types: int, states: int, actions: int) -> Draw:
    return Draw(
        rng.dirichlet(np.ones(states)),
        rng.random((states, actions)),
        rng.random((types, states, actions)),
        rng.dirichlet(np.ones(types)),
    )


def reluctant(rng: Generator, types: int, states: int, actions: int) -> Draw:
    """Let each type gain from each action in one state only, and else prefer the first action."""
    prior, shares = _even_chances(rng, states), _even_chances(rng, types)
    payoffs = -rng.uniform(0.5, 1, (types, states, actions))
    good_state = rng.integers(states, size=(types, 1, actions))
    np.put_along_axis(payoffs, good_state, rng.uniform(0.3, 1, (types, 1, actions)), axis=1)
    payoffs[..., 0] = 0
    return Draw(prior, _amounts(states, actions), payoffs, shares)


def thresholds(rng: Generator, types: int, states: int, actions: int) -> Draw:
    """Let each type act if the state's expected quality reaches its threshold."""
    prior, shares = _even_chances(rng, states), _even_chances(rng, types)
    qualities, cutoffs = np.sort(rng.random(states)), np.sort(rng.random(types))
    return _threshold_game(prior, qualities, cutoffs, shares, actions)


def near_tie(rng: Generator, types: int, states: int, actions: int) -> Draw:
    """Set two camps of types near the shares at which two schemes earn the same.

    The state is good with chance 1/2. Keen types act at a belief of `keen` < 1/2, and wary ones at
    `wary` > 1/2. One scheme splits the prior into these two beliefs, so keen types always act and
    wary ones seldom. The other splits it into 0 and `wary`, and all act about half the time.

    At a distance d from the tie, it takes about 1 / d^2 rounds to learn which is better, so regret
    is about min(d T, 1 / d). Since log d is uniform, its mean over seeds grows like sqrt(T).
    """
    if min(types, states, actions) < 2:
        raise InputError("family: 'near_tie' needs at least 2 types, 2 states and 2 actions")
    keen, wary = rng.uniform(0.4, 0.48), rng.uniform(0.9, 0.98)
    wary_in_first, all_in_second = (0.5 - keen) / (wary - keen), 0.5 / wary
    tie = (all_in_second - wary_in_first) / (1 - wary_in_first)
    distance = np.exp(rng.uniform(*np.log(_FROM_THE_TIE)))
    keen_share = tie + rng.choice([-1, 1]) * distance
    is_good, is_keen = np.arange(states) >= states // 2, np.arange(types) < types // 2
    prior, shares = _two_groups(rng, is_good, 0.5), _two_groups(rng, is_keen, keen_share)
    return _threshold_game(
        prior, is_good.astype(float), np.where(is_keen, keen, wary), shares, actions
    )


def _threshold_game(
    prior: Floats, qualities: Floats, cutoffs: Floats, shares: Floats, actions: int
) -> Draw:
    """Let a type gain the state's quality less its cutoff, for each unit of the action."""
    amounts = _amounts(len(prior), actions)
    return Draw(prior, amounts, (qualities - cutoffs[:, None])[..., None] * amounts, shares)


def _amounts(states: int, actions: int) -> Floats:
    """Give `[state, action]` amounts that rise from 0 to 1. The sender is paid the amount."""
    return np.tile(np.linspace(0, 1, actions), (states, 1))


def _even_chances(rng: Generator, count: int) -> Floats:
    """Draw chances of which none is tiny."""
    return rng.dirichlet(np.full(count, 5.0))


def _two_groups(rng: Generator, in_first: np.ndarray, share: float) -> Floats:
    """Draw chances that sum to `share` over those `in_first`."""
    chances = _even_chances(rng, len(in_first))
    drawn = chances[in_first].sum()
    return np.asarray(chances * np.where(in_first, share / drawn, (1 - share) / (1 - drawn)))


FAMILIES = {family.__name__: family for family in (uniform, reluctant, thresholds, near_tie)}
