"""Games, menus and posteriors as whole tables for a paper, in decimals or in fractions."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import compress
from typing import Any

import numpy as np

from mechanisms.analysis import frames
from mechanisms.basics.errors import InputError, suggestion
from mechanisms.basics.tables import Numeral, Table, latex_of
from mechanisms.basics.text import number
from mechanisms.display.games import utility_table
from mechanisms.exact import reading
from mechanisms.exact.certificates import text
from mechanisms.model.games.game import Game
from mechanisms.model.games.game_base import AnyMenu, GameBase
from mechanisms.model.games.in_fractions import one_in_fractions
from mechanisms.model.games.multi_game import MultiGame
from mechanisms.model.menus.joint_menu import JointMenu
from mechanisms.model.menus.menu import Menu
from mechanisms.solution import Solution

MAX_CELLS = 100_000
"""Some hundreds of pages."""
_LARGEST_DENOMINATOR = 100_000
"""Of a menu that was typed. A solver's rounded chance is seldom as near to so short a fraction."""
_TABLES = "menu", "posteriors"


@latex_of.register
def game_latex(game: GameBase, fractions: bool) -> str:
    _check_cells(int(game.type_counts.sum()) * len(game.states) * len(game.actions))
    if isinstance(game, MultiGame):
        tables = _many(game, fractions)
    else:
        assert isinstance(game, Game)
        tables = _one(game, fractions)
    return "\n\\medskip\n".join(table.titled_latex() for table in tables)


@latex_of.register
def solution_latex(solution: Solution, table: str, fractions: bool) -> str:
    if table not in _TABLES:
        raise InputError(f"table: there is no {table!r}; {suggestion(str(table), _TABLES)}")
    game = solution._solved
    _check_cells(_cells(game, solution.menu))
    if fractions:
        return (exact_menu_table if table == "menu" else _exact_posteriors)(solution).latex()
    shown = _menu_table(game, solution.menu) if table == "menu" else _posteriors(solution)
    note = "" if solution.exact else "This strategy is the best found, and is not proven optimal."
    return replace(shown, note=note).latex()


@latex_of.register(Menu)
@latex_of.register(JointMenu)
def menu_latex(menu: AnyMenu, game: GameBase | None, fractions: bool) -> str:
    if game is not None:
        if not isinstance(game, GameBase):
            raise InputError(f"game: is a {type(game).__name__}; give a Game or a MultiGame")
        menu = game.fit_menu(menu)
    _check_cells(sum(marginal.schemes.size for marginal in menu.marginals))
    return _menu_table(game, menu, _typed(menu) if fractions else None).latex()


def exact_menu_table(solution: Solution) -> Table:
    """The menu of `solution.fractions()`."""
    game, found = solution._solved, solution.fractions()
    schemes = found.menu if game.many else [found.menu]
    table = _menu_table(game, solution.menu, schemes, _exact_signals(solution))
    note = "This optimal menu is not the one that was found in decimals."
    if found.differs:
        note = "The exact optimum differs from the one in decimals, as some payoffs nearly tie."
    return replace(table, note=note * (found.differs or not found.same_menu))


def _check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(
            f"to_latex: the table would have {count:,} numbers, over the limit of {MAX_CELLS:,}; "
            "print a part of `to_frame()`, or of the game's arrays"
        )


def _cells(game: GameBase, menu: AnyMenu) -> int:
    signals = [marginal.schemes.shape[2] for marginal in menu.marginals]
    return int(game.type_counts @ signals) * len(game.states)


def _numeral(value: Fraction | float) -> Numeral:
    return Numeral(text(value) if isinstance(value, Fraction) else number(value))


def _table(
    title: str, labels: Sequence[str], columns: Sequence[str], lines: Iterable[tuple[Any, Any]]
) -> Table:
    """Each line has its names, and then its numbers."""
    rows = [[*names, *map(_numeral, values)] for names, values in lines]
    return Table(title, [*labels, *columns], rows, len(labels))


def _lines(table: Any, *axes: Sequence[str]) -> Iterator[tuple[list[str], Any]]:
    """The rows of an array, whose first axes have these names."""
    for place in np.ndindex(*map(len, axes)):
        yield [names[i] for names, i in zip(axes, place, strict=True)], table[place]


def _one(game: Game, fractions: bool) -> Iterator[Table]:
    numbers: Any = one_in_fractions(game) if fractions else game
    types, states, actions = game.types, game.states, game.actions
    yield _table("The prior", [], states, [([], numbers.prior)])
    by_type = [rows for rows in (numbers.state_chances, numbers.beliefs) if rows is not None]
    heads = ["probability", *(f"belief in {state}" for state in states if by_type)]
    chances = np.column_stack([numbers.type_probabilities, *by_type])
    yield _table("The types", ["type"], heads, _lines(chances, types))
    title, paid = "The sender's payoff from each action", numbers.sender_payoff
    if game.sender_payoff.ndim == 3:
        yield _table(title, ["type", "state"], actions, _lines(paid, types, states))
    else:
        yield _table(title, ["state"], actions, _lines(paid[0] if fractions else paid, states))
    lines = _lines(numbers.receiver_payoffs, types, states)
    yield _table("The receiver's payoff from each action", ["type", "state"], actions, lines)


def _many(game: MultiGame, fractions: bool) -> Iterator[Table]:
    chances: Any = reading.distributions if fractions else np.asarray
    payoffs: Any = reading.fractions if fractions else np.asarray
    receivers, types = game.receiver_names, game.type_names
    yield _table("The prior", [], game.states, [([], chances(game.prior))])
    lines: list[tuple[list[str], Any]]
    if game.profiles is None:
        shares = chances(game.type_chances)
        lines = [
            ([receivers[r], kind], [shares[r, k]])
            for r, names in enumerate(types)
            for k, kind in enumerate(names)
        ]
        yield _table(
            "The types, which are independent", ["receiver", "type"], ["probability"], lines
        )
    else:
        _check_cells(game.profiles.types.size)
        lines = [
            ([names[k] for names, k in zip(types, profile, strict=True)], [weight])
            for profile, weight in zip(
                game.profiles.types, chances(game.profiles.weights), strict=True
            )
        ]
        yield _table("The profiles of types", receivers, ["probability"], lines)
    lines = [
        ([who, *names], row)
        for who, kinds, view in zip(receivers, types, game.viewpoints, strict=True)
        for names, row in _lines(payoffs(view.payoffs), kinds, game.states)
    ]
    title = "The receivers' payoffs from each action"
    yield _table(title, ["receiver", "type", "state"], game.actions, lines)
    by_count = game.sender_utility.count_table
    if by_count is not None:
        counts = [str(count) for count in range(len(receivers) + 1)]
        title = f"The sender's utility by state, and by how many choose {game.actions[1]}"
        yield _table(title, ["count"], game.states, _lines(payoffs(by_count).T, counts))
    elif fractions:
        yield utility_table(game, lambda value: text(reading.fraction(float(value))))
    else:
        yield utility_table(game)


def _typed(menu: AnyMenu) -> list[reading.Ratios]:
    """The fractions that a menu's chances stand for."""
    schemes = [reading.distributions(marginal.schemes) for marginal in menu.marginals]
    if any(chance.denominator > _LARGEST_DENOMINATOR for table in schemes for chance in table.flat):
        raise InputError(
            "fractions: this menu's chances are not short fractions; for an optimal menu, call "
            "`to_latex(fractions=True)` on its solution"
        )
    return schemes


def _numbered(noun: str, count: int) -> list[str]:
    return [f"{noun} {place}" for place in range(count)]


def _menu_table(
    game: GameBase | None,
    menu: AnyMenu,
    schemes: Sequence[Any] | None = None,
    signals: Sequence[Sequence[str]] | None = None,
) -> Table:
    """`schemes` and `signals` are by receiver, and stand in for the menu's own."""
    marginals, is_joint = [faced.offered for faced in menu.marginals], isinstance(menu, JointMenu)
    schemes = schemes or [marginal.schemes for marginal in marginals]
    if game is None:
        receivers: Sequence[str] = _numbered("receiver", len(marginals))
        types: Sequence[Sequence[str]] = [_numbered("type", len(table)) for table in schemes]
        states: Sequence[str] = _numbered("state", len(schemes[0][0]))
        actions: Sequence[str] = _numbered("action", len(schemes[0][0][0]))
    else:
        receivers, types = game.receiver_names, game.type_names
        states, actions = game.states, game.actions
    types = [marginal.report_names(names) for marginal, names in zip(marginals, types, strict=True)]
    signals = signals or [marginal.signal_names(actions) for marginal in marginals]
    columns = list(dict.fromkeys(name for names in signals for name in names))
    lines, shown = [], (is_joint, menu.reporting, True)
    for r, table in enumerate(schemes):
        for report, state in np.ndindex(len(table), len(states)):
            sent = dict(zip(signals[r], table[report][state], strict=True))
            names = receivers[r] if is_joint else "", types[r][report], states[state]
            lines.append((list(compress(names, shown)), [sent.get(name, 0) for name in columns]))
    prices, chooser = marginals[0].prices, "option" if marginals[0].options else "type"
    if prices is not None:
        columns.append("price")
        for (_, row), price in zip(lines, prices.repeat(len(states)), strict=True):
            row.append(price)
    labels = list(compress(("receiver", chooser, "state"), shown))
    return _table("The chance of each signal", labels, columns, lines)


def _exact_signals(solution: Solution) -> list[Sequence[str]]:
    """`[receiver][signal]`: the names for the exact menu."""
    game, found = solution._solved, solution.fractions()
    if solution.menu.reporting:
        return [game.actions] * len(game.viewpoints)
    if found.same_menu:
        return [solution.menu.marginals[0].signal_names(game.actions)]
    return [_numbered("signal", len(found.menu[0][0]))]


def _posterior_table(game: GameBase, lines: Iterable[tuple[list[str], Any]]) -> Table:
    labels = ["receiver", "type", "signal", "action"][0 if game.many else 1 :]
    return _table("The posteriors", labels, ["chance", *(f"P({s})" for s in game.states)], lines)


def _posteriors(solution: Solution) -> Table:
    game = solution._solved
    rows = frames.posteriors(game, solution.menu).itertuples(name=None)
    lines = (([*names, action], [chance, *beliefs]) for names, chance, action, *beliefs in rows)
    return _posterior_table(game, lines)


def _exact_posteriors(solution: Solution) -> Table:
    game, signals, lines = solution._solved, _exact_signals(solution), []
    for posterior in solution.fractions()._posteriors():
        r = posterior.receiver
        who = [game.receiver_names[r]] if game.many else []
        names = [*who, game.type_names[r][posterior.kind], signals[r][posterior.signal]]
        beliefs: Sequence[Fraction | float] = posterior.beliefs or [np.nan] * len(game.states)
        lines.append(([*names, game.actions[posterior.action]], [posterior.chance, *beliefs]))
    return _posterior_table(game, lines)
