"""Folders that are whole, and never replaced."""

import errno
import gc
import os
import pickle
import warnings
from copy import deepcopy
from pathlib import Path

import pandas as pd
import pytest

from agents import Fixed
from mechanisms import InputError, solve
from scenarios import sweep
from sim import Arm, Run, simulate
from sim.store.folder import claimed, fresh_folder


def test_a_crash_leaves_nothing_that_looks_like_a_run(laptops, tmp_path):
    class Broken(Fixed):
        hold = 5

        def observe(self, feedback):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(
            laptops, ["menu", Arm("broken", Broken(solve(laptops).menu))], out=tmp_path / "run"
        )
    assert not list(tmp_path.iterdir())
    with pytest.raises(InputError, match="not a finished run"):
        Run.open(tmp_path)


def test_a_folder_in_use_or_with_content_is_refused(laptops, tmp_path):
    with claimed(tmp_path / "busy"), pytest.raises(InputError, match="another run is writing"):
        simulate(laptops, out=tmp_path / "busy")
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="never replaces"):
        simulate(laptops, out=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


@pytest.mark.parametrize("out", ["run-12:30", "~/run", "s3:/a=b/_run"])
@pytest.mark.usefixtures("blank_images")
def test_odd_paths_and_a_change_of_folder_lose_no_log(laptops, out, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    runs = simulate(laptops, ["menu"], rounds=5, out=out), Run.open(out)
    assert (Path(out).expanduser() / "report.html").exists()
    monkeypatch.chdir(tmp_path.parent)
    assert [run.log().shape for run in runs] == [(50, 10)] * 2


def test_a_log_with_no_folder_survives_pickling(laptops):
    run = simulate(laptops, ["menu"], rounds=5, log=True)
    log, saved, copied = run.log(), pickle.dumps(run), deepcopy(run)
    del run
    gc.collect()
    assert pickle.loads(saved).log().equals(log)
    assert copied.log().equals(log)


def test_a_failure_in_drawing_costs_only_the_plots(laptops, tmp_path, monkeypatch):
    monkeypatch.setattr("sim.display.report.rendered", lambda *_: 1 / 0)
    with pytest.warns(match="results are saved.*ZeroDivisionError.*menusim report"):
        run = simulate(laptops, rounds=5, out=tmp_path / "run")
    assert Run.open(tmp_path / "run").arms.equals(run.arms)
    with pytest.warns(match="results are saved"):
        sweep("prosecutor", tmp_path / "sweep", grid={"simulation.rounds": [5]})
    assert len(pd.read_csv(tmp_path / "sweep" / "results.csv")) == 4


def test_runs_started_at_once_get_their_own_folders(tmp_path):
    with fresh_folder(tmp_path, "run") as first, fresh_folder(tmp_path, "run") as second:
        assert (first.name, second.name) == ("run-1", "run-2")


@pytest.mark.parametrize("name", [".partial", ".partial/notes", ".partial/summary.json", ".lock"])
@pytest.mark.parametrize("resume", [False, True])
def test_a_hidden_file_of_the_users_is_kept(prosecutor, tmp_path, name, resume):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="never replaces"):
        simulate(prosecutor, rounds=5, out=tmp_path, resume=resume)
    assert (tmp_path / name).read_text() == "mine"


def test_an_extension_replaces_no_file_that_the_user_added(prosecutor, tmp_path):
    options = {"rounds": 5, "out": tmp_path, "resume": True, "report": False}
    simulate(prosecutor, replications=1, **options)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match=r"move notes\.txt"):
        simulate(prosecutor, attachments={"notes.txt": "other"}, **options)
    simulate(prosecutor, **options)
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("code", "reason"), [(errno.ENOLCK, "cannot be made and locked"), (errno.ENOSYS, "another run")]
)
def test_a_file_system_without_flock_never_has_two_writers(code, reason, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", refuse)
    with (
        warnings.catch_warnings(action="ignore"),
        pytest.raises(InputError, match=reason),
        claimed(tmp_path),
        claimed(tmp_path),
    ):
        pass


@pytest.mark.usefixtures("blank_images")
def test_a_report_replaces_no_file_of_the_users(prosecutor, tmp_path):
    run = simulate(prosecutor, rounds=5, out=tmp_path / "run", report=False)
    done = sweep("prosecutor", grid={"game.prior.guilty": [0.1, 0.3]}, solve_only=True)
    for result, path in ((run, run.folder / "utility.png"), (done, tmp_path / "results.csv")):
        path.write_text("point, Matplotlib: mine")
        with pytest.raises(InputError, match=path.name):
            result.report(path.parent)
        assert path.read_text() == "point, Matplotlib: mine"
        path.unlink()
        assert result.report(path.parent) == result.report(path.parent)


@pytest.mark.usefixtures("blank_images")
def test_an_extension_leaves_no_report_of_the_old_results(prosecutor, tmp_path):
    simulate(prosecutor, ["menu"], rounds=10, replications=1, out=tmp_path)
    (tmp_path / "mine.png").write_text("mine")
    simulate(
        prosecutor, ["menu"], rounds=10, replications=2, out=tmp_path, resume=True, report=False
    )
    drawn = [path.name for path in tmp_path.iterdir() if path.suffix in (".png", ".html")]
    assert drawn == ["mine.png"]


def test_finishing_a_run_replaces_no_file_that_the_user_added(prosecutor, tmp_path, monkeypatch):
    options = {"rounds": 10, "out": tmp_path, "resume": True, "report": False}
    with monkeypatch.context() as patch:
        patch.setattr("sim.simulation.save", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            simulate(prosecutor, **options)
    (tmp_path / "game.json").write_text("mine")
    with pytest.raises(InputError, match=r"move game\.json"):
        simulate(prosecutor, **options)


def test_a_damaged_replication_is_played_again_and_lost_ones_are_refused(prosecutor, tmp_path):
    options = {"rounds": 10, "out": tmp_path, "resume": True, "report": False}
    whole = simulate(prosecutor, replications=3, **options).replications
    path = tmp_path / "replications/00000.npz"
    path.write_bytes(path.read_bytes()[:200])
    assert simulate(prosecutor, replications=3, **options).replications.equals(whole)
    (tmp_path / "replications").rename(tmp_path / "elsewhere")
    with pytest.raises(InputError, match="has lost its replications"):
        simulate(prosecutor, replications=1, **options)
