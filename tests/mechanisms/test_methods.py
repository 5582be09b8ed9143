"""The table of methods, and the registry of benchmarks."""

from dataclasses import replace

import numpy as np
import pytest
from games import acting, many_game

from benchmarks import families
from mechanisms import (
    Anonymous,
    Benchmarks,
    Game,
    InputError,
    Menu,
    MultiGame,
    ReceiverTypes,
    Settings,
    SolverError,
    solve,
)
from mechanisms.methods.method import Method
from mechanisms.methods.table import METHODS
from mechanisms.model.results import regimes
from mechanisms.model.results.problem import Design
from mechanisms.model.results.regimes import Regime
from mechanisms.numerics.lp import LinearProgram

_LONE_GAINS = np.random.default_rng(0).normal(-0.3, 1, (9, 3))
DESIGNS = {
    Design.TIES: {},
    Design.MARGIN: {"margin": 1e-3},
    Design.LOGIT: {"rationality": 3},
    Design.PRIORS: {"prior_radius": 0.01},
}
GAMES = {
    "marginal_cuts": lambda: many_game("majority", 3, 0, profiles=None)[0],
    "splitting": lambda: families.crowd("majority", 70),
    "district_lp": lambda: many_game("districts", 4, 0)[0],
    "nested_lp": lambda: many_game("all_of", 3, 0)[0],
    "nested_cuts": lambda: many_game("supermodular", 3, 0)[0],
    "coverage_lp": lambda: many_game("any_of", 3, 0)[0],
    "local_marginals": lambda: many_game("any_of", 3, 0)[0],
    "submodular_cuts": lambda: many_game("submodular", 15, 0, states=2, profiles=1)[0],
    "local_search": lambda: many_game("neither", 15, 0, types=1, states=2, profiles=1)[0],
    "known_profile": lambda: many_game("majority", 3, 0, types=1)[0],
    "lone_receiver": lambda: MultiGame(
        [0.3, 0.3, 0.4], [ReceiverTypes(acting(_LONE_GAINS))], Anonymous([0, 1])
    ),
    "continuous_greedy": lambda: many_game("any_of", 3, 0)[0],
    "moments": lambda: many_game("majority", 3, 0, profiles=None)[0],
    "plain_schemes": lambda: many_game("majority", 12, 0, states=13)[0],
}
"""For the methods that do not take the usual small game."""


@pytest.mark.parametrize("method", METHODS, ids=lambda m: f"{m.name}-{m.benchmarks[0]}-{m.many}")
def test_every_method_can_be_named_and_agrees_with_the_default(method):
    usual = many_game("majority", 3, 1, profiles=5)[0] if method.many else Game.random(4, 3, 3, 0)
    name, settings = method.benchmarks[0], Settings(nodes=5, searches=1, steps=5)
    game = usual
    if (
        method.many
        and method.name in GAMES
        and (method.name, name) != ("local_search", "no_reporting")
    ):
        game = GAMES[method.name]()
    if method.name == "nested_profiles":
        game = families.thresholds(4, 5)
    if method.name == "plain_schemes":
        settings = replace(settings, candidates=1000)
    design = DESIGNS.get(method.designs[0], {"distributions": np.eye(5 if method.many else 4)})
    found = solve(game, name, method=method.name, settings=settings, **design)
    default = solve(game, name, settings=settings, **design)
    assert found.method == method.name
    assert found.value <= default.upper_bound + 1e-7
    assert default.value <= found.upper_bound + 1e-7
    assert found.exact or not method.exact


def test_a_method_that_does_not_fit_is_refused_with_the_reason():
    game = many_game("all_of", 3, 0)[0]
    with pytest.raises(InputError, match="count_lp is not for this utility; use nested_lp"):
        solve(game, method="count_lp")
    with pytest.raises(InputError, match=r"splitting is not for this game.*listed profiles"):
        solve(game, method="splitting")
    with pytest.raises(InputError, match="did you mean 'nested_lp'"):
        solve(game, method="nested")


def test_a_new_benchmark_gets_no_bound_from_one_that_cannot_imitate_it(laptops, monkeypatch):
    """Its solver claims more than `known_types` earns, as one with transfers could."""

    def bribed(problem):
        return replace(problem.evaluated(Menu(np.ones((4, 1))), np.inf), value=0.9)

    method = Method(
        name="bribes",
        many=False,
        benchmarks=("transfers",),
        solver=lambda problem: problem,
        run=bribed,
        when="",
        guarantee="",
        source="",
    )
    entry = Regime(
        name="transfers", meaning="it pays", imitates=("no_information",), standard=False
    )
    monkeypatch.setattr(regimes, "REGIMES", [*regimes.REGIMES, entry])
    monkeypatch.setattr("mechanisms.methods.choosing.METHODS", [*METHODS, method])
    benchmarks = Benchmarks(laptops)
    assert benchmarks["known_types"].upper_bound < 0.9
    assert (benchmarks["transfers"].value, benchmarks["transfers"].method) == (0.9, "bribes")
    assert benchmarks["transfers"].upper_bound > 0.9
    assert "it pays" in benchmarks._repr_html_()


def test_the_order_of_the_regimes():
    assert regimes.above("public") == ["no_reporting", "menu", "known_types"]
    assert set(regimes.below("no_reporting")) == {"public", "full_information", "no_information"}
    assert regimes.below("full_information") == []


def test_a_game_that_defeats_every_method_is_an_error(laptops, monkeypatch):
    def fail(self):
        raise SolverError("HiGHS stopped")

    monkeypatch.setattr(LinearProgram, "solve", fail)
    with pytest.raises(SolverError, match="HiGHS stopped"):
        solve(laptops, settings=Settings(nodes=0))
