"""What reporting is worth: `menu` less `no_reporting`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal, Self

NOTHING_TO_REPORT = "known_profile"
"""The method of `no_reporting` where each receiver's types all have the same preferences."""


@dataclass(frozen=True)
class Worth:
    """What the sender gains per round by asking for reports, which is "menu" less "no_reporting".

    It is for the receivers that those benchmarks assume. Get one from `Benchmarks.worth` or
    `Run.worth`.

    Attributes:
        value: the difference between the two strategies found, held within the interval.
        low, high: the ends of the interval that the true worth is in.
        label: "exact"; "bounded", if the interval is proven; or "estimate", if it rests on sampled
            profiles and holds with 95% confidence.
    """

    value: float
    low: float
    high: float
    label: Literal["exact", "bounded", "estimate"]

    def __repr__(self) -> str:
        """If the worth may be 0, the interval comes before the value found."""
        may_be_nothing = self.low == 0 < self.high
        order = ("low", "high", "value") if may_be_nothing else ("value", "low", "high")
        return f"Worth({', '.join(f'{key}={getattr(self, key)!r}' for key in (*order, 'label'))})"

    @classmethod
    def of(
        cls,
        benchmarks: Mapping[str, Mapping[str, Any]],
        strong: str = "menu",
        weak: str = "no_reporting",
    ) -> Self:
        """From benchmarks as plain data. Each end misses with a chance of at most 2.5%."""
        menu, without = benchmarks[strong], benchmarks[weak]
        if strong == "menu" and without["method"] == NOTHING_TO_REPORT:
            return cls(0.0, 0.0, 0.0, "exact")
        menu_low, without_low = (
            (entry["ci95"] or [entry["value"]])[0] for entry in (menu, without)
        )
        likely = None if without["estimate"] else menu.get("upper_bound_95")
        low, high = (
            menu_low - without["upper_bound"],
            (menu["upper_bound"] if likely is None else likely) - without_low,
        )
        # Two values that agree to rounding differ by nothing.
        size, plain = abs(menu["value"]), benchmarks["no_information"]["value"]
        noise = 1e-13 * size + 1e-9 * min(size, abs(menu["value"] - plain))
        low, high = (float(end) if end > noise else 0.0 for end in (low, high))
        sampled = menu["estimate"] or without["estimate"] or likely is not None
        value = min(max(menu["value"] - without["value"], low), high)
        return cls(
            value, low, high, "estimate" if sampled else "exact" if low == high else "bounded"
        )

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)
