"""Better joint schemes, by column generation with local search as its pricing.

No bound rests on this module: whatever scheme it returns is evaluated afresh.
"""

from contextlib import suppress
from itertools import cycle, islice

import numpy as np

from mechanisms.basics import clock
from mechanisms.basics.arrays import Floats, Ints, distinct_rows
from mechanisms.basics.clock import OutOfTimeError
from mechanisms.basics.errors import SolverError
from mechanisms.basics.progress import announce
from mechanisms.basics.settings import Settings
from mechanisms.couplings.coupling import Coupling
from mechanisms.private_signals.master import Master
from mechanisms.private_signals.patterns import Patterns

MAX_ROWS = 2_500
"""With more obedience rows the master's dense columns take minutes, for a gain of little. Every
pattern but the empty one counts for a row, so this also keeps them within `anneal`'s 16 bits."""

_ROUNDS_EACH, _WORK_EACH = 4, 1e9
"""What one of `Settings.searches` allows: one cycle of `_SMOOTHING`, and about half a second."""
_SMOOTHING = 0.9, 0.7, 0.8, 0.3
"""The weight of the relaxation's costs, round by round. The last finds what the master itself is
missing."""
_STALLED = 3e-5
"""Of the sender's range, over several rounds. A search that gains less ends."""
_ROWS_PER_PATIENT_ROUND = 40
"""Those rounds are one cycle, and one more for so many rows: a large master is more degenerate."""

_STARTS = 60
"""Signal profiles for each state and round, a few more than the master takes at once."""
_ROWS_PER_START = 4
"""A large master takes a column for so many rows, and gets as many starts."""
_ANNEALING_SWEEPS = 300
"""Each start is already good, so a short cooling is enough to leave its local optimum."""
_TEMPERATURE = 0.1
"""At first, as a share of one receiver's mean gain: low enough to keep most of the start."""
_WORK_PER_MOVE, _WORK_PER_CASE = 60, 4
"""Multiplications in one move of the annealing: for its random draws, and for each case."""
_COUNT_SWEEPS, _GENERAL_SWEEPS = 6, 2
"""Of coordinate ascent. The compiled one stops by itself, and the general one is far dearer."""
_MAX_MUTANTS = 1_800
"""Thirty for each start, since they are only valued, and few of them are profitable."""
_MUTANTS_WORK, _GENERAL_WORK = _WORK_EACH / 20, _WORK_EACH / 30
"""For one state in one round, so that a cycle over a few states stays within `_WORK_EACH`."""


def improved(
    patterns: Patterns,
    couplings: list[Coupling],
    bound: float,
    centres: list[Floats],
    settings: Settings,
) -> list[Coupling]:
    """A coupling for each state, together at least as good as `couplings`.

    The master's duals leap about while it has few columns. So pricing uses dual smoothing (Wentges,
    1997), towards the `centres`: each state's costs in a relaxation, if there was one.
    """
    rows = _obedience_rows(patterns)
    if not settings.searches or rows > MAX_ROWS:
        return couplings
    states = range(len(couplings))
    budget = settings.searches * _WORK_EACH
    patience = len(_SMOOTHING) + rows // _ROWS_PER_PATIENT_ROUND
    with suppress(OutOfTimeError, SolverError):  # the last solution stands
        master = Master(patterns)
        for state in states:
            master.add(state, couplings[state].signals)
        search = _LocalPricing(patterns, master, np.random.default_rng(settings.seed))
        values = []
        for smoothing in islice(cycle(_SMOOTHING), settings.searches * _ROUNDS_EACH):
            values.append(master.solve())
            couplings = [master.coupling(state) for state in states]
            gap = bound - values[-1]
            announce("no_reporting", master.work, budget, gap)
            progress = values[-1] - values[-1 - patience] if len(values) > patience else np.inf
            if master.work > budget or min(progress, gap) < _STALLED * master.obedience.unit:
                break
            for state in states:
                clock.check()
                costs = master.costs(state, centres[state] if centres else None, smoothing)
                signals = search.candidates(state, costs, couplings[state].signals)
                master.add_profitable(state, signals, master.gains(state, signals))
    return couplings


def _obedience_rows(patterns: Patterns) -> int:
    """At most so many: one for each type in each pattern of each class.

    With a margin the types outside a pattern have rows too, but few of those bind.
    """
    return int(patterns.acting[patterns.classes.leaders].sum())


class _LocalPricing:
    """Heuristic pricing, by the best search that the utility allows. Its work is the master's."""

    def __init__(self, patterns: Patterns, master: Master, rng: np.random.Generator) -> None:
        self._patterns = patterns
        self._master = master
        self._rng = rng
        self._receivers = len(patterns.counts)
        self._starts = max(_STARTS, _obedience_rows(patterns) // _ROWS_PER_START)

    def candidates(self, state: int, costs: Floats, in_use: Ints) -> Ints:
        """Distinct signal profiles near those `in_use`, that earn much net of `costs`."""
        game = self._patterns.game
        table = game.sender_utility.count_table
        starts = self._rng.choice(in_use, self._starts)
        if table is None:
            found = self._ascended(state, costs, self._perturbed(starts))
        else:
            by_count = self._master.obedience.gains(state, table[state])
            if game.profiles is not None:
                found = self._annealed(by_count, costs, starts)
            else:
                ascended = self._ascended_by_count(by_count, costs, self._perturbed(starts))
                found = np.vstack([ascended, self._mutants(in_use)])
        first, _ = distinct_rows(found)
        return found[first]

    def _perturbed(self, signals: Ints) -> Ints:
        """Each has a share of its patterns redrawn: up to a half, and mostly far less."""
        draws = self._rng.random(signals.shape)
        share = self._rng.random((len(signals), 1)) ** 2 / 2
        redrawn = self._rng.integers(self._patterns.counts, size=signals.shape)
        return np.where(draws < share, redrawn, signals).astype(np.int32)

    def _mutants(self, in_use: Ints) -> Ints:
        """Signal profiles with two or three patterns redrawn, for when no single change helps."""
        count = int(np.clip(_MUTANTS_WORK / self._patterns.work_each, 2, _MAX_MUTANTS))
        signals = self._rng.choice(in_use, count)
        every = np.arange(count)
        for changed in (every, every, every[::2]):
            receivers = self._rng.integers(self._receivers, size=len(changed))
            signals[changed, receivers] = self._rng.integers(self._patterns.counts[receivers])
        return signals

    def _annealed(self, by_count: Floats, costs: Floats, signals: Ints) -> Ints:
        """For an anonymous utility and listed profiles."""
        from mechanisms.private_signals.kernels import anneal

        acts, weights = self._patterns.acts_by_receiver, self._patterns.weights
        temperature = _TEMPERATURE * by_count[-1] / self._receivers
        seed = int(self._rng.integers(2**32))
        anneal(signals, acts, weights, by_count, costs, temperature, _ANNEALING_SWEEPS, seed)
        moves = signals.size * _ANNEALING_SWEEPS
        self._master.work += moves * (_WORK_PER_MOVE + _WORK_PER_CASE * len(weights))
        return signals

    def _ascended_by_count(self, by_count: Floats, costs: Floats, signals: Ints) -> Ints:
        """For an anonymous utility and independent types."""
        from mechanisms.private_signals.kernels import ascend

        ascend(signals, self._patterns.mean_acts, by_count, costs, _COUNT_SWEEPS)
        self._master.work += _COUNT_SWEEPS * signals.size * self._receivers
        return signals

    def _ascended(self, state: int, costs: Floats, signals: Ints) -> Ints:
        """Coordinate ascent for any utility: each receiver in turn takes its best pattern.

        The expected utility is linear in one receiver's chance of acting, so its slope tells all.
        """
        patterns, utility = self._patterns, self._patterns.game.sender_utility
        affordable = int(_GENERAL_WORK / (self._receivers * patterns.work_each))
        signals = signals[: max(2, affordable)]
        everyone = np.arange(self._receivers)
        case_gains = self._master.obedience.gains_per_utility[state] * patterns.weights
        chances = patterns.acts[:, everyone, signals].astype(float)  # [case, column, receiver]
        for receiver in np.tile(everyone, _GENERAL_SWEEPS).tolist():
            clock.check()
            slopes = case_gains * utility.partial(state, chances, receiver).T  # [column, case]
            acts = patterns.acts[:, receiver]  # [case, pattern]
            signals[:, receiver] = (slopes @ acts - costs[receiver]).argmax(axis=1)
            chances[..., receiver] = acts[:, signals[:, receiver]]

        # A sum over groups has a slope from one receiver's groups alone.
        work_per_slope = patterns.work_each / (self._receivers if utility.grouping else 1)
        self._master.work += _GENERAL_SWEEPS * signals.size * work_per_slope
        return signals
