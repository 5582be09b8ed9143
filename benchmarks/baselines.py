"""What a careful user would write: sparse programs for `linprog`, and a plain SimPy loop.

Only the time inside `linprog` counts, and the faster of its two algorithms is taken.
"""

import random
import time
from bisect import bisect
from collections.abc import Generator
from itertools import accumulate, product
from typing import Any

import numpy as np
import simpy
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import linprog

from mechanisms import Game, MarkovGame, MultiGame, solve
from mechanisms.basics.arrays import Floats, Ints
from mechanisms.couplings.valuation import all_subsets


class Program:
    """A maximization, gathered as sparse triplets."""

    def __init__(self) -> None:
        self._costs: list[Floats] = []
        self._entries: dict[str, list[tuple[Any, Any, Any]]] = {"ub": [], "eq": []}
        self._limits: dict[str, list[float]] = {"ub": [], "eq": []}

    def variables(self, costs: Floats) -> Ints:
        first = sum(map(len, self._costs))
        self._costs.append(costs.ravel())
        return np.arange(first, first + costs.size).reshape(costs.shape)

    def rows(self, kind: str, limit: float, *terms: tuple[ArrayLike, ArrayLike]) -> None:
        """Terms are (columns, coefficients). The last axis runs along a row."""
        shape = np.broadcast_shapes(*(np.broadcast(*term).shape[:-1] for term in terms))
        rows = len(self._limits[kind]) + np.arange(np.prod(shape)).reshape(*shape, 1)
        self._limits[kind] += [limit] * rows.size
        for term in terms:
            row, column, value = np.broadcast_arrays(rows, *term)
            self._entries[kind].append((row[value != 0], column[value != 0], value[value != 0]))

    def solve(self) -> tuple[float, float]:
        """The optimum, and the seconds that the faster algorithm took."""
        cost, arguments = -np.concatenate(self._costs), {}
        for kind, entries in self._entries.items():
            row, column, value = map(np.concatenate, zip(*entries, strict=True))
            shape = len(self._limits[kind]), len(cost)
            arguments[f"A_{kind}"] = sparse.csr_array((value, (row, column)), shape=shape)
            arguments[f"b_{kind}"] = self._limits[kind]
        optimum, fastest = np.nan, np.inf
        for method in ("highs-ipm", "highs-ds"):
            start = time.perf_counter()
            result = linprog(cost, **arguments, method=method, options={"time_limit": fastest})
            if result.status == 0:
                optimum, fastest = -result.fun, min(fastest, time.perf_counter() - start)
        return optimum, fastest


def _menu(
    program: Program, prior: Floats, payoffs: Floats, costs: Floats, share: Ints | None = None
) -> Ints:
    """Add the paper's variables and rows for one receiver, scaled by the variable `share` if given.

    Payoffs are shifted to be non-negative.
    """
    types, _, actions = payoffs.shape
    worth = (prior[:, None] * (payoffs - payoffs.min())).transpose(0, 2, 1)  # [type, action, state]
    menu = program.variables(costs)
    signals, (kind, report) = menu.transpose(0, 2, 1), np.nonzero(~np.eye(types, dtype=bool))
    lying = program.variables(np.zeros((len(kind), actions)))
    if share is None:
        program.rows("eq", 1, (menu, 1.0))
    else:
        program.rows("eq", 0, (menu, 1.0), (share, -1.0))
    program.rows("ub", 0, (signals[:, :, None], worth[:, None] - worth[:, :, None]))
    program.rows(
        "ub", 0, (signals[report][:, :, None], worth[kind][:, None]), (lying[..., None, None], -1.0)
    )
    program.rows(
        "ub", 0, (signals.reshape(types, -1)[kind], -worth.reshape(types, -1)[kind]), (lying, 1.0)
    )
    return menu


def full_lp(game: Game) -> tuple[float, float]:
    program, weights = Program(), np.outer(game.type_probabilities, game.prior)[..., None]
    _menu(program, game.prior, game.receiver_payoffs, weights * game.sender_payoff)
    return program.solve()


def occupancy_lp(game: MarkovGame) -> tuple[float, float]:
    """Solve for the long-run optimum, with each menu scaled by how often its situation comes."""
    program = Program()
    shares = program.variables(np.zeros((len(game.situations), 1)))
    inflows = []
    for stage, share, moves in zip(game.situations.values(), shares, game.by_type, strict=True):
        weights = np.outer(stage.type_probabilities, stage.prior)[..., None]
        costs = weights * stage.sender_payoff
        menu = _menu(program, stage.prior, stage.receiver_payoffs, costs, share)
        inflows.append((menu.ravel(), (weights[..., None] * moves).reshape(menu.size, -1).T))
    program.rows("eq", 0, *inflows, (shares, -1.0))
    program.rows("eq", 1, (shares.T, 1.0))
    return program.solve()


def signal_per_profile(game: Game) -> tuple[float, float]:
    types, _, actions = game.receiver_payoffs.shape
    profiles, program = np.array(list(product(range(actions), repeat=types))), Program()
    signals = program.variables(
        (game.sender_payoff[:, profiles] @ game.type_probabilities).T * game.prior
    )
    worth = (game.prior[:, None] * game.receiver_payoffs).transpose(0, 2, 1)
    excess = worth - worth[range(types), profiles][:, :, None]
    profile, kind, other = np.nonzero(profiles[..., None] != np.arange(actions))
    program.rows("eq", 1, (signals.T, 1.0))
    program.rows("ub", 0, (signals[profile], excess[profile, kind, other]))
    return program.solve()


def all_subsets_lp(game: MultiGame) -> tuple[float, float]:
    assert game.profiles is not None
    program, subsets = Program(), all_subsets(len(game.viewpoints))
    menus = [
        _menu(program, game.prior, v.payoffs, np.zeros(v.payoffs.shape)) for v in game.viewpoints
    ]
    for profile, weight in zip(game.profiles.types, game.profiles.weights, strict=True):
        for state, chance in enumerate(game.prior):
            sets = program.variables(weight * chance * game.sender_utility.values(state, subsets))
            told = [[menu[kind, state, 1]] for menu, kind in zip(menus, profile, strict=True)]
            program.rows("eq", 1, (sets[None], 1.0))
            program.rows("eq", 0, (sets, subsets.T * 1.0), (told, -1.0))
    return program.solve()


def simpy_loop(game: Game, rounds: int) -> tuple[float, float]:
    """A report and a signal message per round. Returns the mean utility, and the seconds."""
    cuts = np.asarray(solve(game).menu).cumsum(axis=2)[..., :-1].tolist()
    types, states = (
        list(accumulate(chances))[:-1]
        for chances in (game.type_probabilities.tolist(), game.prior.tolist())
    )
    payoff, rng, env = game.sender_payoff.tolist(), random.Random(0), simpy.Environment()
    reports, signals, total = simpy.Store(env), simpy.Store(env), 0.0

    def sender() -> Generator[simpy.Event, Any, None]:
        while True:
            report = yield reports.get()
            state = bisect(states, rng.random())
            signals.put((state, bisect(cuts[report][state], rng.random())))

    def receiver() -> Generator[simpy.Event, Any, None]:
        nonlocal total
        for _ in range(rounds):
            reports.put(bisect(types, rng.random()))
            state, action = yield signals.get()
            total += payoff[state][action]
            yield env.timeout(1)

    start = time.perf_counter()
    env.process(sender())
    env.run(env.process(receiver()))
    return total / rounds, time.perf_counter() - start
