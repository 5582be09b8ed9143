"""Splitting and its interior-point finish, against brute force and against the LP."""

import numpy as np
import pytest
import reference
from anonymous_economies import anonymous_game
from games import acting, many_game, problem_of

from benchmarks import families
from mechanisms import Anonymous, MultiGame, ReceiverTypes, Settings, audit, solve
from mechanisms.model.menus.coupled_menu import CoupledMenu
from mechanisms.reporting.many import splitting
from mechanisms.reporting.many.peaceman_rachford import HalpernIteration
from mechanisms.reporting.many.program import settled_menus
from mechanisms.reporting.many.split_program import SplitProgram


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["majority", "concave", "convex"])
def test_it_brackets_brute_force(kind, seed, monkeypatch):
    monkeypatch.setattr(splitting, "_PATIENCE", 100)
    game, utility = many_game(kind, 4, seed, types=3, whole=seed % 2)
    for truth in (True, False):
        optimum = reference.joint_menu(game, utility, truth)
        chances, bound = splitting.solve(game, game.list_profiles(99), truth, 400)
        assert optimum - 1e-10 <= bound <= optimum + 1e-6
        _, rough = splitting.solve(game, game.list_profiles(99), truth, 1)
        assert rough >= optimum - 1e-10
        menus = settled_menus(problem_of(game, "menu" if truth else "known_types"), chances)
        menu = CoupledMenu(game, menus, game.sender_utility.coupler())
        # They were truthful and obedient, so only an indifferent type acts differently: more.
        assert (menu.chances >= chances - 1e-7).all()
        assert game.honest_play(menu).expected(Settings())[0] == pytest.approx(optimum, abs=1e-6)


@pytest.mark.parametrize("kind", ["majority", "concave", "convex"])
def test_the_bound_holds_at_any_prices_and_multipliers(kind):
    game, utility = many_game(kind, 4, 0, types=3)
    optimum = reference.joint_menu(game, utility, True)
    program = SplitProgram(game, game.list_profiles(99), True)
    halpern, rng = HalpernIteration(program), np.random.default_rng(0)
    for _ in range(500):
        good, step = halpern.advance()
    assert program.bound(good, step) == pytest.approx(optimum, abs=1e-3)
    for size in np.logspace(-6, 1, 30):
        prices, others = good + size * rng.normal(size=(2, *good.shape))
        program.project(program.marginals + step * others)  # multipliers for the wrong prices
        assert program.bound(prices, step) >= optimum - 1e-10


def uneven(seed):
    """Receivers with 1 to 4 types, some with nothing at stake, and another curve in each state."""
    rng, shares = np.random.default_rng(seed), np.linspace(0, 1, 65)
    counts = rng.integers(1, 5, 64)
    gains = [rng.normal(-0.5, 1, (count, 4)) * (rng.random((count, 4)) > 0.2) for count in counts]
    curves = [shares > 0.6, 0 * shares, 3 * (shares > 0.3) - 1, shares > 0 if seed else shares**2]
    receivers = [ReceiverTypes(acting(own)) for own in gains]
    profiles = rng.integers(counts, size=(4, 64))
    return MultiGame([0.5, 0.1, 0.3, 0.1], receivers, Anonymous(curves), profiles, [0.25] * 4)


def many_profiles():
    """More than the receivers have marginals."""
    rng = np.random.default_rng(0)
    receivers = [ReceiverTypes(acting(own)) for own in rng.normal(-0.7, 1, (62, 2, 2))]
    majority, profiles = Anonymous(np.arange(63) > 31), rng.integers(2, size=(70, 62))
    return MultiGame([0.6, 0.4], receivers, majority, profiles, np.full(70, 1 / 70))


@pytest.mark.parametrize("name", ["menu", "known_types"])
@pytest.mark.parametrize(
    "game",
    [
        families.voters(80, listed=True),
        families.crowd("majority", 70),
        families.crowd("S-shaped", 70),
        uneven(0),
        uneven(1),
        many_profiles(),
    ],
)
def test_it_agrees_with_the_linear_program(game, name, monkeypatch):
    fast = solve(game, name)
    assert (fast.method, fast.exact) == ("splitting", True)
    assert name != "menu" or audit(game, fast.menu).passed
    monkeypatch.setattr(splitting, "suits", lambda *_: False)
    plain = solve(game, name)
    assert (plain.method, plain.value) == ("count_lp", pytest.approx(fast.value, abs=2e-7))


def test_the_linear_program_takes_over_when_splitting_runs_out(monkeypatch):
    game = families.crowd("majority", 70)
    exact = solve(game).value
    monkeypatch.setattr(splitting, "_STEPS", 1)
    found = solve(game, settings=Settings(iterations=3))
    assert (found.method, found.value) == ("count_lp", pytest.approx(exact, abs=1e-7))


def test_a_time_limit_leaves_a_sound_menu_and_bound():
    game = families.crowd("S-shaped", 200)
    exact, hurried = solve(game), solve(game, settings=Settings(seconds=1e-3))
    assert hurried.value - 1e-7 <= exact.value <= hurried.upper_bound + 1e-9
    assert audit(game, hurried.menu).passed


def test_a_failed_interior_point_run_is_repeated(monkeypatch):
    finish, calls = SplitProgram.finish_quorum, []

    def fails_once(program, prices, *rest):
        calls.append(prices)
        return finish(program, prices, *rest) if len(calls) > 1 else prices

    monkeypatch.setattr(SplitProgram, "finish_quorum", fails_once)
    found = solve(families.crowd("majority", 70), settings=Settings(iterations=10))
    assert (found.method, found.exact, len(calls)) == ("splitting", True, 2)


@pytest.mark.parametrize("seed", [12, 20, 44, 53, 59, 77])
def test_its_bound_holds_with_thin_tails_and_dollars(seed, monkeypatch):
    """With 53, the projection's multipliers reach 1e15 and cancel."""
    game = anonymous_game(seed, 62, listed=True)
    _, bound = splitting.solve(game, game.list_profiles(99), True, 6)
    monkeypatch.setattr(splitting, "suits", lambda *_: False)
    plain = solve(game)
    assert plain.method == "count_lp"
    assert plain.value <= bound + game.tolerance(plain.value)
