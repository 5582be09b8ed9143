"""A strategy as tables."""

from collections.abc import Sequence

from mechanisms.basics.arrays import Floats
from mechanisms.basics.tables import Table, tables_of
from mechanisms.basics.text import number
from mechanisms.display.benchmarks import status
from mechanisms.display.rows import merged_rows, number_table
from mechanisms.display.rules import needs_rules, rule_table
from mechanisms.model.results.regimes import regime
from mechanisms.solution import Solution


def value_table(solution: Solution) -> Table:
    row = [solution.benchmark, number(solution.value), status(solution.to_dict()), solution.method]
    header = ["benchmark", "value", "status", "method"]
    title = ", ".join(
        filter(None, ["The sender's expected utility per round", solution.design.words])
    )
    return Table(title, header, [row])


@tables_of.register
def solution_tables(solution: Solution) -> list[Table]:
    """Its value, and what it leads each type to do."""
    head, game = value_table(solution), solution.game
    if game is None:
        return [head]
    chances = action_chances(solution)
    rules = [rule_table(solution)] if needs_rules(solution) else []
    if game.many:
        rows = merged_rows(
            game.receiver_names, game.type_names, [table[..., 1] for table in chances]
        )
        title = f"The chance of {game.actions[1]!r}, by state"
        return [head, scheme_table(title, rows, game.states, None)]
    rows = merged_rows(game.receiver_names, game.type_names, chances)
    done = scheme_table("The chance of each action", rows, game.states, game.actions)
    return [head, *rules, done]


def action_chances(solution: Solution) -> list[Floats]:
    """`[receiver][type, state, action]`: what honest types are led to do, or logit ones."""
    game, menu = solution.game, solution.menu
    assert game is not None
    if solution.rationality is None and all(marginal.direct for marginal in menu.marginals):
        return [marginal.offered.schemes for marginal in menu.marginals]
    design = solution.design.for_regime(solution.benchmark)
    plans = design.responses(game, menu, truth=regime(solution.benchmark).truthful)
    pairs = list(zip(plans, menu.marginals, strict=True))
    found = {(id(plan), marginal): (plan, marginal) for plan, marginal in pairs}
    done = {
        key: plan.outcomes(marginal, len(game.actions)) for key, (plan, marginal) in found.items()
    }
    return [done[id(plan), marginal] for plan, marginal in pairs]


def scheme_table(
    title: str,
    rows: Sequence[tuple[str, str, Floats]],
    states: Sequence[str],
    signals: Sequence[str] | None,
) -> Table:
    """Of `merged_rows`. With no `signals`, each row is a receiver's chance of acting by state."""
    if signals is None:
        lines = (([who, kinds], chances) for who, kinds, chances in rows)
        return number_table(title, ["receiver", "type"], states, lines, len(rows))
    lines = (
        ([kinds, s], row) for _, kinds, table in rows for s, row in zip(states, table, strict=True)
    )
    return number_table(title, ["type", "state"], signals, lines, len(rows) * len(states))
