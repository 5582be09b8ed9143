"""What a solver returns."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from mechanisms.model.joint_menu import JointMenu
    from mechanisms.model.menu import Menu


def rounding(value: float, unit: float) -> float:
    """A gap this small counts as none. `unit` is the scale of the sender's payoffs."""
    return 1e-7 * unit + 1e-14 * abs(value)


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
    """

    value: float
    upper_bound: float
    method: str
    menu: "Menu | JointMenu" = field(repr=False)
    ci95: tuple[float, float] | None = None
    seconds: float = 0.0

    @property
    def exact(self) -> bool:
        """Whether `value` is the optimum, and neither an estimate nor a best find."""
        return self.ci95 is None and self.upper_bound == self.value

    @property
    def gap(self) -> float:
        return max(0.0, self.upper_bound - self.value)

    def bounded(self, bound: float, unit: float) -> Self:
        """This solution with the better of its own bound and `bound`.

        A bound that the value refutes is ignored. Payoffs that almost tie can cause one.
        """
        if self.ci95 is not None:
            return replace(self, upper_bound=float(min(bound, self.upper_bound)))
        slack = rounding(self.value, unit)
        bound = (
            self.upper_bound if bound < self.value - 10 * slack else min(bound, self.upper_bound)
        )
        if bound <= self.value + slack:
            bound = self.value
        return replace(self, upper_bound=float(bound))

    def to_dict(self) -> dict[str, Any]:
        """The entry of this benchmark in `summary.json`."""
        return {
            "value": self.value,
            "upper_bound": self.upper_bound,
            "gap": self.gap,
            "exact": self.exact,
            "estimate": self.ci95 is not None,
            "ci95": None if self.ci95 is None else list(self.ci95),
            "method": self.method,
            "seconds": self.seconds,
        }
