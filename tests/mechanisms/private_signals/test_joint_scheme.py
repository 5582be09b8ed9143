"""`no_reporting` for many receivers."""

from itertools import product

import numpy as np
import pytest
import reference
from games import KINDS, acting, judges, many_game, problem_of, unaided

from benchmarks import families
from mechanisms import (
    AllOf,
    Anonymous,
    AnyOf,
    Benchmarks,
    MultiGame,
    ReceiverTypes,
    Settings,
    audit,
    solve,
)
from mechanisms.basics.checks import MAX_RECEIVERS
from mechanisms.couplings.coupling import Coupling
from mechanisms.model.menus.joint_scheme import _COUNT, JointScheme
from mechanisms.model.receivers.profiles import equally_likely
from mechanisms.private_signals.components import ComponentRelaxation
from mechanisms.private_signals.patterns import Patterns
from mechanisms.private_signals.won_profiles import WonProfiles
from scenarios.studies.electorate import electorate


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("options", [{}, {"profiles": None, "copies": 2, "whole": True}])
def test_no_reporting_agrees_with_every_signal_profile(kind, options):
    game, utility = many_game(kind, 4, 7, **options)
    solution, truth = solve(game, "no_reporting"), reference.joint_no_reporting(game, utility)
    assert solution.exact
    assert solution.value == pytest.approx(truth, abs=1e-7)
    for searches in (0, 5):
        rough = solve(game, "no_reporting", settings=Settings(candidates=1, searches=searches))
        assert rough.value - 1e-9 <= truth <= rough.upper_bound + 1e-9


@pytest.mark.parametrize("kind", ["majority", "anonymous", "concave", "convex", "all_of", "any_of"])
@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize(
    "options", [{"profiles": 4}, {"profiles": None}, {"profiles": None, "copies": 3}]
)
def test_each_relaxation_brackets_the_optimum(kind, whole, options):
    game = many_game(kind, 6, 3 + whole, whole=whole, **options)[0]
    truth, found = (
        unaided(game, Settings()),
        unaided(game, Settings(candidates=1, searches=2)),
    )
    assert truth.exact
    assert found.method in ("moments", "won_profiles", "local_marginals")
    assert found.value - 1e-9 <= truth.value <= found.upper_bound + 1e-9
    assert found.gap < 0.15 * game.sender_unit
    assert audit(game, found.menu).sender_utility == pytest.approx(found.value)


@pytest.mark.parametrize("build", [AllOf, AnyOf])
def test_a_group_that_is_cut_in_parts_still_gives_a_bound(build, monkeypatch):
    monkeypatch.setattr("mechanisms.private_signals.local_marginals._MAX_COMBINATIONS", 16)
    rng = np.random.default_rng(1)
    receivers = list(map(ReceiverTypes, acting(rng.normal(-0.7, 1, (5, 2, 3)))))
    for profiles in (None, rng.integers(2, size=(3, 5))):
        game = MultiGame([0.5, 0.3, 0.2], receivers, build([(range(5), 2), ([0, 1], 1)]), profiles)
        truth, found = (unaided(game, Settings(candidates=c)) for c in (10**6, 1))
        assert found.value - 1e-9 <= truth.value <= found.upper_bound + 1e-9 < 3


@pytest.mark.parametrize("distance", [1e-10, 1e-9, 1e-6])
def test_a_pattern_is_not_lost_among_types_that_all_but_act(distance):
    """Two common types act on posteriors from 0.4 to 0.6, and two rare ones just outside them.

    Telling nothing moves both common types, though each vertex all but moves a rare one too.
    """
    low, high = 0.4 - distance, 0.6 + distance
    gains = [[-0.4, 0.6], [0.6, -0.4], [low, low - 1], [-high, 1 - high]]
    receivers = ReceiverTypes(acting(gains), [0.49, 0.49, 0.01, 0.01], count=2)
    found = unaided(MultiGame([0.5, 0.5], [receivers], Anonymous([0, 1, 2])), Settings())
    assert found.upper_bound >= found.value >= 2 * 0.98 - 1e-9


@pytest.mark.parametrize("size", [9, 16, 101])
def test_reporting_is_shown_to_pay_in_an_electorate(size):
    worth = Benchmarks(electorate(size)).worth
    assert worth.low > 0.05
    assert worth.high - worth.low < (0.3 if size < 100 else 0.05) * worth.value


def optimum_over_profiles_won(game):
    """The relaxation behind `won_profiles` for a majority, as one LP with every region written out.

    In each state the sender draws a set of profiles to win. Given that set, each voter gets a
    mixture of all subsets of its types, and the mean count is a majority in each profile won.
    """
    lp, voters, listed = reference.Program(), range(len(game.viewpoints)), reference.profiles(game)
    states, quorum = range(len(game.prior)), len(voters) // 2 + 1
    patterns = list(product((0, 1), repeat=3))
    outcomes = list(product((0, 1), repeat=len(listed)))
    for s in states:
        lp.add("eq", [((s, won), 1) for won in outcomes], 1)
    for s, won in product(states, outcomes):
        for r in voters:
            lp.add("eq", [((s, won), -1)] + [((s, won, r, p), 1) for p in patterns])
        for (types, weight), is_won in zip(listed, won, strict=True):
            if is_won:
                votes = [((s, won, r, p), -p[types[r]]) for r in voters for p in patterns]
                lp.add("ub", [((s, won), quorum), *votes])
                lp.earn((s, won), game.prior[s] * weight)
    for r, p, k in product(voters, patterns, range(3)):
        if p[k]:
            losses = -game.prior * np.diff(game.viewpoints[r].payoffs[k])[:, 0]
            lp.add("ub", [((s, won, r, p), losses[s]) for s in states for won in outcomes])
    return lp.solve()


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_for_listed_voters_is_the_optimum_over_the_profiles_won(seed, monkeypatch):
    monkeypatch.setattr(WonProfiles, "precision", 1e-8)
    game = families.voters(7, listed=True, seed=seed)
    game = game.facing(equally_likely(game.profiles.types[:4]))
    relaxation = ComponentRelaxation(Patterns(problem_of(game, "no_reporting")), WonProfiles)
    relaxation.solve(np.inf)
    assert 0.1 < relaxation.bound < 0.95
    assert relaxation.bound == pytest.approx(optimum_over_profiles_won(game), abs=1e-7)


def test_rounding_and_search_come_near_the_bound_for_listed_voters():
    found = unaided(families.voters(10, listed=True), Settings(searches=3))
    assert found.method == "won_profiles"
    assert found.gap < 0.04 * found.value


def test_copies_that_take_turns_are_valued_as_their_couplings_say():
    game = many_game("anonymous", 6, 2, profiles=None, copies=3, types=3)[0]
    menu = solve(game, "no_reporting").menu
    types, strategies = game.sample_profiles(20, np.random.default_rng(0)), game.responses(menu)
    plain = np.zeros(len(types))
    for state, row in product(range(3), range(len(types))):
        coupling = menu.coupling(types[row], state)
        counts = sum(
            s.actions[types[row, r], coupling.signals[:, r]] for r, s in enumerate(strategies)
        )
        plain[row] += (
            game.prior[state] * coupling.weights @ game.sender_utility.by_count[state, counts]
        )
    assert game.play(menu).worth(types) == pytest.approx(plain)


@pytest.mark.parametrize("alone", [0, MAX_RECEIVERS - 2])
def test_counts_do_not_overflow_with_the_most_receivers(alone):
    """All but seven are told to act, and obey. Those who are not `alone` form one class."""
    size = MAX_RECEIVERS
    utility = judges(size, Anonymous(np.arange(size + 1))).sender_utility
    told = (np.arange(size) >= 7).astype(np.int8)
    classes = np.minimum(np.arange(size), alone)
    scheme = JointScheme([Coupling(np.ones(1), told[None])], [("pass", "act")] * size, classes)
    obedient = np.tile([False, True], (1, size, 1))
    assert scheme.values(utility, 0, np.zeros((1, size), int), obedient) == pytest.approx(size - 7)
    assert 2 * size <= np.iinfo(_COUNT).max
