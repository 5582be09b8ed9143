"""The compiled parts of the Russian doll search, each against linprog, enumeration or rationals."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import rational
from economies import ONE_RECEIVER, lone_game
from games import whole_number_game
from scipy.optimize import linprog

from benchmarks import families
from mechanisms import Game, Settings
from mechanisms.basics.compiling import kernel
from mechanisms.model.receivers.regions import Regions
from mechanisms.shared_signal import kernels, russian_doll, subgame
from mechanisms.shared_signal.audience import Types
from mechanisms.shared_signal.kernels import empty_program
from mechanisms.shared_signal.russian_doll import RussianDollSearch
from mechanisms.shared_signal.subgame import Subgame, first_best_prices

maximize = kernel(kernels.maximize.py_func)  # as a kernel it is cached on disk
is_degenerate = kernels.is_degenerate.py_func


def plain_maximum(cost, rows):
    """Of cost . x over the signals with rows @ x >= 0."""
    result = linprog(-cost, -rows, np.zeros(len(rows)), np.ones((1, len(cost))), [1])
    return -result.fun if result.success else -np.inf


def loaded(cost, rows):
    lp = empty_program(len(cost), len(rows))
    lp.cost[:] = cost
    lp.rows[:] = np.transpose(rows)
    return lp


def types_of(game):
    return Types(Regions(game.viewpoints[0]), game.type_probabilities)


def priced(types, prices):
    """With first-best prices for the tails."""
    each = np.vstack([first_best_prices(types), np.zeros(len(prices))])
    tail_prices = each[::-1].cumsum(axis=0)[::-1].copy()
    game = Subgame(types, lambda _: None, np.random.default_rng(0))
    return game.solve_pricing(prices, tail_prices)


def plain_profit(types, prices, actions):
    """The best profit among the signals on which each type plays its action."""
    losses, gains = subgame._tables(types)[-2:]
    rows = np.vstack([losses[kind] - losses[kind, action] for kind, action in enumerate(actions)])
    return plain_maximum(gains[range(len(actions)), actions].sum(axis=0) - prices, rows)


def test_the_dual_simplex_method_agrees_with_linprog():
    rng = np.random.default_rng(0)
    infeasible = 0
    for trial in range(150):
        states, count = rng.integers(2, 8), rng.integers(1, 9)
        cost, rows = rng.normal(size=states), rng.normal(size=(count, states))
        if trial % 2:  # ties and degenerate vertices
            cost, rows = cost.round(), rows.round()
        optimum, lp = plain_maximum(cost, rows), loaded(cost, rows)
        bound = maximize(lp, count, -100.0)
        if optimum == -np.inf:
            infeasible += 1
            assert bound <= -100
            continue
        assert (bound, cost @ lp.point) == pytest.approx((optimum, optimum), abs=1e-9)
        assert min((rows @ lp.point).min(), lp.point.min(), -abs(lp.point.sum() - 1)) > -1e-12
        assert optimum - 1e-9 <= maximize(lp, count, optimum + 0.3) <= optimum + 0.3
    assert 10 < infeasible < 100


def test_its_bound_holds_in_exact_arithmetic_when_the_multipliers_are_huge():
    """Two rows are nearly opposite, and x meets both exactly."""
    rng = np.random.default_rng(0)
    x = np.array([0.25, 0.25, 0.5])
    for _ in range(200):
        first, tilt = (np.cross(x, rng.integers(-999, 999, 3)) / 1024 for _ in range(2))
        rows = np.array([first, tilt * 2.0**-30 - first])
        cost = -tilt + 1 / 3
        earned = sum(Fraction(c) * Fraction(chance) for c, chance in zip(cost, x, strict=True))
        assert maximize(loaded(cost, rows), 2, -100.0) >= earned


@pytest.mark.parametrize(("row", "degenerate"), [([-1, 1, 1], False), ([0, -1, 1], True)])
def test_a_vertex_is_degenerate_if_a_further_row_passes_through_it(row, degenerate):
    lp = loaded([3.0, 2.0, 1.0], [row])
    maximize(lp, 1, -100.0)
    assert is_degenerate(lp, 1) == degenerate


@pytest.mark.parametrize("make", [families.uniform, families.whole_numbers])
@pytest.mark.parametrize("seed", range(3))
def test_branch_and_bound_agrees_with_a_program_for_each_profile_of_actions(make, seed):
    types = types_of(make(4, 4, 3, seed))
    prices = np.random.default_rng(seed).normal(-0.5, 0.1, 4)
    best = max(plain_profit(types, prices, own) for own in product(range(3), repeat=4))
    pricing = priced(types, prices)
    signal = pricing.signals[-1:].round(13)
    earned = types.signal_gains(signal) - signal @ prices
    assert (pricing.most_profit, earned[0]) == pytest.approx((best, best), abs=1e-9)


def test_a_search_in_slices_is_the_same_search(monkeypatch):
    types, prices = types_of(families.whole_numbers(8, 4, 3)), np.full(4, -0.5)
    at_once = priced(types, prices)
    monkeypatch.setattr(subgame, "WORK_SLICE", 1)
    np.testing.assert_equal(tuple(priced(types, prices)), tuple(at_once))


def test_types_that_tie_on_a_face_do_not_double_the_search():
    """Each is indifferent unless the last state can come, and the last type spoils every bound."""
    payoffs = np.zeros((16, 3, 2))
    payoffs[:, 2, 1] = -1
    payoffs[-1, :, 1] = -1, 1, -1
    sender = np.zeros((16, 3, 2))
    sender[-1, :, 1] = 1
    view = Game(np.full(3, 1 / 3), sender, payoffs).viewpoints[0]
    assert priced(Types(Regions(view), np.ones(16)), np.array([-1.0, 0, 0])).work < 2**15


def test_a_sibling_is_widened_to_hold_the_child_that_is_merged_into_it():
    """The child holds only x = (1, 0), which misses the sibling's row and gains a little more."""
    rows = np.zeros((3, 2, 2, 2))
    rows[1, 0, 0] = 0, -1
    rows[1, 1, 0] = -2e-14, 1
    gains = np.zeros((3, 2, 2))
    gains[1, 0] = 3e-14, 0
    gains[2, 0] = 1, -1
    counts = np.array([[0, 0], [1, 1], [0, 0]])
    playable = np.array([[True, False], [True, True], [True, False]])
    regions = kernels.RegionTables(rows, counts, playable, np.zeros((3, 2, 2)), gains)
    tail_prices = np.array([[2.0, 0], [2, 0], [1, 0], [0, 0]])
    tree, lp = kernels.new_tree(regions, np.zeros(2), tail_prices), empty_program(2, 6)
    profit, _ = kernels.branch_and_bound(regions, tree, lp, 0.0, 10**9, np.empty((9, 2)))
    assert lp.rows[1, 0] > 0, "only the sibling was searched"
    assert lp.rows[0, 0] >= 0
    assert profit >= 1 + 3e-14


@pytest.mark.parametrize("seed", range(3))
def test_local_search_ends_at_the_best_signal_for_its_own_responses(seed):
    rng, types = np.random.default_rng(seed), types_of(families.uniform(6, 4, 3, seed))
    prices, starts = rng.normal(0, 0.1, 4), rng.dirichlet(np.ones(4), 8)
    signals = starts.copy()
    profits = kernels.local_search(subgame._tables(types), empty_program(4, 18), prices, signals)
    earned = types.signal_gains(signals) - signals @ prices
    first, last = (
        np.array(
            [plain_profit(types, prices, own) for own in types.regions.view.best_actions(at).T]
        )
        for at in (starts, signals)
    )
    assert profits == pytest.approx(earned, abs=1e-9)
    assert profits == pytest.approx(last, abs=1e-9)
    assert (profits >= first - 1e-9).all()


@pytest.mark.parametrize("family", ONE_RECEIVER)
def test_thin_beliefs_and_dollars_never_get_a_false_bound(family, monkeypatch):
    """Without local search, which would find what a wrongly closed branch holds."""
    monkeypatch.setattr(Subgame, "search_locally", lambda *_, **__: None)
    for seed in range(8):
        game = lone_game(family, seed)
        search = RussianDollSearch(types_of(game), Settings())
        search.run()
        optimum = rational.one_receiver(game, "no_reporting")
        assert types_of(game).utility(search.bound) + game.rounding >= optimum - 1e-13 * abs(
            optimum
        )


def test_the_prices_of_every_tail_are_valid_for_it():
    types = types_of(whole_number_game(3, 9, 4, 3))
    search = RussianDollSearch(types, Settings())
    states = int(types.states.sum())
    grid = np.array([x for x in product(range(13), repeat=states) if sum(x) == 12]) / 12
    tail = russian_doll._empty_tail(types)
    while tail.first:
        tail = search._solve_next(types, tail)
    for first, prices in enumerate(tail.prices[:-1]):
        gains = types[first:].signal_gains(grid)
        assert -1e-3 < (gains - grid @ prices).max() <= 1e-12
