"""Games with thin tails and with stakes in dollars: no "exact" is false, and no bound is."""

import numpy as np
import pytest
import rational
from economies import MANY_RECEIVERS, ONE_RECEIVER, crowd_game, lone_game
from games import acting
from hypothesis import given, settings
from hypothesis import strategies as st

from mechanisms import Anonymous, Game, MultiGame, ReceiverTypes, audit, solve
from mechanisms.model.results import regimes

pytestmark = pytest.mark.filterwarnings("error")

MAJORITY_OF_3 = Anonymous([0, 0, 1, 1])
SEEDS = st.integers(0, 10**6)


def wanting_action(prior, gains, *rest, **named):
    return Game(prior, np.tile([0, 1], (len(prior), 1)), acting(gains), *rest, **named)


def bell(points, mean, deviation, axis=-1):
    heights = np.exp(-(((points - mean) / deviation) ** 2) / 2)
    return heights / heights.sum(axis=axis, keepdims=True)


def assert_exact(found, optimum):
    """`optimum` takes the slack that covers rounding in the game's own numbers."""
    strict = optimum(0)
    tolerance = 3e-7 * abs(strict) + 1e-9
    assert found.exact
    assert found.upper_bound >= strict - tolerance
    assert found.value <= strict + tolerance or found.value <= optimum(1e-12) + tolerance


@pytest.mark.parametrize("family", ONE_RECEIVER)
@settings(max_examples=12)
@given(seed=SEEDS)
def test_one_receiver_against_rational_arithmetic(family, seed):
    game = lone_game(family, seed, most_states=5)
    for name in regimes.names():
        found = solve(game, name)
        assert_exact(found, lambda slack, name=name: rational.one_receiver(game, name, slack))


@pytest.mark.parametrize("family", MANY_RECEIVERS)
@settings(max_examples=8)
@given(seed=SEEDS, sizes=st.sampled_from([(2, 2, 1), (2, 2, 2), (2, 1, 1), (1, 3, 1)]))
def test_many_receivers_against_rational_arithmetic(family, seed, sizes):
    game, plain = crowd_game(family, seed, 3, sizes)
    for name in regimes.names():
        assert_exact(
            solve(game, name),
            lambda slack, name=name: rational.many_receivers(game, plain, name, slack),
        )


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("menu", "interior_point"),
        ("menu", "full_lp"),
        ("no_reporting", "vertices"),
        ("no_reporting", "profile_lp"),
        ("no_reporting", "column_generation"),
    ],
)
def test_methods_by_name_against_rational_arithmetic(name, method):
    for seed, family in enumerate(2 * ONE_RECEIVER):
        game = lone_game(family, seed, most_states=5)
        found = solve(game, name, method=method)
        assert_exact(found, lambda slack, game=game: rational.one_receiver(game, name, slack))


@pytest.mark.parametrize(
    ("family", "seed", "sizes", "name"),
    [
        ("all", 28, (4, 2, 2), "menu"),  # gains of 1e12 beside a constant in their row
        ("dollars", 217, (3, 3, 3), "menu"),
        ("prior", 3, (2, 2, 2), "known_types"),  # the sender cares only in states of chance 1e-23
        ("dollars", 133, (4, 2, 2), "no_reporting"),  # ties that hang on chances of 1e-11
        ("all", 140, (2, 2, 1), "public"),
    ],
)
def test_crowds_that_floats_alone_get_wrong(family, seed, sizes, name):
    game, _ = crowd_game(family, seed, 5 if seed == 3 else 9, sizes)
    found = solve(game, name)
    assert found.exact
    assert name == "known_types" or audit(game, found.menu).sender_utility == pytest.approx(
        found.value, abs=1e-9
    )


def test_a_public_signal_with_stakes_in_dollars():
    jurors = ReceiverTypes(acting([[50_000, -1, -100_000]]), count=3)
    found = solve(MultiGame([0.3, 0.4, 0.3], [jurors], MAJORITY_OF_3), "public")
    assert (found.exact, found.value) == (True, pytest.approx(0.849996))


def test_no_reporting_with_a_nearly_certain_optimist():
    game = wanting_action([0.8, 0.2], [[-1, 1], [-1, 1]], beliefs=[[0.8, 0.2], [1e-16, 1]])
    assert solve(game, "no_reporting").value == pytest.approx(0.7, abs=1e-6)


def test_a_receiver_who_is_told_the_state_acts_on_it():
    points = np.linspace(-4, 4, 21)
    game = wanting_action(bell(points, 0, 1), [points - 0.7], beliefs=[bell(points, 1, 0.2)])
    assert solve(game, "full_information").value == pytest.approx(0.2728981)


def test_a_normal_state_with_a_normal_private_signal():
    points, signals = np.linspace(-3, 3, 7), np.linspace(-2, 2, 3)[:, None]
    game = wanting_action(bell(points, 0, 1), [points - 0.7] * 3, bell(points, signals, 0.3, 0))
    assert solve(game).value == pytest.approx(0.3523398, abs=1e-6)


def test_known_types_with_thin_likelihoods():
    points = np.linspace(-2, 2, 7)
    likelihood = bell(points, np.array([[0], [-2]]), 0.4, 0)
    game = wanting_action(bell(points, 0, 1), [points + 0.7, points - 0.7], likelihood)
    assert solve(game, "known_types").value == pytest.approx(0.8504754, abs=1e-6)


def test_a_jury_with_a_very_rare_state():
    jurors = ReceiverTypes(acting([[-1, 1, -1], [-1, 2, -100]]), count=3)
    game = MultiGame([0.7 - 1e-12, 0.3, 1e-12], [jurors], MAJORITY_OF_3)
    assert solve(game, "no_reporting").value == pytest.approx(0.75)


def test_a_lone_receiver_with_more_patterns_than_fit_in_16_bits():
    gains = np.random.default_rng(0).normal(0, 1, (20, 8))
    gains -= gains.mean(axis=1, keepdims=True) + 0.03
    game = MultiGame(np.full(8, 1 / 8), [ReceiverTypes(acting(gains))], Anonymous([0, 1]))
    assert solve(game, "no_reporting").value == pytest.approx(0.838118, abs=1e-6)


def test_a_huge_prize_on_a_very_rare_type_counts():
    twins = ReceiverTypes(acting([[-1, -1], [1, 1]]), [1 - 5e-14, 5e-14], count=2)
    game = MultiGame([0.5, 0.5], [twins], Anonymous([0, 1e12, 1e12 + 1]))
    for name in regimes.names():
        assert solve(game, name).value == pytest.approx(0.1)
