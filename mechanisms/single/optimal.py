"""The benchmarks that are linear programs over one receiver's menu."""

import numpy as np

from mechanisms.game import Game
from mechanisms.menu import Menu
from mechanisms.play import SinglePlay
from mechanisms.response import honest_response, obeyed, revealed
from mechanisms.single.full_lp import full_lp
from mechanisms.single.margin import report_margins, robust_program
from mechanisms.single.program import MenuProgram
from mechanisms.solution import Solution

METHODS = ("lazy_lp", "full_lp")


def optimal_menu(game: Game, method: str | None = None, margin: float = 0.0) -> Solution:
    (view,) = game.viewpoints
    if method == "full_lp":
        schemes, bound = full_lp(game)
        return _evaluated(game, revealed(view, schemes), bound, method)
    if margin:
        program = robust_program(view, margin, report_margins(view, margin, game.types))
    else:
        program = MenuProgram(view)
    menu = revealed(view, program.maximize(game.type_probabilities))
    return _evaluated(game, menu, view.sender_utility(program.lp.objective), "lazy_lp")


def known_types(game: Game) -> Solution:
    (view,) = game.viewpoints
    program = MenuProgram(view, truth=False)
    # The types do not interact, so each is solved at full weight, however rare it is.
    schemes = program.maximize(np.ones(len(game.types)))
    bound = view.sender_utility(game.type_probabilities @ (schemes * view.gains).sum(axis=(1, 2)))
    return _evaluated(game, obeyed(view, schemes), bound, "lazy_lp")


def _evaluated(game: Game, menu: Menu, bound: float, method: str) -> Solution:
    played = SinglePlay(game, menu, honest_response(game.viewpoints[0], menu))
    value = float(game.type_probabilities @ played.by_type)
    return Solution(value, np.inf, method, menu).bounded(bound, game.sender_unit)
