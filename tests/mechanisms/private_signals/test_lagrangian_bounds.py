"""The pricing problems of docs/theory/lagrangian-bounds.md, against lists and SciPy's MIP."""

from itertools import product

import numpy as np
import pytest
import reference
from economies import crowd_game
from games import many_game, problem_of
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks import families
from mechanisms.numerics.lp import LinearProgram
from mechanisms.private_signals import moments, won_profiles
from mechanisms.private_signals.components import ComponentRelaxation
from mechanisms.private_signals.local_marginals import LocalMarginals
from mechanisms.private_signals.moments import Moments
from mechanisms.private_signals.obedience import Obedience
from mechanisms.private_signals.patterns import Patterns
from mechanisms.private_signals.rounding import FractionalProfile, realized
from mechanisms.private_signals.won_profiles import WonProfiles, concave_intervals


def priced_at_random(game, seed):
    """Patterns, their rows, and `[class, pattern]` costs that make acting about break even."""
    patterns = Patterns(problem_of(game, "no_reporting"))
    obedience = Obedience(LinearProgram(), patterns)
    acting = patterns.mean_acts[patterns.classes.leaders]
    noise = np.random.default_rng(seed).uniform(0, 2, acting.shape)
    return patterns, obedience, acting * noise * game.prior[0] / len(acting)


def best_of_all_signal_profiles(patterns, obedience, costs):
    signals = np.array(list(product(*map(range, patterns.counts))))
    per_member = costs / patterns.classes.sizes[:, None]
    spent = per_member[patterns.classes.of, signals].sum(axis=1)
    return (obedience.gains(0, patterns.utility(0, signals)) - spent).max()


@pytest.mark.parametrize("kind", ["majority", "anonymous", "convex"])
@pytest.mark.parametrize(
    ("pricer", "options"),
    [(WonProfiles, {}), (Moments, {"profiles": None}), (Moments, {"profiles": None, "copies": 3})],
)
@pytest.mark.parametrize("steps", [1, 3, 400])
def test_a_pricer_bounds_every_signal_profile_wherever_it_stops(
    kind, pricer, options, steps, monkeypatch
):
    monkeypatch.setattr(moments, "_MAX_STEPS", steps)
    monkeypatch.setattr(won_profiles, "_MAX_NODES", steps)
    patterns, obedience, costs = priced_at_random(many_game(kind, 6, 3, **options)[0], 0)
    truth = best_of_all_signal_profiles(patterns, obedience, costs)
    for threshold in (truth - 0.1, truth):
        bound = pricer(patterns, obedience).price(0, costs, threshold).bound
        assert bound >= truth - 1e-12
    assert steps < 400 or bound < truth + 0.03


def best_profiles_to_win(acts, costs, exists, prizes, quorum):
    """A MIP with fractional `[voter, pattern]` shares, and a binary for each profile won."""
    profiles, voters, patterns = acts.shape
    one_each = np.hstack([np.kron(np.eye(voters), np.ones(patterns)), np.zeros((voters, profiles))])
    surplus = np.hstack([acts.reshape(profiles, -1), -quorum * np.eye(profiles)])
    result = milp(
        np.append(costs, -prizes),
        constraints=[LinearConstraint(one_each, 1, 1), LinearConstraint(surplus, lb=0)],
        integrality=np.append(np.zeros(costs.size), np.ones(profiles)),
        bounds=Bounds(0, np.append(exists, np.ones(profiles))),
        options={"mip_rel_gap": 0},
    )
    return -result.fun, result.x[-profiles:].round()


@pytest.mark.parametrize("seed", range(4))
def test_pricing_listed_voters_solves_a_mip_over_the_profiles_won(seed, monkeypatch):
    monkeypatch.setattr(won_profiles, "_RELATIVE_GAP", 0)
    game = families.voters(10, listed=True, seed=seed)
    patterns, obedience, costs = priced_at_random(game, seed)
    prizes = game.prior[0] * patterns.weights
    too_cheap, too_dear = 0, 4
    for _ in range(10):  # bisect for a scale of the costs at which some profiles are won, not all
        scale = (too_cheap + too_dear) / 2
        optimum, won = best_profiles_to_win(
            patterns.acts, scale * costs, obedience.exists, prizes, 6
        )
        if won.all():
            too_cheap = scale
        elif not won.any():
            too_dear = scale
        else:
            break
    bound, patches = WonProfiles(patterns, obedience).price(0, scale * costs, -1.0)
    assert 0 < won.sum() < len(won)
    assert bound == pytest.approx(optimum, abs=1e-7)
    assert ((patches[0].points.max(axis=0) >= 6) == won).all()


@pytest.mark.parametrize("seed", range(5))
def test_the_intervals_partition_the_counts_and_their_envelopes_are_above_the_utility(seed):
    by_count = (np.random.default_rng(seed).random(30) ** 4).cumsum()
    intervals = concave_intervals(by_count)
    counts = np.concatenate([np.arange(own[0], own[-1] + 1) for own in intervals])
    breakpoints = np.concatenate(intervals)
    assert len(intervals) > 1
    assert counts.tolist() == list(range(30))
    assert (np.interp(counts, breakpoints, by_count[breakpoints]) >= by_count - 1e-12).all()


def relaxation_for(game):
    patterns, utility = Patterns(problem_of(game, "no_reporting")), game.sender_utility
    if utility.grouping:
        return LocalMarginals(patterns, utility.grouping)
    if utility.count_table is None:
        return None
    return ComponentRelaxation(patterns, WonProfiles if game.profiles else Moments)


@pytest.mark.parametrize("family", ["prior", "all"])
def test_the_relaxations_hold_with_thin_tails_and_dollar_stakes(family):
    methods = set()
    for seed in range(12):
        game, utility = crowd_game(family, seed, sizes=(3, 2, 1))
        if relaxation := relaxation_for(game):
            relaxation.solve(3e8)
            methods.add(relaxation.method)
            truth = reference.joint_no_reporting(game, utility, exact=True)
            assert truth - 1e-12 * game.sender_unit <= relaxation.bound < np.inf
    assert len(methods) == 3


def test_rounding_keeps_the_chances_of_every_pattern():
    patterns = Patterns(
        problem_of(many_game("majority", 6, 3, profiles=None, copies=3)[0], "no_reporting")
    )
    rng, counts = np.random.default_rng(0), patterns.counts[patterns.classes.leaders]
    exists = np.arange(counts.max()) < counts[:, None]
    shares = rng.random((3, 2, *exists.shape)) * exists  # [state, part, class, pattern]
    shares /= shares.sum(axis=3, keepdims=True)
    solution = [
        FractionalProfile(state, weight, shares[state, part], np.ones(1))
        for state in range(3)
        for part, weight in enumerate([0.3, 0.7])
    ]
    for state, coupling in enumerate(realized(patterns, solution, seed=0)):
        by_receiver = np.tensordot(coupling.weights, np.eye(counts.max())[coupling.signals], 1)
        by_class = [by_receiver[members].mean(axis=0) for members in patterns.classes.members]
        assert by_class == pytest.approx(0.3 * shares[state, 0] + 0.7 * shares[state, 1])
