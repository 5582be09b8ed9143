"""Menus with options and prices, as every kind of receiver plays them."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from agents import (
    Adversarial,
    Fixed,
    Learning,
    Optimal,
    Phases,
    Quantal,
    Receiver,
    Regulars,
    Sender,
    best_response,
)
from mechanisms import Benchmarks, InputError, Menu, solve
from scenarios import load, sweep
from scenarios.cli import app
from sim import Arm, Run, plot, simulate
from tests.offer_reference import selling

LAPTOPS = load("laptops").game
PRICED = Benchmarks(LAPTOPS, prices=True)
TWO = solve(LAPTOPS, options=2, prices=True).menu


class Bayesian(Receiver):
    def respond(self, menu):
        return best_response(self.view, menu)


class PlainLearning(Learning):
    """It is not compiled."""


class Haggler(Sender):
    """Its prices change in every round, and it notes what it is told that it earned."""

    def commit(self):
        return Menu(TWO.schemes, prices=TWO.prices * self.rng.choice([0.5, 1, 2]))

    def observe(self, feedback):
        self.record(earned=float(feedback.utilities[0]))


def played(sender, receiver="rational", game=PRICED, **options):
    options = {"rounds": 300, "replications": 1, "log": True} | options
    return simulate(game, [Arm("arm", sender, receiver)], **options)


@pytest.mark.parametrize(
    "receiver", ["rational", "pessimistic", "learning", Quantal(5), Bayesian()]
)
@pytest.mark.parametrize("sender", ["menu", "full_information", Fixed(TWO), Haggler()])
def test_a_payment_moves_from_the_receiver_to_the_sender(sender, receiver):
    run = played(sender, receiver)
    log = run.log()
    kind, state, action = (
        log[column].map(list(names).index).to_numpy(int)
        for column, names in zip(
            ("type", "state", "action"),
            (LAPTOPS.types, LAPTOPS.states, LAPTOPS.actions),
            strict=True,
        )
    )
    paid, walked = log["payment"], log["report"] == "walk away"
    assert np.allclose(log["sender_utility"], LAPTOPS.sender_payoff[state, action] + paid)
    assert np.allclose(
        log["receiver_utility"], LAPTOPS.receiver_payoffs[kind, state, action] - paid
    )
    assert ((paid == 0) == walked).all()
    assert (log["signal"].isna() == walked).all()
    assert run.summary["payments"]["arm"] == pytest.approx(paid.mean())
    if isinstance(sender, Haggler):
        assert run.traces["earned"].tolist()[:299] == log["sender_utility"].tolist()[:299]


@pytest.mark.parametrize("receiver", ["rational", Quantal(5)])
def test_the_mean_is_what_theory_says(receiver):
    arm = played(Fixed(TWO), receiver, rounds=400_000, log=False).summary["arms"]["arm"]
    assert arm["mean"] == pytest.approx(arm["expected"], abs=0.005)


def test_a_logit_receiver_weighs_the_price():
    """With an even belief, the state lifts its payoff from 1/2 to the chance that it obeys."""
    menu, rationality = Menu(np.eye(2), prices=0.3), 4
    surplus = 1 / (1 + np.exp(-rationality)) - 0.5 - 0.3
    run = played(Fixed(menu), Quantal(rationality), selling([0.5]))
    assert run.arms["expected"].item() == pytest.approx(0.3 / (1 + np.exp(-rationality * surplus)))


def test_quick_stages_play_as_the_plain_ones():
    assert played("menu", "learning").log().equals(played("menu", PlainLearning()).log())
    assert played(Fixed(TWO), block=1).log().equals(played(Fixed(TWO), Bayesian()).log())


def test_a_margin_wins_back_pessimistic_buyers():
    careful = played(Optimal(margin=0.01), "pessimistic").arms["expected"].item()
    assert careful == pytest.approx(solve(LAPTOPS, prices=True, margin=0.01).value)
    assert played("menu", "pessimistic").arms["expected"].item() < 0.5 < 0.9 < careful


def test_as_many_options_as_types_are_still_options():
    run = played(Optimal(options=3), game=LAPTOPS)
    assert set(run.log()["report"]) == {"option 1", "option 2", "option 3"}
    assert "payment" not in run.log()
    arm = run.summary["arms"]["arm"]
    assert (arm["truthful_rate"], arm["obedience_rate"], arm["regret"]) == (None, None, 0)


@pytest.mark.parametrize("benchmarks", [PRICED, Benchmarks(LAPTOPS, options=2)])
def test_regret_is_against_the_same_design(benchmarks):
    assert played("menu", game=benchmarks).arms["regret"].item() == 0
    regulars = played("menu", "strategic", benchmarks, population=Regulars(3, 10))
    assert regulars.arms["regret"].item() == pytest.approx(0, abs=1e-9)
    gamers = played("menu", game=benchmarks, population=Phases([(300, [1, 0, 0])]))
    best = solve(LAPTOPS.with_probabilities([1, 0, 0]), **benchmarks.design.arguments)
    earned = LAPTOPS.play(benchmarks["menu"].menu).by_type[0]
    assert gamers.arms["regret"].item() == pytest.approx(300 * (best.value - earned))


def test_a_run_says_when_only_one_arm_may_charge():
    arms = [Arm("menu", Optimal(prices=True)), "no_reporting"]
    text = " ".join(repr(simulate(LAPTOPS, arms, rounds=100)).split())
    assert "Only one of these arms may charge" in text
    assert "its regret and the benchmarks are for menus with no prices" in text


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: played("empirical"), "Empirical takes no prices"),
        (lambda: played(Optimal(tuned=True)), "tuned takes no prices"),
        (lambda: Optimal(options=2, tuned=True), "options: cannot be combined with tuned"),
        (lambda: Optimal("no_reporting", options=2), "options: are for 'menu'"),
        (lambda: played("menu", population=Adversarial()), "adversarial"),
        (lambda: played(Haggler(), game=LAPTOPS), "offers prices, which the run's benchmarks lack"),
        (lambda: played(Optimal(prices=True), game=load("jury").game), "one receiver"),
        (lambda: played(Optimal(options=2), game=load("goodwill").game), "situations"),
        (lambda: plot(LAPTOPS, "prices"), "prices=True"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_saved_run_opens_and_resumes_only_with_its_prices(tmp_path):
    scenario = load("laptops").changed({"solver.prices": True, "solver.options": 2})
    options = {"rounds": 50, "report": False}
    scenario.run(tmp_path / "run", replications=1, **options)
    longer = scenario.run(tmp_path / "run", replications=2, resume=True, **options)
    assert longer.log().equals(scenario.run(replications=2, log=True, **options).log())
    opened = Run.open(tmp_path / "run")
    assert opened.menus["menu"].options == TWO.options
    assert opened.menus["menu"].prices == pytest.approx(TWO.prices)
    assert load(tmp_path / "run" / "scenario.json").solve()["menu"].value == pytest.approx(0.925)
    with pytest.raises(InputError, match="prices"):
        scenario.changed({"solver.prices": False}).run(tmp_path / "run", resume=True, **options)


def test_a_sweep_and_the_command_line():
    done = sweep("laptops", grid={"solver.options": [1, 2, 3]}, solve_only=True)
    values = [0.4027206, 0.4304167, 0.4344167]
    assert done.results["menu"].tolist() == pytest.approx(values)
    assert plot(LAPTOPS, "options").axes[0].lines[0].get_ydata() == pytest.approx(values)
    printed = CliRunner().invoke(app, ["solve", "laptops", "--prices", "--options", "2", "--json"])
    assert sorted(json.loads(printed.stdout)["offered"]["prices"]) == pytest.approx([0.65, 1.15])
