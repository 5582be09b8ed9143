"""Exact evaluation of any menu: who reports and does what, and which incentives hold."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mechanisms.basics import clock
from mechanisms.basics.arrays import Bools, Floats, Ints, chunks, rows_of
from mechanisms.basics.errors import PrecisionError
from mechanisms.basics.progress import displayed
from mechanisms.basics.settings import Settings
from mechanisms.basics.tables import Shown
from mechanisms.model.games.game_base import AnyMenu
from mechanisms.model.games.multi_game import AnyGame
from mechanisms.model.menus.menu import Menu
from mechanisms.model.play.response import Strategy, report_losses
from mechanisms.model.receivers.ties import ROUNDING, TOLERANCE, temptations
from mechanisms.model.receivers.viewpoint import Viewpoint
from mechanisms.model.results.fragility import Fragility, fragility


@dataclass(frozen=True)
class Deviation:
    """A lie, or a disobedience.

    Attributes:
        receiver, type: the names of who would deviate.
        gain: what it would gain per round, in its own units and by its own belief. It is 0 where
            the constraint binds, and negative where it is slack.
        report: the type that a liar claims to be, who then acts best on every signal; or "walk
            away", if the menu has prices. It is `None` for a disobedience.
        signal, action: the recommendation that is disobeyed, and the action taken instead. They are
            `None` for a lie.
    """

    receiver: str
    type: str
    gain: float
    report: str | None = None
    signal: str | None = None
    action: str | None = None


@dataclass(frozen=True)
class TypeOutcome:
    """What one type does and earns under a menu. Utilities are per round in which it comes.

    Attributes:
        receiver, type: their names.
        probability: the type's chance.
        report: the type that it claims to be, the option that it takes, or "walk away". It is
            `None` if there is nothing to choose.
        actions: a dict with its action on each signal that its chosen scheme can send.
        receiver_utility: what it earns on average.
        sender_utility: what the sender earns from it, or `None` among many receivers.
        believed_utility: what it expects to earn. That differs from `receiver_utility` only if it
            has its own belief.
        payment: the price that it pays, which all three utilities include.
    """

    receiver: str
    type: str
    probability: float
    report: str | None
    actions: dict[str, str]
    receiver_utility: float
    sender_utility: float | None
    believed_utility: float
    payment: float = 0.0


@dataclass(frozen=True, eq=False)
class Audit(Shown):
    """A menu as rational receivers play it. Get one from `audit`.

    Attributes:
        sender_utility: expected per round. It is exact, unless `ci95` is set.
        receiver_utility: expected per round, and averaged over the receivers.
        ci95: a 95% interval for `sender_utility` if profiles of types had to be sampled, and
            otherwise `None`.
        types: a `TypeOutcome` for each type of each receiver.
    """

    sender_utility: float
    receiver_utility: float
    ci95: tuple[float, float] | None
    types: tuple[TypeOutcome, ...] = field(repr=False)
    _game: AnyGame = field(repr=False)
    _menu: AnyMenu = field(repr=False)
    _settings: Settings = field(default_factory=Settings, repr=False)

    @property
    def passed(self) -> bool:
        """Whether no type gains by a lie, by walking away, or by disobeying a recommendation.

        A menu of options asks for neither truth nor obedience, and so always passes.
        """
        return all(d is None or d.gain <= 0 for d in (self.best_lie, self.best_disobedience))

    @cached_property
    def best_lie(self) -> Deviation | None:
        """The most profitable or least costly lie, as a `Deviation`; `None` if there is none."""
        return max(self._deviations(lies=True, best=True), key=_gain, default=None)

    @cached_property
    def best_disobedience(self) -> Deviation | None:
        """The same for a truthful type's actions; `None` if signals are not recommendations."""
        return max(self._deviations(lies=False, best=True), key=_gain, default=None)

    @cached_property
    def binding(self) -> tuple[Deviation, ...]:
        """A `Deviation` for each lie and disobedience that leaves its type exactly indifferent."""
        return (*self._deviations(lies=True, best=False), *self._deviations(lies=False, best=False))

    @cached_property
    def fragility(self) -> Fragility | None:
        """How far the receivers' prior can move before some type behaves otherwise.

        It is a `Fragility`, or `None` if the types have beliefs of their own or there are prices.
        """
        game, menu = self._game, self._menu
        if game.viewpoints[0].held is not None or menu.marginals[0].prices is not None:
            return None
        if not self.passed:
            return self._broken_already()
        with clock.limited(self._settings.seconds), displayed():
            return fragility(game, menu, game.responses(menu), self._settings)

    def _broken_already(self) -> Fragility:
        worst = max(filter(None, (self.best_lie, self.best_disobedience)), key=_gain)
        prior = dict(zip(self._game.states, self._game.prior.tolist(), strict=True))
        change = "disobeys" if worst.report is None else "lies"
        return Fragility(0.0, prior, self.sender_utility, worst.receiver, worst.type, change)

    def _deviations(self, *, lies: bool, best: bool) -> Iterator[Deviation]:
        game = self._game
        receivers = zip(
            game.receiver_names, game.type_names, game.viewpoints, self._menu.marginals, strict=True
        )
        for who, names, view, menu in receivers:
            signals, reports = menu.signal_names(game.actions), menu.report_names(names)
            for types, gains in (lie_gains if lies else disobedience_gains)(view, menu):
                chosen: Bools = (gains == gains.max()) & np.isfinite(gains) if best else gains == 0
                for place in np.argwhere(chosen)[: 1 if best else None]:
                    common = who, names[types[place[0]]], float(gains[tuple(place)])
                    if lies:
                        yield Deviation(*common, report=reports[place[1]])
                    else:
                        yield Deviation(
                            *common, signal=signals[place[1]], action=game.actions[place[2]]
                        )


def _gain(deviation: Deviation) -> float:
    return deviation.gain


def lie_gains(view: Viewpoint, menu: Menu) -> Iterator[tuple[Ints, Floats]]:
    """A few types at a time, `[type, report]` in their units: 0 for a tie, -inf for the truth."""
    for types, losses in report_losses(view, menu) if menu.by_type else ():
        truth = types - types[0], types
        gains = losses[truth][:, None] - losses
        gains[np.abs(gains) <= view.report_leeway(types, losses)] = 0
        gains[truth] = -np.inf
        yield types, gains * view.stakes[types, None]


def disobedience_gains(view: Viewpoint, menu: Menu) -> Iterator[tuple[Ints, Floats]]:
    """The same for `[type, signal, action]`, with -inf for obeying or a signal never sent."""
    count, _, actions = view.losses.shape
    for part in chunks(count, actions**2) if menu.direct else ():
        signals = menu.schemes[part].transpose(0, 2, 1)
        losses = signals @ view.losses[part]
        gains = losses.diagonal(axis1=1, axis2=2)[..., None] - losses
        gains[np.abs(gains) <= ROUNDING * losses] = 0
        close = (gains != 0) & (np.abs(gains) <= (TOLERANCE + ROUNDING) * losses)
        types, advice = np.nonzero(close.any(axis=2))
        gains[types, advice] = temptations(signals, view.losses[part], types, advice, advice)
        moot = np.eye(actions, dtype=bool) | (signals @ rows_of(view.beliefs, part)[..., None] == 0)
        yield np.arange(count)[part], np.where(moot, -np.inf, gains * view.stakes[part, None, None])


def flaw(view: Viewpoint, menu: Menu, *, truth: bool = True) -> str | None:
    """What a type gains by: lying, disobeying or nothing."""
    if truth and any(gains.max() > 0 for _, gains in lie_gains(view, menu)):
        return "lying"
    return "disobeying" if any(g.max() > 0 for _, g in disobedience_gains(view, menu)) else None


def verify_alone(view: Viewpoint, menu: Menu, *, truth: bool = True) -> None:
    found = flaw(view, menu, truth=truth)
    if found:
        raise PrecisionError(f"the computed menu failed the audit: a type gains by {found}")


def audit(game: AnyGame, menu: AnyMenu | ArrayLike, settings: Settings | None = None) -> Audit:
    """Work out how rational receivers play any menu, and what both sides then earn.

    The menu need not be truthful or obedient. Each type makes its best report and takes its best
    actions, whatever it is advised.

    Args:
        game: a `Game` or a `MultiGame`.
        menu: a solution's menu, a `Menu`, or an array. The array is `[type, state, signal]` with
            any signals, or `[state, signal]` for no reporting step. With a reporting step, one with
            a signal for each action is taken to recommend them, as in `Menu`. For many receivers it
            is `[receiver][type][state]`, the chance of being told to act. With more or fewer
            schemes than types, they are options. For prices, give a `Menu`.
        settings: `Settings`, which say how many profiles of types are listed or sampled.

    Returns:
        An `Audit`.

    Raises:
        InputError: if the menu does not fit the game, or its chances do not sum to 1.

    Example:
        A prosecutor who recommends convicting too many of the innocent is not obeyed.

        >>> from mechanisms import Game, audit
        >>> trial = Game([0.7, 0.3], [[0, 1], [0, 1]], [[[1, 0], [0, 1]]])
        >>> greedy = audit(trial, [[[0.5, 0.5], [0, 1]]])
        >>> greedy.passed, greedy.sender_utility, round(greedy.best_disobedience.gain, 6)
        (False, 0.0, 0.05)
    """
    fitted = game.fit_menu(menu)
    strategies = game.responses(fitted)
    played = game.play(fitted, strategies)
    settings = settings or Settings()
    with clock.limited(settings.seconds), displayed():
        value, interval = played.expected(settings)
    outcomes = tuple(
        outcome
        for index, chances in enumerate(game.type_chances)
        for outcome in _outcomes(game, index, fitted, strategies[index], chances, played.by_type)
    )
    earned = sum(outcome.probability * outcome.receiver_utility for outcome in outcomes)
    return Audit(value, earned / len(strategies), interval, outcomes, game, fitted, settings)


def _outcomes(
    game: AnyGame,
    index: int,
    joint: AnyMenu,
    strategy: Strategy,
    chances: Floats,
    to_sender: Floats | None,
) -> Iterator[TypeOutcome]:
    menu, types = joint.marginals[index], game.type_names[index]
    signals = menu.signal_names(game.actions)
    outcomes = strategy.outcomes(menu, len(game.actions))
    view = game.viewpoints[index]
    by_state = (outcomes * view.payoffs).sum(axis=2)
    earned, hoped = (
        (by_state * weights).sum(axis=1) for weights in (view.state_chances, view.beliefs)
    )
    payments, reports = strategy.payments(menu), menu.report_names(types)
    earned, hoped = earned - payments, hoped - payments
    chances_sent = menu.weigh(view.support[None, :, None].astype(float))[..., 0]
    for kind, report in enumerate(strategy.reports):
        sent = np.flatnonzero(chances_sent[report])
        heard = ["nothing"] if report == len(menu.offered.schemes) else signals
        yield TypeOutcome(
            receiver=game.receiver_names[index],
            type=types[kind],
            probability=float(chances[kind]),
            report=reports[report] if menu.reporting else None,
            actions={heard[s]: game.actions[strategy.actions[kind, s]] for s in sent},
            receiver_utility=float(earned[kind]),
            sender_utility=None if to_sender is None else float(to_sender[kind]),
            believed_utility=float(hoped[kind]),
            payment=float(payments[kind]),
        )
