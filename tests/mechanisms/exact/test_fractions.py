"""Exact optima, against published values, closed forms and brute force."""

import json
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import rational
import reference
from economies import ONE_RECEIVER, lone_game
from games import JUDGE, KINDS, acting, judges, many_game, whole_number_game
from hypothesis import given
from hypothesis import strategies as st

from mechanisms import AllOf, Anonymous, Game, InputError, solve
from mechanisms.exact import reading
from mechanisms.numerics import rational_basis
from mechanisms.numerics.lp import InfeasibleError
from scenarios import load

FIVE = "known_types", "menu", "no_reporting", "full_information", "no_information"
CONVICT = [[0, 1], [0, 1]]


def test_laptops(laptops):
    values = [str(solve(laptops, name).fractions().value) for name in FIVE]
    assert values == ["1843/4000", "5213/12000", "5477/13600", "23/80", "0"]


def test_the_prosecutor_of_kamenica_and_gentzkow(prosecutor):
    solution = solve(prosecutor)
    solution.fractions().menu.clear()  # the next caller gets its own
    exact = solution.fractions()
    assert (exact.value, exact.same_menu, exact.differs) == (Fraction(3, 5), True, False)
    assert exact.menu == [[[Fraction(4, 7), Fraction(3, 7)], [0, 1]]]


@given(st.integers(-(10**7), 10**7), st.integers(1, 10**7))
def test_a_float_is_read_as_it_was_typed(top, bottom):
    assert reading.fraction(top / bottom) == Fraction(top, bottom)


@given(st.floats(-1e100, 1e100))
def test_a_reading_rounds_to_its_float(number):
    assert float(reading.fraction(number)) == number


@given(st.lists(st.integers(0, 10**5), min_size=2, max_size=12).filter(any))
def test_renormalizing_does_not_change_what_chances_mean(counts):
    typed = [Fraction(count, sum(counts)) for count in counts]
    game = Game([*map(float, typed)], np.zeros((len(counts), 1)), np.zeros((1, len(counts), 1)))
    assert reading.distributions(game.prior).tolist() == typed


@pytest.mark.parametrize(
    ("prior", "meant"),
    [
        ([0.333333] * 3, "1/3 1/3 1/3"),
        ([0.7, 0.2, 0.1], "7/10 1/5 1/10"),
        ([3e-12, 0.7, 0.2, 0.1 - 3e-12], "3e-12 0.7 0.2 0.099999999997"),
        ([1e-30, 1], "1e-30 0." + "9" * 30),
    ],
)
def test_chances_as_people_type_them(prior, meant):
    game = Game(prior, np.zeros((len(prior), 1)), np.zeros((1, len(prior), 1)))
    assert reading.distributions(game.prior).tolist() == [*map(Fraction, meant.split())]


def test_likelihoods_are_read_before_bayes_rule(tmp_path):
    likelihoods = [[0.123, 0.871], [0.877, 0.129]]
    game = Game([0.683, 0.317], CONVICT, JUDGE * 2, likelihoods)
    read = json.loads(solve(game).certificate(tmp_path / "c.json").read_text())["game"]
    assert read["prior"] == ["683/1000", "317/1000"]
    assert Fraction(read["type_probabilities"][0]) == Fraction(683 * 123 + 317 * 871, 10**6)


@pytest.mark.parametrize("seed", range(12))
def test_games_full_of_ties_against_brute_force(seed):
    game = whole_number_game(seed)
    for name in FIVE:
        expected = rational.one_receiver(game, name, slack=1e-14)
        assert float(solve(game, name).fractions().value) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize(("family", "seed"), list(product(ONE_RECEIVER, range(2))))
def test_thin_tails_and_dollars_against_brute_force(family, seed):
    game = lone_game(family, seed, most_states=4)
    for name in FIVE:
        expected = rational.one_receiver(game, name, slack=1e-14)
        assert float(solve(game, name).fractions().value) == pytest.approx(expected, rel=1e-9)


def test_ten_types_are_truthful_and_obedient_with_no_tolerance():
    rng = np.random.default_rng(0)
    counts, sender = rng.integers(1, 9, 5), rng.integers(0, 10, (5, 5))
    payoffs = rng.integers(-9, 10, (10, 5, 5))
    game = Game(counts / counts.sum(), sender, payoffs)
    exact = solve(game).fractions()
    prior = np.array([Fraction(int(count), int(counts.sum())) for count in counts])
    joint = prior[:, None] * np.array(exact.menu)
    for k, j in product(range(10), repeat=2):
        own = payoffs[k].astype(object)
        assert (joint[j].T @ own).max(axis=1).sum() <= (joint[k] * own).sum()
    assert (joint * sender.astype(object)).sum() / 10 == exact.value
    single = solve(game, "no_reporting")
    assert float(single.fractions().value) == pytest.approx(single.value, rel=1e-7)
    assert single.fractions().value < exact.value


@pytest.mark.parametrize("seed", range(4))
def test_the_rational_simplex_needs_no_start_from_floats(seed, monkeypatch):
    game = whole_number_game(seed)
    expected = [solve(game, name).fractions().value for name in FIVE[:3]]

    def fail(*_):
        raise InfeasibleError("as HiGHS may say of a badly scaled program")

    monkeypatch.setattr(rational_basis, "_float_basis", fail)
    assert [solve(game, name).fractions().value for name in FIVE[:3]] == expected


@pytest.mark.parametrize("kind", KINDS)
def test_a_few_receivers_against_the_papers_lp(kind):
    game, utility = many_game(kind, 3, seed=1, whole=True)
    exact = solve(game).fractions()
    assert float(exact.value) == pytest.approx(reference.joint_menu(game, utility), abs=1e-8)
    assert np.shape(exact.menu) == (3, 2, 3, 2)


def test_closed_forms_for_judges():
    """Each convicts 3/7 of the innocent. Two of three can be made to, 3/2 times as often."""
    majority = solve(judges(3, Anonymous([0, 0, 1, 1]))).fractions()
    assert majority.value == Fraction(3, 10) + Fraction(7, 10) * Fraction(9, 14)
    groups = AllOf([([0, 1], 0.1), ([1, 2], 0.2)])  # in floats these do not add up to 0.3
    assert solve(judges(3, groups)).fractions().value == Fraction(3, 10) * Fraction(3, 5)


def test_a_near_tie_is_said():
    game = Game([0.5, 0.5], CONVICT, [[[0, -1], [0, 1 - 1e-10]]])
    silence = solve(game, "no_information")
    exact = silence.fractions()
    assert (silence.value, exact.value, exact.differs) == (1, 0, True)
    assert "differs" in silence.to_latex(fractions=True)


@pytest.mark.parametrize("name", FIVE[:3])
def test_only_equal_payoffs_tie(name):
    """The judge loses a hair by convicting even the guilty, so no signal persuades."""
    game = Game([0.5, 0.5], CONVICT, [[[0, -1], [1, 1 - 1e-15]]])
    solution = solve(game, name)
    assert solution.fractions().value == 0
    assert solution.fractions().differs == (solution.value > 0)


def test_the_receivers_favourite_optimum_is_kept():
    gains = np.arange(1, 12, 2) * 8 - np.arange(1, 16, 2)[:, None] * 6
    game = Game(np.full(6, 1 / 6), [[0, 1]] * 6, acting(gains))
    solution = solve(game, prefer="receiver")
    low, high = solution.receiver_range()
    earned = (np.array(solution.fractions().menu, float)[..., 1] * gains).mean()
    assert low < earned == pytest.approx(high)


@pytest.mark.parametrize(
    ("design", "reason"),
    [
        ({"margin": 0.01}, "a margin"),
        ({"rationality": 5}, "a rationality"),
        ({"prior_radius": 0.01}, "a robust design"),
        ({"priors": [[0.7, 0.3], [0.75, 0.25]]}, "a robust design"),
        ({"distributions": "any"}, "a robust design"),
    ],
)
def test_other_designs_are_refused_by_name(prosecutor, design, reason, tmp_path):
    with pytest.raises(InputError, match=reason):
        solve(prosecutor, **design).certificate(tmp_path / "c.json")
    assert not list(tmp_path.iterdir())


def test_what_is_inexact_or_large_is_refused(laptops):
    with pytest.raises(InputError, match="not exact"):
        replace(solve(laptops), upper_bound=1).fractions()
    with pytest.raises(InputError, match="limit on work"):
        solve(laptops).fractions(effort=1e-9)
    with pytest.raises(InputError, match="6,000, over the limit of 5,000"):
        solve(Game.random(60, 10, 10), "no_information").fractions()
    with pytest.raises(InputError, match="over the limit of 200,000"):
        solve(judges(20, Anonymous(np.arange(21)))).fractions()
    with pytest.raises(InputError, match="only `menu`"):
        solve(load("committee").game, "no_reporting").fractions()


def test_the_command_prints_fractions(menusim):
    shown = menusim("solve", "laptops", "--fractions").stdout
    assert all(own in shown for own in ("1843/4000", "5213/12000", "3233/102000", "47/48"))
    found = json.loads(menusim("solve", "committee", "--fractions", "--json").stdout)["fractions"]
    assert found["menu"]["value"] == "281/625"
    assert "only `menu`" in found["no_reporting"]["refused"]
    refused = menusim("solve", "laptops", "--fractions", "--prior-radius", 0.01, status=2)
    assert "robust design" in refused.stderr


def test_a_files_percentages_are_read_as_typed():
    judge = {"name": "judge", "probability": 1, "payoff": [["1.1%", "0.1%"], ["1.1%", "2.1%"]]}
    game = {"states": ["a", "b"], "actions": ["no", "yes"], "prior": [0.5, 0.5], "types": [judge]}
    solved = load({"game": game | {"sender_payoff": [[0, 1], [0, 1]]}}).solve()
    assert solved["menu"].fractions().value == solved["no_information"].fractions().value == 1
