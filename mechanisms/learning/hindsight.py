"""The best single scheme for the types that came, which learning regret is measured against.

`no_reporting` is NP-hard, and a run asks for it in every replication. So a game gets as many
solves as are quick beside those for the best menu in hindsight, and a large game gets none.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mechanisms.basics import budgets, clock
from mechanisms.basics.arrays import Floats
from mechanisms.basics.clock import OutOfTimeError
from mechanisms.basics.errors import SolverError
from mechanisms.basics.settings import Settings
from mechanisms.model.games.game import Game
from mechanisms.model.games.multi_game import AnyGame, MultiGame
from mechanisms.model.receivers.profiles import Profiles
from mechanisms.model.results.problem import Problem
from mechanisms.private_signals.patterns import Patterns
from mechanisms.private_signals.private_solver import listing_candidates
from mechanisms.shared_signal.audience import gains_by_type
from mechanisms.shared_signal.mixture import Mixture
from mechanisms.shared_signal.vertices import underflowed, vertex_count, vertices
from mechanisms.solving.choosing import at_scale

_QUICK_CANDIDATES = 100_000
"""Signals, or profiles of signals, that are listed in a few tenths of a second."""
_MAX_LISTED_ENTRIES = 20_000_000
"""Candidates x the entries that each takes to find or to price: 160 MB."""
_QUICK_NODES = 3
"""Half a second of search, which settles most games of 20 types x 5 states x 5 actions."""
_MAX_SEARCHED_PAYOFFS = 5_000
"""In a larger game, so short a search leaves a gap too wide to say anything."""
_MAX_RECEIVERS = 16
"""More have too many profiles of signals, even with two signals each."""
_LISTED_SOLVES = 4
"""For many receivers. Each takes about as long as one of the 16 solves for a menu."""


class Best(NamedTuple):
    """What the best scheme found earns in a round, and how much more any scheme can."""

    value: float
    gap: float


_UNKNOWN = Best(np.nan, np.inf)


class BestSchemes(ABC):
    """`solves` is how many distributions of one replication it can be asked about."""

    solves: float

    @abstractmethod
    def __call__(self, distributions: Sequence[Profiles]) -> list[Best]:
        """For each distribution. A value is NaN if it is not known."""


class Reweighted(BestSchemes):
    """The vertices do not depend on the distribution. It sets only the costs of a `Mixture`."""

    solves = np.inf

    def __init__(self, game: Game, signals: Floats, settings: Settings) -> None:
        self._game, self._signals = game, signals
        self._gains = gains_by_type(game.viewpoints[0], signals)
        self._afresh = SolvedAfresh(game, settings)

    def __call__(self, distributions: Sequence[Profiles]) -> list[Best]:
        """The last is the run's own figure, so it is solved afresh if rounding left it a gap."""
        try:
            found = self._by_warm_lp(distributions)
        except SolverError:
            found = [_UNKNOWN] * len(distributions)
        if found[-1].gap:
            found[-1:] = self._afresh(distributions[-1:])
        return found

    def _by_warm_lp(self, distributions: Sequence[Profiles]) -> list[Best]:
        (view,), signals = self._game.viewpoints, self._signals
        mixture = Mixture(len(view.prior), lambda _: self._gains[0], first=signals)
        found = []
        for came in distributions:
            gains = came.weights @ self._gains[came.types[:, 0]]
            mixture.revalue(gains)
            value = view.sender_utility(mixture.gain)
            bound = view.sender_utility(mixture.bound((gains - signals @ mixture.prices).max()))
            proven = abs(bound - value) <= self._game.tolerance(value)
            found.append(Best(value, 0.0) if proven else _UNKNOWN)
        return found


class SolvedAfresh(BestSchemes):
    """By the methods of `solve`, on small budgets."""

    def __init__(self, game: AnyGame, settings: Settings) -> None:
        self._game, self.solves = game, _LISTED_SOLVES if game.many else 1
        self._settings = replace(
            settings,
            candidates=min(settings.candidates, _QUICK_CANDIDATES),
            nodes=min(settings.nodes, _QUICK_NODES),
            searches=min(settings.searches, 1),
        )

    def __call__(self, distributions: Sequence[Profiles]) -> list[Best]:
        return [self._best(self._game.facing(came)) for came in distributions]

    def _best(self, game: AnyGame) -> Best:
        settings = self._settings
        if isinstance(game, MultiGame) and not _is_listable(game, settings):
            return _UNKNOWN
        try:
            with clock.limited(settings.seconds), budgets.unwatched():
                found = at_scale(Problem(game, "no_reporting", settings))
        except (OutOfTimeError, SolverError):
            return _UNKNOWN
        return Best(found.value, found.gap)


def _is_listable(game: MultiGame, settings: Settings) -> bool:
    return (
        listing_candidates(Patterns(Problem(game, "no_reporting", settings, solver=at_scale)))
        <= settings.candidates
    )


def best_schemes(game: AnyGame, settings: Settings) -> BestSchemes | None:
    """`None` for a game that is too large."""
    if not isinstance(game, Game):
        return SolvedAfresh(game, settings) if len(game.viewpoints) <= _MAX_RECEIVERS else None
    (view,) = game.viewpoints
    types, states, actions = view.payoffs.shape
    most = min(_QUICK_CANDIDATES, _MAX_LISTED_ENTRIES / max(types * actions, states**2))
    # One LP overlooks small payoffs beside huge ones, and floats cannot hold every vertex.
    if vertex_count(view) <= most and not view.lopsided:
        signals = vertices(view)
        if not underflowed(signals).any():
            return Reweighted(game, signals, settings)
    return SolvedAfresh(game, settings) if view.payoffs.size <= _MAX_SEARCHED_PAYOFFS else None
