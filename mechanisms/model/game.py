"""The game with one receiver."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from mechanisms.basics import checks, labels
from mechanisms.basics.arrays import Floats, Ints, Numbers, pick, thresholds, totals
from mechanisms.basics.errors import InputError
from mechanisms.model.game_base import AnyMenu, GameBase
from mechanisms.model.joint_menu import JointMenu
from mechanisms.model.menu import Menu
from mechanisms.model.play import Play, SinglePlay
from mechanisms.model.profiles import Profiles
from mechanisms.model.response import Strategy, recommended
from mechanisms.model.viewpoint import Viewpoint


@dataclass(frozen=True, eq=False, init=False)
class Game(GameBase):
    """A sender, and one receiver whose type is private.

    Attributes:
        prior: `[state]`.
        sender_payoff: `[state, action]`.
        receiver_payoffs: `[type, state, action]`.
        type_probabilities: `[type]`; equal if not given.
        types, states, actions: their names. If not given, they are taken from the labels of
            Series, DataFrames and dicts, or else numbered. Labelled input is matched to them.
    """

    many: ClassVar[bool] = False
    prior: Floats
    sender_payoff: Floats
    receiver_payoffs: Floats
    type_probabilities: Floats
    types: tuple[str, ...]
    states: tuple[str, ...]
    actions: tuple[str, ...]

    def __init__(
        self,
        prior: Numbers,
        sender_payoff: Numbers,
        receiver_payoffs: Numbers,
        type_probabilities: Numbers | None = None,
        *,
        types: Sequence[str] = (),
        states: Sequence[str] = (),
        actions: Sequence[str] = (),
    ) -> None:
        kinds, cases, acts = (
            labels.Axis("type", types),
            labels.Axis("state", states),
            labels.Axis("action", actions),
        )
        prior = checks.chances("prior", cases.chances("prior", prior), states=None)
        sender_payoff = labels.aligned("sender_payoff", sender_payoff, cases, acts)
        receiver_payoffs = labels.aligned("receiver_payoffs", receiver_payoffs, kinds, cases, acts)
        type_probabilities = kinds.chances("type_probabilities", type_probabilities)
        sender = checks.numbers("sender_payoff", sender_payoff, states=len(prior), actions=None)
        width = sender.shape[1]
        payoffs = checks.numbers(
            "receiver_payoffs", receiver_payoffs, types=None, states=len(prior), actions=width
        )
        count = len(payoffs)
        checks.game_size(count, len(prior), width)
        if type_probabilities is None:
            type_probabilities = np.full(count, 1 / count)
        checks.settle(
            self,
            prior=prior,
            sender_payoff=sender,
            receiver_payoffs=payoffs,
            type_probabilities=checks.chances(
                "type_probabilities", type_probabilities, types=count
            ),
            types=checks.names("types", kinds.names, count, "type"),
            states=checks.names("states", cases.names, len(prior), "state"),
            actions=checks.names("actions", acts.names, width, "action"),
        )
        checks.settle(
            self,
            receiver_names=("receiver",),
            type_names=(self.types,),
            viewpoints=(Viewpoint(prior, payoffs, sender),),
            type_chances=self.type_probabilities[None],
        )

    @classmethod
    def random(cls, types: int, states: int, actions: int, seed: int = 0) -> Self:
        """Payoffs uniform on [0, 1]; the prior and the type distribution uniform on the simplex."""
        checks.game_size(types, states, actions)
        rng = np.random.default_rng(checks.whole("seed", seed, least=0))
        return cls(
            rng.dirichlet(np.ones(states)),
            rng.random((states, actions)),
            rng.random((types, states, actions)),
            rng.dirichlet(np.ones(types)),
        )

    def with_probabilities(self, probabilities: Numbers) -> Self:
        """The same game under another distribution of types."""
        return replace(self, type_probabilities=probabilities)  # type: ignore[arg-type]

    def without_distribution(self) -> Self:
        """The game as a learning sender knows it: all types look equally likely."""
        return self.with_probabilities(np.full(len(self.types), 1 / len(self.types)))

    def fit_menu(self, menu: AnyMenu | ArrayLike) -> Menu:
        if isinstance(menu, JointMenu):
            raise InputError("menu: is for many receivers, and this game has one")
        menu = menu if isinstance(menu, Menu) else Menu(menu)
        return menu.ordered(self.types, self.states, self.actions).fitted(self.viewpoints[0])

    def _play(self, menu: AnyMenu, strategies: Sequence[Strategy]) -> Play:
        return SinglePlay(
            self.viewpoints[0], self.type_probabilities, menu.marginals[0], strategies[0]
        )

    def sample_profiles(self, count: int, rng: np.random.Generator) -> Ints:
        """`[round, receiver]` types."""
        return pick(self._type_cuts, rng.random(count))[:, None]

    def possible_profiles(self, limit: int) -> Ints:
        """`[profile, receiver]`: the types that could come, whatever their chances."""
        return np.arange(len(self.types))[:, None]

    @cached_property
    def _type_cuts(self) -> Floats:
        return thresholds(self.type_probabilities)

    @cached_property
    def sender_spans(self) -> Floats:
        return np.column_stack([self.sender_payoff.min(axis=1), self.sender_payoff.max(axis=1)])

    @property
    def sender_step(self) -> float:
        return self.viewpoints[0].sender_step

    def trimmed(self) -> Self:
        reachable = self.viewpoints[0].reachable(self.type_probabilities > 0)
        least = np.where(reachable, self.sender_payoff, self.sender_spans[:, 1:]).min(axis=1)
        return replace(self, sender_payoff=np.where(reachable, self.sender_payoff, least[:, None]))

    def floored(self, floors: Floats) -> Self:
        return replace(self, sender_payoff=np.maximum(self.sender_payoff, floors[:, None]))

    def recommending(self, scheme: Menu) -> Menu:
        return recommended(self.viewpoints[0], scheme)

    def facing(self, profiles: Profiles) -> Self:
        """The same game under this distribution of `[profile, receiver]` types."""
        return self.with_probabilities(
            totals(profiles.types[:, 0], profiles.weights, len(self.types))
        )

    def realized(self, states: Ints, actions: Ints) -> Floats:
        """The sender's utility in each round, from `[round]` and `[receiver, round]`."""
        return np.asarray(self.sender_payoff.take(states * len(self.actions) + actions[0]))
