"""What the sender commits to, for one receiver."""

from bisect import bisect_right
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any, Self

import numpy as np

from mechanisms.basics import checks
from mechanisms.basics.arrays import Bools, Floats, Ints, pick, thresholds
from mechanisms.basics.errors import InputError
from mechanisms.basics.tables import latex_of
from mechanisms.inputs import labels
from mechanisms.model.receivers.viewpoint import Viewpoint

WALK_AWAY = "walk away"
"""The report of a receiver who buys nothing."""


@dataclass(frozen=True, eq=False, init=False)
class Menu:
    """Signaling schemes for the receiver to choose from: one for each type, or some options.

    Args:
        schemes: `[type, state, signal]` chances, or `[state, signal]` for one scheme with no
            reporting step. `numpy.asarray(menu)` gives them back. Labels are matched to the names
            of the game in which the menu is used.
        direct: whether signal i recommends action i. By default it does if there is a reporting
            step, the signals have no names, and there is one for each action. If yours do not
            recommend, pass `False`.
        signals: the signals' names.
        options: `True`, or their names, if the schemes are options that belong to no type. Each
            type then picks its best, no report is true or false, and signals do not recommend.
            A menu with more or fewer schemes than the game has types is always taken so.
        prices: what each scheme costs, paid to the sender before the signal. The receiver may then
            walk away, which is the report after the last, and act on its own belief.

    Attributes:
        schemes: always `[report, state, signal]`. With no reporting step there is one report.
        reporting: whether there is a reporting step.
        direct: whether the signals are recommendations.
        signals, options: their names, or an empty tuple.
        prices: `[report]`, or `None`.

    Raises:
        InputError: if the array has another shape, or a state's chances do not sum to 1. Also if a
            price is below 0, or options or prices come with labelled tables.

    Example:
        >>> from mechanisms import Menu
        >>> menu = Menu([[0.5, 0.3, 0.2], [0, 0.4, 0.6]], signals=["clear", "doubtful", "damning"])
        >>> menu.reporting, menu.schemes.shape
        (False, (1, 2, 3))
    """

    schemes: Floats
    reporting: bool
    direct: bool
    signals: tuple[str, ...]
    _labelled: tuple[Any, bool | None, tuple[str, ...]] | None = field(repr=False)
    """The arguments, if they had labels that only a game can put in order."""
    options: tuple[str, ...] = ()
    prices: Floats | None = None

    def __init__(
        self,
        schemes: Any,
        *,
        direct: bool | None = None,
        signals: Sequence[str] = (),
        options: bool | Sequence[str] = False,
        prices: Any = None,
    ) -> None:
        given = None
        if labels.is_labelled(schemes):
            given = deepcopy(schemes), direct, tuple(signals)
            direct = not len(signals) if direct is None else direct
            schemes, signals = _without_a_game(schemes, signals)
        reporting = labels.depth(schemes) != 2
        if reporting:
            array = checks.chances("menu", schemes, types=None, states=None, signals=None)
        else:
            array = checks.chances("menu", schemes, states=None, signals=None)[None]
        names = checks.names("signals", signals, array.shape[2], "") if len(signals) else ()
        direct = reporting and (not names if direct is None else direct)
        checks.settle(
            self, schemes=array, reporting=reporting, direct=direct, signals=names, _labelled=given
        )
        if options is not False or prices is not None:
            self._settle_offers(options, prices)

    def _settle_offers(self, options: bool | Sequence[str], prices: Any) -> None:
        count = len(self.schemes)
        if self._labelled is not None or labels.is_labelled(prices):
            raise InputError("menu: with options or prices, give lists or arrays, not labels")
        if prices is not None:
            paid = checks.numbers("prices", np.atleast_1d(prices), schemes=count)
            checks.amount("prices: the lowest", float(paid.min()))
            checks.settle(self, prices=paid)
        if options is not False and self.reporting:
            if isinstance(options, int) and options is not True:
                raise InputError(f"options: is {options}; give True, or a name for each scheme")
            given = _numbered_options(count) if options is True else options
            names = checks.names("options", given, count, "option")
            if WALK_AWAY in names:
                raise InputError(f"options: {WALK_AWAY!r} stands for none; use another name")
            checks.settle(self, options=names, direct=False)

    @classmethod
    def trusted(cls, schemes: Floats) -> Self:
        """A direct menu from a learner's own array, which is neither checked nor copied."""
        menu, schemes.flags.writeable = object.__new__(cls), False
        vars(menu).update(schemes=schemes, reporting=True, direct=True, signals=(), _labelled=None)
        return menu

    def ordered(
        self, types: Sequence[str], states: Sequence[str], actions: Sequence[str]
    ) -> "Menu":
        """This menu in the order of a game's names, if it was written with labels."""
        if self._labelled is None:
            return self
        schemes, direct, signals = self._labelled
        kinds, cases = labels.Axis("type", types), labels.Axis("state", states)
        last = labels.Axis("signal", signals, optional=True, size=self.schemes.shape[2])
        if not signals and _advises(schemes, [kinds, cases], labels.Axis("action", actions)):
            last = labels.Axis("action", actions, optional=True)
        array = _in_order(schemes, [kinds, cases, last])
        return Menu(array, direct=not signals if direct is None else direct, signals=last.names)

    def fitted(self, view: Viewpoint, *, alone: bool = False) -> "Menu":
        """This menu, after a check that it fits. Only a receiver who is `alone` takes options."""
        types, states, actions = view.payoffs.shape
        if not alone and self.has_offers:
            raise InputError("menu: options and prices are for games with one receiver")
        is_by_type = self.by_type and len(self.offered.schemes) == types
        if self.schemes.shape[1] != states or (self.reporting and not (alone or is_by_type)):
            raise InputError(
                f"menu: has {len(self.schemes)} schemes over {self.schemes.shape[1]} states; "
                f"give {types if self.reporting else 1} over {states}, as [type, state, signal]"
            )
        if self.by_type and not is_by_type:
            return Menu(self.schemes, signals=self.signals, options=True, prices=self.prices)
        if self.direct and self.schemes.shape[2] != actions:
            return Menu(self.schemes, direct=False, signals=self.signals, prices=self.prices)
        return self

    @property
    def by_type(self) -> bool:
        """Whether each type has a scheme of its own, so that a report is true or false."""
        return self.reporting and not self.options

    @property
    def has_offers(self) -> bool:
        """Whether it has options or prices."""
        return bool(self.options) or self.prices is not None

    @property
    def offered(self) -> "Menu":
        """The menu as the sender wrote it, without walking away."""
        return self

    def report_names(self, types: Sequence[str]) -> tuple[str, ...]:
        return self.options or tuple(types)

    def signal_names(self, actions: Sequence[str]) -> tuple[str, ...]:
        if self.signals:
            return self.signals
        if self.direct:
            return tuple(actions)
        return tuple(f"signal {index}" for index in range(self.schemes.shape[2]))

    def to_latex(self, game: Any = None, *, fractions: bool = False) -> str:
        """Set the chance of each signal for a paper.

        Args:
            game: gives the names. Without it, types, states and actions are numbered.
            fractions: whether to print the fractions that the chances stand for, which proves
                nothing about them. For a proven optimum, use `Solution.to_latex`.

        Returns:
            A LaTeX `tabular`.

        Raises:
            InputError: if the menu is too large to print, or its chances are no short fractions.
        """
        return latex_of(self, game, fractions)

    @cached_property
    def form(self) -> tuple[object, ...]:
        """Everything about this menu but its chances."""
        form = self.schemes.shape, self.reporting, self.direct, self.signals
        if self.prices is not None:
            return *form, self.options, self.prices.tobytes()
        return (*form, self.options) if self.options else form

    @property
    def marginals(self) -> tuple["Menu", ...]:
        """The menu that each receiver sees. One with prices has walking away as a last scheme."""
        return (self if self.prices is None else self._with_exit,)

    @cached_property
    def _with_exit(self) -> "Menu":
        return WithExit(self)

    def weigh(self, tables: Floats) -> Floats:
        """Sum `[..., state, x]` over the states that each signal is sent in: `[..., signal, x]`.

        With a reporting step, the axis before those two is the report.
        """
        return (self.schemes if self.reporting else self.schemes[0]).swapaxes(-1, -2) @ tables

    def mix(self, tables: Floats) -> Floats:
        """With no reporting step: average `[..., signal, x]` into `[..., state, x]`."""
        return np.asarray(self.schemes[0] @ tables)

    def sends(self, signals: Bools) -> Bools:
        """`[state]`: whether any of the marked `[report, signal]` can be sent."""
        if not self.reporting:
            return self.mix(signals.T.astype(float))[:, 0] > 0
        return np.asarray(((self.schemes > 0) & signals[:, None]).any(axis=(0, 2)))

    def send(self, reports: Ints, states: Ints, uniforms: Floats) -> Ints:
        """Draw `[receiver, round]` signals, from reports of that shape and `[round]` draws."""
        rows = reports[0] * self.schemes.shape[1] + states if self.reporting else states
        return pick(self._cuts, uniforms, rows)[None]

    def signal(self, report: int, state: int, uniform: float) -> int:
        """`send` for one round, in plain numbers."""
        cuts = self._row_cuts.get((report, state))
        if cuts is None:
            *sums, total = accumulate(self.schemes[report, state].tolist())
            cuts = self._row_cuts[report, state] = [summed / total for summed in sums]
        return bisect_right(cuts, uniform)

    @cached_property
    def _row_cuts(self) -> dict[tuple[int, int], list[float]]:
        """Those of `_cuts` that single rounds have needed, by report and state."""
        return {}

    @cached_property
    def _cuts(self) -> Floats:
        return thresholds(self.schemes.reshape(-1, self.schemes.shape[2]))

    def __array__(self, dtype: None = None, copy: bool | None = None) -> Floats:
        return np.array(self.schemes if self.reporting else self.schemes[0], dtype, copy=copy)


def _in_order(schemes: Any, axes: Sequence[labels.Axis]) -> Any:
    """`axes` are the types, states and signals. With no reporting step the first is not there."""
    reporting = labels.depth(schemes, *axes) > 2 or labels.depth(schemes) < 2
    return labels.aligned("menu", schemes, *axes[not reporting :])


def _without_a_game(schemes: Any, signals: Sequence[str]) -> tuple[Any, Sequence[str]]:
    """Labelled schemes as an array, and the signals' names, until a game's names settle them.

    The signals are on the last level, or else on another along which the chances sum to 1.
    """
    levels = labels.all_levels(schemes)
    others = [list(map(labels.text, level.labels)) for level in levels[::-1] if not level.is_blank]
    faults = []
    for names in [signals] if len(signals) else [(), *others]:
        last = labels.Axis("signal", names, optional=True, size=1)
        try:
            array = _in_order(schemes, [labels.Axis("type", size=1), labels.Axis("state"), last])
            shape = ["types", "states", "signals"][labels.depth(array) == 2 :]
            return checks.chances("menu", array, **dict.fromkeys(shape)), last.names
        except InputError as error:
            faults.append(error)
    raise faults[0]


def _advises(schemes: Any, others: Sequence[labels.Axis], actions: labels.Axis) -> bool:
    """Whether the signals are labelled as actions, and not just one of the `others` axes."""
    levels = [level.labels for level in labels.all_levels(schemes) if not level.is_blank]
    like_actions = [level for level in levels if actions.count(level) == len(level)]
    taken = sum(any(axis.count(level) == len(level) for level in like_actions) for axis in others)
    last = labels.all_levels(schemes)[-1].labels
    return len(like_actions) > taken or last in like_actions


class FullInformation(Menu):
    """The signal is the state. Its identity matrix is a view of one row, and never multiplied."""

    def __init__(self, states: Sequence[str]) -> None:
        row = np.arange(2 * len(states) - 1) == len(states) - 1
        identity = np.lib.stride_tricks.sliding_window_view(row.astype(float), len(states))[::-1]
        checks.settle(
            self,
            schemes=identity[None],
            reporting=False,
            direct=False,
            signals=tuple(states),
            _labelled=None,
        )

    def __reduce__(self) -> tuple[type[Menu], tuple[object]]:
        return FullInformation, (self.signals,)

    def weigh(self, tables: Floats) -> Floats:
        return tables

    def mix(self, tables: Floats) -> Floats:
        return tables

    def send(self, reports: Ints, states: Ints, uniforms: Floats) -> Ints:
        return states[None]

    def signal(self, report: int, state: int, uniform: float) -> int:
        return state


class WithExit(Menu):
    """A menu with prices, as the receiver faces it. Its last scheme is free, and tells nothing."""

    _offered: Menu

    def __init__(self, offered: Menu) -> None:
        assert offered.prices is not None
        silence = np.zeros_like(offered.schemes[:1])
        silence[..., 0] = 1
        checks.settle(
            self,
            schemes=np.concatenate([offered.schemes, silence]),
            prices=np.append(offered.prices, 0.0),
            reporting=True,
            direct=offered.direct,
            signals=offered.signals,
            options=offered.options if offered.reporting else _numbered_options(1),
            _labelled=None,
            _offered=offered,
        )

    @property
    def offered(self) -> Menu:
        return self._offered

    @property
    def marginals(self) -> tuple[Menu, ...]:
        return (self,)

    def report_names(self, types: Sequence[str]) -> tuple[str, ...]:
        return *super().report_names(types), WALK_AWAY


def _numbered_options(count: int) -> tuple[str, ...]:
    return tuple(f"option {number}" for number in range(1, count + 1))


def no_information(states: Sequence[str]) -> Menu:
    return Menu(np.ones((len(states), 1)), signals=["nothing"])
