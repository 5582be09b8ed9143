"""Comparative statics: ranges, rescaled probabilities, tied paths, functions, and their plots."""

import numpy as np
import pandas as pd
import pytest
import reference

from mechanisms import Game, InputError
from scenarios import Sweep, load, sweep


@pytest.mark.usefixtures("blank_images")
def test_value_against_the_prior_is_kamenica_and_gentzkows(menusim, tmp_path):
    menusim("new", "p", "--like", "prosecutor")
    with (tmp_path / "p.toml").open("a") as file:
        file.write('[sweep]\n"game.prior.guilty" = { from = 0, to = 1, points = 11 }\n')
    menusim("sweep", "p.toml", "--out", "out", "--solve-only")
    table = pd.read_csv(tmp_path / "out" / "results.csv")
    assert table["game.prior.guilty"].tolist() == [step / 10 for step in range(11)]
    assert table["menu"].to_numpy() == pytest.approx(np.minimum(1, np.arange(11) / 5))
    assert "--solve-only" in menusim("sweep", "p.toml", "--out", "out", status=2).stderr


def test_the_other_probabilities_make_room_in_proportion():
    base = load("laptops").changed({"game.prior": ["1/10", 0.2, 0.3, "40%"]})
    assert base.changed({"game.prior.poor": 0.55}).game.prior == pytest.approx(
        [0.55, 0.1, 0.15, 0.2]
    )
    assert base.changed({"prior.0": 0.2, "prior.1": 0.1}).document["game"]["prior"] == [
        0.2,
        0.1,
        0.3,
        "40%",
    ]
    was = base.game.type_probabilities
    now = base.changed({"game.types.student.probability": 0.9}).game.type_probabilities
    assert now == pytest.approx([*(0.1 * was[:2] / was[:2].sum()), 0.9])
    by_state = load("informed").changed({"game.types.0.probability.1": 0.125}).document
    assert by_state["game"]["types"][1]["probability"][1] == 0.875
    for refused in ({"game.prior.poor": 1.5}, {"game.prior.poor": -1}, {"game.prior": [0.5] * 4}):
        with pytest.raises(InputError, match="prior"):
            base.changed(refused)


def test_tied_paths_move_together_and_commas_in_names_do_not_tie(prosecutor):
    paths = "types.judge.payoff.innocent.acquit", "game.sender_payoff.guilty.convict"
    table = sweep(prosecutor, grid={paths: [2, [3, 1]]}, solve_only=True).results
    assert table[list(paths)].to_numpy().tolist() == [[2, 2], [3, 1]]
    assert table["menu"].tolist() == pytest.approx([0.6 + 0.15, 0.3 + 0.1])
    grid = {
        "simulation.arms.margin 0.01, pessimistic.sender.margin": [0.1],
        "simulation.rounds": [5],
    }
    assert sweep("robust", grid=grid).results["margin"][1] == 0.1


def test_a_function_is_swept_and_resumed_by_its_games(tmp_path):
    states = [3]

    def make(types, seed):
        return Game.random(types, states[0], 3, seed)

    grid = {"types": [0, 2, 5], "seed": range(3), "simulation.rounds": [20]}
    done = sweep(make, tmp_path, grid=grid)
    assert done.failures["types"].tolist() == [0] * 3
    games = [[make(types, seed) for seed in range(3)] for types in (2, 5)]
    worths = [
        np.mean([reference.menu(g) - reference.no_reporting(g) for g in own]) for own in games
    ]
    (bars,) = Sweep.open(tmp_path).plot(show="worth").axes[0].containers
    assert np.array(bars.lines[0].get_xydata(), float) == pytest.approx(
        np.column_stack([[2, 5], worths]), abs=1e-8
    )
    assert not list(tmp_path.glob("*seed*"))
    states[0] = 4
    with pytest.raises(InputError, match="different scenario"):
        sweep(make, tmp_path, grid=grid)


@pytest.mark.parametrize(
    "grid",
    [
        {"game.prior": [[0.9, 0.1], [0.8, 0.2], [0.5, 0.5]]},
        {"game.prior.guilty": ["1/10", 0.2, "50%"]},
    ],
)
def test_numbers_are_drawn_at_their_true_positions(grid):
    axes = sweep("prosecutor", grid=grid | {"simulation.rounds": [5]}).plot().axes[0]
    for line in (bars.lines[0] for bars in axes.containers):
        assert line.get_xdata().tolist() == [0.1, 0.2, 0.5]
        assert line.get_transform() == axes.transData


def test_two_numbers_give_a_heat_map(prosecutor, tmp_path):
    grid = {"prior.guilty": [0.1, 0.2, 0.3], "types.0.payoff.0.0": [1, 2]}
    done = sweep(prosecutor, tmp_path, grid=grid, solve_only=True)
    cells = done.plot(*grid, show="menu").axes[0].collections[0].get_array()
    assert np.array(cells) == pytest.approx(np.outer([2, 1.5], [0.1, 0.2, 0.3]))
    assert (tmp_path / "map-1-2.png").exists()


@pytest.mark.parametrize(
    "bad",
    [
        {"from": 0, "to": 1},
        {"from": 0, "to": "x", "points": 3},
        {"from": 0, "to": 1, "points": 10**9},
    ],
)
def test_a_bad_range_is_refused(bad):
    with pytest.raises(InputError, match=r"sweep: 'game\.prior\.guilty'"):
        sweep("prosecutor", grid={"game.prior.guilty": bad})
