"""Sweeps: the same results everywhere, and none lost."""

import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from conftest import MENUSIM

from agents import Quantal, Rational
from mechanisms import Game, InputError, solve
from scenarios import Sweep, load, sweep
from scenarios.catalogue import built_in
from scenarios.sweep_plots import report_figures
from sim import Arm, simulate
from sim.store.points import read_points

GRID = {"game.random.types": [2, 3], "game.random.seed": [0, 1, 2]}


@pytest.fixture
def replayed(tmp_path):
    """A scenario that needs a file, which no worker may read."""
    (tmp_path / "types.csv").write_text("type\n" + "gamer\nstudent\n" * 20)
    text = built_in()["laptops"].read_text().replace("rounds = 10000", "")
    text += '[simulation.population]\nkind = "replay"\nfile = "types.csv"\n'
    (tmp_path / "mine.toml").write_text(
        text + "[sweep]\nsimulation.seed = [1, 2, 3]\nsimulation.replications = [1]"
    )
    return tmp_path / "mine.toml"


def test_results_are_tidy_and_right(tmp_path):
    done = sweep("families", tmp_path, grid=GRID)
    table = pd.read_csv(tmp_path / "results.csv")
    assert len(table) == 6 * 4
    for row in table[table["arm"] == "menu"].to_dict("records"):
        game = Game.random(row["game.random.types"], 4, 3, row["game.random.seed"])
        assert row["menu"] == pytest.approx(solve(game).value)
        assert row["mean"] == pytest.approx(row["menu"], abs=0.01)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "results.parquet"), done.results)
    assert {path.stem for path in tmp_path.glob("*.png")} == {
        "difference-1-game-random-types",
        "by-1-game-random-types",
        "worth-1-game-random-types",
    }
    assert Sweep.open(tmp_path).results.equals(done.results)


@pytest.mark.usefixtures("no_reports", "shared_workers")
def test_every_way_of_running_gives_the_same_results(menusim, scheduler, replayed, tmp_path):
    scenario = load(replayed)
    here = sweep(scenario, tmp_path / "here")
    (tmp_path / "types.csv").unlink()
    assert sweep(scenario, workers=2).results.equals(here.results)
    with ThreadPoolExecutor(2) as threads:
        assert sweep(scenario, executor=threads).results.equals(here.results)
    menusim("sweep", "here/scenario.json", "--out", "dask", "--scheduler", scheduler)
    assert (tmp_path / "dask/results.csv").read_bytes() == (
        tmp_path / "here/results.csv"
    ).read_bytes()


@pytest.mark.usefixtures("no_reports")
def test_a_killed_sweep_resumes_and_repeats_no_point(menusim, tmp_path):
    (tmp_path / "slow.toml").write_text(built_in()["families"].read_text().replace("5000", "40000"))
    arguments = ["sweep", "slow.toml", "--out", "out"]
    with subprocess.Popen([*MENUSIM, *arguments, "--workers", "2"], cwd=tmp_path) as process:
        while len(list(tmp_path.glob("out/points/0*.json"))) < 3:
            assert process.poll() is None
            time.sleep(0.005)
        process.kill()
    whole = [tmp_path / f"out/points/{index:06}.json" for index, _ in read_points(tmp_path / "out")]
    finished = {path: path.stat().st_mtime_ns for path in whole}  # the kill may cut one short
    assert len(finished) < 20
    menusim(*arguments)
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    assert Sweep.open(tmp_path / "out").results.equals(sweep(tmp_path / "slow.toml").results)


@pytest.mark.usefixtures("no_reports")
def test_a_changed_scenario_or_data_file_is_refused(replayed, tmp_path):
    sweep(replayed, tmp_path / "out")
    before = (tmp_path / "out/results.csv").read_bytes()
    with pytest.raises(InputError, match="different scenario"):
        sweep(load(replayed).changed({"simulation.rounds": 5}), tmp_path / "out")
    (tmp_path / "types.csv").write_text("type\ngamer\n")
    with pytest.raises(InputError, match="different scenario"):
        sweep(replayed, tmp_path / "out")
    with pytest.raises(InputError, match="is not a sweep"):
        sweep(replayed, tmp_path)
    assert (tmp_path / "out/results.csv").read_bytes() == before


@pytest.mark.usefixtures("blank_images")
def test_a_failing_point_is_reported_and_costs_no_other(menusim, tmp_path):
    text = (
        built_in()["robust"].read_text()
        + '[sweep]\n"simulation.arms.1.sender.margin" = [-1, 0.1, 5]'
    )
    (tmp_path / "margins.toml").write_text(text)
    assert "at most 1" in menusim("sweep", "margins.toml", "--out", "out", status=1).stderr
    done = Sweep.open(tmp_path / "out")
    assert (done.failures["point"].tolist(), set(done.results["point"])) == ([0, 2], {1})
    assert "cannot be met" in (tmp_path / "out/report.html").read_text()


def test_a_dead_worker_costs_only_its_own_point(prosecutor):
    class Deadly(Rational):
        def start(self, *_):
            os._exit(1)

    grid = {"simulation.arms.menu.receiver": ["rational", Deadly(), "pessimistic"]}
    with pytest.warns(UserWarning, match="a worker died"):
        done = sweep(prosecutor, grid=grid, rounds=5, workers=2)
    assert done.failures["point"].tolist() == [1]
    assert set(done.results["point"]) == {0, 2}


@pytest.mark.parametrize("damage", ["", "[]", "{}", ("0.6", "0.7")])
def test_a_damaged_point_is_played_again(tmp_path, damage):
    options = {"grid": {"game.prior.guilty": [0.1, 0.3]}, "solve_only": True, "report": False}
    whole = sweep("prosecutor", tmp_path, **options).results
    path = tmp_path / "points/000001.json"
    path.write_text(damage if isinstance(damage, str) else path.read_text().replace(*damage))
    assert Sweep.open(tmp_path).failures["point"].tolist() == [1]
    assert sweep("prosecutor", tmp_path, **options).results.equals(whole)


def test_a_function_is_called_once_for_each_point(tmp_path):
    calls = []

    def game(types):
        calls.append(types)
        return Game.random(types, 2, 2)

    for attempt in (1, 2):
        sweep(game, tmp_path, grid={"types": [1, 2, 3]}, rounds=5, report=False)
        assert sorted(calls) == sorted([1, 2, 3] * attempt)
        (tmp_path / "points/000001.json").unlink()


def test_a_swept_seed_gives_new_rounds(laptops):
    short = {"arms": ["menu"], "rounds": 500, "replications": 1}
    means = [simulate(laptops, seed=seed, **short).arms["mean"].iloc[0] for seed in range(3)]
    assert len(set(means)) == 3
    for function, options, expected in [
        (lambda seed: laptops, {}, means[:2]),
        (lambda seed: load("laptops"), {}, means[:2]),
        (lambda seed: laptops, {"seed": 1}, means[1:]),
        (lambda seed: {"game": laptops, "seed": 2 * seed}, {}, means[::2]),
    ]:
        done = sweep(function, grid={"seed": range(2)}, **short, **options)
        assert done.results["mean"].tolist() == expected


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"game.random.sed": [1, 2]}, "did you mean 'seed'"),
        ({"game.random.seed.x": [1]}, "plain value"),
        ({"game.random.seed": 3}, "needs a list"),
        ({"game.random.seed": range(10**4), "simulation.seed": range(10**4)}, "over the limit"),
    ],
)
def test_a_bad_grid_is_refused_before_any_work(tmp_path, grid, message):
    with pytest.raises(InputError, match=message):
        sweep("families", tmp_path / "out", grid=grid)
    assert not (tmp_path / "out").exists()


IMPATIENT_MENUSIM = """
import distributed
from scenarios.cli import main
Client = distributed.Client
distributed.Client = lambda address, timeout, **options: Client(address, timeout=0.5, **options)
main()
"""


def test_a_scheduler_that_is_not_there_gets_one_line(menusim, tmp_path):
    """The attempt to connect has a process of its own, where Dask's logs would show too."""
    arguments = ["sweep", "families", "--out", "out", "--scheduler"]
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        command = [sys.executable, "-c", IMPATIENT_MENUSIM, *arguments, address]
        unanswered = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    for done in (unanswered, menusim(*arguments, "nonsense", status=2)):
        assert (done.returncode, done.stderr.count("\n")) == (2, 1)
        assert "no Dask scheduler answers" in done.stderr


def test_a_sweep_of_an_agents_arguments_shows_that_arm(tmp_path):
    arm = {"name": "noisy", "sender": {"kind": "menu", "margin": 0.01}}
    arm["receiver"] = {"kind": "quantal", "rationality": 5}
    grid = {
        "simulation.arms.noisy.sender.margin": [0.01, 0.2],
        "simulation.arms.noisy.receiver.rationality": [5, 50],
    }
    scenario = load("prosecutor").changed({"simulation.arms": [arm]})
    done = sweep(scenario, grid=grid, rounds=200, replications=2)
    draw, _ = report_figures(done._data)["map-1-2"]
    drawn = draw().axes[0].collections[0].get_array().compressed()
    assert sorted(drawn) == pytest.approx(sorted(done.results["mean"]))
    assert "in 'noisy'" in done.finding()


def test_a_swept_functions_error_has_its_file_and_line():
    def game(types):
        return load("prosecutor").game if types else 1 / types

    (error,) = sweep(game, grid={"types": [1, 0]}, solve_only=True).failures["error"]
    assert error.startswith("ZeroDivisionError: division by zero (test_sweeps.py, line ")


@pytest.mark.usefixtures("shared_workers")
def test_a_function_may_change_and_return_the_same_agent(prosecutor):
    judge = Quantal(1)

    def experiment(precision):
        judge.rationality = precision
        return {"game": prosecutor, "arms": [Arm("noisy", "menu", judge)], "rounds": 5}

    done = sweep(experiment, grid={"precision": [1, 2, 3, 4]}, workers=2)
    assert done.results["rationality"].tolist() == [1, 2, 3, 4]


def test_each_random_game_has_rounds_of_its_own():
    game = {"random": {"types": 2, "states": 3, "actions": 3}}
    scenario = load({"game": game, "simulation": {"arms": ["menu"], "rounds": 50, "seed": 10}})
    done = sweep(scenario, grid={"game.random.seed": [0, 5]})
    alone = scenario.changed({"game.random.seed": 5}).run(seed=15)
    assert done.results["mean"][1] == alone.arms["mean"].iloc[0]


def test_a_stray_point_is_ignored_and_one_without_its_checksum_is_played_again(tmp_path):
    options = {"grid": {"game.prior.guilty": [0.3]}, "solve_only": True, "report": False}
    whole = sweep("prosecutor", tmp_path, **options).results
    point = tmp_path / "points/000000.json"
    (tmp_path / "points/000007.json").write_text(point.read_text())
    point.write_text('{"benchmarks": {}, "record": {}}')
    assert sweep("prosecutor", tmp_path, **options).results.equals(whole)
