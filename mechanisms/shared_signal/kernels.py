"""The compiled solvers of the pricing problem: find the signal whose gain most exceeds its price.

A signal x is `[state]` chances that sum to 1, and its *profit* is its gain less prices . x, the
reduced cost of column generation. Once every type's action is fixed, the profit is linear, and the
best signal solves a small linear program. `branch_and_bound` searches all the ways to fix them, and
`local_search` only those near a given signal. Steps 5 and 6 of docs/theory/russian-doll.md prove
that the first misses nothing.

Their small programs are solved by a dual simplex method (Lemke, 1954):

    maximize  cost . x   such that   row . x >= 0 for each row,   x >= 0,   sum_s x[s] = 1.

It starts at the best corner of the simplex, and each pivot makes a violated constraint tight and
lowers the objective. So it can stop as soon as the objective is too low to be of interest.

The result is a safe bound in the sense of Neumaier and Shcherbina (2004): it is computed anew from
the multipliers, with an allowance for rounding, and holds however badly the pivots went. The proof
is step 4 of docs/theory/russian-doll.md.

Constraint c is the sign of x[c] if c < states, and row c - states otherwise.
"""

from typing import NamedTuple

import numpy as np

from mechanisms.basics.arrays import Bools, Floats, Ints
from mechanisms.basics.compiling import compiled, inlined, kernel

FEASIBILITY = 1e-13
"""By which a point may miss a row of unit size: rounding, far inside the tie rule."""

_LEAST_PIVOT = 1e-10
"""A smaller pivot is a zero that rounding has disturbed."""
_PIVOTS_PER_STATE = 20
"""Several times what a solve takes. It ends a cycle, which leaves a valid bound."""
_PIVOT_OVERHEAD = 60
"""What a pivot costs beside its arithmetic, in multiplications."""
_EPSILON = 2.0**-52
"""Twice the largest relative error of one operation on floats."""
_NONE = -1
"""In place of the index of a constraint, or of a position in the basis."""

RESPONSE_WORK = 6
"""What finding a best response costs for each action and state, in multiplications."""

_CLOSED = -np.inf
"""The bound of a node that needs no more search."""
_MOST_SHORTFALL = FEASIBILITY
"""Nodes are merged only if rows and gains fall short by so little, which passes for rounding.
Any value gives a valid bound, and a larger one gives a looser bound."""
_ROW_ROUNDING = 2.0**-52
"""More than rounding can take from an entry of a row, when a widening is added to it."""
_LEAST_PROFIT = -1e9
"""Below the profit of any signal. The simplex method needs a finite cutoff."""
_LEAST_IMPROVEMENT = 1e-10
"""Local search ends at a smaller one, which is below `mixture.PROFIT` and may be rounding."""
_TIE = 1e-10
"""Local search takes losses of this relative difference for equal: more than a vertex's error."""


class RegionTables(NamedTuple):
    """Some types' regions and gains. Every array has the types on its first axis."""

    rows: Floats
    """`[type, action, row, state]`: it is allowed where row . x >= 0. Each has unit size."""
    row_counts: Ints
    """`[type, action]`: how many rows come first, and matter. All signals meet the others."""
    playable: Bools
    """`[type, action]`: false if some rival is better in every state."""
    losses: Floats
    """`[type, action, state]`: the receiver's."""
    gains: Floats
    """`[type, action, state]`: the sender's, times the type's weight."""


class Program(NamedTuple):
    """The data of a program, and the arrays in which it is solved, so that a solve allocates none.

    A vertex has states - 1 tight constraints, its *basis*. The arrays have one position more,
    which stays free unless the rows turn out to be infeasible.
    """

    cost: Floats
    """`[state]`, written by the caller."""
    rows: Floats
    """`[state, row]`, written by the caller, who also says how many are in force."""
    point: Floats
    """`[state]`: the vertex. It is optimal after a solve that ends above its cutoff."""
    slacks: Floats
    """`[row]`: row . point."""
    basis: Ints
    """`[position]`: a constraint that is tight at the vertex."""
    multipliers: Floats
    """`[position]`: how fast the objective falls along the edge."""
    edges: Floats
    """`[position, state]`: the direction that gives this constraint a unit of slack, and keeps
    the rest of the basis tight. These are the columns of the inverse of the basis matrix."""
    rates: Floats
    """`[position]`: how fast the entering constraint gains slack along the edge."""
    work: Ints
    """One entry: the multiplications so far."""


def empty_program(states: int, most_rows: int) -> Program:
    return Program(
        cost=np.zeros(states),
        rows=np.zeros((states, most_rows)),
        point=np.zeros(states),
        slacks=np.zeros(most_rows),
        basis=np.zeros(states, np.int64),
        multipliers=np.zeros(states),
        edges=np.zeros((states, states)),
        rates=np.zeros(states),
        work=np.zeros(1, np.int64),
    )


@compiled
def maximize(lp: Program, row_count: int, cutoff: float) -> float:
    """An upper bound on the program with the first `row_count` rows.

    It is the optimum, up to rounding, unless that is below the finite `cutoff` or there is none.
    Then it is some number between the optimum and `cutoff`. If the pivots run out, it is only a
    bound, and `lp.point` may break some rows.
    """
    states = len(lp.cost)
    corner = _start_at_best_corner(lp)
    objective = lp.cost[corner]
    for _ in range(_PIVOTS_PER_STATE * states):
        if objective <= cutoff:
            break
        lp.work[0] += (row_count + 2 * states) * states + _PIVOT_OVERHEAD
        entering, violation = _most_violated(lp, row_count)
        if violation <= FEASIBILITY:
            break
        _find_rates(lp, entering)
        leaving, multiplier = _ratio_test(lp)
        if leaving == _NONE:
            # The rows are infeasible, and the dual is unbounded. Follow it well past the cutoff.
            multiplier = 2 * (objective - cutoff) / violation
            _update_multipliers(lp, entering, corner, multiplier)
            break
        _update_multipliers(lp, entering, leaving, multiplier)
        _update_vertex(lp, leaving, violation)
        objective -= multiplier * violation
    return _safe_bound(lp, lp.cost[corner])


@inlined
def is_degenerate(lp: Program, row_count: int) -> bool:
    """Whether more constraints are tight at the last solve's optimum than a vertex needs."""
    tight = 0
    for row in range(row_count):
        tight += abs(lp.slacks[row]) <= FEASIBILITY
    for state in range(len(lp.point)):
        tight += lp.point[state] <= FEASIBILITY
    return tight >= len(lp.point)


@inlined
def _start_at_best_corner(lp: Program) -> int:
    """Take the optimum without rows, whose basis is the signs of the other states.

    Return its state, which is also the free position.
    """
    states = len(lp.cost)
    corner = 0
    for state in range(states):
        if lp.cost[state] > lp.cost[corner]:
            corner = state
    for position in range(states):
        lp.point[position] = 0.0
        lp.basis[position] = position
        lp.multipliers[position] = lp.cost[corner] - lp.cost[position]
        for state in range(states):
            lp.edges[position, state] = 0.0
        lp.edges[position, position] += 1.0
        lp.edges[position, corner] -= 1.0
    lp.point[corner] = 1.0
    lp.basis[corner] = _NONE
    lp.work[0] += states * states
    return corner


@inlined
def _most_violated(lp: Program, row_count: int) -> tuple[int, float]:
    """The constraint that the point misses most, and by how much. This also sets `slacks`."""
    states = len(lp.point)
    worst = _NONE
    least_slack = 0.0
    for row in range(row_count):
        lp.slacks[row] = 0.0
    for state in range(states):
        chance = lp.point[state]
        if chance < least_slack:
            worst = state
            least_slack = chance
        if chance != 0:
            for row in range(row_count):
                lp.slacks[row] += chance * lp.rows[state, row]
    for row in range(row_count):
        if lp.slacks[row] < least_slack:
            worst = states + row
            least_slack = lp.slacks[row]
    return worst, -least_slack


@inlined
def _find_rates(lp: Program, entering: int) -> None:
    states = len(lp.point)
    for position in range(states):
        if entering < states:
            lp.rates[position] = lp.edges[position, entering]
        else:
            rate = 0.0
            for state in range(states):
                rate += lp.rows[state, entering - states] * lp.edges[position, state]
            lp.rates[position] = rate


@inlined
def _ratio_test(lp: Program) -> tuple[int, float]:
    """The position of the edge that mends the violation most cheaply, and its cost per unit."""
    leaving = _NONE
    least_ratio = np.inf
    for position in range(len(lp.rates)):
        rate = lp.rates[position]
        if rate > _LEAST_PIVOT and lp.multipliers[position] < least_ratio * rate:
            leaving = position
            least_ratio = lp.multipliers[position] / rate
    return leaving, least_ratio


@inlined
def _update_multipliers(lp: Program, entering: int, leaving: int, multiplier: float) -> None:
    """Put constraint `entering`, with this multiplier, in position `leaving` of the basis."""
    for position in range(len(lp.rates)):
        lp.multipliers[position] -= multiplier * lp.rates[position]
    lp.basis[leaving] = entering
    lp.multipliers[leaving] = multiplier


@inlined
def _update_vertex(lp: Program, leaving: int, violation: float) -> None:
    """Follow an edge until the entering constraint is tight, and make the others keep it so."""
    states = len(lp.point)
    pivot = lp.rates[leaving]
    for state in range(states):
        lp.edges[leaving, state] /= pivot
        lp.point[state] += violation * lp.edges[leaving, state]
    for position in range(states):
        if position != leaving:
            rate = lp.rates[position]
            for state in range(states):
                lp.edges[position, state] -= rate * lp.edges[leaving, state]


@inlined
def _safe_bound(lp: Program, best_corner: float) -> float:
    """max_s (cost + sum_i multiplier[i] row[i])[s], over the rows with a positive multiplier.

    Each sum is raised by the most that rounding can have lowered it. `best_corner` is the same
    bound with no multipliers, and stands in if it is lower or if they have overflowed.
    """
    states = len(lp.cost)
    bound = -np.inf
    for state in range(states):
        total = lp.cost[state]
        magnitude = abs(total)
        for position in range(states):
            row = lp.basis[position] - states
            if row >= 0 and lp.multipliers[position] > 0:
                term = lp.multipliers[position] * lp.rows[state, row]
                total += term
                magnitude += abs(term)
        total += (states + 1) * _EPSILON * magnitude
        if not total < best_corner:
            return best_corner
        bound = max(bound, total)
    return bound


class Tree(NamedTuple):
    """The state of a depth-first search, from which it can go on.

    A node at depth k has fixed the actions of the types before k, and has a child for each action
    of type k. The arrays describe the nodes on the path from the root to the node in hand.
    """

    depth: Ints
    """One entry: that of the node in hand. It is -1 once the search has ended."""
    row_counts: Ints
    """`[depth]`: the node's signals are those that meet so many of the program's first rows."""
    profits: Floats
    """`[depth, state]`: what the fixed types gain, less the prices."""
    bounds: Floats
    """`[depth, action]`: on the profit of the child's signals, or `_CLOSED`."""
    widenings: Floats
    """`[depth, action]`: added to the child's rows, to hold the siblings merged into it."""
    bonuses: Floats
    """`[depth, action]`: added to the child's gains, to match those of these siblings."""
    tail_prices: Floats
    """`[depth, state]`: valid prices for the types that are not fixed. The last are zero."""
    optimum: Floats
    """`[state]`: the best signal of the child that `_expand` is trying to merge."""


def new_tree(tables: RegionTables, prices: Floats, tail_prices: Floats) -> Tree:
    """A search in which nothing is known of the root's children."""
    types, actions, states = tables.gains.shape
    tree = Tree(
        depth=np.zeros(1, np.int64),
        row_counts=np.zeros(types + 1, np.int64),
        profits=np.zeros((types + 1, states)),
        bounds=np.zeros((types, actions)),
        widenings=np.zeros((types, actions)),
        bonuses=np.zeros((types, actions)),
        tail_prices=tail_prices,
        optimum=np.zeros(states),
    )
    tree.profits[0] = -prices
    tree.bounds[0] = np.where(tables.playable[0], np.inf, _CLOSED)
    return tree


@kernel
def branch_and_bound(
    tables: RegionTables, tree: Tree, lp: Program, cutoff: float, work_limit: int, found: Floats
) -> tuple[float, int]:
    """Go on with a search until it ends, `lp.work` reaches its limit, or `found` is full.

    Args:
        lp: holds the rows of the path, so a search must keep the same one.
        cutoff: only signals with a higher profit are of interest.
        found: `[signal, state]`, where each signal that raises the cutoff is written.

    Returns:
        The new cutoff, and how many signals were found. Once the search has ended, no signal's
        profit is above that cutoff.
    """
    types = len(tables.gains)
    depth = tree.depth[0]
    count = 0
    while depth >= 0 and lp.work[0] < work_limit and count < len(found):
        action = _best_child(tree, depth)
        if tree.bounds[depth, action] <= cutoff:
            depth -= 1
            continue
        tree.bounds[depth, action] = _CLOSED
        _load_child(tables, tree, lp, depth, action)
        if depth + 1 < types:
            depth += 1
            _expand(tables, tree, lp, depth, cutoff)
            continue
        profit = maximize(lp, tree.row_counts[types], cutoff)
        if profit > cutoff:
            cutoff = profit
            _copy_signal(lp, found[count])
            count += 1
    tree.depth[0] = depth
    return cutoff, count


@inlined
def _best_child(tree: Tree, depth: int) -> int:
    best = 0
    for action in range(tree.bounds.shape[1]):
        if tree.bounds[depth, action] > tree.bounds[depth, best]:
            best = action
    return best


@inlined
def _load_child(tables: RegionTables, tree: Tree, lp: Program, depth: int, action: int) -> None:
    """Put a child on the path, and make `lp` the program that bounds it."""
    tree.row_counts[depth + 1] = _append_rows(
        tables, lp, tree.row_counts[depth], depth, action, tree.widenings[depth, action]
    )
    for state in range(len(lp.cost)):
        gain = tables.gains[depth, action, state] + tree.bonuses[depth, action]
        tree.profits[depth + 1, state] = tree.profits[depth, state] + gain
        lp.cost[state] = tree.profits[depth + 1, state] + tree.tail_prices[depth + 1, state]


@inlined
def _append_rows(
    tables: RegionTables, lp: Program, row_count: int, kind: int, action: int, widening: float
) -> int:
    """Write the rows of a type's action after the first `row_count`, and return the new count.

    As a signal sums to 1, adding `widening` to each entry turns a row into row . x >= -widening.
    """
    for row in range(tables.row_counts[kind, action]):
        for state in range(len(lp.cost)):
            lp.rows[state, row_count + row] = tables.rows[kind, action, row, state] + widening
    return int(row_count + tables.row_counts[kind, action])


@inlined
def _expand(tables: RegionTables, tree: Tree, lp: Program, depth: int, cutoff: float) -> None:
    """Bound the children of the node in hand, and merge those that a sibling dominates.

    Without merging, t types that are indifferent on one face would make 2^t branches. The test
    takes more programs, so it is tried only at a degenerate optimum, which such a face has.
    """
    actions = tree.bounds.shape[1]
    for action in range(actions):
        tree.bounds[depth, action] = np.inf if tables.playable[depth, action] else _CLOSED
        tree.widenings[depth, action] = 0.0
        tree.bonuses[depth, action] = 0.0
    for action in range(actions):
        if not tables.playable[depth, action]:
            continue
        _load_child(tables, tree, lp, depth, action)
        row_count = tree.row_counts[depth + 1]
        tree.bounds[depth, action] = maximize(lp, row_count, cutoff)
        if tree.bounds[depth, action] <= cutoff or not is_degenerate(lp, row_count):
            continue
        _copy_signal(lp, tree.optimum)
        for sibling in range(actions):
            if sibling == action or tree.bounds[depth, sibling] <= cutoff:
                continue
            if not _dominates_at(tables, tree.optimum, depth, action, sibling):
                continue
            if _merge(tables, tree, lp, depth, action, sibling):
                break


@inlined
def _dominates_at(
    tables: RegionTables, signal: Floats, kind: int, action: int, sibling: int
) -> bool:
    """The test of `_merge` on one signal, which rules out most siblings without a program."""
    lost = 0.0
    for state in range(len(signal)):
        difference = tables.gains[kind, action, state] - tables.gains[kind, sibling, state]
        lost += difference * signal[state]
    if lost > _MOST_SHORTFALL:
        return False
    for row in range(tables.row_counts[kind, sibling]):
        slack = 0.0
        for state in range(len(signal)):
            slack += tables.rows[kind, sibling, row, state] * signal[state]
        if slack < -_MOST_SHORTFALL:
            return False
    return True


@inlined
def _merge(
    tables: RegionTables, tree: Tree, lp: Program, depth: int, action: int, sibling: int
) -> bool:
    """Close the child that is loaded, if on all its signals the type may as well play `sibling`,
    and the sender gains no less by that. Return whether it was closed.

    Floats show this only up to a small shortfall, which may be what decides a thin belief. So the
    sibling takes the shortfall on: it is widened until it provably holds the child's signals.
    """
    row_count = tree.row_counts[depth + 1]
    states = len(lp.cost)

    for state in range(states):
        lp.cost[state] = tables.gains[depth, action, state] - tables.gains[depth, sibling, state]
    bonus = maximize(lp, row_count, _MOST_SHORTFALL)
    if bonus > _MOST_SHORTFALL:
        return False

    widening = 0.0
    for row in range(tables.row_counts[depth, sibling]):
        for state in range(states):
            lp.cost[state] = -tables.rows[depth, sibling, row, state]
        widening = max(widening, maximize(lp, row_count, _MOST_SHORTFALL))
        if widening > _MOST_SHORTFALL:
            return False

    if widening > 0:
        widening += _ROW_ROUNDING
    bonus += tree.bonuses[depth, action]
    tree.bonuses[depth, sibling] = max(tree.bonuses[depth, sibling], bonus)
    tree.widenings[depth, sibling] = max(tree.widenings[depth, sibling], widening)
    tree.bounds[depth, sibling] = max(tree.bounds[depth, sibling], tree.bounds[depth, action])
    tree.bounds[depth, action] = _CLOSED
    return True


@kernel
def local_search(tables: RegionTables, lp: Program, prices: Floats, signals: Floats) -> Floats:
    """Improve each of `[signal, state]` in place, and return their profits.

    It alternates two steps while the profit rises: find the types' responses to the signal, and
    find the best signal that keeps these responses. No bound rests on it.
    """
    profits = np.full(len(signals), _LEAST_PROFIT)
    expected_losses = np.empty(tables.gains.shape[1])
    for index in range(len(signals)):
        signal = signals[index]
        while True:
            row_count = _load_responses(tables, lp, prices, signal, expected_losses)
            profit = maximize(lp, row_count, profits[index])
            if profit <= profits[index] + _LEAST_IMPROVEMENT:
                break
            profits[index] = profit
            _copy_signal(lp, signal)
    return profits


@inlined
def _load_responses(
    tables: RegionTables, lp: Program, prices: Floats, signal: Floats, expected_losses: Floats
) -> int:
    """Make `lp` the program of the signals with the same responses. Return its number of rows."""
    row_count = 0
    for state in range(len(signal)):
        lp.cost[state] = -prices[state]
    for kind in range(len(tables.gains)):
        action = _best_response(tables, kind, signal, expected_losses)
        row_count = _append_rows(tables, lp, row_count, kind, action, 0.0)
        for state in range(len(signal)):
            lp.cost[state] += tables.gains[kind, action, state]
    lp.work[0] += RESPONSE_WORK * tables.gains.size
    return row_count


@inlined
def _best_response(tables: RegionTables, kind: int, signal: Floats, expected_losses: Floats) -> int:
    """A type's action, with ties going to the sender. `expected_losses` is overwritten."""
    least_loss = np.inf
    for action in range(len(expected_losses)):
        loss = 0.0 if tables.playable[kind, action] else np.inf
        for state in range(len(signal)):
            loss += tables.losses[kind, action, state] * signal[state]
        expected_losses[action] = loss
        least_loss = min(least_loss, loss)
    chosen = 0
    most_gain = -np.inf
    for action in range(len(expected_losses)):
        if expected_losses[action] <= least_loss * (1 + _TIE) + FEASIBILITY:
            gain = 0.0
            for state in range(len(signal)):
                gain += tables.gains[kind, action, state] * signal[state]
            if gain > most_gain:
                chosen = action
                most_gain = gain
    return chosen


@inlined
def _copy_signal(lp: Program, signal: Floats) -> None:
    for state in range(len(signal)):
        signal[state] = max(lp.point[state], 0.0)
