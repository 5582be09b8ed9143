"""The parts of the interior-point method, against dense matrices, linprog and rationals."""

from itertools import product

import numpy as np
import pytest
import rational
from economies import ONE_RECEIVER, lone_game
from scipy.linalg import null_space
from scipy.optimize import linprog

from mechanisms.model.receivers.regions import Regions
from mechanisms.numerics import interior
from mechanisms.numerics.interior import Iterate
from mechanisms.reporting.single import working_set
from mechanisms.reporting.single.pairs import Holders, Pairs

SHAPES = [(4, 3, 3), (5, 2, 4), (3, 4, 1)]


def random_program(rng, shape, share=0.6, needed=0.0, gaps=0.0):
    """On that share of the pairs, in any order. Unless it is all, nobody poses as type 0.

    With a margin, type 0 has a second holder.
    """
    types = np.append(np.arange(shape[0]), [0] if needed else []).astype(int)
    losses = rng.random((len(types), *shape[1:]))
    losses -= losses.min(axis=1, keepdims=True)
    every = product(range(len(types)), range(shape[0]))
    pairs = [(h, j) for h, j in every if types[h] != j and (j or share == 1)]
    liars, reports = rng.permutation(pairs)[: int(share * len(pairs))].T
    holders = Holders(types, losses, np.full((len(types), shape[2]), needed))
    return Pairs(holders, rng.normal(size=shape), liars, reports, np.full(len(liars), gaps))


def written_out(program):
    """The costs, the rows and the equalities of the docstring, one entry at a time."""
    types, losses, needed = program.holders
    pairs = list(zip(program.liars, program.reports, program.gaps, strict=True))
    schemes, actions, states = map(range, program.costs.shape)
    size = program.costs.size + len(pairs) * len(actions) + len(types) + 1
    x, lying, honest, scale = program.by_variable(np.arange(size))

    def row(*terms):
        entries = np.zeros(size)
        for columns, values in terms:
            entries[columns] += values
        return entries

    both, holders = list(product(actions, actions)), list(enumerate(types))
    rows = [
        *(
            row((lying[p, a], 1), (x[j, a], -losses[h, b]))
            for p, (h, j, _) in enumerate(pairs)
            for a, b in both
        ),
        *(row((honest[h], 1), (scale, gap), (lying[p], -1)) for p, (h, _, gap) in enumerate(pairs)),
        *(row((x[k], losses[h]), (honest[h], -1)) for h, k in holders),
        *(
            row((x[k, a], losses[h, a] + needed[h] - losses[h, b]))
            for h, k in holders
            for a, b in both
        ),
        *(row((column, -1)) for column in x.ravel()),
    ]
    sums = [row((x[j, :, s], 1)) for j in schemes for s in states]
    if program.widening:
        return row((scale, 1)), np.array(rows), np.array(sums)
    return row((x, program.costs)), np.array(rows), np.array([*sums, row((scale, 1))])


def optimum(program):
    costs, rows, sums = written_out(program)
    return linprog(-costs, rows, program.limits, sums, np.ones(len(sums)), bounds=(None, None))


@pytest.mark.parametrize("shape", SHAPES)
def test_the_rows_and_their_transpose_are_those_of_the_docstring(shape):
    rng = np.random.default_rng(0)
    program = random_program(rng, shape, needed=0.1)
    costs, rows, _ = written_out(program)
    point, prices = rng.normal(size=len(costs)), rng.normal(size=len(rows))
    assert program.rows(point) == pytest.approx(rows @ point)
    assert interior.joined(*program.reduced_costs(prices)) == pytest.approx(costs - prices @ rows)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("spread", [0.5, 2])
@pytest.mark.parametrize("widening", [False, True])
def test_block_elimination_agrees_with_a_dense_solve(shape, spread, widening):
    rng = np.random.default_rng(1)
    program = random_program(rng, shape, needed=0.1, gaps=0.2)
    if widening:
        program = Pairs(
            program.holders, 0 * program.costs, program.liars, program.reports, program.gaps
        )
    costs, rows, sums = written_out(program)
    weights, offsets = rng.lognormal(0, spread, len(rows)), rng.normal(size=len(rows))
    basis = null_space(sums)
    matrix = basis.T @ rows.T @ (weights[:, None] * rows) @ basis
    expected = basis @ np.linalg.solve(matrix, basis.T @ (costs - offsets @ rows))
    move, prices = program.factor(weights)(offsets)
    assert move == pytest.approx(expected, abs=1e-8)
    assert prices == pytest.approx(offsets + weights * (rows @ expected), abs=1e-7)


def test_a_direction_solves_the_linearized_conditions():
    rng = np.random.default_rng(2)
    program = random_program(rng, SHAPES[0])
    costs, rows, sums = written_out(program)
    slacks, prices, targets = rng.lognormal(size=(3, len(rows)))
    here = Iterate(rng.normal(size=len(costs)), slacks, prices)
    residuals = rows @ here.point + slacks - program.limits
    change = interior._Linearization(program, here).direction(residuals, targets)
    assert rows @ change.point + change.slacks == pytest.approx(-residuals, abs=1e-9)
    assert sums @ change.point == pytest.approx(0, abs=1e-12)
    assert (costs - (prices + change.prices) @ rows) @ null_space(sums) == pytest.approx(
        0, abs=1e-9
    )
    assert prices * change.slacks + slacks * (prices + change.prices) == pytest.approx(targets)
    assert (slacks + change.primal_length * change.slacks).min() == pytest.approx(0, abs=1e-12)
    assert (prices + change.dual_length * change.prices).min() == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(("ignored", "length"), [(0, 1 / 8), (1, 1 / 4), (2, 1 / 2), (3, 1)])
def test_the_ratio_test_may_ignore_the_rows_that_block_most(ignored, length):
    changes = np.array([-4.0, 1, -8, -2])
    assert interior._longest_step(np.ones(4), changes, ignored) == length
    assert interior._kept_positive(np.ones(4), length * changes).min() > 0


def test_the_gain_of_every_lie_is_that_of_the_best_plan():
    rng = np.random.default_rng(3)
    program = random_program(rng, SHAPES[0])
    menu = rng.random(program.costs.shape)
    plans = [list(plan) for plan in product(range(3), repeat=3)]
    least = [
        [min((losses[plan] * scheme).sum() for plan in plans) for scheme in menu]
        for losses in program.holders.losses
    ]
    assert program.holders.least_losses(menu) == pytest.approx(np.array(least))


@pytest.mark.parametrize("shape", SHAPES)
def test_any_prices_bound_the_program_and_the_optimal_ones_meet_it(shape):
    rng = np.random.default_rng(4)
    program = random_program(rng, shape, gaps=-0.01)
    solved = optimum(program)
    best = 1e-12 - solved.ineqlin.marginals
    assert program.bound(best) == pytest.approx(-solved.fun, abs=1e-8)
    for spread in np.repeat([0.01, 0.3, 3], 30):
        assert program.bound(best * rng.lognormal(0, spread, len(best))) >= -solved.fun - 1e-12


def test_huge_prices_that_cancel_still_give_a_bound():
    """Two equal types that must obey: the prices of their lies cancel, but for rounding."""
    rng = np.random.default_rng(5)
    for _ in range(20):
        losses = np.tile([[0.0], [rng.random()]], (3, 1, 1))
        types, reports = np.array([[0, 1, 2, 0, 1, 2], [1, 2, 0, 2, 0, 1]])
        holders = Holders(np.arange(3), losses, np.zeros((3, 1)))
        program = Pairs(holders, np.tile([[-1.0], [0]], (3, 1, 1)), types, reports, np.zeros(6))
        prices = np.full(len(program.limits), 1e-300)
        by_row = program.by_row(prices)
        by_row.truth[:] = np.repeat(1e17 * rng.random(2), 3)
        by_row.plans[:] += np.eye(2)
        assert program.bound(prices) >= 0


@pytest.mark.parametrize("shape", SHAPES[:2])
def test_steps_reach_the_optimum_of_linprog(shape):
    program = random_program(np.random.default_rng(6), shape, share=1)
    here = working_set._first_iterate(program)
    for _ in range(30):
        here = interior.step(program, here) if here.gap > 1e-9 else here
    value = (program.costs * program.by_variable(here.point).menu).sum()
    best = -optimum(program).fun
    assert (value, program.bound(here.prices)) == pytest.approx((best, best), abs=1e-6)


@pytest.mark.parametrize("family", ONE_RECEIVER)
def test_thin_beliefs_and_dollars_never_get_a_false_bound(family, monkeypatch):
    monkeypatch.setattr(working_set, "_STEPS", 40)
    for seed in range(4):
        game = lone_game(family, seed, most_states=4, types=3)
        best = rational.one_receiver(game, "menu")
        _, bound = working_set.best_menu(game, Regions(game.viewpoints[0]), 0.0)
        assert bound + game.rounding >= best - 1e-13 * abs(best)
