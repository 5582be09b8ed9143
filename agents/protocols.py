"""The three roles. Subclass one, and write its one abstract method.

Every replication gets a deep copy of the agent that you pass, and calls `start` on it. An
agent that draws random numbers takes them from `self.rng`. What it wants to show, it `record`s.

`hold` is for how many rounds a decision stands. It is read after each decision, and rounds in
which nobody decides are played as one block of arrays. The default, 1, is always safe.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mechanisms import Benchmarks, Menu
from mechanisms.basics import Floats, Ints
from mechanisms.model.games.game_base import AnyMenu
from mechanisms.model.games.multi_game import AnyGame
from mechanisms.model.play.response import Strategy
from mechanisms.model.receivers.viewpoint import Viewpoint

FOREVER = math.inf
"""The `hold` of an agent that never changes its mind."""

_PROMISES = "memoryless", "as_solved", "draws_ahead", "suits_any_game"
"""What a class may say of itself, so that the engine can take a quicker path. False is safe."""


@dataclass(frozen=True, eq=False)
class Feedback:
    """What the sender sees of some rounds under one menu. It holds no types.

    `reports`, `signals` and `actions` are `[round]`, or `[round, receiver]` for many receivers.

    Attributes:
        menu: the menu of these rounds.
        reports: the indices of the types reported or the options taken, or `None` if the menu had
            no reporting step. If it had prices, its last scheme is to walk away.
        states: `[round]` indices.
        signals: the indices of the signals sent.
        actions: the indices of the actions taken.
        utilities: `[round]`, what the sender earned. It is `None` if the sender's payoff depends on
            the type, which it would give away.
        situation: in a `MarkovGame`, `[round]` indices of the situations, and otherwise `None`.
        visitor: among `Regulars`, the `[round]` number of the visitor, and otherwise `None`.
        left: likewise, whether each round was its visitor's last.
    """

    menu: AnyMenu
    reports: Ints | None
    states: Ints
    signals: Ints
    actions: Ints
    utilities: Floats | None
    situation: Ints | None = None
    visitor: Ints | None = None
    left: NDArray[np.bool_] | None = None


@dataclass(frozen=True, eq=False)
class Experience:
    """What one receiver lived through in some rounds. Each attribute is a `[round]` array.

    Attributes:
        types, reports, signals, actions: their indices.
        payoffs: what the receiver earned, less any price.
        visitor: for a population of `Regulars`, the visitor's number, and otherwise `None`.
    """

    types: Ints
    reports: Ints
    signals: Ints
    actions: Ints
    payoffs: Floats
    visitor: Ints | None = None


class Agent:
    """What the three roles share."""

    hold: float = 1
    _menusim_recorder: Callable[[dict[str, object]], None] | None = None

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        for promise in _PROMISES:  # a subclass may do anything, so it inherits none
            if getattr(cls, promise, False) is True and promise not in vars(cls):
                setattr(cls, promise, False)

    def record(self, /, **values: object) -> None:
        """Add a row to `Run.traces`, with the current round.

        Args:
            **values: numbers, text or arrays. Each name becomes a column.
        """
        if self._menusim_recorder is not None:
            self._menusim_recorder(values)


class Sender(Agent, ABC):
    """The base class of senders. Write `commit`, and to learn, `observe`.

    Attributes:
        game: the game, in which all types look equally likely. Their true shares are hidden.
        rng: the NumPy generator from which to draw any random numbers.
        hold: for how many rounds a menu stands. It is 1 unless you set it, and is read after each
            `commit`.
        knows_prior: true unless you set it. If it is false, all states look equally likely too,
            while receivers still know the prior.
        situation: in a `MarkovGame`, the name of the current one. `commit` is called again whenever
            it changes, and may return its menu, or a dict with a menu for each situation.

    Example:
        >>> from agents import FOREVER, Sender
        >>> from scenarios import load
        >>> from sim import Arm, simulate
        >>> class Candid(Sender):
        ...     hold = FOREVER
        ...
        ...     def commit(self):
        ...         return [[1, 0], [0, 1]]  # [state, signal]: reveal the state
        >>> run = simulate(load("prosecutor").game, [Arm("candid", Candid())], rounds=1000)
        >>> round(run.summary["arms"]["candid"]["mean"], 1)
        0.3
    """

    knows_prior: bool = True
    situation: str | None = None
    asks_for_reports: bool | None = None
    """Whether its menus have a scheme for each type, if that is known before it plays."""

    def start(self, game: AnyGame, rng: np.random.Generator) -> None:
        """Begin a replication. To set up state here, call `super().start(game, rng)` first.

        Args:
            game, rng: they become `self.game` and `self.rng`.
        """
        self.game, self.rng = game, rng

    @abstractmethod
    def commit(self) -> AnyMenu | ArrayLike:
        """Choose the menu for the next `hold` rounds.

        Returns:
            A menu, in any form that `audit` takes.
        """

    def observe(self, feedback: Feedback) -> None:
        """Learn from past rounds. By default it does nothing.

        Args:
            feedback: the `Feedback` of one or more rounds.
        """

    def solving_as(self, benchmarks: Benchmarks) -> "Sender":
        """The sender to play. One that solves games takes on the settings of the `benchmarks`."""
        return self


class Receiver(Agent, ABC):
    """The base class of receivers. Write `respond`, and to learn, `observe`.

    One object plays all the types of one receiver.

    Attributes:
        view: what it knows of the game, as a `Viewpoint`.
        rng: the NumPy generator from which to draw any random numbers.
        hold: for how many rounds a strategy stands, if the menu stays. It is 1 unless you set it.
    """

    memoryless: ClassVar[bool] = False
    """Its strategy follows from its view and the menu alone. All receivers are then played at
    once, and a fixed menu's expected utility is worked out beforehand."""
    as_solved: ClassVar[bool] = False
    """It answers as the solvers assume, so their values and their compiled answers apply."""
    randomizes: ClassVar[bool] = False
    """Both parts of its `Strategy` are chances, whose table must fit in memory."""

    def start(self, view: Viewpoint, rng: np.random.Generator) -> None:
        """Begin a replication. To set up state here, call `super().start(view, rng)` first.

        Args:
            view, rng: they become `self.view` and `self.rng`.
        """
        self.view, self.rng = view, rng

    @abstractmethod
    def respond(self, menu: Menu) -> Strategy:
        """Say what each type would report and do.

        It is asked for each new menu, and again every `hold` rounds.

        Args:
            menu: this receiver's own `Menu`. If it has `prices`, its last scheme is to walk away.

        Returns:
            A `Strategy`. `best_response` gives one that breaks ties as the solvers assume.
        """

    def observe(self, experience: Experience) -> None:
        """Learn from past rounds. By default it does nothing.

        Args:
            experience: the `Experience` of one or more rounds.
        """


class Population(Agent, ABC):
    """The base class of populations, which say which types come. Write `draw`.

    Attributes:
        game: the game, with its true type distribution.
        rng: the NumPy generator from which to draw any random numbers.
        hold: the number of rounds between calls of `update`. It is 1 unless you set it.
        adaptive: whether `draw` may look at the menu, as by default. If not, all arms can share the
            comparator from which regret is measured.
    """

    adaptive: bool = True
    draws_ahead: ClassVar[bool] = False
    """It ignores the menu, and gives the same types however its rounds are split into draws."""
    suits_any_game: ClassVar[bool] = False
    """Its `start` refuses nothing, so it need not be tried beforehand."""

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        if cls.observe is not Population.observe:  # who comes then depends on the arm
            cls.adaptive = True

    def start(self, game: AnyGame, rng: np.random.Generator) -> None:
        """Begin a replication. To set up state here, call `super().start(game, rng)` first.

        Args:
            game, rng: they become `self.game` and `self.rng`.
        """
        self.game, self.rng = game, rng

    def observe(self, experience: Experience) -> None:
        """See how past rounds went for the receivers. By default it does nothing.

        Args:
            experience: the `Experience` of one or more rounds. For many receivers its arrays are
                `[round, receiver]`.
        """

    def update(self, now: int) -> None:
        """Change course, at round 0 and whenever `hold` runs out. By default it does nothing.

        Args:
            now: the number of rounds played so far.
        """

    @abstractmethod
    def draw(self, rounds: int, menu: AnyMenu) -> ArrayLike:
        """Choose the types of the next rounds.

        Args:
            rounds: how many are wanted, which is at most `hold`.
            menu: the menu that the sender has committed to for them.

        Returns:
            Type indices, as `[round]`, or `[round, receiver]` for many receivers.
        """
