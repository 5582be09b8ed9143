"""Families of games, for the benchmarks and the tests."""

import numpy as np

from mechanisms import AllOf, Anonymous, AnyOf, Districts, Game, MultiGame, ReceiverTypes
from mechanisms.basics.arrays import Floats


def uniform(types: int, states: int, actions: int, seed: int = 1) -> Game:
    rng = np.random.default_rng(seed)
    prior, shares = rng.dirichlet(np.full(states, 5.0)), rng.dirichlet(np.full(types, 5.0))
    return Game(prior, rng.random((states, actions)), rng.random((types, states, actions)), shares)


def whole_numbers(types: int, states: int, actions: int, seed: int = 1) -> Game:
    """Payoffs from 0 to 3, so that there are ties everywhere."""
    rng = np.random.default_rng(seed)
    sender = rng.integers(4, size=(states, actions))
    return Game(np.full(states, 1 / states), sender, rng.integers(4, size=(types, states, actions)))


def thresholds(types: int, states: int) -> Game:
    """Each type acts if the mean state reaches its threshold. Reporting is worth nothing."""
    gains = np.linspace(0, 1, states) - np.linspace(0, 1, types)[:, None]
    return Game(np.full(states, 1 / states), np.tile([0, 1], (states, 1)), _acting(gains))


def random_thresholds(types: int, states: int, seed: int = 1) -> Game:
    rng = np.random.default_rng(seed)
    prior = rng.dirichlet(np.full(states, 5.0))
    gains = np.sort(rng.random(states)) - rng.random((types, 1))
    shares = rng.dirichlet(np.full(types, 5.0))
    return Game(prior, np.tile([0, 1], (states, 1)), _acting(gains), shares)


def quadratic(types: int, points: int) -> Game:
    """Both sides want the action near the state, and each type has its own bias."""
    miss = np.linspace(0, 1, points) - np.linspace(0, 1, points)[:, None]
    biases = np.linspace(0, 0.2, types)[:, None, None]
    return Game(np.full(points, 1 / points), -(miss**2), -((miss - biases) ** 2))


def random_biases(types: int, points: int, seed: int = 1) -> Game:
    """`quadratic`, with an uneven prior and biases on both sides."""
    rng = np.random.default_rng(seed)
    miss = np.linspace(0, 1, points) - np.linspace(0, 1, points)[:, None]
    prior, biases = rng.dirichlet(np.full(points, 5.0)), rng.uniform(-0.3, 0.3, (types, 1, 1))
    return Game(prior, -(miss**2), -((miss - biases) ** 2))


def blends(types: int, states: int, actions: int, traits: int = 2, seed: int = 1) -> Game:
    """Types that differ in so many `traits`: each is a mixture of a few random ones."""
    rng = np.random.default_rng(seed)
    prior, sender = rng.dirichlet(np.full(states, 5.0)), rng.random((states, actions))
    shares = rng.dirichlet(np.ones(traits + 1), types)
    return Game(prior, sender, np.tensordot(shares, rng.random((traits + 1, states, actions)), 1))


def buyers(types: int, states: int, actions: int, seed: int = 1) -> Game:
    """Goods at rising prices. A type has its own taste for quality and for money."""
    rng, prices = np.random.default_rng(seed), np.linspace(0, 1, actions)
    prior = rng.dirichlet(np.full(states, 5.0))
    worth = rng.uniform(0.5, 2, (types, 1, 1)) * rng.random((states, actions)) * prices**0.5
    paid = rng.uniform(0.5, 1.5, (types, 1, 1)) * prices
    return Game(prior, np.tile(prices, (states, 1)), worth - paid)


def commuters(types: int, seed: int = 1) -> Game:
    """Shaped like travel surveys: own costs for four modes, scaled by the day's conditions."""
    rng = np.random.default_rng(seed)
    costs = np.round(rng.lognormal(4.6, 0.35, (types, 1, 1)) * rng.lognormal(0, 0.2, (types, 1, 4)))
    days = np.array([[1, 1, 1, 0.85], [1, 1, 1.15, 1.5], [1, 1.4, 1, 1], [1.3, 1, 1.1, 1.2]])
    return Game([0.5, 0.25, 0.15, 0.1], np.tile([0, 1, 1, 0], (4, 1)), -costs * days)


def voters(count: int, *, listed: bool, seed: int = 5) -> MultiGame:
    """Distinct voters with 3 types under majority rule: 10 listed profiles, or independent."""
    rng = np.random.default_rng(seed)
    prior = rng.dirichlet(np.full(3, 5.0))
    gains = [
        rng.uniform(-1, 0, (3, 3)) + 0.8 * (np.arange(3) == rng.integers(3, size=(3, 1)))
        for _ in range(count)
    ]
    shares = None if listed else [0.5, 0.3, 0.2]
    receivers = [ReceiverTypes(_acting(g), shares, name=f"r{r}") for r, g in enumerate(gains)]
    majority = Anonymous(np.arange(count + 1) > count / 2)
    if not listed:
        return MultiGame(prior, receivers, majority)
    profiles = np.unique(rng.integers(3, size=(10, count)), axis=0)
    return MultiGame(
        prior, receivers, majority, profiles, rng.dirichlet(np.full(len(profiles), 5.0))
    )


def districts(size: int) -> MultiGame:
    """Three districts of `size` voters. The sender needs a majority in two of them."""
    payoffs = _acting(np.array([[-2, 1, -2], [-2, -2, 1]]))
    receivers = [
        ReceiverTypes(payoffs, [share, 1 - share], name=f"district {index}", count=size)
        for index, share in enumerate((0.3, 0.5, 0.7))
    ]
    return MultiGame(
        [0.6, 0.2, 0.2], receivers, Districts([receiver.name] for receiver in receivers)
    )


def crowd(utility: str, receivers: int, seed: int = 0) -> MultiGame:
    """3 types, 3 states and 10 profiles. Acting gains N(-0.5, 1), so no majority is free."""
    rng = np.random.default_rng(seed)
    gains = rng.normal(-0.5, 1, (receivers, 3, 3))
    members = [ReceiverTypes(np.stack([0 * gain, gain], axis=-1)) for gain in gains]
    share = np.linspace(0, 1, receivers + 1)
    by_count = {
        "majority": share > 0.5,
        "S-shaped": 1 / (1 + np.exp(6 - 12 * share)),
        "random steps": rng.random(receivers + 1).cumsum() / receivers,
    }
    sizes = rng.integers(2, 4, receivers)
    groups = [(rng.permutation(receivers)[:size].tolist(), rng.random()) for size in sizes]
    grouped = {"all_of": AllOf, "any_of": AnyOf}
    sender = grouped[utility](groups) if utility in grouped else Anonymous(by_count[utility])
    profiles = rng.integers(3, size=(10, receivers))
    return MultiGame(
        rng.dirichlet(np.full(3, 3)), members, sender, profiles, rng.dirichlet(np.full(10, 3))
    )


def _acting(gains: Floats) -> Floats:
    return np.stack([0 * gains, gains], axis=-1)
