"""The sender's seat as a Gymnasium environment. It needs the extra `rl`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from agents import Fixed, Iid, Population, Receiver, Replay
from mechanisms import Benchmarks, Game, InputError, MarkovGame, Menu
from mechanisms.basics import Floats, checks
from sim.engine.arms import Arm, checked_arms, long_run_of
from sim.engine.block import Block
from sim.engine.limits import check_situations
from sim.engine.protocol import Engine
from sim.engine.rules import stages
from sim.engine.situations import Situations
from sim.engine.streams import Streams
from sim.results.state_fit import checked_states
from sim.simulation import checked_rules

try:
    import gymnasium
except ImportError as error:
    raise ImportError(
        "sim.rl needs Gymnasium; run `pip install -e '.[rl]'` in menusim's folder"
    ) from error

__all__ = ["SenderEnv"]

_DEFAULT_STEPS, _DEFAULT_ROUNDS = 100, 100
_MAX_OBSERVATION = 10**7
"""Entries. Every step makes a new observation, of 80 MB at this size."""


class _Steered(Fixed):
    """The engine plays this very object, so that each step can replace its menu."""

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self


class SenderEnv(gymnasium.Env[Any, Floats]):
    """The sender's part as a Gymnasium environment. It needs the extra `rl`.

    A step commits to a menu for some rounds, which the engine of `simulate` plays. An action has
    `[report, state, signal]` weights from 0 to 1, which `menu` turns into chances. The observation
    is the share of the step's rounds with each `[report, state, signal, action]`. It holds no
    types. The reward is the sender's mean utility in those rounds.

    An episode is one replication. Receivers and the population keep their state from step to step,
    and start afresh at `reset`. It is truncated after `steps`, and never terminates.

    It can be copied or pickled at any step. A copy keeps the seed and the episode's menus, and
    plays them again before its first step, since SimPy's processes cannot be copied.

    Args:
        game: a `Game`, or a `MarkovGame`. With that, the observation is a dict: `situation` has the
            index of the next round's, and `rounds` has the shares. The info has its name.
        receiver: a `Receiver`, or the name of a built-in kind.
        population: by default, types are drawn afresh from the game's distribution.
        rounds_per_step: for how many rounds each menu stands. By default it is 100, or 1 in a
            `MarkovGame`.
        steps: the length of an episode. By default it is 100, or as many as a `Replay` fills.
        reporting: if false, an action is one `[state, signal]` scheme with as many signals as
            states, which is enough for the optimum. The observation then has no axis of reports.
        render_mode: only `None`, which Gymnasium's tools may pass.

    Raises:
        InputError: if the game has many receivers, or an argument does not suit it.

    Example:
        >>> from scenarios import load
        >>> from sim.rl import SenderEnv
        >>> env = SenderEnv(load("prosecutor").game, rounds_per_step=10_000)
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, terminated, truncated, info = env.step([[[4 / 7, 3 / 7], [0, 1]]])
        >>> round(reward, 1)
        0.6
    """

    def __init__(
        self,
        game: Game | MarkovGame,
        receiver: Receiver | str = "rational",
        population: Population | None = None,
        *,
        rounds_per_step: int | None = None,
        steps: int | None = None,
        reporting: bool = True,
        render_mode: None = None,
    ) -> None:
        if render_mode is not None:
            raise InputError(f"render_mode: is {render_mode!r}, and nothing is drawn; give None")
        if not isinstance(game, Game | MarkovGame):
            raise InputError(f"game: is a {type(game).__name__}; give a Game, for one receiver")
        (arm,) = checked_arms([Arm("environment", "menu", receiver)])
        assert isinstance(arm.receiver, Receiver)
        self.game, self._receiver = game, arm.receiver
        self.reporting = checks.flag("reporting", reporting)
        if rounds_per_step is None:
            rounds_per_step = 1 if isinstance(game, MarkovGame) else _DEFAULT_ROUNDS
        self.rounds_per_step = checks.whole("rounds_per_step", rounds_per_step)
        benchmarks, views = Benchmarks(game), None
        if isinstance(game, MarkovGame):
            check_situations(population or Iid(), [])
            actual = cast(Iid, population or Iid()).actual(benchmarks.game)
            views = long_run_of(benchmarks.of(actual), None, arm.receiver).views
        self._stage = stages(benchmarks.game)[0]
        default_steps = _DEFAULT_STEPS
        if isinstance(population, Replay):
            population = population.looked_up(self._stage)
            default_steps = max(1, population.length // self.rounds_per_step)
        self.steps = default_steps if steps is None else checks.whole("steps", steps)
        rounds = self.steps * self.rounds_per_step
        rules = checked_rules(benchmarks.game, population or Iid(), rounds, delay=0, block=None)
        self._rules = replace(rules, views=views)
        checked_states(self._rules)

        types, states, actions = self._stage.viewpoints[0].payoffs.shape
        self._menu_axes = {"states": states, "signals": states}
        if reporting:
            self._menu_axes = {"reports": types, "states": states, "signals": actions}
        menu_shape = tuple(self._menu_axes.values())
        if (entries := np.prod(menu_shape) * actions) > _MAX_OBSERVATION:
            raise InputError(
                f"game: an observation would have {entries:,} entries, and the limit is "
                f"{_MAX_OBSERVATION:,}; write a Sender instead"
            )
        self.action_space = gymnasium.spaces.Box(0, 1, menu_shape, np.float64)
        self._seen_shape = *menu_shape, actions
        self.observation_space = gymnasium.spaces.Box(0, 1, self._seen_shape, np.float64)
        if isinstance(game, MarkovGame):
            situation = gymnasium.spaces.Discrete(len(game.situations))
            spaces: Any = {"situation": situation, "rounds": self.observation_space}
            self.observation_space = gymnasium.spaces.Dict(spaces)
        self._streams: Streams | None = None
        self._menus: list[Menu] | None = None
        """Those of the steps so far, or `None` unless an episode is under way."""
        self._engine: Engine | None = None

    def __getstate__(self) -> dict[str, Any]:
        menus = None if self._menus is None else list(self._menus)
        return vars(self) | {"_engine": None, "_sender": None, "_menus": menus}

    def menu(self, action: ArrayLike | Menu) -> Menu:
        """Turn an action into the menu that it stands for.

        Args:
            action: weights in the shape of `action_space`, or a `Menu`. Each row is divided by its
                sum. A row of zeros sends all signals equally often.

        Returns:
            A `Menu`, as `audit` and `Fixed` take it.

        Raises:
            InputError: if the action has another shape, or a weight is negative or not finite,
                or if it is a menu with options or prices.
        """
        if isinstance(action, Menu):
            menu = self._stage.fit_menu(action)
            if action.prices is not None or menu.marginals[0].options:
                raise InputError(
                    "action: has options or prices, and this environment has one free scheme for "
                    "each type; play it with `Fixed` in `simulate`"
                )
            action = np.asarray(menu)
        weights = checks.numbers("action", action, **self._menu_axes)
        if weights.min() < 0:
            raise InputError(
                f"action: has the weight {weights.min():g}; give weights from 0 to 1, or wrap the "
                "environment in gymnasium.wrappers.ClipAction"
            )
        weights = np.where(weights.any(axis=-1, keepdims=True), weights, 1.0)
        return Menu(weights / weights.sum(axis=-1, keepdims=True))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Begin an episode.

        Args:
            seed: begin replication 0 of `simulate` with this seed. With none, the next replication
                begins. The seed is random if none was ever given.
            options: there are none, and any are refused.

        Returns:
            An observation of zeros, and a dict with the episode's `seed` and `replication`.
        """
        if options:
            raise InputError(f"options: has {list(options)}, and there are none; leave them out")
        if seed is not None:
            seed = checks.whole("seed", seed, least=0)
        super().reset(seed=seed)
        if seed is not None:
            streams = Streams(seed, 0)
        elif self._streams is not None:
            streams = Streams(self._streams.seed, self._streams.replication + 1)
        else:
            streams = Streams(int(self.np_random.integers(2**63)), 0)
        self._streams, self._menus = streams, []
        self._engine = self._restored_engine()
        observation, info = self._observed(np.zeros(self._seen_shape))
        return observation, {"seed": streams.seed, "replication": streams.replication} | info

    def step(self, action: ArrayLike | Menu) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Play `rounds_per_step` rounds under one menu.

        Args:
            action: as `SenderEnv.menu` takes it.

        Returns:
            The observation, the reward, `False`, whether the episode is over, and a dict with the
            `rounds` that it has played.

        Raises:
            InputError: if the action is not valid. The episode can then go on.
            gymnasium.error.ResetNeeded: if no episode is under way.
        """
        if self._menus is None:
            raise gymnasium.error.ResetNeeded("no episode is under way; call `reset` first")
        menus = self._menus
        menus.append(self.menu(action))
        self._menus = None  # so that an agent's error ends the episode
        self._engine = self._engine or self._restored_engine(menus[:-1])
        played = len(menus) * self.rounds_per_step
        self._play(self._engine, menus[-1], played)
        truncated = len(menus) == self.steps
        if not truncated:
            self._menus = menus
        observation, info = self._observed(self._counts / self.rounds_per_step)
        reward = self._utility / self.rounds_per_step
        return observation, reward, False, truncated, {"rounds": played} | info

    def _observed(self, shares: Floats) -> tuple[Any, dict[str, Any]]:
        """Make the observation, and the part of the info that names the next round's situation."""
        stage = self._engine and self._engine.stage
        if not (isinstance(self.game, MarkovGame) and isinstance(stage, Situations)):
            return shares, {}
        observation = {"situation": np.int64(stage.situation), "rounds": shares}
        return observation, {"situation": list(self.game.situations)[stage.situation]}

    def _restored_engine(self, menus: Sequence[Menu] = ()) -> Engine:
        """Start the episode's engine, and play these menus for a step each."""
        assert self._streams is not None
        self._sender = _Steered(())
        if isinstance(self.game, MarkovGame):  # where a step need not begin with a decision
            self._sender.hold = 1
        engine = Engine(self._rules, self._sender, self._receiver, self._streams, self._count)
        for step, menu in enumerate(menus, 1):
            self._play(engine, menu, step * self.rounds_per_step)
        return engine

    def _play(self, engine: Engine, menu: Menu, until: int) -> None:
        self._sender.menu = menu
        self._counts = np.zeros(self._seen_shape)
        self._utility = 0.0
        engine.run_until(until)

    def _count(self, block: Block) -> None:
        """Keep only what a sender's `Feedback` would hold."""
        seen = block.reports[0], block.states, block.signals[0], block.actions[0]
        np.add.at(self._counts, seen if self.reporting else seen[1:], 1)
        self._utility += float(block.sender_utility.sum())


gymnasium.register("menusim/Sender-v0", entry_point="sim.rl:SenderEnv")
