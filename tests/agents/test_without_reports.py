"""`NoRegret(reporting=False)`: the steps of its proof, its rate, and its limits."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import xlogy

from agents import Adversarial, Iid, Learning, NoRegret, Phases, Quantal
from agents.candidate_signals import CandidateSignals
from agents.exponential_weights import ExponentialWeights
from agents.gain_estimates import Gains, Observations, OptimisticEstimator
from mechanisms import Game, InputError
from scenarios import load
from sim import Arm, simulate


def played(game, every=1, receiver="rational", **options):
    arm = Arm("learner", NoRegret(every, reporting=False), receiver)
    return simulate(game, [arm], **{"replications": 1} | options)


def by_type(game, worths):
    paid = np.multiply.outer(worths, game.sender_payoff)
    return Game(game.prior, paid, game.receiver_payoffs, game.type_probabilities)


def candidates_of(name):
    return CandidateSignals(load(name).game, "it", instead="")


@pytest.mark.parametrize("name", ["laptops", "informed", "believers", "rare-flood"])
@pytest.mark.parametrize("optimism", [1e-6, 0.03, 1.0])
def test_estimates_are_optimistic_and_nearly_unbiased_for_every_type(name, optimism):
    candidates = candidates_of(name)
    view, peaks = candidates.view, candidates.signals.max(axis=1, keepdims=True)
    signals, truth = candidates.signals / peaks, (candidates.gains / peaks).T
    truth /= np.abs(truth).max()
    scheme = ExponentialWeights(signals, 1.0).amounts[:, None] * signals
    observations = Observations(candidates, candidates.responses)
    confusion = observations.confusion(scheme)
    estimator = OptimisticEstimator(Gains.of(truth), confusion, optimism)
    posteriors = observations.posteriors.reshape(*scheme.shape, view.payoffs.shape[2], -1)
    deviations = truth - truth.mean(axis=0)
    second_moments = np.diag(deviations.T @ np.linalg.pinv(confusion) @ deviations)
    for kind, gains in enumerate(truth):
        chances = scheme * np.broadcast_to(view.state_chances, view.payoffs.shape[:2])[kind]
        estimates = np.array(
            [
                estimator.total(posteriors[v, s, candidates.responses[v, kind], None], np.ones(1))
                for v, s in np.ndindex(scheme.shape)
            ]
        )
        chances = chances.ravel() / chances.sum()
        assert (chances @ np.exp(optimism * (gains - estimates)) <= 1 + 1e-9).all()
        bias = chances @ estimates - gains
        assert (np.abs(bias) <= 1.25 * optimism * second_moments + 1e-6).all()


def test_the_weights_are_the_regularized_leader_also_after_the_step_shrinks():
    signals = candidates_of("triage").signals
    signals /= signals.max(axis=1, keepdims=True)
    weights, updates = ExponentialWeights(signals, 1.0), np.random.default_rng(0)
    updates = 3 * updates.normal(size=(30, len(signals)))
    for gains in updates:
        weights.update(gains)
    assert weights._step < 0.5
    scores = weights._step * updates.sum(axis=0)
    best = minimize(
        lambda x: (xlogy(x, len(x) * x) - x).sum() - scores @ x,
        np.full(len(signals), 0.1),
        bounds=[(1e-12, 1)] * len(signals),
        constraints={"type": "eq", "fun": lambda x: x @ signals - 1},
        tol=1e-13,
    )
    assert weights.amounts == pytest.approx(best.x, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "population"),
    [
        ("laptops", Adversarial("regret")),
        ("specialists", Adversarial()),
        ("thresholds", Phases([(500, [0.9, 0.1]), (700, [0.1, 0.9])])),
        ("believers", Iid()),
    ],
)
def test_sixteen_times_the_rounds_give_about_four_times_the_regret(name, population):
    curve = played(load(name).game, population=population, rounds=32_000).curves
    early, late = np.interp([2_000, 32_000], curve["round"], curve["learning_regret"])
    assert late < 6 * early
    assert late < 0.02 * 32_000


def test_it_learns_with_sender_payoffs_by_type_and_with_a_delay(laptops):
    for game, delay in ((by_type(laptops, [1, 0.5, 0.2]), 0), (laptops, 150)):
        run = played(game, population=Iid([0.1, 0.1, 0.8]), rounds=8_000, delay=delay)
        assert run.arms["learning_regret"].item() < 0.02 * 8_000


def test_blocks_and_the_senders_units_do_not_change_what_it_does(laptops):
    dollars = Game(
        laptops.prior,
        1e6 * laptops.sender_payoff + 1e7,
        laptops.receiver_payoffs,
        laptops.type_probabilities,
    )
    first, *others = (
        played(game, rounds=300, delay=5, block=block, log=True).log()["signal"]
        for game, block in ((laptops, None), (laptops, 3), (dollars, None))
    )
    for other in others:
        pd.testing.assert_series_equal(first, other)


def test_schemes_change_only_at_multiples_of_every_and_signals_keep_their_meaning(laptops):
    run = played(laptops, every=33, rounds=99, log=True)
    assert run.menu_history["round"].unique().tolist() == [1, 34, 67]
    log = played(laptops, rounds=2_000, log=True).log()
    assert log["report"].isna().all()
    assert log.groupby(["signal", "type"])["action"].nunique().max() == 1


@pytest.mark.parametrize("receiver", [Quantal(2), Learning(), "pessimistic"])
def test_it_plays_on_when_receivers_do_what_no_rational_type_would(prosecutor, receiver):
    assert np.isfinite(played(prosecutor, receiver=receiver, rounds=300).arms["regret"].item())


def test_what_it_cannot_learn_is_refused_by_name(prosecutor):
    twins = Game(prosecutor.prior, prosecutor.sender_payoff, [prosecutor.receiver_payoffs[0]] * 2)
    for game, words in (
        (load("committee").game, "reporting = false is for one receiver"),
        (Game.random(10, 8, 6), "reporting = false is for small games"),
        (by_type(twins, [1, 2]), "cannot tell apart"),
    ):
        with pytest.raises(InputError, match=words):
            played(game)
    with pytest.raises(InputError, match="reporting: is 'no'"):
        NoRegret(reporting="no")
