"""Fitted rationalities, against closed forms and against receivers that really played."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from agents import Fixed, Quantal
from mechanisms import Game, InputError, Menu, estimate_rationality, solve
from scenarios import load
from sim import Arm, simulate

NAMES = {"states": ["innocent", "guilty"], "actions": ["free", "jail"]}
TRUTH = Menu(np.eye(2), signals=NAMES["states"])


def trial(stakes=1.0):
    return Game([0.7, 0.3], [[0, 1], [0, 1]], [stakes * np.eye(2)], **NAMES)


def verdicts(right, wrong):
    return {"signal": ["guilty"] * 2, "action": ["jail", "free"], "count": [right, wrong]}


def played(game, menu, receiver, rounds, replications=1):
    arm = Arm("logged", Fixed(menu), receiver)
    return simulate(game, [arm], rounds=rounds, replications=replications, log=True)


@pytest.mark.parametrize("stakes", [1e-6, 1, 1e7])
@pytest.mark.parametrize(("right", "wrong"), [(90, 10), (10**9, 1), (600_000, 400_000)])
def test_one_decision_gives_its_log_odds(stakes, right, wrong):
    fit = estimate_rationality(trial(stakes), TRUTH, verdicts(right, wrong))
    assert fit.value * stakes == pytest.approx(math.log(right / wrong), rel=1e-5)
    erring = 1 / (1 + np.exp(stakes * np.array([fit.value, *fit.ci95])))
    peak, *ends = binom.logpmf(wrong, right + wrong, erring)
    assert 2 * (peak - np.array(ends)) == pytest.approx(3.8415, abs=1e-3)


def test_choices_worse_than_chance_give_zero():
    fit = estimate_rationality(trial(), TRUTH, verdicts(40, 60))
    assert fit.value == fit.ci95[0] == 0 < fit.ci95[1] < 0.2


def test_a_blunder_whose_chance_underflows_counts_in_full():
    game = Game([0.7, 0.3], [[0, 1], [0, 1]], [[[10_000, 0], [0, 1]]], **NAMES)
    log = pd.DataFrame([*zip(*verdicts(900_000, 90_000).values(), strict=True)])
    log.loc[2] = "innocent", "jail", 1
    fit = estimate_rationality(game, TRUTH, log.set_axis(["signal", "action", "count"], axis=1))
    assert fit.value == pytest.approx(math.log(890_000 / 100_000), rel=1e-5)


@pytest.mark.parametrize(
    ("name", "benchmark", "rationality", "unlogged"),
    [
        ("laptops", "menu", 8, []),
        ("laptops", "menu", 8, ["report"]),
        ("laptops", "no_reporting", 1, ["state"]),
        ("informed", "menu", 5, ["report", "state"]),
    ],
)
def test_the_interval_covers_the_rationality_that_played(name, benchmark, rationality, unlogged):
    game = load(name).game
    menu = solve(game, benchmark).menu
    log = played(game, menu, Quantal(rationality), 100 * 400).log().drop(columns=unlogged)
    fits = [estimate_rationality(game, menu, part) for _, part in log.groupby(log["round"] % 100)]
    assert 88 <= sum(fit.ci95[0] <= rationality <= fit.ci95[1] for fit in fits) < 100
    assert estimate_rationality(game, menu, log).value == pytest.approx(rationality, rel=0.05)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("unlogged", [[], ["report", "state"]])
def test_rational_receivers_cannot_be_fitted(seed, unlogged):
    game = Game.random(4, 3, 3, seed, family="reluctant")
    found = solve(game)
    log = played(game, found.menu, "rational", 20_000).log().drop(columns=unlogged)
    with pytest.raises(InputError, match=r"cannot tell.*a best one or a tie"):
        estimate_rationality(game, found, log)


def test_a_log_without_mistakes_gives_a_lower_bound_and_one_of_ties_nothing():
    bound = -math.log(math.expm1(1.9207 / 100))
    with pytest.raises(InputError, match=f"at least {bound:.3g}"):
        estimate_rationality(trial(), TRUTH, verdicts(100, 0))
    with pytest.raises(InputError, match="says nothing of it"):
        estimate_rationality(
            trial(), Menu([[4 / 7, 3 / 7], [0, 1]], signals=TRUTH.signals), verdicts(70, 30)
        )


def test_a_run_its_log_and_its_file_agree_and_several_arms_are_refused(tmp_path):
    game = load("laptops").game
    run = played(game, solve(game).menu, Quantal(5), 500, 2)
    menu = run.menus["logged"]
    run.log().to_csv(tmp_path / "log.csv", sep=";")
    counted = run.log().value_counts(["type", "report", "state", "signal", "action"])
    for log in (run, counted, tmp_path / "log.csv"):
        fit = estimate_rationality(game, menu, log)
        assert fit.value == pytest.approx(estimate_rationality(game, menu, run.log()).value)
        assert fit.rounds == 1000
    with pytest.raises(InputError, match="has the arms 'menu', 'no_reporting'"):
        estimate_rationality(game, menu, simulate(game, rounds=9, log=True))


def test_a_log_from_another_menu_or_game_is_refused():
    with pytest.raises(InputError, match=r"row 0: .*never sends"):
        estimate_rationality(trial(), TRUTH, verdicts(9, 1) | {"state": ["innocent", "guilty"]})
    with pytest.raises(InputError, match="is a MultiGame"):
        estimate_rationality(load("committee").game, TRUTH, verdicts(9, 1))


SURVEY = 'Told,Did,Note\n"What were\nyou told?",And then?,\n{id},{id},\n' + (
    "guilty,jail,\n" * 9 + "Guilty, free,NA\n,jail,late\nguilty,NA,\n"
)
CLEANING = {"columns": {"signal": "told", "action": "did"}, "skip_rows": 2, "drop_incomplete": True}


def test_a_survey_is_cleaned_only_when_asked(tmp_path):
    path = tmp_path / "survey.csv"
    path.write_text(SURVEY)
    for log in (path, pd.read_csv(path)):
        with pytest.warns(UserWarning, match="dropped 2 of 12 rows"):
            fit = estimate_rationality(trial(), TRUTH, log, **CLEANING)
        assert (fit.value, fit.rounds, fit.dropped) == (pytest.approx(math.log(9)), 10, 2)
    with pytest.raises(InputError, match=r"line 15: .*drop_incomplete"):
        estimate_rationality(trial(), TRUTH, path, **CLEANING | {"drop_incomplete": False})


@pytest.mark.filterwarnings("ignore:.*dropped 2")
@pytest.mark.parametrize(
    "menu",
    [
        "full_information",
        {"guilty": {"innocent": 0, "guilty": 1}, "innocent": {"innocent": "100%", "guilty": 0}},
    ],
)
def test_a_scenario_names_a_log_as_its_rationality(tmp_path, monkeypatch, menu):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "survey.csv").write_text(SURVEY)
    fit = {"file": "survey.csv", "menu": menu, **CLEANING}
    arms = [{"name": "menu", "receiver": {"kind": "quantal", "rationality": fit}}]
    changes = {"game.actions": NAMES["actions"], "solver.rationality": fit, "simulation.arms": arms}
    scenario = load(load("prosecutor").document).changed(changes)
    assert scenario.solve().rationality == pytest.approx(math.log(9))
    assert scenario.fit.ci95[0] < math.log(9) < scenario.fit.ci95[1]
    scenario.run("out", rounds=10, replications=1, report=False)
    saved = json.loads((tmp_path / "out/scenario.json").read_text())
    assert saved["solver"]["rationality"] == scenario.arms[0].receiver.rationality
    with pytest.raises(InputError, match=r"solver\.rationality\.menu: is missing"):
        scenario.changed({"solver.rationality": {"file": "survey.csv"}})


@pytest.mark.parametrize("prices", [None, [0.05, 0.2]])
@pytest.mark.parametrize("unlogged", [[], ["report"], ["report", "state"]])
def test_options_and_walking_away_are_fitted_too(prices, unlogged, tmp_path):
    game = Game([0.7, 0.3], [[0, 1], [0, 1]], [np.eye(2), 2 * np.eye(2), np.diag([1, 3])])
    menu = Menu([[[0.8, 0.2], [0.1, 0.9]], np.eye(2)], options=["basic", "full"], prices=prices)
    log = played(game, menu, Quantal(3), 30_000).log().drop(columns=unlogged)
    log.to_csv(tmp_path / "log.csv")
    fit = estimate_rationality(game, menu, log)
    assert fit.value == pytest.approx(3, rel=0.03)
    from_file = estimate_rationality(game, menu, tmp_path / "log.csv", drop_incomplete=True)
    assert from_file == fit
    assert log["signal"].isna().any() == (prices is not None)
