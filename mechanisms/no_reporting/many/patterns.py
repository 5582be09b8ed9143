"""The signals that a receiver can be sent without reporting, and a first way to couple them."""

from dataclasses import dataclass

import numpy as np

from mechanisms.basics.arrays import Bools, Classes, Floats, Ints, chunks, distinct_rows, padded
from mechanisms.basics.progress import announce
from mechanisms.basics.settings import Settings
from mechanisms.couplings.coupling import Coupling
from mechanisms.couplings.valuation import all_subsets
from mechanisms.model.multi_game import MultiGame
from mechanisms.model.profiles import equally_likely
from mechanisms.model.viewpoint import Viewpoint
from mechanisms.no_reporting.single.optimal import best_scheme
from mechanisms.no_reporting.single.vertices import vertex_count, vertices

_FEW_TYPES = 8
_FEW_VERTICES = 20_000
_SAMPLED_PROFILES = 50
_WIDTHS = np.linspace(0.1, 1, 10)
_PROBES = (np.arange(48) + 0.5) / 48


@dataclass(frozen=True)
class _Options:
    acting: Bools  # [pattern, type], from the most to the least often acted on
    scheme: Floats  # [state, pattern]: the scheme that makes this receiver alone act most
    revealing: Ints  # [state]
    complete: bool


class Patterns:
    """Every receiver's patterns, each the set of its types that act on a signal.

    Attributes:
        acting: `[receiver, pattern, type]`, padded.
        counts: `[receiver]`, how many patterns each has.
        schemes: `[receiver, state, pattern]`, each receiver's best scheme if it were alone.
        revealing: `[receiver, state]`, the pattern when the state is revealed.
        complete: whether a search of all these patterns finds the true optimum.
    """

    def __init__(self, game: MultiGame, settings: Settings) -> None:
        self._game = game
        classes = Classes(game.classes)
        leaders, own = classes.leaders, classes.of
        options: list[_Options] = []
        for leader in leaders:
            announce("no_reporting", len(options), len(leaders))
            chances = game.type_chances[leader, : game.type_counts[leader]]
            options.append(_options(game.viewpoints[leader], chances, settings))
        self.acting = padded([option.acting.astype(float) for option in options])[own] > 0
        self.counts = np.array([len(option.acting) for option in options])[own]
        self.schemes = padded([option.scheme for option in options])[own]
        self.revealing = np.array([option.revealing for option in options])[own]
        self.complete = all(option.complete for option in options)
        self._everyone = np.arange(len(own))
        self.mean_acts = (self.acting * game.type_chances[:, None]).sum(axis=2).clip(0, 1)
        """`[receiver, pattern]`: the chance of acting, over the receiver's types."""
        self._acts, self._weights = self._type_cases(settings)

    def _type_cases(self, settings: Settings) -> tuple[np.ndarray, Floats]:
        """`[case, receiver, pattern]` chances of acting, independent in each case, and weights."""
        game = self._game
        if game.profiles is None and game.sender_utility.closed_form:
            return self.mean_acts[None], np.ones(1)
        if (profiles := game.list_profiles(settings.profiles)) is None:
            rng = np.random.default_rng(settings.seed)
            profiles = equally_likely(game.sample_profiles(_SAMPLED_PROFILES, rng))
            self.complete = False
        return self.acting[self._everyone, :, profiles.types], profiles.weights

    @property
    def cells_each(self) -> int:
        """The work to value one signal profile. A call of a Python function counts for more."""
        return self._acts[..., 0].size * (1 if self._game.sender_utility.closed_form else 10)

    def utility(self, state: int, signals: Ints) -> Floats:
        """The sender's utility from each of `[profile, receiver]`, expected over the types."""
        utility, values = self._game.sender_utility, np.empty(len(signals))
        evaluate = utility.values if self._acts.dtype == bool else utility.extension
        for part in chunks(len(signals), self.cells_each):
            values[part] = self._weights @ evaluate(
                state, self._acts[:, self._everyone, signals[part]]
            )
        return values

    def names(self) -> list[tuple[str, ...]]:
        """Each signal is named for the types that it is meant to move."""
        (idle, act), names = self._game.actions, []
        for acting, count, types in zip(
            self.acting, self.counts, self._game.type_names, strict=True
        ):
            moved = [" or ".join(types[k] for k in np.flatnonzero(row)) for row in acting[:count]]
            own = tuple(f"{act} if {who}" if who else idle for who in moved)
            names.append(own if len(set(own)) == count else tuple(map(str, range(count))))
        return names


def _options(view: Viewpoint, chances: Floats, settings: Settings) -> _Options:
    scheme = best_scheme(view, chances, settings)[0]
    states, sent = scheme.shape
    found = [view.best_actions(np.vstack([np.eye(states), scheme.T])).T > 0]
    count = vertex_count(view)
    if count > _FEW_VERTICES and len(chances) <= _FEW_TYPES:
        found.append(all_subsets(len(chances)))
    elif count <= settings.candidates:
        found.append(view.best_actions(vertices(view)).T > 0)
    every = np.vstack(found)
    first, inverse = distinct_rows(every)
    order = np.argsort(-(every[first] @ chances), kind="stable")
    index = np.argsort(order)[inverse]
    by_pattern = scheme @ np.eye(len(order))[index[states : states + sent]]
    return _Options(every[first[order]], by_pattern, index[:states], len(found) > 1)


def spread(patterns: Patterns, state: int) -> Coupling:
    """Couple the receivers' own best schemes, through one shared uniform draw.

    Each receiver lays its signals on [0, 1) with the most persuasive first, and the stretch
    [0, width) is then turned, so that receivers take turns there. A narrow stretch makes them
    act together and a wide one evens out their number. The best of a few widths is taken.
    """
    chances = patterns.schemes[:, state]
    cuts = chances.cumsum(axis=1)
    cuts = cuts[:, :-1] / cuts[:, -1:]
    activity = (chances * patterns.mean_acts).sum(axis=1)

    def signals(points: Floats, width: float, turns: Floats) -> Ints:
        at = points[:, None]
        places = np.where(at < width, (at - turns) % width, at)
        return sum((places >= cut for cut in cuts.T), np.zeros(places.shape, np.int16))

    layouts = [(width, (activity.cumsum() - activity) % width) for width in _WIDTHS]
    layouts.append((1.0, np.zeros(len(cuts))))
    width, turns = max(
        layouts, key=lambda way: patterns.utility(state, signals(_PROBES, *way)).sum()
    )
    moved = np.where(cuts < width, (cuts + turns[:, None]) % width, cuts)
    edges = np.unique(np.concatenate([[0, width, 1], turns, moved.ravel()]))
    wide = np.diff(edges) > 1e-15
    middles = (edges[:-1] + edges[1:])[wide] / 2
    return Coupling(np.diff(edges)[wide], signals(middles, width, turns)).merged()
