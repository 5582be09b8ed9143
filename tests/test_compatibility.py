"""What earlier releases saved still opens, and the wheel is whole."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from conftest import DATA

from mechanisms import InputError
from scenarios import Sweep, load, sweep
from sim import Run

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("name", ["one", "many"])
def test_format_1_scenarios_and_runs_still_open_and_repeat(tmp_path, name):
    saved = Run.open(DATA / "format-1" / f"{name}-run")
    assert saved.report(tmp_path).stat().st_size > 10_000
    means = saved.log().groupby("arm", sort=False)["sender_utility"].mean()
    assert means.tolist() == pytest.approx(saved.arms["mean"].tolist())
    for source in (DATA / "format-1" / f"{name}.toml", saved.folder / "scenario.json"):
        again = load(source).run(log=True)
        assert again.benchmarks["value"].tolist() == pytest.approx(
            saved.benchmarks["value"].tolist()
        )
        columns = ["arm", "replication", "round", "state"]
        assert again.log()[columns].equals(saved.log()[columns])
        assert again.log(receivers=True)["type"].equals(saved.log(receivers=True)["type"])


def test_the_wheel_works_outside_the_checkout(tmp_path):
    def python(*arguments, **options):
        return subprocess.run(
            [sys.executable, *map(str, arguments)],
            check=True,
            capture_output=True,
            text=True,
            **options,
        )

    python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    python("-m", "zipfile", "--extract", *tmp_path.glob("*.whl"), tmp_path / "site")
    script = "import scenarios.cli as cli; print(cli.__file__); cli.main()"
    shown = python("-c", script, "run", "laptops", "--rounds", 10, cwd=tmp_path / "site").stdout
    assert str(tmp_path / "site") in shown
    assert "0.434417" in shown
    assert (tmp_path / "site/runs/laptops-1/report.html").exists()


@pytest.mark.parametrize("name", ["one", "many"])
def test_release_3_runs_open_whole_and_repeat_their_logs(name):
    saved = Run.open(DATA / "release-3" / f"{name}-run")
    summary = json.loads((saved.folder / "summary.json").read_text())
    assert saved.arms["mean"].to_dict() == {
        key: arm["mean"] for key, arm in summary["arms"].items()
    }
    assert saved.menus.keys() == summary["arms"].keys()
    tables = saved.curves, saved.windows, saved.menu_history, saved.types, saved.replications
    assert all(map(len, tables))
    difference = saved.arms["mean"]["menu"] - saved.arms["mean"]["no_reporting"]
    assert saved.compare().mean == pytest.approx(difference)
    for source in (DATA / "release-3" / f"{name}.toml", saved.folder / "scenario.json"):
        scenario = load(source)
        again = scenario.run(log=True)
        assert (saved.game.prior == scenario.game.prior).all()
        for receivers in (False, True):
            logs = again.log(receivers=receivers), saved.log(receivers=receivers)
            pd.testing.assert_frame_equal(*logs)


@pytest.mark.parametrize("release", ["format-1", "release-2", "release-3"])
@pytest.mark.usefixtures("blank_images")
def test_sweeps_open_whole_and_their_reports_can_be_drawn_again(release, tmp_path):
    folder = shutil.copytree(DATA / release / "one-sweep", tmp_path / "sweep")
    saved, opened = pd.read_parquet(folder / "results.parquet"), Sweep.open(folder)
    pd.testing.assert_frame_equal(opened.results[saved.columns], saved, check_dtype=False)
    assert opened.failures.empty
    assert "points finished" in opened.report().read_text()


def test_a_release_3_sweep_repeats_its_means():
    saved = Sweep.open(DATA / "release-3/one-sweep")
    again = sweep(DATA / "release-3/one.toml")
    assert again.results["mean"].tolist() == pytest.approx(saved.results["mean"].tolist())


@pytest.mark.parametrize(
    "sample",
    sorted(path for path in DATA.glob("*/one-*") if path.is_dir()),
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_the_folders_of_earlier_releases_are_not_resumed(sample, tmp_path):
    def files(folder):
        paths = (path for path in folder.rglob("*") if path.is_file())
        return {path.relative_to(folder): path.read_bytes() for path in paths}

    folder, scenario = shutil.copytree(sample, tmp_path / "old"), load(sample.parent / "one.toml")
    with pytest.raises(InputError, match="another version of menusim"):
        if sample.name == "one-sweep":
            sweep(scenario, folder)
        else:
            scenario.run(folder, replications=9, resume=True)
    assert files(folder) == files(sample)
