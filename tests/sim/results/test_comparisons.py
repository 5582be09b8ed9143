"""Paired differences of two arms, and windows of any width."""

import json
import math
import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

from agents import Fixed, Phases, Quantal
from mechanisms import Benchmarks, Game, InputError, Menu
from scenarios import load
from sim import Arm, Run, simulate

USUAL = ["menu", "no_reporting"]
LEARNERS = [Arm(name, name, "learning") for name in USUAL]
UNSEEN = -math.log(0.025)


@pytest.fixture(scope="module")
def solved(laptops):
    return Benchmarks(laptops)


def by_round(run, first, second, column="sender_utility"):
    """`[replication, round]` differences, from the log."""
    table = run.log().pivot(index=["replication", "round"], columns="arm", values=column)
    return (table[first] - table[second]).unstack().to_numpy()


@pytest.mark.parametrize(("rounds", "replications"), [(300, 2), (5_001, 3)])
def test_fixed_arms_agree_with_their_log(solved, rounds, replications):
    run = simulate(solved, USUAL, rounds=rounds, replications=replications, log=True)
    found, logged = run.compare(), by_round(run, *USUAL)
    assert (found.mean, found.ci95_from) == (pytest.approx(logged.mean()), "rounds")
    assert found.to_frame()["difference"].tolist() == pytest.approx(logged.mean(axis=1))
    low, high = stats.ttest_1samp(logged.ravel(), 0).confidence_interval()
    width = high - low + 2 * UNSEEN / logged.size
    assert np.ptp(found.ci95) == pytest.approx(width, rel=1e-9 if rounds == 300 else 0.06)
    line = found.plot().axes[0].lines[0]
    running = logged.mean(axis=0).cumsum() / np.arange(1, rounds + 1)
    assert line.get_ydata() == pytest.approx(running[line.get_xdata() - 1])


def test_pairing_narrows_the_interval(solved):
    run = simulate(solved, USUAL, rounds=20_000, replications=1)
    unpaired = np.hypot(*(run.arms["ci95_high"] - run.arms["ci95_low"]))
    assert np.ptp(run.compare().ci95) < 0.7 * unpaired


@pytest.mark.parametrize(
    "options",
    [
        {"arms": LEARNERS},
        {"arms": USUAL, "population": Phases([(9, [1, 0, 0]), (9, [0, 0.5, 0.5])])},
    ],
)
def test_other_arms_get_students_paired_interval_with_the_allowance(solved, options):
    run = simulate(solved, rounds=60, replications=4, log=True, **options)
    found, means = run.compare(), by_round(run, *USUAL).mean(axis=1)
    low, high = stats.ttest_1samp(means, 0).confidence_interval()
    allowance = UNSEEN / 240 * (np.array([-1, 1]) - found.mean)
    assert found.ci95 == pytest.approx(np.add([low, high], allowance))
    assert (found.ci95_from, found.expected, found.rounds_needed % 60) == ("replications", None, 0)
    logged = run.log().groupby(["arm", "replication"], observed=True)
    table = run.replications.set_index(["arm", "replication"])
    for name, column in (("mean", "sender_utility"), ("receiver_mean", "receiver_utility")):
        assert table[name].to_dict() == pytest.approx(logged[column].mean().to_dict())


def test_one_replication_of_a_learner_has_no_interval_and_says_so(solved):
    run = simulate(solved, LEARNERS, rounds=50, replications=1)
    found, (entry,) = run.compare(), run.summary["comparisons"]
    assert np.isnan([*found.ci95, found.rounds_needed]).all()
    assert (entry["ci95"], entry["rounds_needed"]) == (None, None)
    assert "no interval from one replication" in repr(found)
    assert "No band" in found.plot().axes[0].get_title("left")


@pytest.mark.parametrize("receiver", ["rational", "learning"])
def test_arms_that_never_differ_are_not_sure_to_be_equal(prosecutor, receiver):
    arms = [Arm(name, "menu", receiver) for name in "ab"]
    found = simulate(prosecutor, arms, rounds=50, replications=2).compare("a", "b")
    assert (found.mean, found.rounds_needed) == (0, math.inf)
    assert found.ci95 == pytest.approx((-UNSEEN / 100, UNSEEN / 100))


def test_a_difference_too_rare_to_be_seen_is_covered_and_needs_many_rounds():
    game = Game([1 - 1e-5, 1e-5], [[0, 1], [0, 1]], [np.eye(2)])
    arms = ["full_information", "no_information"]
    found = simulate(game, arms, rounds=200, replications=1).compare(*arms)
    assert found.mean == 0 < found.expected < found.ci95[1]
    assert 1e5 < found.rounds_needed < 2e6


def test_expected_has_its_closed_form(prosecutor):
    """Kamenica and Gentzkow's 0.6 and 0.3. A logit judge who knows the state errs at 1/(1+e^2)."""
    arms = ["menu", "full_information", Arm("logit", Fixed(Menu(np.eye(2))), Quantal(2))]
    run, slip = simulate(prosecutor, arms, rounds=10), 1 / (1 + math.exp(2))
    assert run.compare("menu", "full_information").expected == pytest.approx(0.3)
    assert run.compare("logit", "full_information").expected == pytest.approx(0.4 * slip)


def test_a_large_constant_in_the_payoffs_changes_nothing():
    def compared(constant):
        game = Game([0.7, 0.3], np.array([[0, 1], [0, 1]]) + constant, [np.eye(2)])
        arms = [Arm("a", Fixed(Menu([[0.6, 0.4], [0, 1]]))), Arm("b", Fixed(Menu(np.eye(2))))]
        return simulate(game, arms, rounds=900, replications=2).compare("a", "b")

    assert compared(1e9).ci95 == pytest.approx(compared(0).ci95, abs=1e-6)


def test_the_summary_has_every_pair_either_way_round(solved):
    run = simulate(solved, rounds=50, replications=2)
    assert len(json.loads(json.dumps(run.summary["comparisons"], allow_nan=False))) == 6
    for entry in run.summary["comparisons"]:
        found = run.compare(entry["first"], entry["second"])
        assert entry | {"ci95": tuple(entry["ci95"])} == {key: getattr(found, key) for key in entry}
        back = run.compare(entry["second"], entry["first"])
        assert back.ci95 == pytest.approx((-found.ci95[1], -found.ci95[0]))
    with pytest.raises(FrozenInstanceError):
        found.mean = 0


@pytest.mark.usefixtures("no_reports")
def test_reopened_extended_and_pickled_runs_compare_alike(solved, tmp_path):
    options = {"arms": [*USUAL, Arm("learner", "menu", "learning")], "rounds": 30, "log": False}
    whole = simulate(solved, replications=3, **options)
    simulate(solved, replications=2, out=tmp_path, **options)
    stale = (tmp_path / "batches.npz").read_bytes()
    longer = simulate(solved, replications=3, out=tmp_path, resume=True, **options)
    for run in (longer, Run.open(tmp_path), pickle.loads(pickle.dumps(whole))):
        assert run.summary["comparisons"] == whole.summary["comparisons"]
        assert run.compare() == pickle.loads(pickle.dumps(whole.compare()))
        pd.testing.assert_frame_equal(run.replications, whole.replications)
    for content in (stale, stale[:100], b""):
        (tmp_path / "batches.npz").write_bytes(content)
        with pytest.raises(InputError, match="batches"):
            Run.open(tmp_path).compare("learner")


@pytest.mark.parametrize(("length", "real"), [(100, 100), (104, 105), (1, 5), (None, 400)])
def test_a_window_has_the_length_that_its_title_says(solved, length, real):
    run = simulate(solved, ["menu"], rounds=2_000, replications=2, log=True)
    axes = run.plot("window", rounds=length).axes[0]
    assert axes.get_title("left") == f"Utility over the last {real} rounds"
    logged = run.log().groupby("round")["sender_utility"].mean().rolling(real, 1).mean()
    assert axes.lines[0].get_ydata() == pytest.approx(logged.to_numpy()[4::5])


@pytest.mark.parametrize("arms", [USUAL, LEARNERS])
def test_many_replications_share_groups_and_keep_their_interval(solved, arms):
    run = simulate(solved, arms, rounds=5, replications=250)
    differences = run.compare().to_frame()["difference"]
    low, high = stats.ttest_1samp(differences, 0).confidence_interval()
    assert np.ptp(run.compare().ci95) == pytest.approx(high - low + 2 * UNSEEN / 1250, rel=0.15)


@pytest.mark.parametrize("name", ["laptops", "committee"])
def test_the_receivers_difference_is_that_of_the_log(name):
    run = simulate(load(name).solve(), USUAL, rounds=200, replications=2, log=True)
    found, logged = run.compare(of="receiver"), by_round(run, *USUAL, "receiver_utility")
    assert (found.mean, found.expected) == (pytest.approx(logged.mean()), None)
    assert found.to_frame()["difference"].tolist() == pytest.approx(logged.mean(axis=1))
    low, high = stats.ttest_1samp(logged.ravel(), 0).confidence_interval()
    assert found.ci95[0] < low < high < found.ci95[1]
    assert "for the receivers" in repr(found)
    assert "receiver's" in found.plot().axes[0].get_ylabel()


def test_bad_requests_say_what_to_write(solved):
    run = simulate(solved, ["menu", "full_information"], rounds=10, replications=1)
    for message, call in {
        "name two, such as 'menu' and 'full_information'": run.compare,
        "no arm 'mneu'; did you mean 'menu'": lambda: run.compare("mneu", "menu"),
        r"no arm \['menu'\]": lambda: run.compare(["menu"], "menu"),
        "both arms are 'menu'": lambda: run.compare("menu", "menu"),
        "needs two arms": simulate(solved, ["menu"], rounds=1, replications=1).compare,
        "arms: is 'menu'; give the names of two": lambda: run.plot("difference", arms="menu"),
        "arms: is for the plot 'difference'": lambda: run.plot(arms=USUAL),
        "rounds: is for the plot 'window'": lambda: run.plot("regret", rounds=5),
        "width: could mean rounds or inches": lambda: run.plot("window", width=5),
        "of: is 'judge'": lambda: run.compare("menu", "full_information", of="judge"),
        "rounds: is 0": lambda: run.plot("window", rounds=0),
        "rounds: is 11, over the limit of 10": lambda: run.plot("window", rounds=11),
    }.items():
        with pytest.raises(InputError, match=message):
            call()


def test_names_stay_text(solved):
    names = "<b>$\\frac$", "difference\x1b"
    arms = [Arm(name, sender) for name, sender in zip(names, USUAL, strict=True)]
    found, figure = simulate(solved, arms, rounds=10, replications=1).compare(*names), Figure()
    assert "<b>" not in found._repr_html_()
    assert "\x1b" not in repr(found)
    assert found.plot(ax=figure.add_subplot(), log_axes=True) is figure
    figure.draw_without_rendering()
