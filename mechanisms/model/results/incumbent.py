"""What a solver returns."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from mechanisms.model.games.game_base import AnyMenu, GameBase

NEAR_TIES = (
    "Some payoffs may almost tie, to eight digits or more: make them equal, or clearly different"
)
"""The known cause of a refuted bound: receivers see a tie where a solver saw a preference."""


@dataclass(frozen=True, eq=False)
class Incumbent:
    """The best strategy that was found, with its value and a bound. `Solution` explains each."""

    value: float
    upper_bound: float
    method: str
    menu: AnyMenu = field(repr=False)
    ci95: tuple[float, float] | None = None
    seconds: float = 0.0
    upper_bound_95: float | None = None

    @property
    def exact(self) -> bool:
        """Whether `value` is the optimum, and neither an estimate nor a best find."""
        return self.ci95 is None and self.upper_bound == self.value

    @property
    def gap(self) -> float:
        """How far `value` may be below the optimum, which is `upper_bound` less `value`."""
        return max(0.0, self.upper_bound - self.value)

    def bounded(self, bound: float, game: GameBase) -> Self:
        """This solution under a bound that a solver computed from the game's payoffs."""
        return self.under(bound + game.rounding, game)

    def under(self, bound: float, game: GameBase, likely: float | None = None) -> Self:
        """This solution with the better of its own bounds and a proven one, or a `likely` one.

        An estimate is held under the bound. A bound that an exact evaluation refutes is a
        fault, which the user is warned of. The last sound bound then stands.
        """
        value, interval = self.value, self.ci95
        if interval is None and game.refutes(value, bound):
            warnings.warn(
                f"a strategy earns {value:.9g}, above a computed bound of {bound:.9g}, so that "
                f"bound is not used. {NEAR_TIES}",
                stacklevel=2,
            )
            bound = np.inf
        bound = float(min(bound, self.upper_bound))
        if interval is not None:
            value, interval = min(value, bound), (min(interval[0], bound), min(interval[1], bound))
        elif bound <= value + game.tolerance(value):
            bound = value
        likely = max(
            value,
            min(np.inf if given is None else given for given in (likely, self.upper_bound_95)),
        )
        return replace(
            self,
            value=value,
            upper_bound=bound,
            ci95=interval,
            upper_bound_95=float(likely) if likely < bound else None,
        )

    def or_better(self, other: Self, game: GameBase) -> Self:
        """The better of two solutions of one benchmark, under both of their bounds."""
        better, worse = (other, self) if other.value > self.value else (self, other)
        return better.under(worse.upper_bound, game, worse.upper_bound_95)

    def with_strategy(self, other: "Incumbent", game: GameBase) -> Self:
        """With the strategy and the value of another solution, and its own bounds."""
        taken = replace(self, value=other.value, menu=other.menu, ci95=other.ci95)
        return taken.under(np.inf, game)
