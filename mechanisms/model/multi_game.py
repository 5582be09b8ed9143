"""The game with many receivers."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import ClassVar, Self, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from mechanisms.basics import checks
from mechanisms.basics.arrays import Floats, Ints, distinct_rows, padded
from mechanisms.basics.errors import InputError
from mechanisms.model.coupled_menu import CoupledMenu
from mechanisms.model.game import Game
from mechanisms.model.game_base import AnyMenu, GameBase
from mechanisms.model.joint_menu import JointMenu, JointScheme
from mechanisms.model.joint_play import JointPlay
from mechanisms.model.menu import Menu
from mechanisms.model.play import Play
from mechanisms.model.profiles import Profiles, list_independent, sample_independent
from mechanisms.model.response import Strategy
from mechanisms.model.viewpoint import Viewpoint
from mechanisms.utilities.utility import Roster, SenderUtility

_MAX_TYPES_EACH = 100
"""Truth rows grow with its square, for every receiver, and an index must fit in a byte."""


@dataclass(frozen=True, eq=False)
class ReceiverTypes:
    """One receiver of a `MultiGame`, or `count` identical copies, named "name 1", "name 2", ...

    Attributes:
        payoffs: `[type, state, action]`, with two actions. The sender wants the second.
        probabilities: `[type]`, if types are independent; equal if not given.
    """

    payoffs: ArrayLike
    probabilities: ArrayLike | None = None
    _: KW_ONLY
    name: str = ""
    types: Sequence[str] = ()
    count: int = 1


@dataclass(frozen=True, eq=False, init=False)
class MultiGame(GameBase):
    """A sender who signals in private to receivers that each act or not, with no externalities.

    Types are independent, unless `profiles` lists their joint distribution: a type (name or
    index) for each receiver in each row, with `profile_probabilities`.

    Attributes:
        profiles: the listed distribution, or `None` for independent types.
    """

    many: ClassVar[bool] = True
    prior: Floats
    sender_utility: SenderUtility
    states: tuple[str, ...]
    actions: tuple[str, ...]
    receiver_names: tuple[str, ...]
    type_names: tuple[tuple[str, ...], ...]
    viewpoints: tuple[Viewpoint, ...]
    type_chances: Floats
    profiles: Profiles | None

    def __init__(
        self,
        prior: ArrayLike,
        receivers: Sequence[ReceiverTypes],
        sender_utility: SenderUtility,
        profiles: Sequence[Sequence[str | int]] | Ints | None = None,
        profile_probabilities: ArrayLike | None = None,
        *,
        states: Sequence[str] = (),
        actions: Sequence[str] = ("pass", "act"),
    ) -> None:
        prior = checks.chances("prior", prior, states=None)
        checks.settle(
            self,
            prior=prior,
            states=checks.names("states", states, len(prior), "state"),
            actions=checks.names("actions", actions, 2, "action"),
            profiles=None,
        )
        roster = self._enrol(receivers)
        if not isinstance(sender_utility, SenderUtility):
            raise InputError("sender_utility: give an Anonymous, AllOf, AnyOf or SetFunction")
        checks.settle(self, sender_utility=sender_utility.fitted(roster))
        if profiles is not None:
            if any(receiver.probabilities is not None for receiver in receivers):
                raise InputError("profiles: give either profiles or each type's probability")
            self._list(self.type_indices("profiles", profiles), profile_probabilities)
        elif profile_probabilities is not None:
            raise InputError("profile_probabilities: needs `profiles`; give them, or drop it")

    def _enrol(self, receivers: Sequence[ReceiverTypes]) -> Roster:
        counts = [checks.whole(f"receivers[{i}].count", r.count) for i, r in enumerate(receivers)]
        checks.whole("receivers", sum(counts), most=checks.MAX_RECEIVERS)
        stems = [receiver.name or f"receiver {i}" for i, receiver in enumerate(receivers)]
        checks.names("receivers", stems, len(stems), "")
        names: list[str] = []
        index: dict[str, Sequence[int]] = {}
        views: dict[bytes, Viewpoint] = {}
        rows = []
        wanted = np.tile([0.0, 1.0], (len(self.prior), 1))
        for place, (stem, count, given) in enumerate(zip(stems, counts, receivers, strict=True)):
            key = f"receivers[{place}]"
            payoffs = checks.numbers(
                f"{key}.payoffs", given.payoffs, types=None, states=len(self.prior), actions=2
            )
            size = checks.whole(f"{key}.types", len(payoffs), most=_MAX_TYPES_EACH)
            odds = np.full(size, 1 / size) if given.probabilities is None else given.probabilities
            view = views.setdefault(payoffs.tobytes(), Viewpoint(self.prior, payoffs, wanted))
            labels = checks.names(f"{key}.types", given.types, size, "type")
            rows += [(view, labels, checks.chances(f"{key}.types", odds, types=size))] * count
            index[stem] = range(len(names), len(names) + count)
            names += [stem] if count == 1 else [f"{stem} {i + 1}" for i in range(count)]
        widest = max(len(labels) for _, labels, _ in rows)
        checks.whole(
            "receivers x types x states",
            len(rows) * widest * len(self.prior),
            1,
            checks.MAX_PAYOFFS,
        )
        checks.settle(
            self,
            receiver_names=checks.names("receivers", names, len(names), ""),
            viewpoints=tuple(view for view, _, _ in rows),
            type_names=tuple(labels for _, labels, _ in rows),
            type_chances=padded([odds for _, _, odds in rows]),
        )
        return Roster(self.states, names, index | {name: [i] for i, name in enumerate(names)})

    def _list(self, types: Ints, probabilities: ArrayLike | None) -> None:
        odds = np.full(len(types), 1 / len(types)) if probabilities is None else probabilities
        weights = checks.chances("profiles", odds, profiles=len(types))
        chances = np.array([np.bincount(own, weights, self.type_counts.max()) for own in types.T])
        checks.settle(self, profiles=Profiles(types, weights), type_chances=chances)

    def with_probabilities(self, probabilities: ArrayLike) -> Self:
        """The same game with other chances: of the listed profiles, or else of the types.

        Independent types take one list for all receivers, or a list for each.
        """
        game = self._fresh()
        if self.profiles is not None:
            game._list(self.profiles.types, probabilities)
            return game
        rows = np.array(probabilities, object)
        if not (rows.ndim and len(rows) and np.iterable(rows[0])):
            rows = np.array([rows] * len(self.viewpoints))
        if len(rows) != len(self.viewpoints):
            raise InputError(
                f"probabilities: has {len(rows)} lists; give one, or {len(self.viewpoints)}"
            )
        odds = [
            checks.chances("probabilities", row, types=count)
            for row, count in zip(rows, self.type_counts, strict=True)
        ]
        checks.settle(game, type_chances=padded(odds))
        return game

    def without_distribution(self) -> Self:
        """The game as a learning sender knows it: all profiles look equally likely."""
        game = self._fresh()
        uniform = [np.full(count, 1 / count) for count in self.type_counts]
        checks.settle(game, profiles=None, type_chances=padded(uniform))
        return game

    def _fresh(self) -> Self:
        game = copy(self)
        vars(game).pop("classes", None)
        return game

    def fit_menu(self, menu: AnyMenu | ArrayLike) -> JointMenu:
        """A `Menu` with no reporting step is a public signal."""
        if isinstance(menu, Menu):
            if menu.reporting:
                raise InputError("menu: for many receivers, give [receiver][type][state] chances")
            menu = menu.fitted(self.viewpoints[0])
            return JointScheme.public(self, menu, menu.signal_names(self.actions))
        if not isinstance(menu, JointMenu):
            return self.coupled(cast(Sequence[ArrayLike], menu))
        if len(menu.marginals) != len(self.viewpoints):
            raise InputError(
                f"menu: is for {len(menu.marginals)} receivers, not {len(self.viewpoints)}"
            )
        for view, own in zip(self.viewpoints, menu.marginals, strict=True):
            own.fitted(view)
        return menu

    def coupled(self, chances: Iterable[ArrayLike]) -> JointMenu:
        """The menu with these `[receiver][type][state]` chances of being told to act."""
        rows = list(chances) if np.iterable(chances) else []
        if len(rows) != len(self.viewpoints):
            raise InputError(
                f"menu: give a [type][state] table for each of {len(self.viewpoints)} receivers"
            )
        menus = []
        for index, (row, count) in enumerate(zip(rows, self.type_counts, strict=True)):
            act = checks.numbers(f"menu[{index}]", row, types=count, states=len(self.prior))
            if act.min() < -1e-12 or act.max() > 1 + 1e-12:
                raise InputError(
                    f"menu[{index}]: a chance of being told to act must be from 0 to 1"
                )
            menus.append(Menu(np.stack([1 - act, act], axis=-1).clip(0, 1)))
        return CoupledMenu(self, menus, self.sender_utility.coupler())

    def _play(self, menu: AnyMenu, strategies: Sequence[Strategy]) -> Play:
        return JointPlay(self, cast(JointMenu, menu), strategies)

    def possible_profiles(self, limit: int) -> Ints | None:
        """The profiles that could come, whatever their chances; `None` if over `limit`."""
        if self.profiles is not None:
            return self.profiles.types
        listed = list_independent(self.without_distribution().type_chances, self.twins, limit)
        return None if listed is None else listed.types

    @cached_property
    def twins(self) -> Ints:
        """`[receiver]` labels, equal for those with the same payoffs and role in the utility."""
        labels: dict[tuple[Viewpoint, int], int] = {}
        roles = zip(self.viewpoints, self.sender_utility.symmetry.tolist(), strict=True)
        return np.array([labels.setdefault(role, len(labels)) for role in roles])

    @cached_property
    def classes(self) -> Ints:
        """`[receiver]` labels, equal for twins with independent, identically distributed types.

        The sender's problem is concave, so it has an optimum that treats a class alike.
        """
        if self.profiles is not None:
            return np.arange(len(self.viewpoints))
        return distinct_rows(np.column_stack([self.twins, self.type_chances]))[1]

    def list_profiles(self, limit: int) -> Profiles | None:
        """The profiles up to `classes`, or `None` if they are independent and over `limit`."""
        if self.profiles is not None:
            return self.profiles.merged()
        return list_independent(self.type_chances, self.classes, limit)

    def sample_profiles(self, count: int, rng: np.random.Generator) -> Ints:
        if self.profiles is not None:
            return self.profiles.sample(count, rng)
        return sample_independent(self.type_chances, count, rng)

    @cached_property
    def spans(self) -> Floats:
        """`[state, 2]`: the sender's utility when nobody acts, and when everybody does."""
        return np.array([self.sender_utility.span(state) for state in range(len(self.prior))])

    @property
    def sender_range(self) -> tuple[float, float]:
        """The least and the most that the sender can earn in a round."""
        possible = self.spans[self.prior > 0]
        return float(possible.min()), float(possible.max())

    @property
    def sender_unit(self) -> float:
        """The most that the receivers' actions can move the sender's expected utility."""
        return float(self.prior @ np.ptp(self.spans, axis=1)) or 1.0

    def realized(self, states: Ints, actions: Ints) -> Floats:
        """The sender's utility in each round, from `[round]` and `[receiver, round]`."""
        utility, acting = np.empty(len(states)), actions.T.astype(bool)
        for state in np.flatnonzero(np.bincount(states)):
            rounds = states == state
            utility[rounds] = self.sender_utility.values(int(state), acting[rounds])
        return utility


AnyGame: TypeAlias = Game | MultiGame
