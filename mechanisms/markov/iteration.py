"""Policy iteration for the sender's long-run average, over the solvers for one round.

Let h give each situation a *relative value*, and pay the sender in situation s

    u(s, type, state, action) + sum_next P(next | s, type, state, action) (h(next) - h(s)).

The added terms cancel along any path, but for its two ends. So no policy, whatever it remembers,
earns more in the long run than the largest of these one-round optima, which is the proven bound.
Each pass takes h from the policy so far, solves every situation, and adopts the menus that earn
more. When none does, the bound meets the policy's gain.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import is_not
from typing import NamedTuple

import numpy as np

from mechanisms.basics import clock
from mechanisms.basics.arrays import Floats
from mechanisms.basics.errors import InputError
from mechanisms.markov.chains import Chain
from mechanisms.model.games.game import Game
from mechanisms.model.games.markov_game import MarkovGame
from mechanisms.model.menus.menu import Menu
from mechanisms.model.menus.policy import Policy
from mechanisms.model.play.response import Strategy, best_response
from mechanisms.model.receivers.viewpoint import Viewpoint
from mechanisms.solution import Solution

_PASSES_A_SITUATION, _MORE_PASSES = 2, 30
"""Three or four are usual. But news of a far reward may travel only one situation in a pass."""
_GAIN_FIRST = 1e6
"""Where the gain depends on the start, a move to a higher one counts so many times the rest."""


class Commitment(NamedTuple):
    """One situation's menu, its `[type, state, action]` outcomes, and the solve that gave it."""

    menu: Menu
    outcomes: Floats
    solution: Solution | None = None

    @property
    def bound(self) -> float:
        return np.inf if self.solution is None else self.solution.upper_bound


@dataclass(frozen=True, eq=False)
class LongRun:
    """A policy as receivers play it, and a bound on the gain of any that it was chosen from."""

    game: MarkovGame
    offers: Sequence[Commitment]
    chain: Chain
    bound: float
    gain_first: float = _GAIN_FIRST

    @property
    def policy(self) -> Policy:
        menus = (offer.menu for offer in self.offers)
        return Policy(dict(zip(self.game.situations, menus, strict=True)))

    @property
    def gain(self) -> float:
        """The long-run average from the first situation."""
        return float(self.chain.gains[0])

    @property
    def depends_on_start(self) -> bool:
        return bool(np.ptp(self.chain.gains) > self.game.tolerance(self.gain))

    @property
    def future(self) -> Floats:
        """`[situation]`: the relative values by which the next pass, and any tie, is decided."""
        gains, bias = self.chain.gains, self.chain.bias
        if not self.depends_on_start:
            return bias
        rest = np.ptp(bias) + np.ptp(self.game.sender_range)
        return np.asarray(bias + self.gain_first * rest * (gains - gains.min()) / np.ptp(gains))

    @cached_property
    def stages(self) -> list[Game]:
        """Each situation's game, in which the sender is also paid the change in its `future`."""
        future = self.future
        return [self.game.with_future(situation, future) for situation in range(len(future))]

    @property
    def views(self) -> tuple[Viewpoint, ...]:
        """Each situation as its receivers see it when they break ties."""
        return tuple(stage.viewpoints[0] for stage in self.stages)

    def require_one_gain(self, benchmark: str) -> None:
        """Refuse if the long run depends on where play begins."""
        if self.depends_on_start:
            names, gains = list(self.game.situations), self.chain.gains
            raise InputError(
                f"{benchmark}: the long run depends on the start, as the sender earns "
                f"{gains.max():.6g} a round from {names[gains.argmax()]!r} and {gains.min():.6g} "
                f"from {names[gains.argmin()]!r}; give a small chance of starting afresh, such as "
                "afresh = 0.001"
            )


def iterated(
    game: MarkovGame, offer: Callable[[str, Game], Commitment], *, only_better: bool = True
) -> LongRun:
    """Improve a policy until no situation's offer changes what the sender earns.

    Args:
        offer: gives a situation's best offer, from its name and its game with the future in it.
        only_better: whether to ignore an offer that earns less, as a search may make.
    """

    def improved(run: LongRun) -> tuple[LongRun, bool]:
        """Make one pass, and say whether it adopted any offer."""
        offers = [offer(*pair) for pair in zip(game.situations, run.stages, strict=True)]
        kept = list(run.offers)
        for place, stage in enumerate(run.stages):
            change = _earned(stage, offers[place]) - _earned(stage, kept[place])
            if (change if only_better else abs(change)) > game.tolerance(run.gain) / 10:
                kept[place] = offers[place]
        bound = min(run.bound, max(found.bound for found in offers))
        return _long_run(game, kept, bound), any(map(is_not, kept, run.offers))

    first = [offer(name, stage) for name, stage in game.situations.items()]
    run = _long_run(game, first, max(found.bound for found in first))
    for _ in range(_PASSES_A_SITUATION * len(first) + _MORE_PASSES):
        tolerance = game.tolerance(run.gain)
        if run.bound <= run.chain.gains.min() + tolerance or clock.expired():
            break
        run, changed = improved(run)
        if not changed and run.depends_on_start:  # a higher gain may be only rarely within reach
            last_try, _ = improved(replace(run, gain_first=_GAIN_FIRST**2))
            changed = abs(last_try.chain.gains.sum() - run.chain.gains.sum()) > tolerance
            run = last_try if changed else run
        if not changed:
            break
    return run


def played(
    game: MarkovGame,
    policy: Policy,
    respond: Callable[[Viewpoint, Menu], Strategy] = best_response,
) -> LongRun:
    """Find the long run of a given policy. Its receivers break ties with the future in view."""

    def answered(situation: str, stage: Game) -> Commitment:
        menu = policy[situation]
        return Commitment(
            menu, respond(stage.viewpoints[0], menu).outcomes(menu, len(game.actions))
        )

    return iterated(game, answered, only_better=False)


def _long_run(game: MarkovGame, offers: Sequence[Commitment], bound: float) -> LongRun:
    stages = list(game.situations.values())
    moves = [
        (_joint(stage, offer)[..., None] * transitions).sum(axis=(0, 1, 2))
        for stage, offer, transitions in zip(stages, offers, game.by_type, strict=True)
    ]
    rewards = list(map(_earned, stages, offers))
    return LongRun(game, offers, Chain(np.array(moves), np.array(rewards)), bound)


def _joint(stage: Game, offer: Commitment) -> Floats:
    """Give the chance of each `[type, state, action]` in a round."""
    comes = stage.type_probabilities[:, None] * stage.viewpoints[0].state_chances
    return np.asarray(comes[..., None] * offer.outcomes)


def _earned(stage: Game, offer: Commitment) -> float:
    return float((_joint(stage, offer) * stage.sender_payoff).sum())
