"""What earlier releases saved opens whole, with what it lacks filled in."""

import json

import pandas as pd
import pytest
from conftest import DATA

from mechanisms import InputError
from scenarios import Sweep
from sim import Run, simulate

RUNS = sorted(path.parent for path in DATA.glob("*/*/summary.json"))
SWEEPS = sorted(path.parent for path in DATA.glob("*/*/sweep.json"))


def name(folder):
    return f"{folder.parent.name}/{folder.name}"


def holds(opened, saved):
    if isinstance(saved, dict):
        return all(holds(opened[key], saved[key]) for key in saved)
    return opened == saved


@pytest.mark.usefixtures("blank_images")
@pytest.mark.parametrize("folder", RUNS, ids=name)
def test_a_run_keeps_its_numbers_and_has_todays_keys(folder, prosecutor, tmp_path):
    run, today = Run.open(folder), simulate(prosecutor, rounds=2)
    assert holds(run.summary, json.loads((folder / "summary.json").read_text()))
    assert run.summary.keys() >= today.summary.keys()
    for table in ("arms", "curves", "types", "benchmarks", "timings"):
        assert set(getattr(run, table)) == set(getattr(today, table))
    assert next(iter(run.summary["arms"])) in repr(run)
    assert "utility" in run.report(tmp_path).read_text("utf-8")


@pytest.mark.parametrize("folder", [f for f in RUNS if (f / "replications").exists()], ids=name)
def test_its_sums_are_made_from_its_replications(folder):
    run = Run.open(folder)
    means = run.replications.groupby("arm", sort=False).mean()
    for measure in ("mean", "receiver_mean", "regret"):
        assert means[measure].tolist() == pytest.approx(run.arms[measure].tolist())
    first, second, *_ = run.summary["arms"]
    for side, measure in (("sender", "mean"), ("receiver", "receiver_mean")):
        found = run.compare(first, second, of=side)
        assert found.mean == pytest.approx(means.loc[first, measure] - means.loc[second, measure])
    low, high = run.compare(first, second).ci95
    assert (low < high) == (run.summary["replications"] > 1)
    assert "last 3 rounds" in run.plot("window", rounds=3).axes[0].get_title("left")


def test_release_3_compares_as_it_did_where_rounds_are_independent():
    run = Run.open(DATA / "release-3" / "one-run")
    saved = run.summary["comparisons"][0]
    assert run.compare(saved["first"], saved["second"]).ci95 == pytest.approx(saved["ci95"])


def test_what_a_folder_never_kept_is_refused_by_name():
    run = Run.open(DATA / "format-1" / "one-run")
    pair = list(run.summary["arms"])[:2]
    for call in (lambda: run.compare(*pair), lambda: run.replications, lambda: run.game):
        with pytest.raises(InputError, match=r"one-run: .*repeat the run"):
            call()


@pytest.mark.usefixtures("blank_images")
@pytest.mark.parametrize("folder", SWEEPS, ids=name)
def test_a_sweep_keeps_its_results(folder, tmp_path):
    done, saved = Sweep.open(folder), pd.read_parquet(folder / "results.parquet")
    pd.testing.assert_frame_equal(done.results[saved.columns], saved, check_dtype=False)
    assert (len(done.failures), len(done.curves)) == (0, 0)
    assert set(done.timings["kind"]) == {"benchmark"}
    assert "points finished" in done.report(tmp_path).read_text("utf-8")


def test_points_without_the_paired_variance_have_a_difference_but_no_interval():
    done = Sweep.open(DATA / "release-2" / "one-sweep")
    table, means = done.compare("noisy", "menu"), done.results.pivot(index="point", columns="arm")
    assert table["mean"].tolist() == pytest.approx(means["mean", "noisy"] - means["mean", "menu"])
    assert table["ci95_low"].isna().all()
