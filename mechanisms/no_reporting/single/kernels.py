"""The compiled search for a signal that beats given prices.

A signal x is `[state]` chances that sum to 1. Type k plays a on it if `planes[k, a]` @ x >= 0,
and the sender then gains `gains[k, a]` @ x. Work is counted in multiplications.
"""

import numpy as np

from mechanisms.basics.arrays import Floats, Ints
from mechanisms.basics.compiling import compiled, kernel

_SLACK = 1e-13
"""By which a signal may miss a plane of unit size: rounding, far inside the tie rule."""
_PIVOT = 1e-10
"""A smaller pivot is a zero that rounding has disturbed."""
_FIXED_WORK = 60
"""What a pivot costs beside its arithmetic, in multiplications."""


@compiled
def _maximize(
    cost: Floats, rows: Floats, count: int, floor: float, room: Floats, basis: Ints
) -> tuple[float, int]:
    """Bound `cost` . x where x @ `rows[:, :count]` >= 0, by the dual simplex method.

    It stops once the bound is at most `floor`. Otherwise x is optimal, and is left in `room[0]`.
    The bound is rebuilt from the multipliers, so it holds however the pivots were rounded.
    """
    states = len(cost)
    point, reduced, along, residual, slack, edges = (
        room[0],
        room[1],
        room[2],
        room[3],
        room[4],
        room[5:],
    )
    start = int(np.argmax(cost))
    for j in range(states):  # constraint `basis[j]` is tight, and `edges[j]` leaves it alone
        for s in range(states):
            edges[j, s] = 0.0
        edges[j, j] += 1.0
        edges[j, start] -= 1.0
        point[j], reduced[j], basis[j] = 0.0, cost[j] - cost[start], -1
    point[start], value, work, broken, empty = 1.0, cost[start], states * states, -1, False
    for _ in range(20 * states):
        if value <= floor:
            break
        broken, worst = _most_broken(rows, count, point, slack, states)
        work += (count + 2 * states) * states + _FIXED_WORK
        if worst >= -_SLACK:
            break
        leave, ratio = -1, np.inf
        for j in range(states):
            along[j] = edges[j, -broken - 1] if broken < 0 else 0.0
            if broken >= 0:
                for s in range(states):
                    along[j] += rows[s, broken] * edges[j, s]
            if along[j] > _PIVOT and -reduced[j] < ratio * along[j]:
                leave, ratio = j, -reduced[j] / along[j]
        empty = leave < 0
        if empty:  # the multipliers can grow for ever: let them pass the floor
            ratio = 2 * (value - floor) / -worst
        for j in range(states):
            reduced[j] += ratio * along[j]
        if empty:
            leave, reduced[start], basis[start] = start, -ratio, broken
            break
        for s in range(states):
            edges[leave, s] /= along[leave]
            point[s] -= worst * edges[leave, s]
        for j in range(states):
            if j != leave:
                for s in range(states):
                    edges[j, s] -= along[j] * edges[leave, s]
        value, reduced[leave], basis[leave] = value + ratio * worst, -ratio, broken
    for s in range(states):
        residual[s] = cost[s]
    for j in range(states):
        if basis[j] >= 0 and reduced[j] < 0:
            for s in range(states):
                residual[s] -= reduced[j] * rows[s, basis[j]]
    return residual[:states].max(), work


@compiled
def _most_broken(
    rows: Floats, count: int, point: Floats, slack: Floats, states: int
) -> tuple[int, float]:
    """The row that `point` misses most, or -1 - s for the sign of state s, and its slack."""
    broken, worst = -1, 0.0
    for i in range(count):
        slack[i] = 0.0
    for s in range(states):
        share = point[s]
        if share < worst:
            broken, worst = -1 - s, share
        if share != 0:
            for i in range(count):
                slack[i] += share * rows[s, i]
    for i in range(count):
        if slack[i] < worst:
            broken, worst = i, slack[i]
    return broken, worst


@compiled
def _enter(planes: Floats, widths: Ints, kind: int, action: int, rows: Floats, count: int) -> int:
    """Write the rows on which a type plays an action, after the first `count`. Return the total."""
    for i in range(widths[kind, action]):
        for s in range(rows.shape[0]):
            rows[s, count + i] = planes[kind, action, i, s]
    return int(count + widths[kind, action])


@compiled
def _passed_over(
    losses: Floats, gains: Floats, action: int, rows: Floats, count: int, room: Floats, basis: Ints
) -> tuple[bool, int]:
    """Whether, on every signal that is left, the type is as happy with an action that comes first.

    One comes first if the sender prefers it, or is indifferent and it has a lower index. Without
    this test, t types that tie on one face would make 2^t branches. It takes LPs, so it is tried
    only at an optimum on which more planes meet than a vertex needs.
    """
    states, work, tight = losses.shape[1], 0, 0
    for i in range(count):
        tight += abs(room[4, i]) <= _SLACK
    for s in range(states):
        tight += room[0, s] <= _SLACK
    if tight < states:
        return False, 0
    point, lead, liking = room[0, :states].copy(), np.empty(states), np.empty(states)
    for rival in range(len(losses)):
        size, scale, here, liked = 0.0, 0.0, 0.0, 0.0
        for s in range(states):
            lead[s], liking[s] = (
                losses[rival, s] - losses[action, s],
                gains[action, s] - gains[rival, s],
            )
            size, scale = max(size, abs(lead[s])), max(scale, abs(liking[s]))
            here, liked = here + lead[s] * point[s], liked + liking[s] * point[s]
        most = scale * (_SLACK if rival < action else -_PIVOT)
        if (
            rival == action
            or here > _SLACK * size
            or liked > most
            or (rival > action and not scale)
        ):
            continue
        tie, first = _maximize(lead, rows, count, _SLACK * size, room, basis)
        preference, second = _maximize(liking, rows, count, most, room, basis)
        work += first + second
        if tie <= _SLACK * size and preference <= most:
            return True, work
    return False, work


@kernel
def branch(
    planes: Floats,
    widths: Ints,
    gains: Floats,
    losses: Floats,
    ceilings: Floats,
    floor: float,
    budget: int,
    path: Ints,
    costs: Floats,
    rows: Floats,
    found: Floats,
) -> tuple[float, int, int]:
    """Go on with a depth-first search over the types' actions, for about `budget` work.

    `ceilings[k]` @ x is at least what the types from k on gain. `costs[0]` holds minus the prices.
    `path[:, 0]` are the actions in hand and `path[:, 1]` the rows before them. Its last entry is
    the depth, which is -1 once the search has ended. Return the highest profit that is left
    possible at a leaf, or `floor`; how many signals that beat `floor` are in `found`; and the work.
    """
    types, actions, states = gains.shape
    room, basis = np.empty((states + 5, max(states, rows.shape[1]))), np.empty(states, np.int64)
    cost, depth, work, kept = np.empty(states), path[-1, 0], 0, 0
    while depth >= 0 and work < budget and kept < len(found):
        path[depth, 0] += 1
        action = path[depth, 0]
        if action == actions:
            depth -= 1
            continue
        if widths[depth, action] < 0:
            continue
        for s in range(states):
            costs[depth + 1, s] = costs[depth, s] + gains[depth, action, s]
            cost[s] = costs[depth + 1, s] + ceilings[depth + 1, s]
        count = _enter(planes, widths, depth, action, rows, path[depth, 1])
        bound, spent = _maximize(cost, rows, count, floor, room, basis)
        work += spent
        if bound <= floor:
            continue
        if depth + 1 < types:
            passed_over, spent = _passed_over(
                losses[depth], gains[depth], action, rows, count, room, basis
            )
            work += spent
            if passed_over:
                continue
            depth += 1
            path[depth, 0], path[depth, 1] = -1, count
        else:
            floor = bound
            for s in range(states):
                found[kept, s] = room[0, s]
            kept += 1
    path[-1, 0] = depth
    return floor, kept, work


@kernel
def climb(
    planes: Floats, widths: Ints, gains: Floats, losses: Floats, prices: Floats, signals: Floats
) -> tuple[Floats, int]:
    """Move each signal to the best one with the same answers, and on while the answers improve.

    Return their profits, and the work.
    """
    types, actions, states = gains.shape
    rows = np.empty((states, types * planes.shape[2]))
    room, basis = np.empty((states + 5, max(states, rows.shape[1]))), np.empty(states, np.int64)
    cost, profits, work = np.empty(states), np.full(len(signals), -np.inf), 0
    loss = np.empty(actions)
    for index in range(len(signals)):
        signal = signals[index]
        while True:
            count = 0
            for s in range(states):
                cost[s] = -prices[s]
            for kind in range(types):
                action = _answer(losses[kind], gains[kind], widths[kind], signal, loss)
                count = _enter(planes, widths, kind, action, rows, count)
                for s in range(states):
                    cost[s] += gains[kind, action, s]
            bound, spent = _maximize(cost, rows, count, max(profits[index], -1e9), room, basis)
            work += spent + 6 * gains.size
            if not bound > max(profits[index], -1e9) + _PIVOT:
                break
            profits[index] = bound
            for s in range(states):
                signal[s] = max(room[0, s], 0.0)
    return profits, work


@compiled
def _answer(losses: Floats, gains: Floats, widths: Ints, signal: Floats, loss: Floats) -> int:
    """One type's best action, with ties going to the sender."""
    least, chosen, most = np.inf, 0, -np.inf
    for action in range(len(losses)):
        loss[action] = 0.0 if widths[action] >= 0 else np.inf
        for s in range(len(signal)):
            loss[action] += losses[action, s] * signal[s]
        least = min(least, loss[action])
    for action in range(len(losses)):
        if loss[action] <= least + _PIVOT * least + _SLACK:
            gain = 0.0
            for s in range(len(signal)):
                gain += gains[action, s] * signal[s]
            if gain > most:
                chosen, most = action, gain
    return chosen
