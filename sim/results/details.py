"""What the plots need to know of a game and a run, as the plain data of `details.json`."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, TypedDict

import numpy as np

from mechanisms import Benchmarks, InputError, MarkovSolution, Solution
from mechanisms.analysis.frames import splits
from mechanisms.basics import Floats, chunks, rows_of, suggestion
from mechanisms.basics.tables import tables_of
from mechanisms.basics.text import distinct_names
from mechanisms.display.rows import merged, merged_rows
from mechanisms.display.rules import needs_rules, rule_table
from mechanisms.display.solutions import action_chances
from mechanisms.learning import vertices
from mechanisms.model.play.response import logit_actions
from mechanisms.model.results.regimes import regime
from sim.engine.arms import ReadyArm

_CURVE_POINTS = 401
_TYPES_KEPT = 24
"""As many as the plot of posteriors shows."""


class TypeRow(TypedDict):
    """A row of `Run.types`."""

    arm: str
    receiver: str
    type: str
    rounds: int
    receiver_mean: float
    ci95_low: float | None
    ci95_high: float | None
    reports: dict[str, int]


class Split(TypedDict):
    """One type's prior, split into `beliefs`, each with its chance and the action taken on it."""

    name: str
    payoffs: list[list[float]]
    prior: list[float]
    chances: list[float]
    actions: list[int]
    beliefs: list[list[float]]


class Posteriors(TypedDict):
    """The splits of the first few types, and the `count` of all."""

    count: int
    types: list[Split]


class Concavification(TypedDict):
    """Points (belief, utility): the ends of each piece, the kinks, and the best scheme's split."""

    pieces: list[Any]
    kinks: list[Any]
    split: list[Any]


@dataclass(frozen=True)
class Details:
    """A game's names and a menu of it. A run also has the fields that have defaults.

    Attributes:
        menu: `[type][state][action]`, or `[receiver][type][state]` chances of acting. With
            situations it is `[situation][type][state][action]`.
        situations: the rows of `MarkovSolution.situations` for that menu.
        situation_shares: each arm's `[situation][bin]` shares of the rounds.
        game: the fields of the tables that show the game.
        margin_menus: the menus of arms that have a margin or a guard, by words for it.
        prices: for each type, what it pays, what the state is worth to it, and its belief in the
            last state.
        rules: the fields of the tables of the sender's rules, where `menu` does not show them.
        seconds: each arm's mean CPU time for a replication.
    """

    many: bool
    rationality: float | None
    states: list[str]
    prior: list[float]
    actions: list[str]
    receivers: list[str]
    types: list[list[str]]
    menu: list[Any]
    situations: dict[str, dict[str, float]] = field(default_factory=dict)
    situation_shares: dict[str, list[list[float]]] = field(default_factory=dict)
    game: list[dict[str, Any]] = field(default_factory=list)
    margin_menus: dict[str, list[Any]] = field(default_factory=dict)
    rules: list[dict[str, Any]] = field(default_factory=list)
    prices: list[list[float]] | None = None
    concavification: Concavification | None = None
    posteriors: Posteriors | None = None
    tuning: list[dict[str, Any]] = field(default_factory=list)
    outcomes: list[TypeRow] = field(default_factory=list)
    action_shares: dict[str, list[float]] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)

    def rows(self, menu: list[Any], *label: int) -> list[tuple[str, str, Floats]]:
        """Give `merged_rows` of a menu. Each situation's types are named with it."""
        if not self.situations:
            return merged_rows(self.receivers, self.types, menu if self.many else [menu], *label)
        rows = merged_rows(list(self.situations), self.types * len(menu), menu, *label)
        return [("", f"{situation}: {types}", scheme) for situation, types, scheme in rows]


def describe(benchmarks: Benchmarks, arms: Sequence[ReadyArm]) -> Details:
    game, best = benchmarks.game, benchmarks["menu"]
    safeguarded = {}
    for arm in arms:
        if arm.planned and arm.benchmark == "menu" and (arm.margin or arm.planned.design.robust):
            words = (
                f"the guard of {arm.name!r}"
                if arm.planned.design.robust
                else f"margin {arm.margin:g}"
            )
            safeguarded[words] = menu_details(arm.planned).menu
    tables = list(map(asdict, tables_of(game)))
    details = replace(menu_details(best), game=tables, margin_menus=safeguarded)
    if details.situations:
        return details
    details.rules.extend(
        asdict(rule_table(arm.planned, f"The sender's rules in {arm.name!r}"))
        for arm in arms
        if arm.planned and arm.planned is not best and _has_rules_to_show(arm.planned)
    )
    return replace(
        details,
        concavification=concavification(benchmarks),
        posteriors=posteriors(best) if len(game.states) in (2, 3) else None,
    )


def _has_rules_to_show(solution: Solution) -> bool:
    return needs_rules(solution) and (
        solution.design.prices or regime(solution.benchmark).has_choice
    )


def menu_details(solution: Solution) -> Details:
    if isinstance(solution, MarkovSolution):
        parts = list(map(menu_details, solution.parts.values()))
        menus = [part.menu for part in parts]
        return replace(parts[0], menu=menus, situations=solution.long_run, rules=[])
    game = solution.game
    assert game is not None
    chances = action_chances(solution)
    return Details(
        game.many,
        solution.rationality,
        list(game.states),
        game.prior.tolist(),
        list(game.actions),
        list(game.receiver_names),
        [list(names) for names in game.type_names],
        [table[..., 1].tolist() for table in chances] if game.many else chances[0].tolist(),
        rules=[asdict(rule_table(solution))] if needs_rules(solution) else [],
        prices=_prices(solution) if solution.design.prices else None,
    )


def _prices(solution: Solution) -> list[list[float]]:
    game, truth = solution._solved, regime(solution.benchmark).truthful
    (view,), (strategy,) = game.viewpoints, game.responses(solution.menu, honest=not truth)
    paid = strategy.payments(solution.menu.marginals[0])
    worth = view.losses.sum(axis=1).min(axis=1) * view.stakes
    return [list(map(float, row)) for row in np.broadcast(paid, worth, view.beliefs[:, -1])]


def posteriors(solution: Solution, types: Sequence[str] | None = None) -> Posteriors:
    """Split the priors of these types, or of all. Copies of a receiver are merged."""
    game = solution.game
    assert game is not None
    known = distinct_names(game.type_names)
    for name in set(types or ()) - set(known):
        raise InputError(f"types: the game has no {name!r}; {suggestion(str(name), known)}")
    groups = merged(game.receiver_names, zip(game.viewpoints, solution.menu.marginals, strict=True))
    wanted = [
        (receiver, kind)
        for receiver in groups
        for kind, name in enumerate(game.type_names[receiver])
        if not types or name in types
    ]
    found = []
    kept = splits(game, solution.menu, wanted[:_TYPES_KEPT])
    for receiver, kind, _, chances, actions, beliefs in kept:
        view, name = game.viewpoints[receiver], game.type_names[receiver][kind]
        held = ~np.isnan(beliefs[:, 0])
        split = Split(
            name=f"{groups[receiver]}: {name}" if game.many else name,
            payoffs=view.payoffs[kind].tolist(),
            prior=rows_of(view.beliefs, [kind])[0].tolist(),
            chances=chances[held].tolist(),
            actions=actions[held].tolist(),
            beliefs=beliefs[held].tolist(),
        )
        found.append(split)
    return Posteriors(count=len(wanted), types=found)


def concavification(benchmarks: Benchmarks) -> Concavification | None:
    """Find the sender's utility by the belief in the second state. It jumps at indifferences."""
    game = benchmarks.game
    if game.many or len(game.prior) != 2 or not game.prior.all() or benchmarks.design.prices:
        return None
    (view,) = game.viewpoints

    def belief(signals: Floats) -> Floats:
        beliefs: Floats = signals[:, 1] * game.prior[1] / (signals @ game.prior)
        return beliefs

    def earned(signals: Floats, paid: Floats) -> Floats:
        """Give `[type, signal]` utilities, from what each `[type, signal, action]` pays."""
        if benchmarks.rationality is None:
            return np.take_along_axis(paid, view.best_actions(signals)[..., None], 2)[..., 0]
        chances = logit_actions(view, signals, benchmarks.rationality)
        return np.asarray((chances * paid).sum(axis=2))

    def utility(beliefs: Floats, signals: Floats) -> Floats:
        """Give the utility at `beliefs`, if each type acts as it does on `signals`."""
        paid = view.state_chances[..., None] * view.sender_payoffs
        sent, values = np.column_stack([1 - beliefs, beliefs]) / game.prior, np.empty(len(beliefs))
        for part in chunks(len(beliefs), view.payoffs.size):
            values[part] = game.type_chances[0] @ earned(signals[part], sent[part] @ paid)
        return values

    used = benchmarks["no_reporting"].menu.marginals[0].schemes[0].T
    corners = vertices(view)
    if benchmarks.rationality is not None:  # a smooth curve, drawn in many pieces
        grid = np.linspace(0, 1, _CURVE_POINTS)
        corners = np.vstack([corners, used, np.column_stack([1 - grid, grid]) / game.prior])
    corners = corners[np.argsort(belief(corners))]
    kinks, between = belief(corners), (corners[:-1] + corners[1:]) / 2
    sides = (between, between) if benchmarks.rationality is None else (corners[:-1], corners[1:])
    ends = [
        np.column_stack([at, utility(at, signals)])
        for at, signals in zip((kinks[:-1], kinks[1:]), sides, strict=True)
    ]
    return {
        "pieces": np.stack(ends, axis=1).tolist(),
        "kinks": np.column_stack([kinks, utility(kinks, corners)]).tolist(),
        "split": np.column_stack([belief(used), utility(belief(used), used)]).tolist(),
    }
