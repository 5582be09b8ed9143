"""A menu for one receiver, as the rules that the sender must follow."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import ROUND_DOWN, Context

import numpy as np

from mechanisms.basics.arrays import Floats
from mechanisms.basics.naming import group_labels
from mechanisms.basics.tables import Table
from mechanisms.basics.text import number
from mechanisms.display.rows import number_table
from mechanisms.model.menus.menu import WALK_AWAY, Menu
from mechanisms.model.results.regimes import regime
from mechanisms.solution import Solution

_RARE = 0.005
"""A share that would be printed as 0%."""
_MOST_NAMED = 4
"""Of those with a share, in one cell."""
_LABEL = 40
"""Characters for the names of a group."""
_DIGITS = 3
"""Of a chance. For a logit receiver, options whose rules agree to so many are shown as one."""
_EXACT_DIGITS = 7
"""Of a price, and of the chances that rational receivers' options must share to be shown as one."""


def needs_rules(solution: Solution) -> bool:
    """Tell whether what the types end up doing leaves the sender's rule or its prices unsaid."""
    has_one_menu = isinstance(solution.menu, Menu)
    return has_one_menu and (bool(solution.design.offers) or solution.rationality is not None)


def rule_table(solution: Solution, title: str = "The sender's rules") -> Table:
    """Give each option's price and takers, and in each state the chance of each of its signals."""
    game, (menu,) = solution._solved, solution.menu.marginals
    (view,), (types,), (chances,) = game.viewpoints, game.type_names, game.type_chances
    design = solution.design.for_regime(solution.benchmark)
    (strategy,) = design.responses(game, menu, truth=regime(solution.benchmark).truthful)
    taking = strategy.report_chances(len(menu.schemes))
    acting = strategy.action_chances(len(game.actions))

    def outcomes(option: int) -> Floats:
        """Give the chance that the option is taken, by [signal, action]."""
        hearing = view.state_chances @ menu.schemes[option]
        weights = (chances * taking[:, option])[:, None] * hearing
        return np.asarray(np.einsum("ks,ksa->sa", weights, acting[:, option % acting.shape[1]]))

    # A search for a logit receiver leaves noise where an LP leaves zeros.
    decimals, digits = (12, _EXACT_DIGITS) if solution.rationality is None else (6, _DIGITS)
    schemes = menu.schemes.round(decimals)
    rules = np.vectorize(number)(schemes, digits).astype(float)
    orders = [np.lexsort(rule) for rule in rules]  # of signals, whatever their names
    groups = _alike(menu, [rule[:, order] for rule, order in zip(rules, orders, strict=True)])
    names = menu.report_names(types) if menu.reporting else ["the scheme"]
    labels = group_labels([[names[option] for option in group] for group in groups], _LABEL)
    if menu.by_type and solution.rationality is None:  # its takers have those names already
        labels = [
            label if label == WALK_AWAY else f"option {count}"
            for count, label in enumerate(labels, 1)
        ]
    signals, lines = menu.signal_names(game.actions), []
    for label, group in zip(labels, groups, strict=True):
        option, takers = group[0], taking[:, group].sum(axis=1)
        price = [] if menu.prices is None else [_price(menu.prices[option])]
        about = [label, *price, _who(types, takers)]
        scheme = schemes[option]
        responses = np.empty((scheme.shape[1], len(game.actions)))
        # Options with one rule may call its signals by different names.
        responses[orders[option]] = sum(outcomes(alike)[orders[alike]] for alike in group)
        for signal in np.flatnonzero(scheme.any(axis=0)):
            heard = "nothing" if label == WALK_AWAY else signals[signal]
            done = _shares(game.actions, responses[signal])
            if label != WALK_AWAY or takers.any():
                lines.append(([*about, heard, done], scheme[:, signal]))
            about = [""] * len(about)

    priced = [] if menu.prices is None else ["price"]
    header = ["option", *priced, "taken by", "send", "they then"]
    columns = [f"if {state}" for state in game.states]
    table = number_table(title, header, columns, lines, len(lines), _DIGITS)
    fewer = _fewer(solution, groups)
    note = f"{table.note} Numbers are the chance of sending each signal, rounded. {fewer}"
    return replace(table, note=note.strip())


def _price(price: float) -> str:
    """Round down, since a buyer who is indifferent would walk away from any more."""
    digits = Context(_EXACT_DIGITS, ROUND_DOWN)
    return number(float(digits.create_decimal(number(price, 10))), _EXACT_DIGITS)


def _alike(menu: Menu, rules: Sequence[Floats]) -> list[list[int]]:
    """Group the options that have one rule and one price. Walking away stays apart."""
    groups: dict[object, list[int]] = {}
    for option, rule in enumerate(rules):
        price = None if menu.prices is None else number(menu.prices[option], _EXACT_DIGITS)
        key = tuple(rule.flat), price, option < len(menu.offered.schemes)
        groups.setdefault(key, []).append(option)
    return list(groups.values())


def _fewer(solution: Solution, groups: Sequence[Sequence[int]]) -> str:
    if not regime(solution.benchmark).truthful:  # so types do not choose among its schemes
        return ""
    menu, allowed = solution.menu.marginals[0].offered, solution.design.options
    offered = len(menu.schemes)
    firsts = [group[0] for group in groups if group[0] < offered]
    if menu.prices is not None:  # a free option that tells nothing is as good as walking away
        firsts = [j for j in firsts if menu.prices[j] or np.ptp(menu.schemes[j], axis=0).any()]
    rules = max(len(firsts), 1)
    if rules == 1 < offered:
        return "One option earns as much."
    if rules < offered and solution.rationality is None:
        return f"A menu of {rules} options earns as much."
    if allowed and offered < allowed:
        found = "as much" if solution.exact else "as much as any that was found"
        return f"Of the {allowed} options allowed, a menu of {offered} earns {found}."
    return ""


def _who(types: Sequence[str], takers: Floats) -> str:
    if not takers.any():
        return "nobody"
    if np.isin(takers.round(9), (0, 1)).all():
        return group_labels([[types[kind] for kind in np.flatnonzero(takers).tolist()]], _LABEL)[0]
    return _listed([f"{types[k]} {takers[k]:.0%}" for k in _largest(takers)]) or "hardly anyone"


def _shares(actions: Sequence[str], weights: Floats) -> str:
    if not weights.any():
        return ""
    shares = weights / weights.sum()
    taken = _largest(shares)
    if len(taken) == 1:
        return actions[taken[0]]
    return _listed([f"{actions[action]} {shares[action]:.0%}" for action in taken])


def _largest(shares: Floats) -> list[int]:
    return [
        place for place in np.argsort(-shares, kind="stable").tolist() if shares[place] >= _RARE
    ]


def _listed(words: Sequence[str]) -> str:
    return ", ".join([*words[:_MOST_NAMED], "..."] if len(words) > _MOST_NAMED else words)
