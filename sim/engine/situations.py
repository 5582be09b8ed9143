"""A `MarkovGame`, played as one ordinary game in each situation.

Each situation has random streams and receivers of its own. So the nth visit to a situation has the
same draws in every arm, and its rounds can be played apart and then put back in order.
"""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from agents import Feedback, Receiver, Sender, boundary
from mechanisms import MarkovGame, Menu
from mechanisms.basics import Ints, pick, thresholds
from mechanisms.markov import Policy
from sim.engine.block import Block, joined
from sim.engine.casting import stage_for
from sim.engine.rules import Rules
from sim.engine.stage import Relay, Stage, Venue
from sim.engine.streams import Purpose, Streams

_RECORDED_TOGETHER = 2_048
"""Rounds that share the fixed cost of putting them in order."""


class Situation:
    """One situation's rules and dice, and its rounds that are played and not yet recorded."""

    def __init__(self, rules: Rules, streams: Streams, index: int) -> None:
        game = rules.game
        assert isinstance(game, MarkovGame)
        assert rules.views is not None
        self.name = list(game.situations)[index]
        self.rules = replace(rules, game=game.situations[self.name], views=(rules.views[index],))
        self.streams = replace(streams, situation=index)
        self.played: list[Block] = []
        self._dice = self.streams.dice(Purpose.TRANSITIONS)
        moves = game.by_type[index]
        types, states, self._actions, count = moves.shape
        self._rows_a_type = states if types > 1 else 0
        # Most rows lead to few situations, so each lists those that it does lead to.
        rows = moves.reshape(-1, count)
        self._targets = np.argsort(rows == 0, kind="stable")[:, : (rows > 0).sum(axis=1).max()]
        self._cuts = thresholds(np.take_along_axis(rows, self._targets, axis=1))

    def following(self, block: Block) -> Ints:
        """Draw the situation that follows each of these rounds."""
        rows = self._row(block.types[0], block.states, block.actions[0])
        return np.asarray(self._targets[rows, pick(self._cuts, self._dice.take(len(block)), rows)])

    def following_one(self, kind: int, state: int, action: int) -> int:
        """Do the same for one round, in plain numbers."""
        row = self._row(kind, state, action)
        return self._targets.item(row, bisect_right(self._cuts[row].tolist(), self._dice.one()))

    def _row(self, kind: Any, state: Any, action: Any) -> Any:
        return (kind * self._rows_a_type + state) * self._actions + action

    def take(self, rounds: int) -> list[Block]:
        """Remove the first so many of the rounds that were played. They end in the last block."""
        *earlier, last = self.played
        needed = rounds - sum(map(len, earlier))
        self.played[:] = [last[needed:]]
        return [*earlier, last[:needed]]


def in_order(start: int, form: Menu, path: Ints, situations: Mapping[int, Situation]) -> Block:
    """Make the block in which the situations come as in `path`, each with its next round."""
    visits = np.bincount(path)
    visited = np.flatnonzero(visits).tolist()
    grouped = joined([part for s in visited for part in situations[s].take(visits[s])])
    places = np.empty(len(path), np.intp)
    places[np.argsort(path.astype(np.int16), kind="stable")] = np.arange(len(path))
    return replace(grouped[places], start=start, menu=form, situation=path)


def menu_now(sender: Sender, game: MarkovGame) -> Any:
    """Have the sender commit, and give its menu for the situation that it was told."""
    given: Any = sender.commit()
    if isinstance(given, dict):
        given = game.fit_menu(given)
    return given[str(sender.situation)] if type(given) is Policy else given


class Situations(Relay):
    """Plays round by round, for any sender and receiver, on the stage of the current situation."""

    def __init__(self, venue: Venue, sender: Sender, receiver: Receiver) -> None:
        game = venue.rules.game
        assert isinstance(game, MarkovGame)
        self._sender = sender
        self._record = venue.record
        self._situations = {
            index: Situation(venue.rules, venue.streams, index)
            for index in range(len(game.situations))
        }
        self._stages = [
            stage_for(
                replace(venue, rules=s.rules, streams=s.streams, record=s.played.append), receiver
            )
            for s in self._situations.values()
        ]
        self._commitments = boundary.Commitments(
            sender, game.first, partial(menu_now, sender, game)
        )
        self.situation = 0
        """The index of that of the next round."""
        self._rounds_held: float = 0
        self._form: Menu
        self._path: list[int] = []
        """The situations of the rounds that wait to be recorded."""

    def commit(self) -> tuple[Any, float]:
        """Give this round's menu. The sender is asked again in a new situation, too."""
        if not self._rounds_held:
            vars(self._sender)["situation"] = self._situations[self.situation].name
            self._menu, self._rounds_held = self._commitments.next()
        self._rounds_held -= 1
        return self._menu, 1

    def for_block(self, rounds: int) -> Stage:
        self.current = self._stages[self.situation].for_block(rounds)
        return self

    def settle(self, now: int, menu: Menu, *choices: Any) -> Feedback | None:
        if self._path and (menu.form != self._form.form or len(self._path) == _RECORDED_TOGETHER):
            self.flush()
        if not self._path:
            self._start, self._form = now, menu
        here = self.situation
        self._path.append(here)
        feedback = self.current.settle(now, menu, *choices)
        if feedback is not None:
            vars(feedback)["situation"] = np.array((here,))  # it is frozen
        if isinstance(choices[0], np.ndarray):
            choices = tuple(array.item() for array in choices)
        kind, _, state, _, action = choices
        self.situation = self._situations[here].following_one(kind, state, action)
        if self.situation != here:
            self._rounds_held = 0
        return feedback

    def flush(self) -> None:
        for visited in set(self._path):
            self._stages[visited].flush()
        if self._path:
            path, self._path = np.array(self._path), []
            self._record(in_order(self._start, self._form, path, self._situations))
