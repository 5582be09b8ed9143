"""A sweep's paired differences, and what `show` can draw."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mechanisms import InputError
from scenarios import load, sweep
from sim.display import report

PRIOR, NOISE = "game.prior.guilty", "simulation.arms.0.receiver.rationality"
USUAL, ODD = ("menu", "no_reporting"), "=$\\frac$ <b>"
ARMS = [
    {"sender": {"kind": "menu"}, "receiver": {"kind": "quantal", "rationality": 1}},
    {"name": ODD, "sender": {"kind": "full_information"}},
    {"sender": {"kind": "no_reporting"}},
]


@pytest.fixture(scope="module")
def trial():
    changes = {"simulation.arms": ARMS, "simulation.rounds": 200, "simulation.replications": 1}
    return load("prosecutor").changed(changes)


@pytest.fixture(scope="module")
def done(trial):
    return sweep(trial, grid={PRIOR: [0.1, 0.3], NOISE: [0, 4, 8]})


def heights(figure):
    return np.array([bars.lines[0].get_ydata() for bars in figure.axes[0].containers], float)


def cells(figure):
    return np.ravel(figure.axes[0].collections[0].get_array()).tolist()


@pytest.mark.parametrize("pair", [USUAL, (ODD, "menu"), ("no_reporting", ODD)])
def test_a_row_is_the_comparison_of_its_run(trial, done, pair):
    found = trial.changed({PRIOR: 0.3, NOISE: 4}).run().compare(*pair)
    numbers = [found.mean, *found.ci95, found.expected, found.rounds_needed]
    table = pickle.loads(pickle.dumps(done)).compare(*pair)
    assert table.iloc[4].tolist() == pytest.approx([4, 0.3, 4, *numbers])


def test_a_judge_who_tosses_a_coin_convicts_half(done):
    table = done.compare().query(f"`{NOISE}` == 0")
    assert table["expected"].tolist() == pytest.approx(0.5 - 2 * table[PRIOR])


def test_show_tells_arms_from_benchmarks_and_takes_columns(done):
    table, menu = done.compare(), done.results.query("arm == 'menu'")
    assert heights(done.plot(NOISE, show=USUAL)).ravel() == pytest.approx(table["mean"])
    assert heights(done.plot(NOISE, show="arm:menu")).ravel() == pytest.approx(menu["mean"])
    assert heights(done.plot(PRIOR, show="menu")).ravel() == pytest.approx([0.2, 0.6])
    by_arm = done.results.groupby(["arm", PRIOR], sort=False)["regret"].mean().unstack(sort=False)
    assert heights(done.plot(PRIOR, show="regret")) == pytest.approx(by_arm.to_numpy())
    assert cells(done.plot(NOISE, PRIOR, show="arm:menu")) == menu["mean"].tolist()
    assert cells(done.plot(NOISE, PRIOR, show="regret", arm="menu")) == menu["regret"].tolist()
    assert cells(done.plot(NOISE, PRIOR, show="menu_upper_bound")) == pytest.approx(menu["menu"])


def test_a_map_of_differences_is_centred_and_marks_what_may_be_0(done):
    pair = ODD, "menu"
    table, figure = done.compare(*pair), done.plot(NOISE, PRIOR, show=pair)
    assert cells(figure) == table["mean"].tolist()
    assert sum(figure.axes[0].collections[0].get_clim()) == 0
    (marks,) = figure.axes[0].lines
    assert 0 < len(marks.get_xdata()) == len(table.query("ci95_low <= 0 <= ci95_high")) < 6
    figure.draw_without_rendering()


def test_seeds_are_replicates(trial):
    done = sweep(trial, grid={PRIOR: [0.3], "simulation.seed": [1, 2, 3]})
    (bars,) = done.plot(show=USUAL).axes[0].containers
    ends = stats.ttest_1samp(done.compare()["mean"], 0).confidence_interval()
    ends += np.array([-1, 1]) * -math.log(0.025) / 600  # the allowance for rare outcomes
    assert bars.lines[2][0].get_segments()[0][:, 1] == pytest.approx(ends)


def test_a_point_may_lack_an_arm_and_arms_may_be_equal(trial):
    done = sweep(
        trial, grid={"simulation.arms.0": [{"sender": {"kind": "menu"}}, ARMS[1] | {"name": "x"}]}
    )
    assert done.compare()["rounds_needed"].tolist() == pytest.approx(
        [math.inf, math.nan], nan_ok=True
    )
    assert heights(done.plot(show=USUAL)).size == 1
    with pytest.raises(InputError, match="no point has both 'menu' and 'x'"):
        done.compare("menu", "x")


def test_the_report_has_the_default_pair(done, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "rendered", lambda *_: b"")
    page = done.report(tmp_path).read_text("utf-8")
    assert "rounds needed" in page
    assert len(list(tmp_path.glob("difference-*.png"))) == 3
    saved, table = pd.read_csv(tmp_path / "differences.csv"), done.compare()
    pd.testing.assert_frame_equal(saved[table.columns], table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"show": "arm:mneu"}, "no arm 'mneu'; did you mean 'menu'"),
        ({"show": ODD}, "did you mean 'arm:="),
        ({"show": "regrte"}, "did you mean 'regret'"),
        ({"show": "ci95_from"}, "holds text"),
        ({"show": "price"}, "has no values"),
        ({"show": 3}, "give the names of two arms"),
        ({"show": ("menu", "menu")}, "both arms are 'menu'"),
        ({"show": "mean", "second": NOISE}, "add arm='menu'"),
        ({"show": "utility", "second": NOISE}, "cannot be drawn here"),
        ({"show": "menu", "arm": "menu"}, "arm: does not go with"),
        ({"show": "mean", "arm": "mneu"}, "arm: there is no arm"),
    ],
)
def test_bad_values_say_what_to_write(done, options, message):
    with pytest.raises(InputError, match=message):
        done.plot(PRIOR, **options)


def test_a_sweep_that_was_only_solved_has_columns_but_no_arms():
    done = sweep("prosecutor", grid={PRIOR: [0.1, 0.3]}, solve_only=True)
    assert heights(done.plot(show="full_information")).ravel() == pytest.approx([0.1, 0.3])
    for call in (done.compare, lambda: done.plot(show="arm:menu")):
        with pytest.raises(InputError, match="no point was simulated"):
            call()
