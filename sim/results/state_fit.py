"""Whether a log's states could have come from the game.

The game draws each round's state from the prior, or from the type's row of `given_type`, and
independently of all else. Three tests look for a departure from that:

    prior   Each state's count, within each type if the game has `given_type`: the binomial test.
    types   Each state's count within each type of each receiver: Fisher's exact test.
    order   Each state's count after each state: Fisher's exact test, on disjoint pairs of rounds,
            which are independent. With `given_type` it is within the second round's type.

A test takes its most extreme cell, with Bonferroni's correction for the number of cells.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from agents import Replay
from agents.replay import logged_states
from mechanisms.basics import Ints
from mechanisms.inputs import largest_excess
from mechanisms.model.games.multi_game import AnyGame
from sim.engine.rules import Rules

LEVEL = 0.01
"""The most that the chance of any false alarm can be. The tests share it equally."""


class _Finding(NamedTuple):
    p_value: float
    words: str


class _Grouping(NamedTuple):
    """Some rounds' states, and the group of each. `phrases` says which rounds a group has."""

    groups: Ints
    states: Ints
    phrases: Sequence[str]

    def counts(self, width: int) -> Ints:
        """Count the rounds by `[group, state]`."""
        cells = self.groups * width + self.states
        return np.bincount(cells, minlength=len(self.phrases) * width).reshape(-1, width)


def checked_states(rules: Rules) -> dict[str, Any] | None:
    """Give the summary's `logged_states`, if there are any.

    Only the rounds that are played count, and each once, however often the log repeats.
    """
    game, population = rules.game, rules.population
    logged = logged_states(population)
    if logged is None:
        return None
    assert isinstance(population, Replay)
    states, types = logged[: rules.rounds], population.profiles[: rules.rounds]
    by_type = list(_by_type(game, types, states))
    if game.viewpoints[0].given_type is None:
        by_prior = _Grouping(np.zeros_like(states), states, [""])
        findings = {
            "prior": _against_prior(game, by_prior),
            "types": _dependence(game, by_type, "the types"),
        }
    else:
        by_prior = by_type[0]
        findings = {"prior": _against_prior(game, by_prior)}
    findings["order"] = _dependence(game, _by_last_state(game, by_prior), "the round before")
    return {
        "rounds": len(states),
        "shares": (np.bincount(states, minlength=len(game.prior)) / len(states)).tolist(),
        "p_values": {name: found.p_value for name, found in findings.items()},
        "misfits": [
            found.words for found in findings.values() if found.p_value < LEVEL / len(findings)
        ],
    }


def _against_prior(game: AnyGame, by_prior: _Grouping) -> _Finding:
    from scipy.stats import binom  # slow to import

    chances, counts = game.viewpoints[0].state_chances, by_prior.counts(len(game.states))
    sizes = counts.sum(axis=1, keepdims=True)
    tails = np.minimum(binom.cdf(counts, sizes, chances), binom.sf(counts - 1, sizes, chances))
    kind, state = np.unravel_index(tails.argmin(), tails.shape)
    p_value = min(1.0, 2 * float(tails[kind, state]) * int(np.count_nonzero(chances * sizes)))
    return _Finding(
        p_value,
        f"The logged states do not fit the prior: {game.states[state]!r} came in "
        f"{counts[kind, state]:,} of {sizes[kind, 0]:,} rounds{by_prior.phrases[kind]}, where the "
        f"game expects {_amount(sizes[kind, 0] * chances[kind, state])} ({_p(p_value)}).",
    )


def _by_type(game: AnyGame, types: Ints, states: Ints) -> Iterator[_Grouping]:
    for receiver, names, kinds in zip(game.receiver_names, game.type_names, types.T, strict=True):
        whose = f" for {receiver!r}" if game.many else ""
        yield _Grouping(kinds, states, [f" with the type {name!r}{whose}" for name in names])


def _by_last_state(game: AnyGame, by_prior: _Grouping) -> Iterator[_Grouping]:
    first, second = by_prior.states[:-1:2], by_prior.states[1::2]
    for kind, phrase in enumerate(by_prior.phrases):
        chosen = by_prior.groups[1::2] == kind
        phrases = [f" tested{phrase} that followed {name!r}" for name in game.states]
        yield _Grouping(first[chosen], second[chosen], phrases)


def _dependence(game: AnyGame, groupings: Iterable[_Grouping], cause: str) -> _Finding:
    excesses = ((largest_excess(table.counts(len(game.states))), table) for table in groupings)
    found = [(excess, table.phrases[excess.group]) for excess, table in excesses if excess]
    if not found:
        return _Finding(1.0, "")
    cell, phrase = max(found)
    p_value = cell._replace(cells=sum(excess.cells for excess, _ in found)).p_value
    return _Finding(
        p_value,
        f"The logged states depend on {cause}, unlike the game's: {game.states[cell.state]!r} came "
        f"in {cell.both:,} of the {cell.size:,} rounds{phrase}, where independence gives "
        f"{_amount(cell.expected)} ({_p(p_value)}).",
    )


def _amount(rounds: float) -> str:
    return f"{rounds:,.0f}" if rounds >= 10 else f"{rounds:.2g}"


def _p(value: float) -> str:
    return "p < 1e-12" if value < 1e-12 else f"p = {value:.1g}"
