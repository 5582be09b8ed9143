"""The game with many receivers."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from operator import getitem
from typing import Any, ClassVar, Self, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from mechanisms.basics import checks
from mechanisms.basics.arrays import (
    Bools,
    Floats,
    Ints,
    Numbers,
    distinct_rows,
    finest_step,
    padded,
)
from mechanisms.basics.errors import InputError
from mechanisms.basics.text import distinct_names
from mechanisms.inputs import Names, folded, labels
from mechanisms.model.games.game import Game
from mechanisms.model.games.game_base import AnyMenu, GameBase
from mechanisms.model.menus.coupled_menu import CoupledMenu
from mechanisms.model.menus.joint_menu import JointMenu
from mechanisms.model.menus.joint_scheme import PublicScheme
from mechanisms.model.menus.menu import Menu
from mechanisms.model.play.joint_play import JointPlay
from mechanisms.model.play.play import Play
from mechanisms.model.play.response import Strategy, recommended
from mechanisms.model.receivers.enrolment import ReceiverTypes, enrol, named
from mechanisms.model.receivers.profiles import Profiles, list_independent, sample_independent
from mechanisms.model.receivers.viewpoint import Viewpoint
from mechanisms.utilities.utility import Roster, SenderUtility

_ACTIONS = "pass", "act"


@dataclass(frozen=True, eq=False, init=False, repr=False)
class MultiGame(GameBase):
    """A sender who signals in private to many receivers, each of whom acts or does not.

    A receiver's payoff does not depend on what the others do. Types are independent, unless
    `profiles` lists their joint distribution. Labelled input is matched as in `Game`.

    Args:
        prior: `[state]`, the chance of each state.
        receivers: a list of `ReceiverTypes`.
        sender_utility: what the sender earns from the set of those who act. It is an `Anonymous`,
            `AllOf`, `AnyOf`, `Districts` or `SetFunction`.
        profiles: `[profile, receiver]` type names or indices, for correlated types. Each copy of a
            receiver has a column. The receivers must then have no `probabilities`.
        profile_probabilities: `[profile]`, equal if not given.
        states: their names. If not given, they are taken from labels, or else numbered.
        actions: two names, by default "pass" and "act". The sender wants the second.

    Attributes:
        prior: `[state]`, as an array.
        states, actions: tuples of names.
        receiver_names: a name for each receiver and copy.
        type_names: `[receiver][type]`.

    Raises:
        InputError: if shapes or names do not agree, chances do not sum to 1, or the game is over a
            size limit. Also if the utility falls when one more receiver acts.

    Example:
        Three voters each approve if the good state is at least as likely as the bad one.

        >>> from mechanisms import Anonymous, MultiGame, ReceiverTypes, solve
        >>> voters = ReceiverTypes([[[0, -1], [0, 1]]], name="voter", count=3)
        >>> vote = MultiGame([0.7, 0.3], [voters], Anonymous(quorum="majority"))
        >>> round(solve(vote).value, 6), round(solve(vote, "public").value, 6)
        (0.75, 0.6)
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
    _roster: Roster
    _profile_names: tuple[str, ...]

    def __init__(
        self,
        prior: Numbers,
        receivers: Sequence[ReceiverTypes],
        sender_utility: SenderUtility,
        profiles: Any = None,
        profile_probabilities: Numbers | None = None,
        *,
        states: Sequence[str] = (),
        actions: Sequence[str] = (),
    ) -> None:
        if not isinstance(sender_utility, SenderUtility):
            raise InputError(
                "sender_utility: give an Anonymous, AllOf, AnyOf, Districts or SetFunction"
            )
        cases, acts = labels.Axis("state", states), labels.Axis("action", actions)
        prior = checks.chances("prior", labels.chances("prior", prior, cases), states=None)
        members = enrol(receivers, prior, cases, acts)
        if not len(actions) and tuple(map(folded, acts.names)) == _ACTIONS[::-1]:
            acts.adopt(acts.names[::-1])  # the labels say which action is wanted
            members = enrol(receivers, prior, cases, acts)
        names = checks.names("receivers", [member.name for member in members], len(members), "")
        roster = Roster(
            checks.names("states", cases.names, len(prior), "state"), names, named(members)
        )
        checks.settle(
            self,
            prior=prior,
            states=roster.states,
            actions=checks.names("actions", acts.names or _ACTIONS, 2, "action"),
            receiver_names=names,
            viewpoints=tuple(member.view for member in members),
            type_names=tuple(member.types for member in members),
            type_chances=padded([member.chances for member in members]),
            sender_utility=sender_utility.fitted(roster),
            profiles=None,
            _roster=roster,
            _profile_names=tuple(map(labels.text, profiles.index))
            if labels.is_pandas(profiles)
            else (),
        )
        if profiles is not None:
            if any(receiver.probabilities is not None for receiver in receivers):
                raise InputError("profiles: give either profiles or each type's probability")
            count = None if profile_probabilities is None else ""  # they may be one of its columns
            self._list(
                self.read_log("profiles", profiles, count=count).types, profile_probabilities
            )
        elif profile_probabilities is not None:
            raise InputError("profile_probabilities: needs `profiles`; give them, or drop it")

    def _list(self, types: Ints, probabilities: Any) -> None:
        if probabilities is None:
            probabilities = np.full(len(types), 1 / len(types))
        elif labels.is_labelled(probabilities):
            probabilities = self._by_profile(types, probabilities)
        weights = checks.chances("profiles", probabilities, profiles=len(types))
        chances = np.array(
            [np.bincount(kinds, weights, self.type_counts.max()) for kinds in types.T]
        )
        checks.settle(self, profiles=Profiles(types, weights), type_chances=chances)

    def _by_profile(self, types: Ints, probabilities: Any) -> Any:
        """Labels are those of the rows of `profiles`, or tuples of a type for each receiver."""
        key = "profile_probabilities"
        if labels.is_pandas(probabilities):
            probabilities = _in_receivers_order(key, probabilities, self.receiver_names)
        names = [labels.text(tuple(map(getitem, self.type_names, row))) for row in types]
        axes = [labels.Axis("profile", given) for given in (self._profile_names, names) if given]
        levels = labels.all_levels(probabilities, axes)
        axis = max(axes, key=lambda axis: max(map(axis.fit, levels)))
        return labels.chances(key, probabilities, axis)

    def _by_receiver(self, key: str, values: Any) -> list[Any]:
        """List a value for each receiver. A label may name one, or all the copies of one."""
        axis = labels.Axis("receiver", self.receiver_names)
        return labels.split(key, values, axis, self._roster.index)

    def with_probabilities(self, probabilities: Numbers) -> Self:
        """Give the types other chances.

        Args:
            probabilities: `[profile]`, if the game lists its profiles. For independent types, one
                `[type]` list for all receivers, or a list for each.

        Returns:
            A new `MultiGame`.

        Raises:
            InputError: if a list has another length, or does not sum to 1.
        """
        game, key, count = self._fresh(), "probabilities", len(self.viewpoints)
        if self.profiles is not None:
            game._list(self.profiles.types, probabilities)
            return game
        receivers = labels.Axis("receiver", list(self._roster.index))
        kinds = labels.Axis("type", distinct_names(self.type_names))
        shared = labels.depth(probabilities, receivers, kinds) < 2
        rows = [probabilities] * count if shared else self._by_receiver(key, probabilities)
        if len(rows) != count:
            raise InputError(f"{key}: has {len(rows)} lists; give one, or {count}")
        odds = [
            checks.chances(
                key, labels.chances(key, row, labels.Axis("type", names)), types=len(names)
            )
            for row, names in zip(rows, self.type_names, strict=True)
        ]
        checks.settle(game, type_chances=padded(odds))
        return game

    def facing(self, profiles: Profiles) -> Self:
        """The same game under this distribution of `[profile, receiver]` types."""
        game = self._fresh()
        game._list(profiles.types, profiles.weights)
        return game

    def without_distribution(self) -> Self:
        """The game as a learning sender knows it: all profiles look equally likely."""
        game = self._fresh()
        uniform = [np.full(count, 1 / count) for count in self.type_counts]
        checks.settle(game, profiles=None, type_chances=padded(uniform))
        return game

    def with_prior(self, prior: Numbers) -> Self:
        """Give the states other chances.

        Args:
            prior: `[state]`, as a list or by name.

        Returns:
            A new `MultiGame`.

        Raises:
            InputError: unless there is one chance for each state, and they sum to 1.
        """
        prior = self.checked_prior("prior", prior)
        views = {view: replace(view, prior=prior) for view in set(self.viewpoints)}
        return self._fresh(prior=prior, viewpoints=tuple(views[view] for view in self.viewpoints))

    def _fresh(self, **changes: object) -> Self:
        """A copy, without what was worked out from its distribution or its utility."""
        game = copy(self)
        for name in ("classes", "sender_spans", "sender_step") if changes else ("classes",):
            vars(game).pop(name, None)
        checks.settle(game, **changes)
        return game

    def fit_menu(self, menu: AnyMenu | ArrayLike) -> JointMenu:
        """A `Menu` with no reporting step is a public signal."""
        if isinstance(menu, Menu):
            if menu.reporting:
                raise InputError("menu: for many receivers, give [receiver][type][state] chances")
            menu = menu.ordered((), self.states, self.actions).fitted(self.viewpoints[0])
            return PublicScheme(menu, len(self.viewpoints))
        if not isinstance(menu, JointMenu):
            return self.coupled(menu)
        if len(menu.marginals) != len(self.viewpoints):
            raise InputError(
                f"menu: is for {len(menu.marginals)} receivers, not {len(self.viewpoints)}"
            )
        for view, marginal in zip(self.viewpoints, menu.marginals, strict=True):
            marginal.fitted(view)
        return menu

    def coupled(self, chances: Any) -> JointMenu:
        """The menu with these `[receiver][type][state]` chances of being told to act."""
        rows, count, menus = self._by_receiver("menu", chances), len(self.viewpoints), []
        if len(rows) != count:
            raise InputError(f"menu: give a [type][state] table for each of {count} receivers")
        for index, (row, names) in enumerate(zip(rows, self.type_names, strict=True)):
            key = f"menu[{index}]"
            row = labels.aligned(
                key, row, labels.Axis("type", names), labels.Axis("state", self.states)
            )
            act = checks.numbers(key, row, types=len(names), states=len(self.prior))
            if act.min() < -1e-12 or act.max() > 1 + 1e-12:
                raise InputError(f"{key}: a chance of being told to act must be from 0 to 1")
            menus.append(Menu(np.stack([1 - act, act], axis=-1).clip(0, 1)))
        return CoupledMenu(self, menus, self.sender_utility.coupler())

    def _play(self, menu: AnyMenu, strategies: Sequence[Strategy]) -> Play:
        return JointPlay(self, cast(JointMenu, menu), strategies)

    def possible_profiles(self, limit: int) -> Ints | None:
        """The profiles that could come, whatever their chances; `None` if over `limit`."""
        if self.profiles is not None:
            return self.profiles.types
        chances = self.without_distribution().type_chances
        # A menu need not treat twins alike, so their order is left out only if it has to be.
        orders = self.twins, np.arange(len(chances))
        lists = (list_independent(chances, alike, limit) for alike in orders)
        found = [listed.types for listed in lists if listed]
        if not found:
            return None
        every = np.vstack(found)
        return every[np.sort(distinct_rows(every)[0])]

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

    @property
    def copies(self) -> list[tuple[str, list[int]]]:
        """Each receiver with its copies, under their one name. Copies of other chances part."""
        found: list[tuple[str, list[int]]] = []
        for stem, members in self._roster.index.items():
            if sum(len(group) for _, group in found) == members[0]:
                alike = (
                    self.type_chances[members] == self.type_chances[members[0]]
                ).all() or self.profiles
                found += (
                    [(stem, list(members))]
                    if alike
                    else [(self.receiver_names[r], [r]) for r in members]
                )
        return found

    def fit_utility(self, utility: SenderUtility) -> SenderUtility:
        return utility.fitted(self._roster)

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
    def sender_spans(self) -> Floats:
        return np.array([self.sender_utility.span(state) for state in range(len(self.prior))])

    @cached_property
    def sender_step(self) -> float:
        states = np.flatnonzero(self.prior).tolist()
        return finest_step(np.array([self.sender_utility.ladder(state) for state in states]))

    @property
    def able(self) -> Bools:
        """`[receiver, type, state]`: whether some signal that is sent there can make it act."""
        gains = padded([view.acting_gains for view in self.viewpoints])
        able: Bools = ((gains.max(axis=2, keepdims=True) > 0) | (gains == 0)) & (self.prior > 0)
        return able

    def trimmed(self) -> Self:
        able = self.able
        if self.profiles is None:
            cases = np.logical_or.reduce(able & (self.type_chances > 0)[..., None], axis=1)[None]
        else:
            cases = able[np.arange(len(able)), self.profiles.merged().types]
        return self._fresh(sender_utility=self.sender_utility.within(cases.transpose(2, 0, 1)))

    def floored(self, floors: Floats) -> Self:
        utility = self.sender_utility.floored(floors)
        return self if utility is self.sender_utility else self._fresh(sender_utility=utility)

    def shifted(self, margin: float) -> Self:
        """The same game, with every receiver's payoff from acting lowered by `margin`."""
        views = set(self.viewpoints)
        return self.with_payoffs({v: v.payoffs - v.payoffs[..., :1] - [0, margin] for v in views})

    def with_payoffs(self, payoffs: Mapping[Viewpoint, Floats]) -> Self:
        """The same game, with other `[type, state, action]` payoffs for each distinct receiver."""
        changed = {view: view.with_payoffs(table) for view, table in payoffs.items()}
        return self._fresh(viewpoints=tuple(changed[view] for view in self.viewpoints))

    def recommending(self, scheme: Menu) -> JointMenu:
        menus = {view: recommended(view, scheme) for view in set(self.viewpoints)}
        return CoupledMenu(
            self, [menus[view] for view in self.viewpoints], self.sender_utility.coupler(0)
        )

    @property
    def sender_unit(self) -> float:
        """The most that the receivers' actions can move the sender's expected utility.

        If they matter only in states that hardly come, it is a thousandth of a step instead, so
        that the payoffs of those states stay within an LP's reach.
        """
        at_stake = float(self.prior @ np.ptp(self.sender_spans, axis=1))
        return max(at_stake, self.sender_step / 1000) if at_stake else 1.0

    def realized(self, types: Ints, states: Ints, actions: Ints) -> Floats:
        """The sender's utility in each round. Types and actions are `[receiver, round]`."""
        utility, acting = np.empty(len(states)), actions.T.astype(bool)
        for state in np.flatnonzero(np.bincount(states)):
            rounds = states == state
            utility[rounds] = self.sender_utility.values(int(state), acting[rounds])
        return utility


def _in_receivers_order(key: str, table: Any, receivers: Sequence[str]) -> Any:
    """Make each profile one label, if the levels of the index are named for the receivers."""
    titles = table.index.names
    levels = Names("level", titles).by_name(receivers)
    if len(titles) == 1 or set(levels) == {None}:
        return table
    if None in levels:
        raise InputError(
            f"{key}: the levels {list(titles)} are not the receivers {list(receivers)}; name a "
            "level for each"
        )
    return table.set_axis([labels.text(tuple(row[i] for i in levels)) for row in table.index])


AnyGame: TypeAlias = Game | MultiGame
