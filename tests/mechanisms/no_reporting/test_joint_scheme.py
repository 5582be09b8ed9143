"""`no_reporting` for many receivers."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
import reference
from games import KINDS, acting, many_game

from benchmarks import families
from mechanisms import (
    AllOf,
    AnyOf,
    Benchmarks,
    MultiGame,
    ReceiverTypes,
    Settings,
    audit,
    solve,
)
from mechanisms.no_reporting.many import optimal
from mechanisms.no_reporting.many.envelope import CORNERS, Envelope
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
        optimal.solve(game, Settings()),
        optimal.solve(game, Settings(candidates=1, searches=2)),
    )
    assert truth.exact
    assert found.method in ("moments", "won_profiles", "local_marginals")
    assert found.value - 1e-9 <= truth.value <= found.upper_bound + 1e-9
    assert found.gap < 0.15 * game.sender_unit
    assert audit(game, found.menu).sender_utility == pytest.approx(found.value)


@pytest.mark.parametrize("build", [AllOf, AnyOf])
def test_a_group_that_is_cut_in_parts_still_gives_a_bound(build, monkeypatch):
    monkeypatch.setattr("mechanisms.no_reporting.many.local_marginals._MAX_JOINT", 16)
    rng = np.random.default_rng(1)
    receivers = list(map(ReceiverTypes, acting(rng.normal(-0.7, 1, (5, 2, 3)))))
    for profiles in (None, rng.integers(2, size=(3, 5))):
        game = MultiGame([0.5, 0.3, 0.2], receivers, build([(range(5), 2), ([0, 1], 1)]), profiles)
        truth, found = (optimal.solve(game, Settings(candidates=c)) for c in (10**6, 1))
        assert found.value - 1e-9 <= truth.value <= found.upper_bound + 1e-9 < 3


@pytest.mark.parametrize("seed", range(20))
def test_the_envelope_is_above_every_sum_of_coins_in_a_box(seed):
    rng = np.random.default_rng(seed)
    n, chances = rng.choice([3, 10, 60]), np.append(rng.random(4), [0, 0.5, 1])
    row = (np.arange(n + 1) > n // 2) * 1.0 if seed % 2 else rng.random(n + 1).cumsum() / n
    envelope = Envelope(row, chances)
    for _ in range(30):
        p = rng.choice(chances, n, p=rng.dirichlet(np.full(7, 0.5)))
        truth = reduce(np.convolve, np.column_stack([1 - p, p])) @ row
        variance = p @ (1 - p)
        point = np.array([p.sum(), variance, (p * (1 - p)) @ (1 - 2 * p) / (variance or 1)])
        widths, inside = rng.random(3) * [1, variance, 0.5], rng.random(3)
        box = np.array([[point - inside * widths, point + (1 - inside) * widths]])
        mixture = np.where(CORNERS, inside, 1 - inside).prod(axis=1)
        assert (
            truth
            <= envelope.heights(envelope.corners(box))[0] @ mixture
            + envelope.bulges(box).sum()
            + 1e-12
        )
        assert truth <= envelope.limits(box)[1].item() + 1e-12


@pytest.mark.parametrize("size", [9, 16, 101])
def test_reporting_is_shown_to_pay_in_an_electorate(size):
    worth = Benchmarks(electorate(size)).worth
    assert worth.low > 0.05
    assert worth.high - worth.low < (0.3 if size < 100 else 0.05) * worth.value


def test_the_bound_for_listed_voters_is_that_of_a_mip_over_the_profiles_won():
    found = optimal.solve(families.voters(10, listed=True), Settings())
    assert (found.upper_bound, found.value) == (
        pytest.approx(0.556, abs=2e-3),
        pytest.approx(0.545, abs=2e-3),
    )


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
