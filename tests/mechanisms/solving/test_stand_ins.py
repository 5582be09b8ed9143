"""Payoffs of wildly unequal size, against an oracle in exact rational arithmetic."""

import numpy as np
import pytest
import reference
from games import acting, lopsided_crowd, lopsided_game, problem_of

from agents import Replay
from mechanisms import (
    Anonymous,
    Benchmarks,
    Game,
    Menu,
    MultiGame,
    ReceiverTypes,
    solve,
)
from mechanisms.basics.errors import SolverError
from mechanisms.solving.stand_ins import solve_at_scale
from sim import simulate


def agrees(solution, truth):
    """Right to seven digits of the truth, and labelled exact or else with a gap that holds it."""
    slack = 1e-7 * max(1, abs(truth))
    assert solution.value - slack <= truth <= solution.upper_bound + slack
    assert solution.value == pytest.approx(truth, abs=slack)
    return solution.exact


def test_the_rational_oracle_agrees_with_linprog(laptops):
    assert reference.menu(laptops, exact=True) == pytest.approx(reference.menu(laptops), abs=1e-9)


def test_one_receiver_at_mixed_scales():
    exact = []
    for seed in range(60):
        found = Benchmarks(game := lopsided_game(seed))
        exact += [
            agrees(found["known_types"], reference.menu(game, truth=False, exact=True)),
            agrees(found["menu"], reference.menu(game, exact=True)),
            agrees(found["no_reporting"], reference.no_reporting(game, exact=True)),
        ]
    assert np.mean(exact) > 0.97


def test_many_receivers_at_mixed_scales():
    exact = []
    for seed in range(24):
        game, plain = lopsided_crowd(seed)
        found = Benchmarks(game)
        exact += [
            agrees(found["menu"], reference.joint_menu(game, plain, exact=True)),
            agrees(found["no_reporting"], reference.joint_no_reporting(game, plain, exact=True)),
        ]
    assert np.mean(exact) > 0.9


@pytest.mark.parametrize("shift", [0, 1e6])
@pytest.mark.parametrize("penalty", [-1e8, -1e9, -1e12])
@pytest.mark.parametrize(
    ("benchmark", "gains", "right"),
    [
        ("menu", [[-4, 0, -3], [-4, 1, -2]], 0.25),
        ("menu", [[-4, -3, 1], [-4, -1, 0]], 0.5),
        ("no_reporting", [[-4, -2, 1]], 0.75),
    ],
)
def test_a_penalty_that_no_good_strategy_meets_changes_nothing(
    benchmark, gains, right, penalty, shift
):
    sender = np.array([[0, penalty], [0, 1], [0, 1]]) + shift
    found = solve(Game([0.25, 0.25, 0.5], sender, acting(gains)), benchmark)
    assert (found.exact, found.value - shift) == (True, pytest.approx(right))


def test_a_prize_that_is_out_of_reach_changes_nothing():
    willing = ReceiverTypes(acting([[-1, 1], [-3, 1]]), count=10, name="willing")
    never = ReceiverTypes(acting([[-1, -1]]), count=30, name="never")
    crowd = Benchmarks(MultiGame([0.7, 0.3], [willing, never], Anonymous(2.0 ** np.arange(41))))
    alone = Benchmarks(MultiGame([0.7, 0.3], [willing], Anonymous(2.0 ** np.arange(11))))
    assert crowd["no_reporting"].value == pytest.approx(410.2)
    for name, solution in crowd.items():
        assert (solution.exact, solution.value) == (True, pytest.approx(alone[name].value))


def test_margins_learners_and_regret_see_past_a_penalty():
    def game(penalty):
        return Game(
            [0.25, 0.25, 0.5], [[0, penalty], [0, 1], [0, 1]], acting([[-4, -3, 1], [-4, -1, 2]])
        )

    assert solve(game(-1e12), margin=0.1).value == pytest.approx(
        solve(game(-100), margin=0.1).value
    )
    came = Replay([0, 1, 1], repeat=True)
    arms = ["empirical", "no_regret", "no_information"]
    huge, mild = (
        simulate(game(p), arms, population=came, rounds=600, replications=1).arms
        for p in (-1e12, -100)
    )
    assert huge["regret"]["no_information"] == pytest.approx(mild["regret"]["no_information"])
    assert huge["regret"][arms[:2]].max() < np.sqrt(600)


def test_a_stand_in_with_a_coarser_step_does_not_lend_its_tolerance():
    """Trimming removes the step of 1. Silence earns 0, and the optimum 2e-11 x 1e12 = 20."""
    payoffs = [[[0, -1, -9], [0, 1, -9]]]
    game = Game([1 - 2e-11, 2e-11], [[0, 0, 1], [0, 1e12, 1e15]], payoffs)

    def silent(problem):
        return problem.evaluated(Menu(np.ones((2, 1))), bound=20)

    assert silent(problem_of(game.trimmed())).exact

    def too_fine_for_the_game(problem):
        if problem.game is game:
            raise SolverError("too fine")
        return silent(problem)

    found = solve_at_scale(problem_of(game), too_fine_for_the_game)
    assert (found.value, found.upper_bound) == (0, pytest.approx(20))
