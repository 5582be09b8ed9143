"""Who sees a signal, and what the sender then earns: one receiver's types, or many receivers'."""

from abc import ABC, abstractmethod
from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np

from mechanisms.basics import budgets, clock
from mechanisms.basics.arrays import (
    NOISE,
    Bools,
    Floats,
    Ints,
    chunks,
    distinct_rows,
    nearly_distinct_rows,
)
from mechanisms.basics.settings import Settings
from mechanisms.model.games.multi_game import MultiGame
from mechanisms.model.receivers.profiles import Profiles, equally_likely
from mechanisms.model.receivers.regions import Regions
from mechanisms.model.receivers.ties import TOLERANCE
from mechanisms.model.receivers.viewpoint import Viewpoint
from mechanisms.model.results.design import Design
from mechanisms.shared_signal.planes import scaled

SAMPLED_PROFILES = 50
"""For a function of the user's, which is called for each of them and each signal profile."""

_TIE = TOLERANCE / 2
"""Half of the tie rule's, so that a type counted as acting still acts once signals are rescaled."""
_EXTENSION_WORK, _PROFILE_WORK = 100, 10
"""Measured costs for each receiver, in multiplications: of an expectation over independent types,
and of the utility in one listed profile."""
_PYTHON_SLOWDOWN = 100
"""A utility without a closed form is a Python function, and about so many times slower."""


class Audience(ABC):
    """The types that see the signal, in the states that matter.

    Attributes:
        regions: of these types, in these states.
        states: `[state]`, which of the game's those are. Under several priors they are all.
    """

    def __init__(self, regions: Regions, types: Any) -> None:
        self.states = regions.view.among(types).support | (regions.priors is not None)
        self.regions = regions.among(types, self.states)

    @abstractmethod
    def gains(self, profiles: Ints) -> Floats:
        """`[profile, state]`: the sender's gains from `[profile, type]` actions."""

    @abstractmethod
    def utility(self, gain: float) -> float:
        """Take a bound on the total gain back to the user's units."""

    def signal_gains(self, signals: Floats) -> Floats:
        """`[signal]`: the gain from each of `[signal, state]`, which must be obeyed."""
        gains = np.empty(len(signals))
        for part in chunks(len(signals), max(self.regions.view.losses.shape)):
            gains[part] = (self.gains(self.regions.profiles(signals[part])) * signals[part]).sum(1)
        return gains

    @cached_property
    def wanted(self) -> int | None:
        """With two actions, the one that the sender prefers from every type in every state."""
        gains = self.regions.view.gains
        always = [
            a for a in (1, 0) if gains.shape[2] == 2 and (gains[..., a] >= gains[..., 1 - a]).all()
        ]
        return always[0] if always else None

    def for_game(self, found: Floats) -> Floats:
        """Extend a `[state, signal]` scheme to all the game's states."""
        scheme = np.zeros((len(self.states), found.shape[1]))
        scheme[self.states] = found
        scheme[~self.states, 0] = 1
        return scheme


class Types(Audience):
    """One receiver's types. Their `weights` need not sum to 1.

    One that never comes is left out, unless it is owed a margin or obedience under several priors.

    Attributes:
        penalty: for a search. It is what a type costs on a signal that allows it no action.
    """

    penalty = 0.0

    def __init__(self, regions: Regions, weights: Floats) -> None:
        kept = (weights > 0) | regions.strict
        super().__init__(regions, kept)
        self.weights = weights[kept]

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, chosen: Any) -> Self:
        """Take some of the types, in the same states and units."""
        some = copy(self)
        some.regions, some.weights = self.regions.among(chosen), self.weights[chosen]
        return some

    @property
    def weighted_gains(self) -> Floats:
        """`[type, state, action]`."""
        return self.weights[:, None, None] * self.regions.view.gains

    def gains(self, profiles: Ints) -> Floats:
        by_action = enumerate(self.weighted_gains.transpose(2, 0, 1))
        return np.asarray(sum((profiles == action) @ table for action, table in by_action))

    def utility(self, gain: float) -> float:
        return self.regions.view.sender_utility(gain)

    def signal_gains(self, signals: Floats) -> Floats:
        """Those that are not obeyed have their gains too, less the `penalty`."""
        view, gains = self.regions.view, np.empty(len(signals))
        for part in chunks(
            len(signals), len(self) * (view.gains.shape[2] if len(view.gains) > 1 else 1)
        ):
            actions, found = self.regions.actions(signals[None, part])
            earned = np.take_along_axis(signals[part] @ view.gains, actions[..., None], axis=2)
            gains[part] = self.weights @ earned[..., 0] - self.penalty * (~found).sum(axis=0)
        return gains


def gains_by_type(view: Viewpoint, signals: Floats) -> Floats:
    """`[type, signal]`: the sender's gain from each of `[signal, state]`, as each type answers."""
    actions = view.best_actions(signals)[..., None]
    return np.take_along_axis(signals @ view.gains, actions, axis=2)[..., 0]


class Crowd(Audience):
    """Many receivers' types. Those with the same rows act together, and count as one.

    A *gain* is prior x (utility - f(nobody)), in units of the game's `sender_unit`. See "Setting"
    in docs/theory/public-signals.md.

    Attributes:
        planes: `[type, state]`, what each gains by acting, with a largest entry of size 1.
        sampled: whether gains are means over sampled profiles, and so prove no bound.
        work: done so far, in multiplications.
    """

    def __init__(self, game: MultiGame, design: Design, settings: Settings) -> None:
        self.game, self.work = game, 0.0
        views = list(dict.fromkeys(game.viewpoints))
        everyone = views[0].with_payoffs(np.concatenate([view.payoffs for view in views]))
        regions = design.regions(everyone)
        rows = scaled(np.hstack([regions.view.acting_gains, regions.needed]))
        first, inverse = nearly_distinct_rows(rows)
        super().__init__(regions, first)
        self.planes = scaled(self.regions.view.acting_gains)

        counts = np.array([len(view.payoffs) for view in views])
        starts = dict(zip(views, counts.cumsum() - counts, strict=True))
        kinds = np.minimum(np.arange(game.type_counts.max()), game.type_counts[:, None] - 1)
        self._places = inverse[
            np.array([starts[view] for view in game.viewpoints])[:, None] + kinds
        ]
        """`[receiver, type]`: its place among the distinct types. Padding repeats the last."""
        self._profiles, self.sampled = profiles_to_average(game, settings)

    def signal_gains(self, signals: Floats) -> Floats:
        if self.regions.strict:
            return super().signal_gains(signals)
        gained = signals @ self.planes.T.clip(min=0)
        lost = -signals @ self.planes.T.clip(max=0)
        return np.asarray((self.gains(lost <= gained * (1 + _TIE)) * signals).sum(axis=1))

    def gains(self, profiles: Ints | Bools) -> Floats:
        game, acting = self.game, profiles > 0
        first, inverse = distinct_rows(np.packbits(acting, axis=1))
        profile_count = 1 if self._profiles is None else len(self._profiles.types)
        utilities = np.empty((len(first), self.planes.shape[1]))
        for part in chunks(len(first), self._places.size * profile_count):
            clock.check()
            utilities[part] = self._expected_utilities(acting[first[part]][:, self._places])
        self.work += utilities.size * self._work_per_utility

        if_nobody_acts = game.sender_spans[self.states, 0]
        above = utilities[inverse] - if_nobody_acts
        return np.asarray(above * game.prior[self.states] / game.sender_unit)

    def utility(self, gain: float) -> float:
        if_nobody_acts, _ = self.game.sender_limits
        return if_nobody_acts + gain * self.game.sender_unit

    @property
    def _work_per_utility(self) -> int:
        profiles = self._profiles
        each = _EXTENSION_WORK if profiles is None else _PROFILE_WORK * len(profiles.types)
        slowdown = 1 if self.game.sender_utility.closed_form else _PYTHON_SLOWDOWN
        return len(self._places) * each * slowdown

    def _expected_utilities(self, acting_types: Bools) -> Floats:
        """`[set, state]`, expected over the types, if those in `[set, receiver, type]` act."""
        if self._profiles is None:
            return self._over_independent_types(acting_types)
        utility, states = self.game.sender_utility, np.flatnonzero(self.states).tolist()
        receivers = np.arange(len(self._places))
        acting = acting_types[:, receivers, self._profiles.types]  # [set, profile, receiver]
        weights = self._profiles.weights
        return np.column_stack([utility.values(state, acting) @ weights for state in states])

    def _over_independent_types(self, acting_types: Bools) -> Floats:
        """The utility's multilinear extension, at each receiver's chance of acting."""
        utility, states = self.game.sender_utility, np.flatnonzero(self.states).tolist()
        chances = (acting_types * self.game.type_chances).sum(axis=2)
        # Chances that should sum to 1 may fall short, and so meet a huge penalty. Raising one only
        # raises the bound. A tiny one is real, and may meet a huge prize, so it is kept.
        chances[chances > 1 - NOISE] = 1
        table = utility.count_table
        same_in_all_states = table is not None and (table[states] == table[states[0]]).all()
        if same_in_all_states:
            return np.tile(utility.extension(states[0], chances)[:, None], len(states))
        return np.column_stack([utility.extension(state, chances) for state in states])


def profiles_to_average(game: MultiGame, settings: Settings) -> tuple[Profiles | None, bool]:
    """Give the profiles, or `None` if a closed form needs none; and whether they are a sample."""
    if game.profiles is None and game.sender_utility.closed_form:
        return None, False
    listed = game.list_profiles(settings.profiles)
    if listed is not None:
        return listed, False
    budgets.ran_out("profiles")
    drawn = game.sample_profiles(SAMPLED_PROFILES, np.random.default_rng(settings.seed))
    return equally_likely(drawn), True
