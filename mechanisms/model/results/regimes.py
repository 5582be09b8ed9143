"""The benchmarks: what the sender may do in each regime, and which regimes it can imitate.

A new benchmark is an entry here, and a row in `mechanisms/solving/table.py` for its solver.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from mechanisms.basics.errors import InputError, suggestion


@dataclass(frozen=True, kw_only=True)
class Regime:
    """What a benchmark means.

    Attributes:
        imitates: regimes whose every strategy this one has too. So it earns at least their values,
            and its bound holds for them. Nothing else relates two benchmarks.
        reports: whether each type gets its own scheme.
        truthful: whether receivers choose their reports. If not, it cannot be played.
        standard: whether it is solved and shown without being asked for.
    """

    name: str
    meaning: str
    imitates: tuple[str, ...] = ()
    reports: bool = False
    truthful: bool = True
    standard: bool = True

    @property
    def has_choice(self) -> bool:
        """Whether it has more than one strategy, and so can take a margin or be tuned."""
        return bool(self.imitates)


REGIMES = [
    Regime(
        name="known_types",
        meaning="the sender sees types: an upper bound",
        imitates=("menu",),
        reports=True,
        truthful=False,
    ),
    Regime(
        name="menu",
        meaning="types report, and each gets its own scheme",
        imitates=("no_reporting",),
        reports=True,
    ),
    Regime(
        name="no_reporting", meaning="the best single scheme, with no reports", imitates=("public",)
    ),
    Regime(
        name="public",
        meaning="the best signal that all receivers see",
        imitates=("full_information", "no_information"),
        standard=False,
    ),
    Regime(name="full_information", meaning="the state is revealed"),
    Regime(name="no_information", meaning="nothing is revealed"),
]
"""In the order in which tables show them."""


def regime(name: str) -> Regime:
    for entry in REGIMES:
        if entry.name == name:
            return entry
    raise InputError(f"there is no benchmark {name!r}; {suggestion(str(name), names())}")


def names() -> list[str]:
    return [entry.name for entry in REGIMES]


def standard() -> list[str]:
    return [entry.name for entry in REGIMES if entry.standard]


def optional() -> list[str]:
    return [entry.name for entry in REGIMES if not entry.standard]


def playable() -> list[str]:
    return [entry.name for entry in REGIMES if entry.truthful]


def below(name: str) -> list[str]:
    """All that a regime can imitate, directly or not, from the nearest."""
    return list(dict.fromkeys(_imitated(name)))


def above(name: str) -> list[str]:
    """All that can imitate a regime, from the nearest."""
    stronger = [other for other in names() if name in below(other)]
    return sorted(stronger, key=lambda other: len(below(other)))


def _imitated(name: str) -> Iterator[str]:
    yield from regime(name).imitates
    for weaker in regime(name).imitates:
        yield from _imitated(weaker)
