"""Whether a log's states could have come from the game.

The game draws each round's state from the prior, or from the type's row of `given_type`, and
independently of all else. Three tests look for a departure from that:

    prior   Each state's count, within each type if the game has `given_type`: the binomial test.
    types   Each state's count within each type of each receiver: Fisher's exact test.
    order   Each state's count after each state: Fisher's exact test, on disjoint pairs of rounds,
            which are independent. With `given_type` it is within the second round's type.

A test takes its most extreme cell, and multiplies that p-value by the number of cells
(Bonferroni's correction). No large-sample approximation enters, so rare states and short logs
raise no more false alarms than others.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import rel_entr

from agents import Replay
from agents.replay import logged_states
from mechanisms.basics import Ints, labels
from mechanisms.playing import AnyGame
from sim.engine.protocol import Rules

LEVEL = 0.01
"""The most that the chance of any false alarm can be. The tests share it equally."""


class _Finding(NamedTuple):
    p_value: float
    words: str


_NOTHING = _Finding(1.0, "")


class _CrossTable(NamedTuple):
    """Some rounds' states, and the group of each. `phrases` says which rounds a group has."""

    groups: Ints
    states: Ints
    phrases: Sequence[str]


class _Cell(NamedTuple):
    """Of `rounds` in all, `size` are in a group, `total` have a state, and `both` do both."""

    deviance: float
    rounds: int
    size: int
    total: int
    both: int
    state: int
    phrase: str


def checked_states(rules: Rules) -> dict[str, Any] | None:
    """The summary's `logged_states`, if there are any. It warns if they do not fit the game.

    Only the rounds that are played count, and each once, however often the log repeats.
    """
    game, population = rules.game, rules.population
    if (logged := logged_states(population)) is None:
        return None
    assert isinstance(population, Replay)
    states, types = logged[: rules.rounds], population.profiles[: rules.rounds]
    findings = {"prior": _against_prior(game, types[:, 0], states)}
    if game.viewpoints[0].given_type is None:
        tables = _by_type(game, types, states)
        findings["types"] = _dependence(game, tables, "depend on the types, unlike the game's")
    tables = _by_last_state(game, types[:, 0], states)
    findings["order"] = _dependence(game, tables, "depend on the round before, unlike the game's")
    misfits = [own.words for own in findings.values() if own.p_value < LEVEL / len(findings)]
    for misfit in misfits:
        labels.caution(
            f"states: {misfit} The benchmarks and regret are for the game's states, and may be far "
            "from what the arms earn on this log"
        )
    return {
        "rounds": len(states),
        "shares": (np.bincount(states, minlength=len(game.prior)) / len(states)).tolist(),
        "p_values": {name: own.p_value for name, own in findings.items()},
        "misfits": misfits,
    }


def _against_prior(game: AnyGame, types: Ints, states: Ints) -> _Finding:
    from scipy.stats import binom  # slow to import

    chances = game.viewpoints[0].state_chances
    by_type = len(chances) > 1
    counts = np.zeros(chances.shape, np.int64)
    np.add.at(counts, (types if by_type else np.zeros_like(types), states), 1)
    sizes = counts.sum(axis=1, keepdims=True)
    tails = np.minimum(binom.cdf(counts, sizes, chances), binom.sf(counts - 1, sizes, chances))
    kind, state = np.unravel_index(tails.argmin(), tails.shape)
    cells = np.count_nonzero(chances * sizes)
    p_value = min(1.0, 2 * float(tails[kind, state]) * int(cells))
    whose = f" with the type {game.type_names[0][kind]!r}" if by_type else ""
    return _Finding(
        p_value,
        f"The logged states do not fit the prior: {game.states[state]!r} came in "
        f"{counts[kind, state]:,} of {sizes[kind, 0]:,} rounds{whose}, where the game expects "
        f"{_amount(sizes[kind, 0] * chances[kind, state])} ({_p(p_value)}).",
    )


def _by_type(game: AnyGame, types: Ints, states: Ints) -> Iterator[_CrossTable]:
    for receiver, names, own in zip(game.receiver_names, game.type_names, types.T, strict=True):
        whose = f" for {receiver!r}" if game.many else ""
        yield _CrossTable(own, states, [f"with the type {name!r}{whose}" for name in names])


def _by_last_state(game: AnyGame, types: Ints, states: Ints) -> Iterator[_CrossTable]:
    first, second = states[:-1:2], states[1::2]
    phrases = [f"tested that followed {name!r}" for name in game.states]
    if game.viewpoints[0].given_type is None:
        yield _CrossTable(first, second, phrases)
        return
    for kind, name in enumerate(game.type_names[0]):
        own = types[1::2] == kind
        with_type = [f"{phrase} and had the type {name!r}" for phrase in phrases]
        yield _CrossTable(first[own], second[own], with_type)


def _dependence(game: AnyGame, tables: Iterable[_CrossTable], fault: str) -> _Finding:
    """Given a table's margins, each count is hypergeometric if groups and states are independent.

    Only an excess is tested, since too few in one cell means too many in others.
    """
    from scipy.stats import hypergeom  # slow to import

    cells, extremes = 0, []
    for table in tables:
        groups, states = (np.count_nonzero(np.bincount(own)) for own in table[:2])
        if groups > 1 and states > 1:
            cells += int(groups * states)
            extremes.append(_largest_excess(table))
    if not extremes:
        return _NOTHING
    cell = max(extremes)
    tail = hypergeom.sf(cell.both - 1, cell.rounds, cell.total, cell.size)
    p_value = min(1.0, float(tail) * cells)
    return _Finding(
        p_value,
        f"The logged states {fault}: {game.states[cell.state]!r} came in {cell.both:,} of the "
        f"{cell.size:,} rounds {cell.phrase}, where independence gives "
        f"{_amount(cell.size * cell.total / cell.rounds)} ({_p(p_value)}).",
    )


def _largest_excess(table: _CrossTable) -> _Cell:
    """By the deviance (G statistic) of the 2 x 2 table of each cell against the rest."""
    rounds, width = len(table.states), table.states.max() + 1
    codes, counts = np.unique(table.groups * width + table.states, return_counts=True)
    groups, states = np.divmod(codes, width)
    sizes, totals = np.bincount(table.groups)[groups], np.bincount(table.states)[states]

    def fourfold(both: Any) -> Any:
        return np.array([both, sizes - both, totals - both, rounds - sizes - totals + both])

    expected = sizes * (totals / rounds)
    deviances = 2 * rel_entr(fourfold(counts), fourfold(expected)).sum(axis=0)
    deviances[counts <= expected] = 0
    at = deviances.argmax()
    size, total, count, state = (int(own[at]) for own in (sizes, totals, counts, states))
    return _Cell(float(deviances[at]), rounds, size, total, count, state, table.phrases[groups[at]])


def _amount(rounds: float) -> str:
    return f"{rounds:,.0f}" if rounds >= 10 else f"{rounds:.2g}"


def _p(value: float) -> str:
    return "p < 1e-12" if value < 1e-12 else f"p = {value:.1g}"
