"""Runs that are watched, interrupted, resumed and extended."""

import os
import subprocess
import time
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from conftest import DATA, MENUSIM

from agents import Empirical, Phases
from mechanisms import Benchmarks, InputError, audit, solve
from scenarios import load
from sim import Arm, Run, simulate

pytestmark = pytest.mark.usefixtures("no_reports")


class Diarist(Empirical):
    def commit(self):
        if os.environ.get("STOP_AT") == str(len(PLAYED)):
            raise KeyboardInterrupt
        self.record(draw=self.rng.random(), shares=np.arange(2) / 2, word="=1")
        return super().commit()

    def start(self, game, rng):
        super().start(game, rng)
        PLAYED.append(1)


PLAYED = []


def experiment(game, out=None, **options):
    PLAYED.clear()
    arms = [Arm("diarist", Diarist(every=4)), Arm("learner", "menu", "learning")]
    options = {"rounds": 12, "replications": 4, "log": True} | options
    return simulate(
        game, arms, population=Phases([(3, [1, 0, 0]), (2, [0, 0.5, 0.5])]), out=out, **options
    )


def assert_same(run, whole):
    assert (run.summary["arms"], run.summary["came"]["worth"]) == (
        whole.summary["arms"],
        whole.summary["came"]["worth"],
    )
    for name in ("curves", "windows", "traces", "menu_history", "types"):
        pd.testing.assert_frame_equal(getattr(run, name), getattr(whole, name))
    pd.testing.assert_frame_equal(run.log(), whole.log())


def test_traces_menus_and_windows_are_what_happened(laptops):
    run = experiment(laptops)
    traces, log = run.traces, run.log()
    assert list(traces) == ["arm", "replication", "round", "agent", "draw", "shares", "word"]
    assert traces["round"].tolist() == [0, 4, 8] * 4
    assert (traces["draw"].nunique(), list(traces["shares"][0])) == (12, [0, 0.5])
    last = run.menu_history.query("arm == 'diarist' and round == round.max()")
    seen = log.query("arm == 'diarist' and replication == 0 and round < 8")["type"].value_counts(
        normalize=True
    )
    facing = laptops.with_probabilities(seen.reindex(laptops.types, fill_value=0))
    menu = last.set_index(["report", "state", "signal"])["chance"]
    assert audit(facing, menu).sender_utility == pytest.approx(solve(facing).value)
    window = run.windows.query("arm == 'learner'").iloc[-1]
    recent = log[(log["arm"] == "learner") & (log["round"] >= 12 - window["rounds"])]
    assert window["mean"] == pytest.approx(recent["sender_utility"].mean())
    assert window["truthful_rate"] == pytest.approx((recent["type"] == recent["report"]).mean())
    assert window["obedience_rate"] == pytest.approx((recent["signal"] == recent["action"]).mean())


def test_an_interrupted_run_resumes_and_a_finished_one_extends(laptops, tmp_path, monkeypatch):
    whole, longer = experiment(laptops), experiment(laptops, replications=7)
    for count, expected in ((4, whole), (7, longer)):
        monkeypatch.setenv("STOP_AT", "4")
        with pytest.raises(KeyboardInterrupt):
            experiment(laptops, tmp_path, replications=count, resume=True)
        monkeypatch.delenv("STOP_AT")
        if count == 7:
            assert_same(Run.open(tmp_path), whole)
        assert_same(experiment(laptops, tmp_path, replications=count, resume=True), expected)
        assert len(PLAYED) == 4  # the agent's check, one saved replication, and two new
        assert_same(Run.open(tmp_path), expected)


def test_a_run_that_was_stopped_while_it_moved_up_opens_whole(laptops, tmp_path, monkeypatch):
    experiment(laptops, tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr("sim.store.staging._move_up", lambda folder: None)
        longer = experiment(laptops, tmp_path, replications=5, resume=True)
    (tmp_path / ".partial/curves.parquet").replace(tmp_path / "curves.parquet")
    assert Run.open(tmp_path).summary == longer.summary
    assert len(longer.log()) == 2 * 5 * 12


def test_a_changed_experiment_is_refused(laptops, tmp_path):
    before = experiment(laptops, tmp_path).summary
    for game, options, part in (
        (laptops, {"seed": 1}, "seed"),
        (laptops, {"rounds": 13}, "rounds"),
        (laptops.with_probabilities([0.2, 0.2, 0.6]), {}, "game"),
        (Benchmarks(laptops, "full_lp"), {}, "solver"),
    ):
        with pytest.raises(InputError, match=rf"different scenario \(changed: {part}"):
            experiment(game, tmp_path, resume=True, **options)
    with pytest.raises(InputError, match="has 4; give at least that"):
        experiment(laptops, tmp_path, resume=True, replications=3)
    assert Run.open(tmp_path).summary == before


@pytest.mark.parametrize("name", ["one", "many", "replay"])
def test_an_extension_equals_one_run(name, tmp_path):
    scenario = load(DATA / "release-2" / f"{name}.toml")
    whole = scenario.run(replications=3, log=True)
    scenario.run(tmp_path, replications=1)
    longer = scenario.run(tmp_path, replications=3, resume=True)
    assert longer.summary["arms"] == whole.summary["arms"]
    pd.testing.assert_frame_equal(longer.log(receivers=True), whole.log(receivers=True))


def test_finished_replications_are_never_deleted(laptops, prosecutor, tmp_path, monkeypatch):
    monkeypatch.setenv("STOP_AT", "4")
    with pytest.raises(KeyboardInterrupt):
        experiment(laptops, tmp_path)
    monkeypatch.delenv("STOP_AT")
    saved = {path: path.read_bytes() for path in tmp_path.rglob("0*.npz")}
    for attempt, reason in [
        (lambda: experiment(laptops, tmp_path), "--resume"),
        (lambda: simulate(prosecutor, out=tmp_path, resume=True), "changed: game"),
        (lambda: experiment(laptops, tmp_path, resume=True, replications=1), "has 2"),
    ]:
        with pytest.raises(InputError, match=reason):
            attempt()
    assert saved == {path: path.read_bytes() for path in tmp_path.rglob("0*.npz")}


@pytest.mark.parametrize("lost", ["rounds.parquet/*", "receivers.parquet/part-00001*"])
def test_a_lost_log_is_played_again(lost, tmp_path):
    scenario = load(DATA / "release-3" / "many.toml")
    whole = scenario.run(replications=3, log=True)
    scenario.run(tmp_path)
    for part in tmp_path.glob(lost):
        part.unlink()
    with pytest.warns(UserWarning, match="missing or damaged, so these are played again"):
        run = scenario.run(tmp_path, replications=3, resume=True)
    for receivers in (False, True):
        pd.testing.assert_frame_equal(run.log(receivers=receivers), whole.log(receivers=receivers))


def test_a_log_that_is_damaged_inside_is_played_again(laptops, tmp_path):
    whole = experiment(laptops, tmp_path).log()
    part = min(tmp_path.glob("rounds.parquet/*"))
    data = part.read_bytes()
    part.write_bytes(data[:4] + bytes(300) + data[304:])
    with pytest.warns(UserWarning, match="played again"):
        assert experiment(laptops, tmp_path, resume=True).log().equals(whole)


def test_a_run_that_lost_its_last_replication_does_not_shrink(laptops, tmp_path):
    simulate(laptops, ["menu"], rounds=5, replications=3, out=tmp_path)
    (tmp_path / "replications/00002.npz").unlink()
    with pytest.raises(InputError, match="has 3; give at least that"):
        simulate(laptops, ["menu"], rounds=5, replications=2, out=tmp_path, resume=True)


def test_a_pickle_in_a_folder_is_never_loaded(laptops, tmp_path):
    experiment(laptops, tmp_path)
    np.savez(tmp_path / "replications/00001.npz", **{"0.regret": np.array([print], object)})
    with pytest.raises(InputError, match=r"00001\.npz: is damaged"):
        experiment(laptops, tmp_path, resume=True)


@pytest.mark.usefixtures("shared_workers")
def test_workers_and_executors_give_the_same_run(laptops, tmp_path):
    whole = experiment(laptops)
    assert_same(experiment(laptops, tmp_path / "local", workers=2), whole)
    with ThreadPoolExecutor(2) as threads:
        assert_same(experiment(laptops, tmp_path / "threads", executor=threads), whole)


def test_a_killed_run_is_finished_on_dask(menusim, scheduler, tmp_path):
    arguments = ["run", "laptops", "--out", "out", "--rounds", "20000", "--replications", "16"]
    with subprocess.Popen([*MENUSIM, *arguments], cwd=tmp_path) as process:
        while len(list(tmp_path.glob("out/.partial/replications/0*"))) < 2:
            assert process.poll() is None
            time.sleep(0.002)
        process.kill()
    first = (tmp_path / "out/.partial/replications/00000.npz").stat().st_mtime_ns
    menusim(*arguments, "--resume", "--scheduler", scheduler)
    run, whole = Run.open(tmp_path / "out"), load("laptops").run(rounds=20_000, replications=16)
    assert (tmp_path / "out/replications/00000.npz").stat().st_mtime_ns == first
    assert run.summary["arms"] == whole.summary["arms"]
    assert len(pd.read_parquet(run.folder / "rounds.parquet", columns=["round"])) == 4 * 16 * 20_000


def test_an_executor_that_cancels_gets_a_clear_error_and_loses_nothing(laptops, tmp_path):
    class Stopping(Executor):
        def submit(self, function, *arguments):
            future, self.count = Future(), getattr(self, "count", 0) + 1
            if self.count == 2:
                future.cancel()
                future.set_running_or_notify_cancel()
            else:
                future.set_result(function(*arguments))
            return future

    with pytest.raises(BrokenExecutor, match="when its scheduler stops"):
        experiment(laptops, tmp_path, executor=Stopping())
    assert len(list(tmp_path.glob(".partial/replications/*"))) == 3
    assert_same(experiment(laptops, tmp_path, resume=True), experiment(laptops))
