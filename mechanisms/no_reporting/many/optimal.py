"""The optimal private signals for many receivers when there is no reporting step.

A receiver's signal is a *pattern*: the set of its types that act on it. Types outside the
pattern need no incentive, since the sender only gains if they act too.
"""

from collections.abc import Sequence

import numpy as np

from mechanisms.basics import clock
from mechanisms.basics.arrays import Classes, Floats, Ints, distinct_rows, padded
from mechanisms.basics.progress import announce
from mechanisms.basics.settings import Settings
from mechanisms.couplings.coupling import Coupling
from mechanisms.model.joint_menu import JointScheme
from mechanisms.model.multi_game import MultiGame
from mechanisms.model.profiles import count_multisets, multisets
from mechanisms.model.solution import Solution, evaluated
from mechanisms.model.viewpoint import OBEDIENCE_SCALE
from mechanisms.no_reporting.many.patterns import Patterns, spread
from mechanisms.no_reporting.single.mixture import PROFIT
from mechanisms.numerics.lp import LinearProgram

_CELLS_PER_CANDIDATE = 100
_MAX_SEARCHED_ROWS = 600
_SEARCH_CELLS = 3 * 10**7


class _Master:
    """With a chance for each signal profile in each state:

        maximize   sum of prior x chance x the utility expected over the types
        obedience  each type in a pattern gains by acting, summed over when the pattern is sent

    Receivers of one class share their obedience rows, and take turns in each role.
    """

    def __init__(self, game: MultiGame, patterns: Patterns) -> None:
        self._game, self._patterns = game, patterns
        self._lp = LinearProgram(presolve="off", simplex_strategy=0)
        self._totals = self._lp.add_empty_rows(len(game.prior), lower=1, upper=1)
        classes = Classes(game.classes)
        leaders, own, sizes = classes.leaders, classes.of, classes.sizes
        acting = patterns.acting[leaders]
        rows = np.zeros(acting.shape, np.intp)
        rows[acting] = self._lp.add_empty_rows(int(acting.sum()), lower=0)
        self._rows = rows[own]  # [receiver, pattern, type]
        gains = padded([view.acting_gains for view in game.viewpoints]) / sizes[own, None, None]
        self._entries = OBEDIENCE_SCALE * patterns.acting * gains.transpose(2, 0, 1)[:, :, None]
        self._everyone = np.arange(len(own))
        self._columns: dict[tuple[int, bytes], Ints] = {}

    def gains(self, state: int, signals: Ints) -> Floats:
        """The objective's coefficient for each of `[column, receiver]`."""
        above = self._patterns.utility(state, signals) - self._game.sender_spans[state, 0]
        gains: Floats = self._game.prior[state] * above / self._game.sender_unit
        return gains

    def profits(self, state: int, signals: Ints, gains: Floats) -> Floats:
        costs = (self._duals[self._rows] * self._entries[state]).sum(axis=2)
        spent: Floats = costs[self._everyone, signals].sum(axis=1)
        return gains - spent - float(self._duals[self._totals[state]])

    def add(self, state: int, signals: Ints) -> int:
        fresh = {(state, row.tobytes()): row for row in signals.astype(np.int16)}
        fresh = {key: row for key, row in fresh.items() if key not in self._columns}
        if fresh:
            self._columns |= fresh
            new, count = np.array(list(fresh.values())), len(fresh)
            rows = self._rows[self._everyone, new].reshape(count, -1)
            entries = self._entries[state, self._everyone, new].reshape(count, -1)
            rows = np.column_stack([rows, np.full(count, self._totals[state])])
            entries = np.column_stack([entries, np.ones(count)])
            self._lp.add_columns(count, self.gains(state, new), entries=(rows, entries))
        return len(fresh)

    def add_profitable(self, state: int, signals: Ints, gains: Floats) -> int:
        profits = self.profits(state, signals, gains)
        best = np.flatnonzero(profits > PROFIT)
        return self.add(state, signals[best[np.argsort(-profits[best], kind="stable")[:40]]])

    def solve(self) -> float:
        """The sender's expected utility at the optimum of the columns so far."""
        self._amounts, self._duals = self._lp.solve(), self._lp.duals
        game = self._game
        return float(game.prior @ game.sender_spans[:, 0] + self._lp.objective * game.sender_unit)

    def coupling(self, state: int) -> Coupling:
        """The solution in one state, before copies take turns."""
        columns = zip(self._columns.items(), self._amounts, strict=False)
        used = [
            (amount, row) for ((own, _), row), amount in columns if own == state and amount > 1e-13
        ]
        weights, signals = map(np.array, zip(*used, strict=True))
        return Coupling(weights / weights.sum(), signals)


def best_private_scheme(game: MultiGame, settings: Settings) -> tuple[JointScheme, float, str]:
    """A joint scheme, a bound on what any earns (infinite if none is known), and the method."""
    patterns, states = Patterns(game, settings), range(len(game.prior))
    count = count_multisets(patterns.counts, game.classes) * len(states)
    cells = count * patterns.cells_each
    listed = count <= settings.candidates and cells <= _CELLS_PER_CANDIDATE * settings.candidates
    bound, method = np.inf, "signal_profiles" if listed else "local_search"
    if listed:
        master = _start(game, patterns, [])
        bound = _sift(master, states, multisets(patterns.counts, game.classes))
        couplings = [_take_turns(master.coupling(state), game.classes) for state in states]
    else:
        couplings = [spread(patterns, state) for state in states]
        leaders = Classes(game.classes).leaders
        if patterns.acting[leaders].sum() <= _MAX_SEARCHED_ROWS and settings.searches:
            master = _start(game, patterns, couplings)
            _search(master, patterns, states, settings)
            couplings = [_take_turns(master.coupling(state), game.classes) for state in states]
    scheme = JointScheme(couplings, patterns.names())
    return scheme, bound if patterns.complete else np.inf, method


def _start(game: MultiGame, patterns: Patterns, couplings: Sequence[Coupling]) -> _Master:
    master = _Master(game, patterns)
    for state in range(len(game.prior)):
        master.add(state, patterns.revealing[None, :, state])
    for state, coupling in enumerate(couplings):
        master.add(state, coupling.signals)
    return master


def _sift(master: _Master, states: range, signals: Ints) -> float:
    """Price every signal profile, until none is profitable."""
    gains = [master.gains(state, signals) for state in states]
    while True:
        value = master.solve()
        if not sum(master.add_profitable(state, signals, gains[state]) for state in states):
            return value


def _search(master: _Master, patterns: Patterns, states: range, settings: Settings) -> None:
    """Price the neighbours of the signal profiles in use: one or two signals are changed."""
    rng = np.random.default_rng(settings.seed)
    trials = int(np.clip(_SEARCH_CELLS // (30 * len(states) * patterns.cells_each), 60, 3_000))
    rounds, rows = 3 * settings.searches, np.arange(trials)
    master.solve()
    for search in clock.rounds(rounds):
        announce("no_reporting", search, rounds)
        for state in states:
            used = master.coupling(state).signals
            signals = used[rng.integers(len(used), size=trials)]
            for changed in (rows, rows[::2]):
                who = rng.integers(signals.shape[1], size=len(changed))
                signals[changed, who] = rng.integers(patterns.counts[who])
            signals = signals[distinct_rows(signals)[0]]
            master.add_profitable(state, signals, master.gains(state, signals))
        master.solve()


def _take_turns(coupling: Coupling, classes: Ints) -> Coupling:
    """Rotate each class by a uniform number of places, so that its members are treated alike."""
    groups = [members for members in Classes(classes).members if len(members) > 1]
    cuts = np.unique(np.concatenate([[0, 1], *(np.arange(len(g)) / len(g) for g in groups)]))
    seats = np.tile(np.arange(len(classes)), (len(cuts) - 1, 1))
    for members in groups:
        turns = ((cuts[:-1] + cuts[1:]) / 2 * len(members)).astype(int)
        seats[:, members] = members[(np.arange(len(members)) + turns[:, None]) % len(members)]
    signals = coupling.signals[:, seats].reshape(-1, len(classes))
    return Coupling(np.outer(coupling.weights, np.diff(cuts)).ravel(), signals).merged()


def solve(game: MultiGame, settings: Settings, method: str | None = None) -> Solution:
    scheme, bound, method = best_private_scheme(game, settings)
    return evaluated(game, scheme, method, settings, bound)
