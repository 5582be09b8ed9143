"""Types that matter to the sender, that hint at the state, or that hold their own beliefs."""

import numpy as np
import pytest
import reference

from agents import Fixed, Iid, Optimal, Quantal
from mechanisms import Game, InputError, audit, solve
from scenarios import load
from sim import Arm, simulate

FORMS = ["payoffs", "signal", "belief", "payoffs and signal", "payoffs and belief"]


def next_door(form, seed, whole=False):
    """The game, and its joint chances, beliefs and payoffs as the brute force takes them."""
    rng = np.random.default_rng(seed)
    draw = (
        (lambda *shape: rng.integers(-2, 3, shape)) if whole else (lambda *shape: rng.random(shape))
    )

    def chances(*shape):
        weights = rng.integers(0, 3, (*shape, 3)) + np.eye(3)[rng.integers(3, size=shape)]
        return weights / weights.sum(axis=-1, keepdims=True)

    prior, payoffs, sender = (
        chances(),
        draw(3, 3, 3),
        draw(3, 3, 3) if "payoffs" in form else draw(3, 3),
    )
    shares = chances(3).T if "signal" in form else chances()
    held = chances(3) if "belief" in form else None
    joint = shares.reshape(3, -1) * prior
    beliefs = np.where(joint.any(axis=1, keepdims=True), joint, prior) if held is None else held
    return Game(prior, sender, payoffs, shares, beliefs=held), (
        joint,
        beliefs,
        sender + 0 * payoffs,
        payoffs,
    )


@pytest.mark.parametrize("form", FORMS)
def test_benchmarks_agree_with_brute_force(form):
    for seed in range(10):
        game, plain = next_door(form, seed, whole=seed % 2)
        for name, method in (
            ("known_types", None),
            ("menu", None),
            ("menu", "full_lp"),
            *(("no_reporting", m) for m in ("vertices", "profile_lp", "column_generation")),
        ):
            found = solve(game, name, method=method)
            assert (found.exact, found.value) == (
                True,
                pytest.approx(reference.general(*plain, name), abs=1e-7),
            )


@pytest.mark.parametrize(
    ("right", "menu", "known"), [(0.6, 1 / 3, 0.4), (0.75, 0.3, 0.4), (0.9, 0.2825, 0.3)]
)
def test_a_private_hint_of_the_state(right, menu, known):
    hints = {
        "game.types.0.probability": [right, 1 - right],
        "game.types.1.probability": [1 - right, right],
    }
    values = [own.value for own in load("informed").changed(hints).solve().values()]
    assert values[:3] == pytest.approx([known, menu, menu])


@pytest.mark.parametrize("form", FORMS)
def test_realized_means_match_theory_and_learners_learn(form):
    game = next_door(form, 12)[0]
    arms = [
        "menu",
        "no_reporting",
        "full_information",
        Arm("q", "menu", Quantal(5)),
        Arm("p", Optimal(margin=1e-3), "pessimistic"),
    ]
    for population in (None, Iid([0.1, 0.2, 0.7])):
        table = simulate(game, arms, population=population, rounds=20_000, replications=2).arms
        assert (
            (table["mean"] - table["expected"]).abs()
            <= table["ci95_high"] - table["ci95_low"] + 1e-12
        ).all()
    assert simulate(game, ["menu"], rounds=10**5).arms["receiver_mean"].item() == pytest.approx(
        audit(game, solve(game).menu).receiver_utility, abs=3e-3
    )
    arms = simulate(
        game, ["empirical", "no_regret", Arm("l", "menu", "learning")], rounds=2_500, replications=2
    ).arms
    assert arms["regret"][:2].max() < np.sqrt(2_500)
    assert arms["mean"].tolist() == pytest.approx(
        (solve(game).value - arms["regret"] / 2_500).tolist(), abs=0.02
    )


@pytest.mark.parametrize("form", FORMS)
def test_the_bandit_approaches_no_reporting(form):
    regret = simulate(
        next_door(form, 12)[0], ["bandit", "no_reporting"], rounds=10**5, replications=1
    ).arms["regret"]
    assert regret["bandit"] - regret["no_reporting"] < 0.01 * 10**5


def test_other_shares_keep_the_state_given_the_type():
    log = (
        load("informed")
        .changed({"simulation.population.probabilities": [0.2, 0.8]})
        .run(log=True)
        .log()
    )
    good = (log["state"] == "good").groupby(log["type"]).mean()
    assert good.tolist() == pytest.approx([0.05 / 0.65, 0.15 / 0.35], abs=0.01)


def test_a_believer_expects_more_than_it_gets():
    game = load("believers").game
    outcome = audit(game, np.eye(3)).types[0]
    assert (outcome.receiver_utility, outcome.believed_utility) == pytest.approx((0.4, 0.4))
    outcome = audit(game, [[1, 0], [0, 1], [1, 0]]).types[0]
    assert (outcome.receiver_utility, outcome.believed_utility) == pytest.approx((0.2, 0.35))


def test_the_sender_does_not_see_a_payoff_that_gives_the_type_away():
    class Watcher(Fixed):
        def observe(self, feedback):
            self.record(blind=feedback.utilities is None)

    for hold in (1, 3):
        (watcher := Watcher(np.eye(3))).hold = hold
        assert simulate(load("triage").game, [Arm("w", watcher)], rounds=9).traces["blind"].all()
    twins = Game([0.5, 0.5], [[[0, 1]] * 2, [[0, 3]] * 2], [np.eye(2)] * 2)
    with pytest.raises(InputError, match="cannot tell apart"):
        simulate(twins, ["bandit"])


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("informed", {"game.types.0.belief": [0.5, 0.5]}, "by Bayes' rule"),
        (
            "informed",
            {"game.types.0.probability": [0.5, 0.25]},
            "in state 'bad': the probabilities sum to 0.75",
        ),
        (
            "committee",
            {"game.receivers.0.types.0.belief": [1, 0, 0]},
            "belief: is for games with one receiver",
        ),
        (
            "districts",
            {"game.sender_utility.districts.1.members": ["north 1"]},
            "in two districts",
        ),
        (
            "districts",
            {"game.sender_utility.districts.1.quorum": 4},
            "quorum: is 4, over the limit of 3",
        ),
    ],
)
def test_what_has_no_meaning_is_refused(name, changes, message):
    with pytest.raises(InputError, match=message):
        load(name).changed(changes)
