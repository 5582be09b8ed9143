"""The table of methods, and the registry of benchmarks."""

from dataclasses import replace

import numpy as np
import pytest
from games import acting, many_game

from benchmarks import families
from mechanisms import (
    Anonymous,
    AnyOf,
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
from mechanisms.model.results import regimes
from mechanisms.model.results.regimes import Regime
from mechanisms.numerics.lp import LinearProgram
from mechanisms.solving.method import Method
from mechanisms.solving.table import METHODS

_LONE_GAINS = np.random.default_rng(0).normal(-0.3, 1, (9, 3))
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
    "nested_profiles": lambda: many_game("majority", 3, 0, states=2)[0],
}
"""For the methods that do not take the usual small game."""
SETTINGS = Settings(nodes=5, searches=1, steps=5)
CASES = [
    pytest.param(method, many, part, id=f"{method.name}-{benchmarks[0]}-{many}-{part}")
    for method in METHODS
    for many in (False, True)
    for part in ("ties", *method.takes)
    if (method.name, part) != ("plain_schemes", "options")  # by name, it is for `no_reporting`
    for benchmarks in [method.benchmarks(many, frozenset([part]) - {"ties"})]
    if benchmarks and not (many and part in ("rationality", "options", "prices"))
]


def case(method, many, part):
    """A game that the method can take, its first benchmark, and the arguments of a design."""
    (name, *_) = method.for_many if many else method.for_one
    game = many_game("majority", 3, 1, profiles=5)[0] if many else Game.random(4, 3, 3, 0)
    if many and method.name in GAMES and (method.name, name) != ("local_search", "no_reporting"):
        game = GAMES[method.name]()
    if method.name == "nested_profiles" and not many:
        game = families.random_thresholds(4, 5)
    count = len(game.profiles.weights) if many and game.profiles else game.type_counts[0]
    design = {
        "margin": {"margin": 1e-4},
        "priors": {"prior_radius": 0.01},
        "distributions": {"distributions": np.random.default_rng(0).dirichlet(np.ones(count), 2)},
        "rationality": {"rationality": 3},
        "options": {"options": 2} | ({"rationality": 3} if method.name == "logit_options" else {}),
        "prices": {"prices": True} | ({"options": 2} if method.name == "assignments" else {}),
    }
    return (
        game,
        name,
        {} if (name, part) == ("full_information", "margin") else design.get(part, {}),
    )


@pytest.mark.parametrize(("method", "many", "part"), CASES)
def test_every_method_can_be_named_and_agrees_with_the_default(method, many, part):
    game, name, design = case(method, many, part)
    found = solve(game, name, method=method.name, settings=SETTINGS, **design)
    default = solve(game, name, settings=SETTINGS, **design)
    assert found.method == method.name
    assert found.value <= default.upper_bound + 1e-7
    assert default.value <= found.upper_bound + 1e-7
    assert found.exact or not method.exact


@pytest.mark.parametrize(
    ("method", "many", "part"),
    [c for c in CASES if c.values[0].name not in ("direct", "best_price")],
)
def test_any_one_row_can_be_dropped(method, many, part, monkeypatch):
    """The games are small, so where a second method is exact, it takes over."""
    game, name, design = case(method, many, part)
    default = solve(game, name, settings=SETTINGS, **design)
    others = [row for row in METHODS if row is not method]
    monkeypatch.setattr("mechanisms.solving.choosing.METHODS", others)
    found = solve(game, name, settings=SETTINGS, **design)
    assert found.value <= default.upper_bound + 1e-7
    assert default.value <= found.upper_bound + 1e-7
    if not many and part in ("ties", "margin", "priors"):
        assert found.exact


def test_a_method_that_does_not_fit_is_refused_with_the_reason():
    game = many_game("all_of", 3, 0)[0]
    with pytest.raises(InputError, match="count_lp needs an anonymous utility"):
        solve(game, method="count_lp")
    with pytest.raises(InputError, match="splitting needs listed profiles"):
        solve(game, method="splitting")
    with pytest.raises(InputError, match="did you mean 'nested_lp'"):
        solve(game, method="nested")


def test_a_new_benchmark_gets_no_bound_from_one_that_cannot_imitate_it(laptops, monkeypatch):
    """Its solver claims more than `known_types` earns, as one with transfers could."""

    def bribed(problem):
        return replace(problem.evaluated(Menu(np.ones((4, 1))), np.inf), value=0.9)

    method = Method(
        name="bribes",
        for_one=("transfers",),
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
    monkeypatch.setattr("mechanisms.solving.choosing.METHODS", [*METHODS, method])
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


def test_a_general_method_takes_a_utility_that_has_terms():
    voters = [ReceiverTypes([[[0, -1], [0, gain]]]) for gain in (0.3, 0.5, 0.7)]
    game = MultiGame([0.5, 0.5], voters, AnyOf([([0, 1], 1.0), ([1, 2], 0.5)]))
    found = solve(game, method="local_search")
    assert found.value - 1e-9 <= solve(game).value <= found.upper_bound + 1e-9
