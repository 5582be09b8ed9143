"""Random games for the tests, each with its utility written a second time as a plain function."""

import numpy as np

from mechanisms import (
    AllOf,
    Anonymous,
    AnyOf,
    Districts,
    Game,
    MultiGame,
    ReceiverTypes,
    SetFunction,
    Settings,
)
from mechanisms.model.results.problem import Problem
from mechanisms.solving.choosing import Choice, at_scale

KINDS = [
    *("majority", "anonymous", "concave", "convex", "all_of", "any_of"),
    *("supermodular", "submodular", "neither", "districts"),
]


def whole_number_game(seed, types=3, states=3, actions=3):
    """Small whole payoffs and some zero probabilities: ties everywhere."""
    rng = np.random.default_rng(seed)

    def chances(count):
        weights = rng.integers(0, 4, count) + (np.arange(count) == rng.integers(count))
        return weights / weights.sum()

    sender, payoffs = (
        rng.integers(-2, 3, (states, actions)),
        rng.integers(-2, 3, (types, states, actions)),
    )
    return Game(chances(states), sender, payoffs, chances(types))


def random_utility(kind, n, states, rng):
    if kind in ("majority", "anonymous", "concave", "convex"):
        steps = rng.random((states, n)) * (rng.random((states, n)) < 0.7)
        steps = {
            "majority": np.tile(np.arange(n) == n // 2, (states, 1)),
            "concave": -np.sort(-steps),
            "convex": np.sort(steps),
        }.get(kind, steps)
        table = np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0))) + rng.integers(-1, 2)
        return Anonymous(table), lambda acts, s: table[s, sum(acts)]
    if kind in ("all_of", "any_of"):
        sizes = np.minimum(rng.integers(2, 4, n), n)
        groups = [
            (rng.choice(n, size, replace=False).tolist(), rng.random(states)) for size in sizes
        ]
        build, test = (AllOf, all) if kind == "all_of" else (AnyOf, any)
        return build(groups), lambda acts, s: sum(
            w[s] * test(acts[r] for r in g) for g, w in groups
        )
    if kind == "districts":
        seats = np.array_split(rng.permutation(n)[: max(1, n - n // 5)], min(n, 3))
        parts = [(own.tolist(), int(rng.integers(1, len(own) + 1))) for own in seats]
        table = rng.integers(0, 3, (states, len(parts) + 1)).cumsum(axis=1)
        return Districts(parts, table), lambda acts, s: table[
            s, sum(sum(acts[r] for r in m) >= q for m, q in parts)
        ]
    weights = rng.random((states, n))
    shape = {"supermodular": np.square, "submodular": np.sqrt, "neither": np.floor}[kind]
    utility = SetFunction(lambda acting, s: shape(sum(weights[s, r] for r in sorted(acting))), kind)
    return utility, lambda acts, s: shape(sum(weights[s, r] for r in range(n) if acts[r]))


def many_game(kind, n, seed, *, types=2, states=3, profiles=3, copies=1, whole=False):
    """`profiles=None` makes types independent. Acting is a poor bet, so persuasion matters."""
    rng = np.random.default_rng(seed)
    receivers = []
    for _ in range(n // copies):
        gain = (
            rng.integers(-3, 2, (types, states)) if whole else rng.normal(-0.5, 1, (types, states))
        )
        chances = None if profiles else rng.dirichlet(np.full(types, 3))
        receivers.append(ReceiverTypes(np.stack([0 * gain, gain], axis=-1), chances, count=copies))
    utility, plain = random_utility(kind, n, states, rng)
    listed = (
        [rng.integers(types, size=(profiles, n)), rng.dirichlet(np.ones(profiles))]
        if profiles
        else []
    )
    return MultiGame(rng.dirichlet(np.full(states, 3)), receivers, utility, *listed), plain


JUDGE = [[[0, -1], [0, 1]]]


def judges(count, utility):
    return MultiGame([0.7, 0.3], [ReceiverTypes(JUDGE, name="judge", count=count)], utility)


def acting(gains):
    """Payoffs for two actions, of which the first pays nothing."""
    return np.stack([np.zeros(np.shape(gains)), gains], axis=-1)


def sixteenths(rng, count):
    """Chances that floats hold exactly, as they do the products of a few."""
    return (1 + rng.multinomial(16 - count, np.full(count, 1 / count))) / 16


def lopsided_game(seed):
    """Whole payoffs, with huge penalties or prizes, and each type in its own units."""
    rng = np.random.default_rng(seed)
    types, states, actions = rng.integers(1, 4), rng.integers(2, 4), rng.integers(2, 4)
    types = min(types, 5 - actions)
    payoffs = rng.integers(-4, 3, (types, states, actions)).astype(float)
    payoffs *= np.where(rng.random(payoffs.shape) < 0.1, 1000, 1)
    sender = rng.integers(0, 4, (states, actions)).astype(float)
    for _ in range(rng.integers(1, 3)):
        state, action, size = (
            rng.integers(states),
            rng.integers(actions),
            10.0 ** rng.integers(5, 13),
        )
        sender[state, action] = size * rng.choice([-1, -1, 1])
        if sender[state, action] > 0 and rng.random() < 0.7:  # a prize that is out of reach
            payoffs[:, :, action] = payoffs.min() - 1
    payoffs *= 2.0 ** rng.integers(-30, 30, (types, 1, 1))
    return Game(sixteenths(rng, states), sender, payoffs, sixteenths(rng, types))


def lopsided_crowd(seed):
    """The same for three receivers, with the utility also as a plain function."""
    rng = np.random.default_rng(seed)
    kind, listed, size = seed % 4, rng.random() < 0.5, 10.0 ** rng.integers(5, 13)
    gains = rng.integers(-4, 3, (3, 2, 2)) * 2.0 ** rng.integers(-30, 30, (3, 2, 1))
    if rng.random() < 0.6:
        gains[2] = -1
    receivers = [ReceiverTypes(acting(g), None if listed else sixteenths(rng, 2)) for g in gains]
    table = rng.integers(0, 4, (2, 4)).cumsum(axis=1).astype(float)
    for _ in range(rng.integers(1, 3)):
        end = rng.choice([0, 3])
        table[rng.choice([0, 1, slice(None)]), end] = size if end else -size
    groups = [([0], 1), ([0, 1], 2), ([1], 3), ([2] if kind == 2 else [1, 2], size)]

    def plain(acts, state):
        if kind in (1, 2):
            return sum(w * (all if kind == 1 else any)(acts[r] for r in g) for g, w in groups)
        return table[state, sum(acts)] + (kind == 3) * acts[0]

    own = SetFunction(lambda who, state: plain([r in who for r in range(3)], state))
    utility = [Anonymous(table), AllOf(groups), AnyOf(groups), own][kind]
    profiles = [rng.integers(2, size=(3, 3)), sixteenths(rng, 3)] if listed else []
    return MultiGame(sixteenths(rng, 2), receivers, utility, *profiles), plain


def unaided(game, settings, method=None):
    """`no_reporting` as its own methods leave it, with no help from other benchmarks."""
    return Choice(Problem(game, "no_reporting", settings), method).solve()


def problem_of(game, benchmark="menu", **settings):
    """What the table of methods gives a solver."""
    return Problem(game, benchmark, Settings(**settings), solver=at_scale)
