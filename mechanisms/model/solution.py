"""What a solver returns."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from mechanisms.basics.settings import Settings
from mechanisms.model.game_base import AnyMenu, GameBase


@dataclass(frozen=True, eq=False)
class Solution:
    """A strategy for the sender, what it earns, and what no strategy of its kind can beat.

    Attributes:
        value: the sender's expected utility per round, from an evaluation of `menu`.
        upper_bound: proven; equal to `value` when the strategy is optimal.
        method: the algorithm that found it.
        menu: the strategy.
        ci95: set only when `value` is an estimate from sampled type profiles.
        seconds: the time that it took.
        upper_bound_95: a bound below `upper_bound` that holds with 95% confidence, if the
            solver sampled type profiles and has one.
    """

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
        return max(0.0, self.upper_bound - self.value)

    def bounded(self, bound: float, game: GameBase) -> Self:
        """This solution under a bound that a solver computed from the game's payoffs."""
        return self.under(bound + game.rounding, game)

    def under(self, bound: float, game: GameBase, likely: float | None = None) -> Self:
        """This solution with the better of its own bounds and a proven one, or a `likely` one.

        An estimate is held under the bound. A bound that an exact evaluation refutes is
        ignored: payoffs that almost tie can cause one.
        """
        value, interval = self.value, self.ci95
        if interval is not None or not game.refutes(value, bound):
            bound = float(min(bound, self.upper_bound))
        else:
            bound = self.upper_bound
        if interval is not None:
            value, interval = min(value, bound), (min(interval[0], bound), min(interval[1], bound))
        elif bound <= value + game.tolerance(value):
            bound = value
        likely = max(
            value, min(np.inf if own is None else own for own in (likely, self.upper_bound_95))
        )
        return replace(
            self,
            value=value,
            upper_bound=bound,
            ci95=interval,
            upper_bound_95=float(likely) if likely < bound else None,
        )

    def to_dict(self) -> dict[str, Any]:
        """The entry of this benchmark in `summary.json`."""
        return {
            "value": self.value,
            "upper_bound": self.upper_bound,
            "upper_bound_95": self.upper_bound_95,
            "gap": self.gap,
            "exact": self.exact,
            "estimate": self.ci95 is not None,
            "ci95": None if self.ci95 is None else list(self.ci95),
            "method": self.method,
            "seconds": self.seconds,
        }


def evaluated(
    game: GameBase, menu: AnyMenu, method: str, settings: Settings, bound: float = np.inf
) -> Solution:
    """A solver's strategy, with what it really earns when the receivers report their types."""
    value, interval = game.honest_play(menu).expected(settings)
    return Solution(value, game.sender_limits[1], method, menu, interval).bounded(bound, game)
