"""From a solution in floats to its benchmark's optimum in fractions, with a checked proof."""

from typing import Any

import numpy as np

from mechanisms.basics.errors import InputError
from mechanisms.basics.progress import announce, displayed
from mechanisms.exact.certificates import Fractions, Proof, checked
from mechanisms.exact.games import ExactGame, ExactMultiGame
from mechanisms.exact.reading import fractions
from mechanisms.model.games.game_base import GameBase
from mechanisms.model.games.in_fractions import in_fractions
from mechanisms.model.games.programs import check_program_size
from mechanisms.model.results.incumbent import Incumbent
from mechanisms.model.results.problem import Problem
from mechanisms.model.results.regimes import regime

MAX_PAYOFFS = 5_000
"""Types x states x actions, of a game with one receiver."""
MAX_ENTRIES = 200_000
"""Of a menu's program. With whole-number payoffs, one so large takes some tens of seconds."""
MAX_SEARCHED_TYPES = 200
"""For `no_reporting`, which has a tree for each type, as deep as there are types."""
_WORK = 6e10
"""In the units of `Budget`: about a minute."""
_SAME_CHANCE = 1e-7
"""Chances that differ by less are taken to be the same, as values are by `GameBase.tolerance`."""


def proven(
    problem: Problem[Any], solution: Incumbent, limited_by: tuple[str, ...], effort: float
) -> Fractions:
    from mechanisms.numerics.rational_simplex import OutOfWorkError  # it loads FLINT

    game, benchmark = problem.game, problem.benchmark
    if problem.design.parts:
        raise InputError(
            "fractions: are not for a margin, a rationality or a robust design, nor for options "
            f"or prices, and this is a solution {problem.design.words}"
        )
    _check_size(game, benchmark)
    _check_exact(solution, benchmark, limited_by)
    exact_game = in_fractions(game)
    with displayed():
        announce("fractions")
        try:
            proof = _proof(problem, solution, exact_game, effort * _WORK)
        except OutOfWorkError:
            raise InputError(
                f"fractions: {benchmark} was not proven within the limit on work; give "
                f"numbers with fewer digits, a smaller game, or an `effort` above {effort:g}"
            ) from None
        certificate = checked(exact_game, benchmark, proof)
    value = float(proof.value)
    differs = abs(value - solution.value) > game.tolerance(value) + game.rounding
    menus = proof.strategy["menu"] if game.many else [proof.strategy["menu"]]
    same_menu = all(
        exact.shape == marginal.schemes.shape
        and np.abs(exact.astype(float) - marginal.schemes).max() < _SAME_CHANCE
        for exact, marginal in zip(menus, solution.menu.marginals, strict=True)
    )
    menu = [table.tolist() for table in menus] if game.many else menus[0].tolist()
    return Fractions(
        proof.value, menu, bool(differs), same_menu, _game=exact_game, _certificate=certificate
    )


def _check_size(game: GameBase, benchmark: str) -> None:
    """Refuse what is too large to prove, or has no proof here."""
    if game.many and benchmark != "menu":
        raise InputError("fractions: for many receivers, only `menu` is solved in fractions")
    types, rule = int(game.type_counts[0]), regime(benchmark)
    if not game.many:
        payoffs = types * len(game.states) * len(game.actions)
        _check_count("types x states x actions", payoffs, MAX_PAYOFFS)
    if rule.has_choice:
        check_program_size("fractions", game, MAX_ENTRIES, truth=rule.reports and rule.truthful)
    if rule.has_choice and not rule.reports:
        _check_count(f"the number of types for {benchmark}", types, MAX_SEARCHED_TYPES)
    if benchmark == "full_information":
        _check_count("states x states", len(game.states) ** 2, MAX_ENTRIES)


def _check_count(measure: str, count: int, limit: int) -> None:
    if count > limit:
        raise InputError(
            f"fractions: {measure} is {count:,}, over the limit of {limit:,}; give a smaller game"
        )


def _check_exact(solution: Incumbent, benchmark: str, limited_by: tuple[str, ...]) -> None:
    if not solution.exact:
        label = "the best found" if solution.ci95 is None else "an estimate"
        budgets = " or ".join(f"solver.{name}" for name in limited_by)
        advice = f"; raise {budgets}" if budgets else ""
        raise InputError(f"fractions: this {benchmark} is not exact, but {label}{advice}")


def _proof(
    problem: Problem[Any], solution: Incumbent, exact_game: ExactGame | ExactMultiGame, work: float
) -> Proof:
    from mechanisms.exact import menus, schemes
    from mechanisms.numerics.rational_simplex import Budget

    rule, marginals = regime(problem.benchmark), solution.menu.marginals
    if rule.reports:
        known = (
            [marginal.schemes for marginal in marginals] if all(m.direct for m in marginals) else []
        )
        return menus.optimal_menu(exact_game, known, Budget(work), truth=rule.truthful)
    assert isinstance(exact_game, ExactGame)
    (scheme,) = marginals[0].schemes
    if not rule.has_choice:
        return schemes.only_scheme(exact_game, fractions(scheme))
    answers = problem.game.viewpoints[0].best_actions(scheme.T).tolist()
    return schemes.optimal_scheme(exact_game, scheme, answers, Budget(work))
