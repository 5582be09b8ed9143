"""Stages that play one receiver's short blocks in plain numbers.

A call to NumPy costs about as much as such a round. So the rounds become arrays only thousands at
a time, or when the sender looks at them.
"""

from operator import mul
from typing import Any

import numpy as np

from agents import Feedback
from mechanisms import Menu
from mechanisms.basics import Ints
from sim.engine.block import Block
from sim.engine.panels import Panel
from sim.engine.stage import Stage

_RECORDED_TOGETHER = 2_048
"""Rounds that share the fixed cost of a block."""
_NOTED = 5
"""Numbers in each round: the type, report, state, signal and action."""


class SingleRounds(Stage):
    """Plays blocks of one round for a `Panel` of one receiver, who does not choose at random."""

    few_rounds: float = 32
    """Up to so many, playing rounds one by one costs less than setting up their arrays."""

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._few = FewRounds(self)
        self._nature = panel.nature
        self._signal_die = panel.nature.signal_dice.one
        self._gives_feedback = panel.venue.gives_feedback
        self._shares = None if panel.shares is None else panel.shares.tolist()
        self._type_count = len(panel.game.type_names[0])
        self._one_report: list[Ints] = []
        """Each report as an array of one round, which is quicker to copy than to make."""
        self._utilities: list[list[list[float]]] | None = None
        """`[report, state, action]`: the sender's, if it is told them."""
        self._tabulated: object = None
        """The number of reports and the prices that those two are for."""
        self._menu: Menu | None = None
        self._form: object = None
        """That of the menus of the rounds that wait to be recorded."""
        self._start = 0
        self._noted: list[int] = []
        self._expected: list[float] = []

    def for_block(self, rounds: int) -> Stage:
        if rounds == 1:
            return self
        if rounds <= self.few_rounds:
            return self._few
        self.flush()
        return self._panel

    def draw(self, menu: Menu, rounds: int) -> tuple[int, int]:
        return self._nature.draw_one(menu)

    def draw_few(self, menu: Menu, rounds: int) -> tuple[list[int], list[int]]:
        return self._nature.draw_few(menu, rounds)

    def report(self, menu: Menu, kind: int) -> int:
        if menu is not self._menu:
            self._menu = menu
            self.reports, self.actions, self.worth = self._panel.answers.reply(menu)
            if self._shares is not None:
                self.worth = [sum(map(mul, self._shares, self.worth))] * len(self._shares)
        return self.reports[kind]

    def signal(self, menu: Menu, report: int, state: int) -> int:
        return menu.signal(report, state, self._signal_die())

    def act(self, kind: int, report: int, signal: int) -> int:
        return self.actions[kind][signal]

    def settle(
        self, now: int, menu: Menu, kind: int, report: int, state: int, signal: int, action: int
    ) -> Feedback | None:
        if menu.form != self._form or now - self._start >= _RECORDED_TOGETHER:
            self._begin_block(now, menu)
        self._noted += kind, report, state, signal, action
        self._expected.append(self.worth[kind])
        if not self._gives_feedback:
            return None
        feedback = object.__new__(_OneRound)
        attributes = feedback.__dict__  # it is frozen
        attributes["menu"] = menu
        attributes["reports"] = self._one_report[report].copy() if menu.reporting else None
        utility = self._utilities and self._utilities[report][state][action]
        attributes["_numbers"] = state, signal, action, utility
        return feedback

    def settle_few(self, now: int, menu: Menu, rounds: list[tuple[int, ...]]) -> Feedback | None:
        """Do as `settle` does, for rows of a type, a report, a state, a signal and an action."""
        if menu.form != self._form or now - self._start >= _RECORDED_TOGETHER:
            self._begin_block(now, menu)
        for numbers in rounds:
            self._noted += numbers
            self._expected.append(self.worth[numbers[0]])
        if not self._gives_feedback:
            return None
        _, reports, states, signals, actions = np.array(rounds).T.copy()
        table = self._utilities
        paid = None if table is None else np.array([table[r][s][a] for _, r, s, _, a in rounds])
        return Feedback(menu, reports if menu.reporting else None, states, signals, actions, paid)

    def _begin_block(self, now: int, menu: Menu) -> None:
        self.flush()
        self._start = now
        self._first_menu = menu
        self._form = menu.form
        terms = len(menu.schemes), menu.prices is not None and menu.prices.tobytes()
        if self._gives_feedback and terms != self._tabulated:
            self._tabulated = terms
            self._tabulate(menu)

    def _tabulate(self, menu: Menu) -> None:
        count, payoffs = len(menu.schemes), self._panel.payoffs
        self._one_report = list(np.arange(count)[:, None])
        if not payoffs.reveal_types:
            _, states, actions = self._panel.game.viewpoints[0].payoffs.shape
            shape = 1 if menu.prices is None else count, states, actions
            report, state, action = np.indices(shape).reshape(3, 1, -1)
            utilities, _ = payoffs.pay(menu, 0 * action, report, state[0], action)
            by_price = utilities.reshape(shape).tolist()
            self._utilities = [by_price[report % len(by_price)] for report in range(count)]

    def flush(self) -> None:
        if not self._expected:
            return
        table = np.fromiter(self._noted, np.intp).reshape(-1, _NOTED).T.copy()
        types, reports, (states,), signals, actions = table[:, None]
        types = types % self._type_count  # `Pretenders` adds types of its own
        paid = self._panel.payoffs.pay(self._first_menu, types, reports, states, actions)
        choices = types, reports, states, signals, actions
        block = Block(self._start, self._first_menu, *choices, *paid, np.array(self._expected))
        self._noted, self._expected, self._form = [], [], None
        self._panel.venue.record(block)


class FewRounds(Stage):
    """Takes each step of `SingleRounds` for a list of rounds."""

    def __init__(self, single: SingleRounds) -> None:
        self._single = single

    def draw(self, menu: Menu, rounds: int) -> tuple[list[int], list[int]]:
        return self._single.draw_few(menu, rounds)

    def report(self, menu: Menu, types: list[int]) -> list[int]:
        return [self._single.report(menu, kind) for kind in types]

    def signal(self, menu: Menu, reports: list[int], states: list[int]) -> list[int]:
        return list(map(self._single.signal, [menu] * len(states), reports, states))

    def act(self, types: list[int], reports: list[int], signals: list[int]) -> list[int]:
        return list(map(self._single.act, types, reports, signals))

    def settle(self, now: int, menu: Menu, *choices: list[int]) -> Feedback | None:
        return self._single.settle_few(now, menu, list(zip(*choices, strict=True)))


class _OnDemand:
    """A field of `_OneRound`, which becomes an array when it is first read."""

    def __init__(self, position: int) -> None:
        self._position = position

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, feedback: Any, owner: type) -> Any:
        if feedback is None:
            return self
        attributes = feedback.__dict__
        number = attributes["_numbers"][self._position]
        array = attributes[self._name] = None if number is None else np.array((number,))
        return array


class _OneRound(Feedback):
    """The feedback of one round. Most learners read only the reports."""

    states: Any = _OnDemand(0)
    signals: Any = _OnDemand(1)
    actions: Any = _OnDemand(2)
    utilities: Any = _OnDemand(3)
