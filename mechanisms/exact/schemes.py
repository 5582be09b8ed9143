"""The exact optimal single scheme, and the trees that prove it. See docs/theory/certificates.md.

It is column generation, with the Russian doll search of docs/theory/russian-doll.md as its pricing
problem. A *tail* is some of the types. Each has one more than the last, and is solved as a game
of its own, whose prices then bound what its types can add in the longer tails' trees.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mechanisms.basics.arrays import Floats
from mechanisms.basics.progress import announce
from mechanisms.exact.certificates import Proof
from mechanisms.exact.faces import on_face
from mechanisms.exact.games import ExactGame
from mechanisms.exact.program import ONE, ZERO, temptations_of
from mechanisms.exact.reading import Ratios
from mechanisms.numerics.rational_basis import Key, Optimum, Row, SparseProgram, optimum
from mechanisms.numerics.rational_farkas import alternative
from mechanisms.numerics.rational_simplex import Budget

_Signal: TypeAlias = tuple[int, ...]
"""`[state]`: a multiple of its chances."""
_Tree: TypeAlias = list[list[tuple[int, int, Fraction]] | None]
"""In preorder. A node that branches is `None`, and a leaf has (type, rival, multiplier)s."""


def only_scheme(game: ExactGame, scheme: Ratios) -> Proof:
    """Of a benchmark that has just this `[state, signal]` scheme, and so needs no dual."""
    return Proof(_earned(game, scheme), {"menu": scheme[None]}, {})


def optimal_scheme(
    game: ExactGame, known: Floats, answers: Sequence[Sequence[int]], budget: Budget
) -> Proof:
    """The value of `no_reporting`.

    Args:
        known: `[state, signal]`, a scheme in floats, which is kept if it is optimal.
        answers: `[type][signal]`, the actions that it leads to.
    """
    kept = _exact_version(game, known, answers, budget)
    search = _ProofSearch(game, budget)
    search.offer([] if kept is None else [_wholes(signal)[0] for signal in kept.T if signal.any()])
    lightest_first = np.argsort(game.type_probabilities, kind="stable").tolist()
    for done, kind in enumerate(lightest_first):
        announce("fractions", done, len(lightest_first))
        mixture = search.add_tail(kind)
    if kept is None or _earned(game, kept) != mixture.value:
        sent = [np.array(signal, object) * x for signal, x in mixture.point.items() if x]
        kept = np.transpose(sent)
    return Proof(mixture.value, {"menu": kept[None]}, {"tails": search.tails})


def _earned(game: ExactGame, scheme: Ratios) -> Fraction:
    by_type = (gains[:, game.answers(kind, scheme)] for kind, gains in enumerate(game.gains))
    return sum(((scheme * gains).sum() for gains in by_type), ZERO)


def _exact_version(
    game: ExactGame, known: Floats, answers: Sequence[Sequence[int]], budget: Budget
) -> Ratios | None:
    """The best scheme on the face of the `known` one, among those that get the same answers."""
    program = SparseProgram()
    columns: dict[Key, float] = {("send", *place): x for place, x in np.ndenumerate(known)}
    gains = sum(gains[:, list(actions)] for gains, actions in zip(game.gains, answers, strict=True))
    program.costs = dict(zip(columns, np.ravel(gains), strict=True))
    for state in range(len(known)):
        signals = range(known.shape[1])
        program.rows["total", state] = Row({("send", state, i): ONE for i in signals}, ONE, True)
    for kind, losses in enumerate(game.receivers[0].losses):
        for (action, rival), tempting in temptations_of(losses).items():
            for signal in np.flatnonzero(np.equal(answers[kind], action)).tolist():
                entries: dict[Key, Fraction] = {("send", s, signal): x for s, x in tempting.items()}
                program.rows["obey", kind, signal, rival] = Row(entries)
    found = on_face(program, columns, budget)
    return None if found is None else np.reshape(list(found.point.values()), known.shape)


class _Preference(NamedTuple):
    """A type likes its action no less than a rival where `row` . x >= 0.

    The row is `scale` times what the action gains over the rival in each state.
    """

    kind: int
    rival: int
    row: _Signal
    scale: Fraction


class _ProofSearch:
    """The tails that are solved so far, and the signals that they have found.

    Attributes:
        tails: the shortest first. Each has its new `type`, its `prices` and its `tree`.
    """

    def __init__(self, game: ExactGame, budget: Budget) -> None:
        self._game, self._budget = game, budget
        self._regions = [
            [list(_preferences(kind, action, losses)) for action in range(len(game.actions))]
            for kind, losses in enumerate(game.receivers[0].losses)
        ]
        self._losses = [_whole_table(losses)[0] for losses in game.receivers[0].losses]
        self._gains, self._gain_scale = _whole_table(game.gains)
        self._signals: dict[_Signal, Ratios] = {}
        """With `[type]`, what each gains from each type, times `_gain_scale`."""
        self.tails: list[dict[str, Any]] = []
        self.offer(map(tuple, np.eye(len(game.states), dtype=int).tolist()))

    def offer(self, signals: Iterable[_Signal]) -> None:
        for signal in signals:
            chances = np.array(signal, object)
            losses, gains = chances @ np.array(self._losses), chances @ self._gains
            is_best = losses == losses.min(axis=1, keepdims=True)
            self._signals[signal] = np.where(is_best, gains, gains.min()).max(axis=1)

    def add_tail(self, kind: int) -> Optimum:
        """Solve the game of this type and those so far. Return its best mixture of signals."""
        types = [*(tail["type"] for tail in self.tails), kind]
        while True:
            mixture = self._mixture(types)
            prices = np.array(list(mixture.prices.values()))
            tree: _Tree = []
            # A signal for each state can renew the whole basis, and the prices then move.
            profitable = list(islice(self._pricing(types, prices, tree), len(prices)))
            if not profitable:
                self.tails.append({"type": kind, "prices": prices, "tree": tree})
                return mixture
            self.offer(profitable)

    def _mixture(self, types: list[int]) -> Optimum:
        """The master program. Its columns are scaled to sum to 1, for the sake of floats."""
        program = SparseProgram()
        for signal, gains in self._signals.items():
            program.costs[signal] = gains[types].sum() / self._gain_scale / sum(signal)
        for state in range(len(self._game.states)):
            entries: dict[Key, Fraction] = {
                signal: Fraction(signal[state], sum(signal))
                for signal in self._signals
                if signal[state]
            }
            program.rows["total", state] = Row(entries, ONE, True)
        found = optimum(program, self._budget)
        return found._replace(
            point={signal: found.point[signal] / sum(signal) for signal in self._signals}
        )

    def _pricing(self, types: list[int], prices: Ratios, tree: _Tree) -> Iterator[_Signal]:
        """Yield signals that beat the prices. If there is none, `tree` ends as the proof of that.

        A node has fixed the actions of the last of `types`, and leaves the others to their tail.
        """
        tail_prices = np.array([prices * 0, *(tail["prices"] for tail in self.tails), prices])
        tables = np.vstack([tail_prices, *self._game.gains[types].transpose(0, 2, 1)])
        wholes, scale = _whole_table(tables)
        bounds = wholes[: len(tail_prices)]
        gains = wholes[len(tail_prices) :].reshape(len(types), -1, len(prices))

        def branch(place: int, profits: Ratios, held: list[_Preference]) -> Iterator[_Signal]:
            for action, region in enumerate(self._regions[types[place]]):
                child_profits, child_rows = profits + gains[place, action], held + region
                costs = (child_profits + bounds[place]).tolist()
                signal, multipliers = alternative(costs, [p.row for p in child_rows], self._budget)
                if signal is None:
                    used = [(child_rows[i], multiplier) for i, multiplier in multipliers.items()]
                    tree.append([(p.kind, p.rival, m * p.scale / scale) for p, m in used])
                elif place == 0:
                    yield tuple(chance // math.gcd(*signal) for chance in signal)
                else:
                    tree.append(None)
                    yield from branch(place - 1, child_profits, child_rows)

        return branch(len(types) - 1, -bounds[-1], [])


def _preferences(kind: int, action: int, losses: Ratios) -> Iterator[_Preference]:
    for rival, advantages in enumerate(losses.T - losses[:, action]):
        if advantages.min() < 0:
            yield _Preference(kind, rival, *_wholes(advantages))


def _wholes(numbers: Ratios) -> tuple[tuple[int, ...], Fraction]:
    """The least whole numbers in the same proportions, and the factor that gives them."""
    common = math.lcm(*(number.denominator for number in numbers))
    scaled = [number.numerator * (common // number.denominator) for number in numbers]
    shared = math.gcd(*scaled) or 1
    return tuple(number // shared for number in scaled), Fraction(common, shared)


def _whole_table(table: Ratios) -> tuple[Ratios, Fraction]:
    wholes, scale = _wholes(table.ravel())
    return np.array(wholes, object).reshape(table.shape), scale
