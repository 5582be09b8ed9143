"""Selling information to beliefs on a line, against the linear program with all lies."""

import time

import numpy as np
from scipy.stats import beta

from benchmarks.baselines import Program
from mechanisms import Game, solve


def buyers(count: int) -> Game:
    """Beliefs are half from Beta(8, 30) and half from Beta(60, 30). Matching the state pays 1."""
    beliefs = (np.arange(count) + 0.5) / count
    weights = beta(8, 30).pdf(beliefs) + beta(60, 30).pdf(beliefs)
    held, payoffs = np.column_stack([beliefs, 1 - beliefs]), np.tile(np.eye(2), (count, 1, 1))
    return Game([0.5, 0.5], np.zeros((2, 2)), payoffs, weights / weights.sum(), beliefs=held)


def all_lies(game: Game) -> tuple[float, float]:
    """Give the revenue and the seconds of Theorem 1's program, with prices and walking away."""
    worth = (game.viewpoints[0].beliefs[..., None] * game.receiver_payoffs).transpose(0, 2, 1)
    (count, actions, states), program = worth.shape, Program()
    signals = program.variables(np.zeros((count, actions, states)))
    prices, one = (
        program.variables(game.type_probabilities)[:, None],
        program.variables(np.zeros(1)),
    )
    kind, report = np.nonzero(~np.eye(count, dtype=bool))
    lying = program.variables(np.zeros((len(kind), actions)))
    advice, obeying = signals.reshape(count, -1), worth.reshape(count, -1)
    program.rows("eq", 1, (signals.transpose(0, 2, 1), 1))
    program.rows("eq", 1, (one[None], 1))
    program.rows("ub", 0, (signals[:, :, None], worth[:, None] - worth[:, :, None]))
    program.rows(
        "ub", 0, (advice, -obeying), (prices, 1), (one, worth.sum(axis=2).max(axis=1)[:, None])
    )
    program.rows(
        "ub", 0, (signals[report][:, :, None], worth[kind][:, None]), (lying[..., None, None], -1)
    )
    program.rows(
        "ub", 0, (advice[kind], -obeying[kind]), (prices[kind], 1), (lying, 1), (prices[report], -1)
    )
    return program.solve()


def selling() -> None:
    revenue, lp_seconds = all_lies(buyers(200))
    assert abs(solve(buyers(200), prices=True).value - revenue) < 1e-6
    game, start = buyers(1_000), time.perf_counter()
    assert solve(game, prices=True).exact
    seconds = time.perf_counter() - start
    print("\n| job | seconds | all lies for 200 | ratio |\n| --- | --- | --- | --- |")
    print(f"| 1,000 beliefs | {seconds:.2f} | {lp_seconds:.2f} | {seconds / lp_seconds:.3f} |")
