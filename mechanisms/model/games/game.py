"""The game with one receiver."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from mechanisms.basics import checks
from mechanisms.basics.arrays import Floats, Ints, Numbers, pick, thresholds, totals
from mechanisms.basics.errors import InputError, under
from mechanisms.inputs import Names, labels, tidy_chances, tidy_games
from mechanisms.inputs.grids import game_arguments
from mechanisms.inputs.tidy import Tidy
from mechanisms.model.games.families import FAMILIES
from mechanisms.model.games.game_base import AnyMenu, GameBase
from mechanisms.model.menus.joint_menu import JointMenu
from mechanisms.model.menus.menu import Menu
from mechanisms.model.play.play import Play, SinglePlay
from mechanisms.model.play.response import Strategy, recommended
from mechanisms.model.receivers.profiles import Profiles
from mechanisms.model.receivers.viewpoint import Viewpoint


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Game(GameBase):
    """A sender, and one receiver whose type is private.

    Numbers may be lists or arrays. Series, DataFrames and dicts are matched to the names by their
    labels. Probabilities must sum to 1. A game cannot be changed once it is built.

    Args:
        prior: `[state]`, the chance of each state.
        sender_payoff: `[state, action]`, or `[type, state, action]` if it matters who acts.
        receiver_payoffs: `[type, state, action]`, a table for each type.
        type_probabilities: `[type]`, equal if not given. Or `[type, state]`, the chance of each
            type in each state. The type is then a private signal of the state.
        types, states, actions: their names. If not given, they are taken from the labels of the
            input, or else numbered.
        beliefs: `[type, state]`, the priors that the types hold, while states follow `prior`.
        state_chances: `[type, state]`, the chance of each state given the type. It is the other way
            to make the type a signal, and `prior` must then be the one that follows from it.

    Attributes:
        prior, sender_payoff, receiver_payoffs: as arrays, in the order of the names.
        type_probabilities: always `[type]`, over all states.
        types, states, actions: tuples of names.
        beliefs: `[type, state]`, or `None` if they were not given.
        state_chances: `[type, state]`, or `None` if the type says nothing of the state.

    Raises:
        InputError: if shapes do not agree, a number is missing or infinite, chances do not sum to
            1, or the game is over a size limit. Also if types both have `beliefs` and are signals.

    Example:
        A prosecutor wants a conviction, and a judge of one type wants the right verdict.

        >>> from mechanisms import Game
        >>> Game(
        ...     prior=[0.7, 0.3],
        ...     sender_payoff=[[0, 1], [0, 1]],
        ...     receiver_payoffs=[[[1, 0], [0, 1]]],
        ...     states=["innocent", "guilty"],
        ...     actions=["acquit", "convict"],
        ... )
        <Game: types=1, states=2, actions=2>
    """

    many: ClassVar[bool] = False
    prior: Floats
    sender_payoff: Floats
    receiver_payoffs: Floats
    type_probabilities: Floats
    types: tuple[str, ...]
    states: tuple[str, ...]
    actions: tuple[str, ...]
    beliefs: Floats | None
    state_chances: Floats | None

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
        beliefs: Numbers | None = None,
        state_chances: Numbers | None = None,
    ) -> None:
        axes = (
            labels.Axis("type", types),
            labels.Axis("state", states),
            labels.Axis("action", actions),
        )
        prior = checks.chances("prior", labels.chances("prior", prior, axes[1]), states=None)
        sender, payoffs = _payoffs(sender_payoff, receiver_payoffs, len(prior), axes)
        count, _, width = payoffs.shape
        checks.game_size(*payoffs.shape)

        def by_type(key: str, table: Numbers) -> Floats:
            table = labels.aligned(key, table, *axes[:2])
            return checks.chances(key, table, types=count, states=payoffs.shape[1])

        shares, given = _shares(type_probabilities, prior, count, axes[:2])
        if state_chances is not None:
            if given is not None:
                raise InputError("state_chances: give either these or type_probabilities by state")
            given = by_type("state_chances", state_chances)
            stated, prior = prior, checks.chances("prior", shares @ given, states=None)
            if not np.allclose(stated, prior, rtol=0, atol=1e-6):
                raise InputError(
                    f"prior: contradicts state_chances, from which {prior.round(7).tolist()} "
                    "follows; give that, or change a game with `with_prior` or `with_probabilities`"
                )
        held = None if beliefs is None else by_type("beliefs", beliefs)
        if held is not None and given is not None:
            raise InputError(
                "beliefs: a type that is a signal of the state has its belief from that signal, by "
                "Bayes' rule; give either beliefs or probabilities by state"
            )
        names = checks.names("types", axes[0].names, count, "type")
        checks.settle(
            self,
            prior=prior,
            sender_payoff=sender,
            receiver_payoffs=payoffs,
            type_probabilities=shares,
            beliefs=held,
            state_chances=given,
            types=names,
            states=checks.names("states", axes[1].names, len(prior), "state"),
            actions=checks.names("actions", axes[2].names, width, "action"),
            receiver_names=("receiver",),
            type_names=(names,),
            viewpoints=(Viewpoint(prior, payoffs, sender, given, held),),
            type_chances=shares[None],
        )

    @classmethod
    def random(
        cls, types: int, states: int, actions: int, seed: int = 0, *, family: str = "uniform"
    ) -> Self:
        """Draw a game at random.

        Args:
            types: the number of types.
            states: the number of states.
            actions: the number of actions.
            seed: the same seed gives the same game.
            family: in "uniform", payoffs are uniform on [0, 1], and chances on the simplex. In the
                others the sender wants higher actions. A "reluctant" type gains from each action in
                just one state, so that reporting is worth much. With "thresholds", a type acts if
                the expected state is high enough, and reporting is worth nothing. In "near_tie" two
                menus earn almost the same from different types, so that a learner's mean regret
                over many seeds grows like the square root of the rounds.

        Returns:
            The `Game`.

        Raises:
            InputError: if a size is under 1 or over its limit, or the family is not known.
        """
        checks.game_size(types, states, actions)
        rng = np.random.default_rng(checks.whole("seed", seed, least=0))
        with under("family: "):
            draw = FAMILIES[Names("family", FAMILIES).find(family)]
        return cls(*draw(rng, types, states, actions))

    @classmethod
    def from_tables(
        cls,
        sender_payoff: Any,
        receiver_payoffs: Any,
        log: Any = None,
        *,
        prior: Numbers | None = None,
        type_probabilities: Numbers | None = None,
        independent: bool | None = None,
        columns: Mapping[str, str] | None = None,
        types: Sequence[str] = (),
        states: Sequence[str] = (),
        actions: Sequence[str] = (),
        skip_rows: int = 0,
        drop_incomplete: bool = False,
    ) -> Self:
        """Build a game from tidy tables, which have a row for each payoff.

        A table may be a DataFrame, an Arrow table, a dict of columns or a list of records.

        Args:
            sender_payoff: a table with the columns "state", "action" and "value", and "type" if it
                matters who acts. It must have exactly one row for each combination.
            receiver_payoffs: a table with the columns "type", "state", "action" and "value", and
                exactly one row for each combination.
            log: a table with the columns "type" and "state", and perhaps "count". The chances are
                their shares in it. Another column that may hold counts must be named in `columns`.
            prior: the states' chances by name, in place of their shares in the log.
            type_probabilities: the types' chances by name, in place of their shares in the log.
            independent: if false, the log's joint shares are kept, so that the type is a signal of
                the state. If not given it is true, and a log that clearly rejects that is refused.
            columns: your names for the columns "type", "state", "action", "value" and "count". It
                may also name a "sender_value", and a "weight" for the rows of the log.
            types, states, actions: the order of the names. By default, as they first come in
                `receiver_payoffs`.
            skip_rows: how many of the log's first rows to skip, as a survey's export has.
            drop_incomplete: whether to drop the log's rows with a gap in a column that is read.

        Returns:
            The `Game`.

        Raises:
            InputError: for a missing or repeated combination, an unknown name, or a cell that is
                empty or no number. It names the table, and the row if there is one.

        Example:
            >>> from mechanisms import Game
            >>> cells = {"state": ["bad", "bad", "good", "good"], "action": ["pass", "buy"] * 2}
            >>> sales = cells | {"value": [0, 1, 0, 1]}
            >>> buyer = cells | {"type": ["buyer"] * 4, "value": [0, -1, 0, 1]}
            >>> Game.from_tables(sales, buyer, {"state": ["bad", "good", "bad", "bad"]}).prior
            array([0.75, 0.25])
        """
        named, receiver = (
            tidy_games.Columns.of(columns),
            Tidy.of("receiver_payoffs", receiver_payoffs),
        )
        axes = tidy_games.named_axes(receiver, named, (types, states, actions))
        payoffs = tidy_games.pivoted(receiver, named.keys, named.value, axes)
        sender = tidy_games.sender_payoff(Tidy.of("sender_payoff", sender_payoff), named, axes)
        type_axis, state_axis, action_axis = axes
        chances = tidy_chances.chances(
            None
            if log is None
            else Tidy.of("log", log, "count").cleaning(skip_rows, drop_incomplete),
            named,
            type_axis,
            state_axis,
            prior=tidy_games.given_chances("prior", prior, state_axis, ordered=len(states) > 0),
            shares=tidy_games.given_chances(
                "type_probabilities", type_probabilities, type_axis, ordered=len(types) > 0
            ),
            independent=independent,
        )
        return cls(
            chances.prior,
            sender,
            payoffs,
            chances.type_probabilities,
            types=type_axis.names,
            states=state_axis.names,
            actions=action_axis.names,
            state_chances=chances.state_chances,
        )

    @classmethod
    def from_functions(
        cls,
        sender: Callable[[Any, Any], float],
        receiver: Callable[[Any, Any, Any], float],
        *,
        prior: Any,
        types: Any,
        actions: Sequence[Any],
        points: int | tuple[int, int] | None = None,
    ) -> Self:
        """Put a continuous model on a grid.

        A grid's value differs from the model's own, which `extrapolate` estimates.

        Args:
            sender: its payoff, as `sender(state, action)`.
            receiver: its payoff, as `receiver(type, state, action)`.
            prior, types: each a SciPy distribution, a list of equally likely values, or a dict or
                Series from values to their chances. Types are independent of the state.
            actions: a list of values.
            points: a distribution is cut into so many equally likely slices, and each becomes its
                median. A pair is for the states and for the types.

        Returns:
            A `Game` whose states, types and actions are named by their values.

        Raises:
            InputError: if a distribution has no `points`, a payoff is not a finite number, or the
                grid is over a size limit. Also for a list that sums to 1, which may be chances.

        Example:
            >>> from mechanisms import Game
            >>> from scipy.stats import uniform
            >>> game = Game.from_functions(
            ...     sender=lambda quality, buys: buys,
            ...     receiver=lambda price, quality, buys: buys * (quality - price),
            ...     prior=uniform(),
            ...     types=[0.6, 0.8],
            ...     actions=[0, 1],
            ...     points=4,
            ... )
            >>> game.states
            ('0.125', '0.375', '0.625', '0.875')
        """
        return cls(**game_arguments(sender, receiver, prior, types, actions, points))

    def with_probabilities(self, probabilities: Numbers) -> Self:
        """Give the types other shares.

        Args:
            probabilities: `[type]`, as a list or by name.

        Returns:
            A new `Game`. The chances of the states given a type stay as they are.

        Raises:
            InputError: unless there is one chance for each type, and they sum to 1.
        """
        axes = labels.Axis("type", self.types), labels.Axis("state", self.states)
        if labels.depth(probabilities, *axes) > 1:
            raise InputError(
                "probabilities: give one for each type; its chances by state belong to the game"
            )
        prior = self.prior
        if self.state_chances is not None:
            prior = _shares(probabilities, prior, len(self.types), axes)[0] @ self.state_chances
        return replace(self, prior=prior, type_probabilities=probabilities)  # type: ignore[arg-type]

    def with_prior(self, prior: Numbers) -> Self:
        """Give the states other chances.

        Args:
            prior: `[state]`, as a list or by name.

        Returns:
            A new `Game`. A type that is a signal of the state keeps its chances in each state.

        Raises:
            InputError: unless there is one chance for each state, and they sum to 1. Also if types
                are signals, and a state that had no chance gets one.
        """
        chances = self.checked_prior("prior", prior)
        if self.state_chances is None:
            return replace(self, prior=chances)
        self.check_known_likelihoods("prior", chances)
        likelihoods = np.full(self.state_chances.shape, 1 / len(self.types))
        joint = self.type_probabilities[:, None] * self.state_chances
        np.divide(joint, self.prior, out=likelihoods, where=self.prior > 0)
        return replace(self, prior=chances, type_probabilities=likelihoods, state_chances=None)

    def check_known_likelihoods(self, key: str, other: Floats) -> None:
        unknown = np.flatnonzero((self.prior == 0) & (other > 0))
        if self.state_chances is not None and len(unknown):
            raise InputError(
                f"{key}: gives a chance to the state {self.states[unknown[0]]!r}, in which the "
                "game keeps no chances of the types, as its prior there is 0; make that 1e-12"
            )

    def without_distribution(self) -> Self:
        """The game as a learning sender knows it: all types look equally likely."""
        return self.with_probabilities(np.full(len(self.types), 1 / len(self.types)))

    def without_prior(self) -> Self:
        """The game as a sender who must learn the prior knows it: all states look alike."""
        if self.state_chances is not None:
            raise InputError(
                "sender: the prior cannot be hidden where types are signals of the state, whose "
                "chances by state give it away"
            )
        if self.beliefs is not None and np.isclose(self.beliefs, self.prior).all(axis=1).any():
            raise InputError(
                "sender: the prior cannot be hidden where the types have beliefs of their own, and "
                "one of those is the prior"
            )
        return super().without_prior()

    def fit_menu(self, menu: AnyMenu | ArrayLike) -> Menu:
        if isinstance(menu, JointMenu):
            raise InputError("menu: is for many receivers, and this game has one")
        menu = menu if isinstance(menu, Menu) else Menu(menu)
        return menu.ordered(self.types, self.states, self.actions).fitted(
            self.viewpoints[0], alone=True
        )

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
        return np.column_stack(
            [end(self.viewpoints[0].sender_payoffs, axis=(0, 2)) for end in (np.min, np.max)]
        )

    @property
    def sender_step(self) -> float:
        return self.viewpoints[0].sender_step

    def trimmed(self) -> Self:
        reachable = self.viewpoints[0].reachable() & (self.type_probabilities > 0)[:, None, None]
        least = np.where(reachable, self.sender_payoff, self.sender_spans[:, 1:]).min(axis=(0, 2))
        kept = reachable if self.sender_payoff.ndim == 3 else reachable.any(axis=0)
        return replace(self, sender_payoff=np.where(kept, self.sender_payoff, least[:, None]))

    def floored(self, floors: Floats) -> Self:
        return replace(self, sender_payoff=np.maximum(self.sender_payoff, floors[:, None]))

    def recommending(self, scheme: Menu) -> Menu:
        return recommended(self.viewpoints[0], scheme)

    def facing(self, profiles: Profiles) -> Self:
        """The same game under this distribution of `[profile, receiver]` types."""
        return self.with_probabilities(
            totals(profiles.types[:, 0], profiles.weights, len(self.types))
        )

    def realized(self, types: Ints, states: Ints, actions: Ints) -> Floats:
        """The sender's utility in each round. Types and actions are `[receiver, round]`."""
        rows = states if self.sender_payoff.ndim == 2 else types[0] * len(self.states) + states
        return np.asarray(self.sender_payoff.take(rows * len(self.actions) + actions[0]))


def _payoffs(
    sender: Any, receiver: Any, states: int, axes: tuple[labels.Axis, ...]
) -> tuple[Floats, Floats]:
    tidy_games.refuse_long_format("sender_payoff", sender)
    tidy_games.refuse_long_format("receiver_payoffs", receiver)
    # The receiver's table shows which axes have length 1, and so which labels are not spare.
    if labels.is_labelled(sender):
        for axis, level in zip(axes, labels.all_levels(receiver, axes), strict=False):
            axis.size = len(level.labels)
    by_type = labels.depth(sender, *axes) >= 3
    sender = labels.aligned("sender_payoff", sender, *axes[not by_type :])
    receiver = labels.aligned("receiver_payoffs", receiver, *axes)
    first: dict[str, None] = {"types": None} if by_type else {}
    sender = checks.numbers("sender_payoff", sender, **first, states=states, actions=None)
    types = len(sender) if by_type else None
    return sender, checks.numbers(
        "receiver_payoffs", receiver, types=types, states=states, actions=sender.shape[-1]
    )


def _shares(
    given: Any, prior: Floats, count: int, axes: tuple[labels.Axis, ...]
) -> tuple[Floats, Floats | None]:
    """The types' chances; and if they are given by state, the states' chances given each type."""
    key = "type_probabilities"
    axes[0].size, axes[1].size = count, len(prior)
    if labels.depth(given, *axes) < 2:
        given = np.full(count, 1 / count) if given is None else labels.chances(key, given, axes[0])
        return checks.chances(key, given, types=count), None
    table = checks.numbers(key, labels.aligned(key, given, *axes), types=count, states=len(prior))
    for state, column in zip(
        checks.names("states", axes[1].names, len(prior), "state"), table.T, strict=True
    ):
        checks.chances(f"{key} in state {state!r}", column, types=count)
    joint = checks.chances(key, table.T, states=len(prior), types=count).T * prior
    shares = joint.sum(axis=1, keepdims=True)
    given = np.where(shares > 0, joint / np.where(shares > 0, shares, 1), prior)
    return checks.chances(key, shares[:, 0], types=count), checks.chances(
        key, given, types=count, states=None
    )
