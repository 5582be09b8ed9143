"""The interior-point method for quorums, forced on small games and against the LP on large ones."""

import pytest
import reference
from games import many_game

from benchmarks import families
from mechanisms import audit, solve
from mechanisms.reporting.many import quorum_interior


@pytest.mark.parametrize("seed", range(12))
def test_it_brackets_brute_force(seed, monkeypatch):
    game, utility = many_game("majority", 4, seed, types=3, whole=seed % 2)
    for name, truth in (("menu", True), ("known_types", False)):
        optimum = reference.joint_menu(game, utility, truth)
        _, bound = quorum_interior.solve(game, game.list_profiles(99), truth)
        assert optimum - 1e-10 <= bound <= optimum + 1e-6
        monkeypatch.setattr(quorum_interior, "suits", lambda *_: True)
        assert solve(game, name).value == pytest.approx(optimum, abs=2e-7)


@pytest.mark.parametrize("game", [families.voters(80, listed=True), families.crowd("majority", 70)])
def test_it_agrees_with_the_linear_program(game, monkeypatch):
    fast = solve(game)
    monkeypatch.setattr(quorum_interior, "suits", lambda *_: False)
    assert (fast.method, fast.exact, audit(game, fast.menu).passed) == (
        "quorum_interior",
        True,
        True,
    )
    assert fast.value == pytest.approx(solve(game).value, abs=1e-7)
