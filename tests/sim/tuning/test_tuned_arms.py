"""Tuned arms, runs under a rationality, and what their reports say first."""

import numpy as np
import pytest
from games import acting, judges

from agents import FOREVER, Learning, Optimal, Pessimistic, Quantal, Receiver, Strategy
from mechanisms import Anonymous, Benchmarks, Game, InputError, Settings, solve
from scenarios import load, sweep
from sim import Arm, Run, simulate
from sim.display.findings import lead
from sim.engine.streams import FIRST_PILOT
from sim.simulation import MAX_REPLICATIONS

LIGHT = Settings(nodes=10, searches=4)
REGIMES = "menu", "no_reporting"


def both(game, receiver, **options):
    """Each regime, tuned and not, and the two plain schemes."""
    arms = [Arm(name, name, receiver) for name in (*REGIMES, "full_information", "no_information")]
    arms += [Arm(f"tuned {name}", Optimal(name, tuned=True), receiver) for name in REGIMES]
    options = {"rounds": 50, "replications": 2} | options
    return simulate(Benchmarks(game, settings=LIGHT), arms, **options)


def assert_tuning_pays(values, slack=1e-12):
    plain = max(values["full_information"], values["no_information"])
    assert values["tuned no_reporting"] >= max(values["no_reporting"], plain) - slack
    assert values["tuned menu"] >= max(values["menu"], values["tuned no_reporting"]) - slack


def test_against_a_quantal_receiver_both_regimes_are_designed_for_it(laptops):
    run = both(laptops, Quantal(10))
    values = run.arms["expected"]
    assert_tuning_pays(values)
    assert values["tuned no_reporting"] == pytest.approx(0.3591, abs=1e-4)
    assert run.compare().expected == pytest.approx(0.001, abs=1e-3)
    assert run.compare("menu", "no_reporting").expected == pytest.approx(-0.0195, abs=1e-3)
    assert run.arms.loc["tuned no_reporting", "tuned"] == "no_reporting for rationality 10"
    first, unfit = lead(run._summary)
    assert first.startswith("Against quantal receivers (rationality 10), 'tuned menu' earned")
    assert "'menu', 'no_reporting'" in unfit
    assert "tuned = true" in unfit
    drawn = [text.get_text() for text in run.plot().axes[0].texts]
    assert any(text.startswith("no_reporting 0.3591") for text in drawn)


def test_an_unfair_comparison_is_called_so_and_a_fair_one_is_not(prosecutor):
    arms = [Arm("a", "menu", "pessimistic"), Arm("b", "no_reporting", "pessimistic")]
    (sentence,) = lead(simulate(prosecutor, arms, rounds=9)._summary)
    assert "not both designed" in sentence
    (sentence,) = lead(simulate(prosecutor, rounds=9)._summary)
    assert sentence.startswith("Against rational receivers, 'menu' earned")
    assert "designed" not in sentence
    assert "best found" not in sentence
    rough = Benchmarks(Game.random(12, 6, 4), settings=Settings(candidates=1, nodes=0, searches=0))
    assert "only the best found" in lead(simulate(rough, rounds=9)._summary)[0]


def wanting_action(gains, *rest, **named):
    return Game([0.7, 0.3], [[0, 1], [0, 1]], acting(gains), *rest, **named)


@pytest.mark.parametrize(
    ("game", "supremum"),
    [
        (wanting_action([[-1, 1]]), 0.6),
        (wanting_action([[-1e6, 1e6], [-1e-3, 1e-3]]), 0.6),
        # The second type is indifferent, and so never acts.
        (wanting_action([[-1, 1], [0, 0]]), 0.3),
        # Opposite types rank all schemes alike, so they get one. It moves the first, or the second.
        (wanting_action([[-1, 1], [1, -1]], [0.8, 0.2]), 0.8 * 0.6 + 0.2 * 0.4),
        # Two ways to convict are the same to the judge, and it takes the one that pays less.
        (Game([0.7, 0.3], [[0, 1, 0.5]] * 2, [[[1, 0, 0], [0, 1, 1]]]), 0.3),
        # A weakly dominated action ties if the judge is sure, so a trace of doubt must be left.
        (Game([0.7, 0.3], [[0, 1, -1]] * 2, [[[1, 0, 1], [0, 1, -1]]]), 0.6),
        # The first type rules out innocence, and would take the worst action if told of it.
        (wanting_action([[1, 1], [-1, 1]], beliefs=[[0, 1], [0.7, 0.3]]), 0.8),
        # The judge takes whichever conviction pays less, so the sender pools as it would anyway.
        (Game([0.7, 0.3], [[0, 1, 0.4], [0, 0.2, 1]], [[[1, 0, 0], [0, 1, 1]]]), 0.36),
        # Twins, of whom the sender wants only one to act.
        (Game([0.7, 0.3], [[[0, 3]] * 2, [[1, 0]] * 2], acting([[-1, 1]] * 2)), 0.9 + 0.2),
    ],
)
def test_against_a_pessimist_both_regimes_reach_the_supremum(game, supremum):
    values = both(game, Pessimistic()).arms["expected"]
    assert values[["tuned menu", "tuned no_reporting"]].tolist() == pytest.approx(
        [supremum] * 2, abs=2e-5
    )


def test_where_margins_break_every_tie_a_pessimist_pays_the_rational_optimum(laptops):
    for game in laptops, judges(3, Anonymous([0, 0, 1, 1])):
        run = both(game, Pessimistic())
        for name in REGIMES:
            optimum = run.benchmarks.loc[name, "value"]
            assert run.arms.loc[f"tuned {name}", "expected"] == pytest.approx(optimum, abs=2e-5)


def test_many_quantal_receivers_get_the_best_margin():
    game = judges(3, Anonymous([0, 0, 1, 1]))
    tuned = both(game, Quantal(15)).arms["expected"]
    assert_tuning_pays(tuned)
    for name in REGIMES:
        arms = [Arm(str(m), Optimal(name, m), Quantal(15)) for m in np.linspace(0.05, 0.6, 12)]
        by_margin = simulate(game, arms, rounds=1, replications=1).arms["expected"]
        assert tuned[f"tuned {name}"] >= by_margin.max() - 1e-4 > tuned[name] + 0.05


def test_a_learner_is_met_with_pilot_runs_that_the_run_does_not_share(prosecutor):
    run = both(prosecutor, Learning(), rounds=3000, replications=8)
    assert_tuning_pays(run.arms["mean"], slack=0.01)
    assert run.arms.loc["tuned menu", "mean"] > run.arms.loc["menu", "mean"] + 0.02
    tried = {arm: set(own["candidate"]) for arm, own in run.tuning.groupby("arm")}
    assert tried["tuned no_reporting"] < tried["tuned menu"]
    assert run.tuning.groupby("arm")["chosen"].first().all()
    assert run.arms.loc["tuned menu", "pilot_runs"] == 16
    assert "could change the sign" in lead(run._summary)[0]
    assert FIRST_PILOT > MAX_REPLICATIONS


def test_a_single_scheme_may_give_a_learner_as_much_to_learn_as_a_menu():
    game = wanting_action([[-1, 1], [-2, 1]])
    run = simulate(game, [Arm("a", Optimal("no_reporting", tuned=True), "learning")], rounds=30)
    names = run.tuning["candidate"]
    assert names.str.contains("with each signal split").mean() == 0.5
    assert "no_information, with each signal split in 6" in set(names)


class Reluctant(Receiver):
    """Rational, but for a bonus of 0.15 on the first action."""

    hold = FOREVER

    def respond(self, menu):
        payoffs = self.view.payoffs + np.array([0.15, 0])
        expected = np.einsum("s,sg,tsa->tga", self.view.prior, menu.schemes[0], payoffs)
        return Strategy(np.zeros(1, int), expected.argmax(axis=2))


def test_tuning_closes_in_on_the_margin_that_a_users_receiver_needs(prosecutor):
    arm = Arm("a", Optimal("no_reporting", tuned=True), Reluctant())
    best = simulate(Benchmarks(prosecutor, settings=LIGHT), [arm], rounds=5).tuning["value"][0]
    assert 0.6 / 1.16 < best <= 0.6 / 1.15  # the grid alone has a margin of 0.25


def test_private_signals_to_noisy_voters_may_be_public_ones():
    arms = [Arm(name, Optimal(name, tuned=True), Quantal(4)) for name in (*REGIMES, "public")]
    run = simulate(judges(3, Anonymous([0, 0, 1, 1])), arms, rounds=1)
    menu, private, public = run.arms["expected"]
    assert menu >= private >= public
    assert run.tuning.query("arm == 'menu'")["candidate"].str.startswith("public with").any()


class Obedient(Receiver):
    hold = FOREVER

    def respond(self, menu):
        assert menu.direct, "it needs advice"
        return Strategy(np.zeros(1, int), np.array([[0, 1]]))


def test_an_error_of_a_users_receiver_in_a_pilot_run_reaches_the_user(prosecutor):
    with pytest.raises(AssertionError, match="it needs advice"):
        simulate(prosecutor, [Arm("a", Optimal(tuned=True), Obedient())], rounds=20)


def test_a_tuned_run_resumes_as_one_whole_run(prosecutor, tmp_path, monkeypatch):
    monkeypatch.setattr(Run, "report", lambda *_, **__: None)
    whole = both(prosecutor, Learning(), replications=3)
    both(prosecutor, Learning(), out=tmp_path)
    both(prosecutor, Learning(), out=tmp_path, replications=3, resume=True)
    again = Run.open(tmp_path)
    assert again.summary["arms"] == whole.summary["arms"]
    assert again.tuning.equals(whole.tuning)
    with pytest.raises(InputError, match="changed: arms"):
        simulate(Benchmarks(prosecutor, settings=LIGHT), rounds=50, out=tmp_path, resume=True)


def test_a_rationality_in_a_file_sets_the_benchmarks_and_the_default_receivers(tmp_path):
    scenario = load("prosecutor").changed({"solver.rationality": 8, "simulation.rounds": 50})
    run = scenario.run(tmp_path / "run")
    assert run.benchmarks.loc["menu", "value"] == pytest.approx(0.42383, abs=1e-5)
    assert run.arms["expected"].tolist() == run.benchmarks["value"].tolist()[1:]
    assert run.arms.loc["menu", "regret"] == pytest.approx(50 * (0.6 - 0.42383), abs=1e-3)
    assert load(tmp_path / "run" / "scenario.json").solve().rationality == 8
    with pytest.raises(InputError, match="changed: solver"):
        scenario.changed({"solver.rationality": 9}).run(tmp_path / "run", resume=True)
    done = sweep("prosecutor", grid={"solver.rationality": [8, 30]}, solve_only=True)
    assert done.results["menu"].tolist() == pytest.approx([0.42383, 0.52157], abs=1e-5)
    assert "each point's rationality" in done.finding()


def test_the_command_line_takes_a_rationality(menusim):
    printed = menusim("solve", "prosecutor", "--rationality", 8).stdout
    assert "0.423833" in printed or "0.423832" in printed
    assert "for quantal receivers of rationality 8" in printed


def test_a_margin_on_a_single_scheme_is_priced_against_that_regime(laptops):
    run = simulate(laptops, [Arm("a", Optimal("no_reporting", 0.1))], rounds=5)
    robust = solve(laptops, "no_reporting", margin=0.1).value
    assert run.arms.loc["a", "price"] == pytest.approx(5477 / 13600 - robust)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"tuned": "yes"}, "give True or False"),
        ({"tuned": True, "margin": 0.1}, "either a margin or tuned"),
        ({"benchmark": "full_information", "tuned": True}, "just one strategy"),
        ({"benchmark": "no_information", "margin": 0.1}, "just one strategy"),
    ],
)
def test_what_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Optimal(**arguments)
