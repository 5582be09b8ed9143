"""`no_reporting` for many receivers."""

import pytest
import reference
from games import KINDS, many_game

from mechanisms import (
    Settings,
    solve,
)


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
