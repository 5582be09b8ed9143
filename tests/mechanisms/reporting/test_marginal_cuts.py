"""Independent types under an anonymous utility."""

import numpy as np
import pytest
import reference
from anonymous_economies import anonymous_game
from games import acting, many_game, problem_of

from benchmarks import families
from mechanisms import Anonymous, MultiGame, ReceiverTypes, Settings, audit, solve
from mechanisms.basics.clock import OutOfTimeError
from mechanisms.model.receivers.profiles import equally_likely
from mechanisms.model.receivers.tallies import Census
from mechanisms.numerics.lp import LinearProgram
from mechanisms.reporting.many import joint_solver
from mechanisms.reporting.many.marginal_cuts import MarginalCuts
from mechanisms.reporting.many.program import JointProgram
from mechanisms.reporting.many.sampled_bound import PlaneMixture, SampledBound
from mechanisms.utilities.anonymous.closure import CountClosure
from scenarios.studies.electorate import electorate


@pytest.mark.parametrize("kind", ["majority", "concave", "convex"])
@pytest.mark.parametrize("options", [{}, {"copies": 2, "whole": True, "types": 3}])
def test_cuts_agree_with_the_all_subsets_lp(kind, options, monkeypatch):
    monkeypatch.setattr(joint_solver, "_FEW_PROFILES", 0)
    game, plain = many_game(kind, 4, 5, profiles=None, **options)
    for name, truth in (("menu", True), ("known_types", False)):
        found = solve(game, name)
        assert (found.method, found.exact) == ("marginal_cuts", True)
        assert found.value == pytest.approx(reference.joint_menu(game, plain, truth), abs=1e-7)


@pytest.mark.parametrize(
    ("game", "optimum"),
    [(electorate(15), 0.4179971), (families.voters(10, listed=False), 0.6287200)],
)
def test_tens_of_thousands_of_profiles_are_exact(game, optimum):
    found = solve(game)
    assert (found.exact, found.value) == (True, pytest.approx(optimum, abs=1e-7))
    assert audit(game, found.menu).sender_utility == found.value


def test_a_rare_prize_among_many_copies_has_its_closed_form():
    """Each of 40 is willing with chance 1/4, and all the willing can be told to act at once."""
    rare = ReceiverTypes(
        [[[0, -1], [0, 1]], [[0, -1], [0, -1]], [[0, -2], [0, -1]]], [0.25, 0.25, 0.5], count=40
    )
    found = solve(MultiGame([0.7, 0.3], [rare], Anonymous(2.0 ** np.arange(41))))
    assert (found.exact, found.value) == (True, pytest.approx(0.4 + 0.6 * 1.25**40))


def test_the_sampled_bound_holds_and_is_tight():
    game = families.voters(5, listed=False)
    truth = solve(game).value
    found = solve(game, settings=Settings(profiles=8, samples=1000))
    assert truth <= found.upper_bound_95 < 1.03 * truth < found.upper_bound
    cuts = MarginalCuts(problem_of(game, profiles=8, samples=100))
    cuts.solve()
    limits = np.array([cuts.likely_bound() for _ in range(40)])  # each on fresh tallies
    assert (limits >= truth).sum() >= 38
    assert limits.max() < 1.05 * truth


@pytest.mark.parametrize("kind", ["majority", "concave", "convex"])
def test_jensens_bound_is_above_the_all_subsets_lp(kind):
    game, plain = many_game(kind, 4, 5, profiles=None)
    program = JointProgram(problem_of(game), CountClosure, game.classes)
    assert reference.joint_menu(game, plain) - 1e-9 <= program.maximize_mean()


@pytest.mark.parametrize("seed", range(3))
def test_a_batchs_bound_is_above_the_batchs_optimum_from_any_points(seed):
    game, rng = families.voters(5, listed=False), np.random.default_rng(seed)
    census = Census(game.type_chances, game.classes)
    batch = equally_likely(game.sample_profiles(12, rng))
    on_batch = JointProgram(problem_of(game), CountClosure, game.classes)
    optimum = on_batch.maximize(batch)
    tallies = census.counted(batch.types).repeat(np.rint(12 * batch.weights).astype(int), axis=0)
    mixtures = {
        state: PlaneMixture(rng.random((3, len(census.types))), rng.random(3)) for state in range(3)
    }
    assert SampledBound(problem_of(game), mixtures, 1.0, rng).batch_bound(tallies) >= optimum


@pytest.mark.parametrize("willing", [0.03, 0.5], ids=["a rare prize", "no bias"])
def test_the_confidence_limit_is_seldom_below_the_optimum(willing):
    """Two of three must be willing, which no signal changes. So a batch's bound is unbiased."""
    voters = ReceiverTypes(acting([[1, 1], [-1, -1]]), [willing, 1 - willing], count=3)
    game = MultiGame([0.5, 0.5], [voters], Anonymous([0, 0, 1, 1]))
    optimum = 3 * willing**2 - 2 * willing**3
    cuts = MarginalCuts(problem_of(game, profiles=1, samples=100))
    cuts.solve()
    limits = np.array([cuts.likely_bound() for _ in range(200)])
    assert (limits < optimum).mean() <= 0.05
    assert limits.mean() < optimum + 0.02


@pytest.mark.parametrize("seed", range(12))
def test_both_bounds_hold_with_thin_tails_and_dollars(seed):
    game = anonymous_game(seed, 4, listed=False)
    plain = solve(game)
    assert plain.method == "count_lp"
    least = plain.value - game.tolerance(plain.value)
    listed = MarginalCuts(problem_of(game))
    listed.solve()
    assert listed.proven
    assert least <= listed.bound <= plain.upper_bound + 1e-6 * game.sender_limits[1]
    sampled = MarginalCuts(problem_of(game, profiles=1, samples=100))
    sampled.solve()
    assert sampled.likely_bound() >= least


def test_a_prize_for_a_very_rare_type_is_in_the_bound():
    """Only the rare type of the second receiver ever acts, and then both do."""
    willing = ReceiverTypes(acting([[1, 1]]))
    rare = ReceiverTypes(acting([[1, 1], [-1, -1]]), [5e-14, 1 - 5e-14])
    game = MultiGame([0.5, 0.5], [willing, rare], Anonymous([0, 1, 1e12]))
    cuts = MarginalCuts(problem_of(game))
    cuts.solve()
    assert cuts.bound >= 1.05 - 1e-9


def test_there_is_a_sampled_bound_if_the_master_had_no_time(monkeypatch):
    game = families.voters(5, listed=False)
    cuts = MarginalCuts(problem_of(game, profiles=8, samples=100))

    def too_late(_):
        raise OutOfTimeError

    with monkeypatch.context() as patch:
        patch.setattr(LinearProgram, "solve", too_late)
        cuts.solve()
    assert solve(game).value <= cuts.likely_bound() < np.inf
