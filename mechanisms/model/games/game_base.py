"""What games with one receiver and with many have in common. One receiver is the case n = 1."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mechanisms.basics import checks
from mechanisms.basics.arrays import Floats, Ints, Numbers
from mechanisms.basics.tables import Shown, latex_of
from mechanisms.inputs import Log, Names, labels, read_log
from mechanisms.model.menus.joint_menu import JointMenu
from mechanisms.model.menus.menu import Menu
from mechanisms.model.play.play import Play
from mechanisms.model.play.response import Strategy, best_responses, honest_response
from mechanisms.model.receivers.viewpoint import Viewpoint

AnyMenu: TypeAlias = Menu | JointMenu


class GameBase(Shown, ABC):
    """A prior, receivers with private types, and what the sender is paid.

    Attributes:
        many: whether it is a `MultiGame`. Users' arrays then have an axis for the receivers.
        viewpoints: what each receiver knows. Copies share one.
        type_names: `[receiver][type]`.
        type_chances: `[receiver, type]` marginal chances, padded with zeros.
    """

    many: ClassVar[bool]
    prior: Floats
    states: tuple[str, ...]
    actions: tuple[str, ...]
    receiver_names: tuple[str, ...]
    type_names: tuple[tuple[str, ...], ...]
    viewpoints: tuple[Viewpoint, ...]
    type_chances: Floats

    def __repr__(self) -> str:
        who = f"receivers={len(self.viewpoints)}" if self.many else f"types={self.type_counts[0]}"
        sizes = f"states={len(self.states)}, actions={len(self.actions)}"
        return f"<{type(self).__name__}: {who}, {sizes}>"

    def to_latex(self, *, fractions: bool = False) -> str:
        """Set the chances and the payoffs for a paper.

        Args:
            fractions: whether to print the fractions that the numbers stand for.

        Returns:
            Titled LaTeX tables.

        Raises:
            InputError: if the game is too large to print.
        """
        return latex_of(self, fractions)

    @abstractmethod
    def with_prior(self, prior: Numbers) -> Self: ...

    def without_prior(self) -> Self:
        """The game as a sender who must learn the prior knows it: all states look alike."""
        return self.with_prior(np.full(len(self.prior), 1 / len(self.prior)))

    def check_known_likelihoods(self, key: str, other: Floats) -> None:
        """Refuse another prior under which the game cannot say what the types would believe."""

    def checked_prior(self, key: str, prior: Numbers) -> Floats:
        """A user's chances of this game's states, in their order."""
        aligned = labels.chances(key, prior, labels.Axis("state", self.states))
        return checks.chances(key, aligned, states=len(self.states))

    @abstractmethod
    def fit_menu(self, menu: AnyMenu | ArrayLike) -> AnyMenu:
        """Check a menu, or the array that a user wrote for one, against this game."""

    @abstractmethod
    def _play(self, menu: AnyMenu, strategies: Sequence[Strategy]) -> Play: ...

    def play(self, menu: AnyMenu, strategies: Sequence[Strategy] | None = None) -> Play:
        """The menu as these strategies play it; by default, as rational receivers do."""
        return self._play(menu, self.responses(menu) if strategies is None else strategies)

    def honest_play(self, menu: AnyMenu) -> Play:
        """The menu as it is played if the sender sees types."""
        return self.play(menu, self.responses(menu, honest=True))

    def responses(self, menu: AnyMenu, *, honest: bool = False) -> list[Strategy]:
        """Each receiver's best response; if `honest`, after a true report."""
        pairs = list(zip(self.viewpoints, menu.marginals, strict=True))
        by_view: dict[Viewpoint, list[Menu]] = {}
        for view, marginal in dict.fromkeys(pairs):
            by_view.setdefault(view, []).append(marginal)
        answers: dict[tuple[Viewpoint, Menu], Strategy] = {}
        for view, menus in by_view.items():
            found = (
                [honest_response(view, m) for m in menus]
                if honest and menu.reporting
                else best_responses(view, menus)
            )
            answers |= {(view, m): answer for m, answer in zip(menus, found, strict=True)}
        return [answers[pair] for pair in pairs]

    @cached_property
    def type_counts(self) -> Ints:
        return np.array([len(names) for names in self.type_names])

    def type_indices(self, key: str, types: Any) -> Ints:
        """Give `[round, receiver]` indices for a sequence or a table of types' names or indices."""
        return self.read_log(key, types).types

    @property
    def type_columns(self) -> tuple[str, ...]:
        """What a log calls each receiver's column of types."""
        return self.receiver_names if self.many else ("type",)

    def read_log(self, key: str, given: Any, columns: Sequence[str] = (), **options: Any) -> Log:
        """Read a sequence of this game's types, with the `options` of `inputs.read_log`."""
        nouns = [f"{name!r} type" for name in self.receiver_names] if self.many else ["type"]
        names = list(map(Names, nouns, self.type_names))
        return read_log(key, given, columns or self.type_columns, names, **options)

    @property
    @abstractmethod
    def sender_spans(self) -> Floats:
        """`[state, 2]`: the least and the most that the sender can be paid in each state."""

    @property
    @abstractmethod
    def sender_step(self) -> float:
        """The least difference between two of the sender's payoffs in one state."""

    @abstractmethod
    def trimmed(self) -> Self:
        """The same game, without the prizes on outcomes that no receiver can be led to."""

    @abstractmethod
    def floored(self, floors: Floats) -> Self:
        """With the sender's payoffs raised to at least `[state]` floors, if its kind allows."""

    @abstractmethod
    def recommending(self, scheme: Menu) -> AnyMenu:
        """The menu that shows everyone the one `scheme`, as advice on what to do."""

    @property
    def sender_range(self) -> tuple[float, float]:
        """The least and the most that the sender can earn in a round."""
        possible = self.sender_spans[self.prior > 0]
        return float(possible.min()), float(possible.max())

    @property
    def sender_limits(self) -> tuple[float, float]:
        """What the sender would expect if it always got the least, and the most."""
        least, most = self.prior @ self.sender_spans
        return float(least), float(most)

    def earnings(self, value: float) -> float:
        """The size of `value`, which neither an offset nor a payoff that is never met inflates."""
        least, most = self.sender_limits
        return min(abs(value), max(self.sender_step, abs(min(value - least, most - value))))

    def tolerance(self, value: float) -> float:
        """The gap that counts as none, beside a strategy that earns `value`."""
        return 1e-7 * self.earnings(value) + 1e-10 * self.sender_step + 1e-14 * abs(value)

    @property
    def rounding(self) -> float:
        """How far rounding may have lowered a bound that all of the sender's payoffs entered."""
        return 1e-14 * float(self.prior @ np.ptp(self.sender_spans, axis=1))

    def refutes(self, value: float, bound: float) -> bool:
        """Whether a strategy earns more than a bound allows, by more than ties can explain."""
        return value > bound + 10 * self.tolerance(value) + 1e-7 * self.sender_step
