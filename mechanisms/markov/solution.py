"""The best policy of one regime, as a `Solution`, and its tables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import TYPE_CHECKING, Any, NoReturn

from mechanisms.basics import clock
from mechanisms.basics.errors import InputError, under
from mechanisms.basics.progress import listening
from mechanisms.basics.settings import Settings
from mechanisms.basics.stopwatch import stopwatch
from mechanisms.basics.tables import Table, entry_frame, latex_of, latex_text, stacked, tables_of
from mechanisms.display.rows import number_table
from mechanisms.display.solutions import action_chances, value_table
from mechanisms.markov.iteration import Commitment, iterated
from mechanisms.model.games.game import Game
from mechanisms.model.games.markov_game import MarkovGame
from mechanisms.solution import Solution

if TYPE_CHECKING:
    import pandas as pd

_SHOWN = 6
"""Situations whose tables are shown. More would fill many screens."""


@dataclass(frozen=True, eq=False)
class MarkovSolution(Solution):
    """A `Solution` of a `MarkovGame`. Its `value` and its bound are long-run averages per round.

    Its `menu` maps each situation's name to a `Menu`. `to_frame` and `posteriors` have the
    situation in their index. What is for one round alone, such as `fractions`, is refused.

    Attributes:
        long_run: the rows of `situations`, as a dict.
        parts: each situation's solution for one round, in which the sender is paid its future too.
    """

    long_run: dict[str, dict[str, float]] = field(default_factory=dict, repr=False)
    parts: Mapping[str, Solution] = field(default_factory=dict, repr=False)

    @property
    def situations(self) -> "pd.DataFrame":
        """A DataFrame with a row for each situation.

        - `share` is how often it comes in the long run.
        - `mean` is what the sender earns in a round there.
        - `value` is what being in it is worth. It is the total that the sender earns from then on,
          beyond the long-run average in each round.
        """
        return entry_frame(self.long_run, "situation")

    def to_frame(self) -> "pd.DataFrame":
        tables = {name: part.to_frame() for name, part in self.parts.items()}
        return stacked(tables, "situation").fillna(0.0)

    def posteriors(self) -> "pd.DataFrame":
        return stacked({name: part.posteriors() for name, part in self.parts.items()}, "situation")

    def to_latex(self, table: str = "menu", *, fractions: bool = False) -> str:
        if fractions:
            raise InputError("fractions: are for one round, and not for a game with situations")
        return "".join(_titled(name, part.to_latex(table)) for name, part in self.parts.items())

    def receiver_range(self, settings: Settings | None = None) -> NoReturn:
        self._refuse()

    @property
    def _solved(self) -> NoReturn:
        self._refuse()

    def _refuse(self) -> NoReturn:
        raise InputError("this is for one round, and does not apply to a game with situations")


def long_run_optimum(
    game: MarkovGame, solve_round: Callable[[Game], Solution], settings: Settings
) -> MarkovSolution:
    """Find the best policy whose menus are of the kind that `solve_round` finds.

    Raises:
        InputError: if its long run depends on the start.
    """

    def best_offer(situation: str, stage: Game) -> Commitment:
        with under(f"situation {situation!r}: "):
            found = solve_round(stage)
        return Commitment(found.menu.marginals[0], action_chances(found)[0], found)

    start = stopwatch.seconds()
    with listening(None), clock.limited(settings.seconds):
        run = iterated(game, best_offer)
        cut_short = clock.expired()
    parts = {
        name: offer.solution
        for name, offer in zip(game.situations, run.offers, strict=True)
        if offer.solution is not None
    }
    first, chain = next(iter(parts.values())), run.chain
    if not cut_short:  # or else its value is that from the first situation
        run.require_one_gain(first.benchmark)
    rows = zip(game.situations, chain.limit[0], chain.rewards, chain.bias, strict=True)
    long_run = {
        name: {"share": float(share), "mean": float(mean), "value": float(value)}
        for name, share, mean, value in rows
    }
    fields: dict[str, Any] = vars(first) | {  # which has the regime and the design
        "value": run.gain,
        "upper_bound": game.sender_limits[1],
        "method": "policy_iteration",
        "menu": run.policy,
        "game": game,
        "seconds": stopwatch.seconds() - start,
    }
    found = MarkovSolution(**fields, long_run=long_run, parts=parts).under(run.bound, game)
    limits = {limit for part in parts.values() for limit in part.limited_by}
    if cut_short:
        limits.add("seconds")
    return replace(found, limited_by=() if found.exact else tuple(sorted(limits)))


def situation_table(long_run: Mapping[str, Mapping[str, float]]) -> Table:
    """Set out the rows of `MarkovSolution.situations`."""
    lines: Any = (([name], list(row.values())) for name, row in long_run.items())
    columns = ["share of rounds", "mean there", "worth of being there"]
    title = "The situations in the long run"
    return number_table(title, ["situation"], columns, lines, len(long_run))


@tables_of.register
def _solution_tables(solution: MarkovSolution) -> list[Table]:
    menus = [
        replace(table, title=f"{table.title}, in the situation {name!r}")
        for name, part in list(solution.parts.items())[:_SHOWN]
        for table in tables_of(part)[1:]
    ]
    return [value_table(solution), situation_table(solution.long_run), *menus]


@tables_of.register
def _game_tables(game: MarkovGame) -> list[Table]:
    """Show the first situations' games, each but for the tables that an earlier one has too."""
    shown: list[Table] = []
    tables = []
    for name, stage in list(game.situations.items())[:_SHOWN]:
        for table in tables_of(stage):
            if table not in shown:
                shown.append(table)
                tables.append(replace(table, title=f"{table.title}, in the situation {name!r}"))
    return [*tables, _transition_table(game)]


@latex_of.register
def _game_latex(game: MarkovGame, fractions: bool) -> str:
    parts = [
        _titled(name, stage.to_latex(fractions=fractions))
        for name, stage in game.situations.items()
    ]
    moves = _transition_table(game)
    if moves.note:
        raise InputError("game: has too many transitions to print; print each of its `situations`")
    return "".join([*parts, moves.titled_latex()])


def _titled(situation: str, latex: str) -> str:
    return f"\\noindent {latex_text(f'Situation: {situation}')}\\par\n{latex}\\par\\medskip\n"


def _transition_table(game: MarkovGame) -> Table:
    by_type = {"type": game.types} if game.transitions.ndim == 5 else {}
    axes = {
        "situation": [*game.situations],
        **by_type,
        "state": game.states,
        "action": game.actions,
    }
    rows = game.transitions.reshape(-1, len(game.situations))
    lines = zip(map(list, product(*axes.values())), rows, strict=True)
    title = "The chance of each next situation"
    return number_table(title, list(axes), list(game.situations), lines, len(rows))
