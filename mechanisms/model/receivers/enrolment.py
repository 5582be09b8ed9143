"""The receivers of a `MultiGame`, from what a user writes to one checked entry each."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from mechanisms.basics import checks
from mechanisms.basics.arrays import Floats, Numbers
from mechanisms.inputs import labels
from mechanisms.model.receivers.viewpoint import Viewpoint

_MAX_TYPES_EACH = 100
"""Truth rows grow with its square, for every receiver, and an index must fit in a byte."""


@dataclass(frozen=True, eq=False)
class ReceiverTypes:
    """One receiver of a `MultiGame`, or several identical copies of one.

    The arguments are checked when the game is built.

    Args:
        payoffs: `[type, state, action]`, with two actions. The sender wants the second.
        probabilities: `[type]`, if types are independent. They are equal if not given.
        name: the receiver's name. Copies are called "name 1", "name 2" and so on, and in a utility
            the name alone stands for all of them.
        types: the types' names.
        count: the number of copies. Each draws its own type.
    """

    payoffs: Numbers
    probabilities: Numbers | None = None
    _: KW_ONLY
    name: str = ""
    types: Sequence[str] = ()
    count: int = 1


@dataclass(frozen=True)
class Member:
    """One receiver. `stem` is the name that it shares with its copies."""

    name: str
    stem: str
    view: Viewpoint
    types: tuple[str, ...]
    chances: Floats


def enrol(
    receivers: Sequence[ReceiverTypes], prior: Floats, states: labels.Axis, actions: labels.Axis
) -> list[Member]:
    """Check the receivers, and list each copy. Those with the same payoffs share a viewpoint."""
    counts = [checks.whole(f"receivers[{i}].count", r.count) for i, r in enumerate(receivers)]
    checks.whole("receivers", sum(counts), most=checks.MAX_RECEIVERS)
    stems = [receiver.name or f"receiver {i}" for i, receiver in enumerate(receivers)]
    checks.names("receivers", stems, len(stems), "")
    wanted = np.tile([0.0, 1.0], (len(prior), 1))
    anyone = Viewpoint(prior, wanted[None], wanted)
    views: dict[bytes, Viewpoint] = {}
    members = []
    for place, (stem, count, given) in enumerate(zip(stems, counts, receivers, strict=True)):
        payoffs, types, chances = _types(f"receivers[{place}]", given, len(prior), states, actions)
        view = views.setdefault(payoffs.tobytes(), anyone.with_payoffs(payoffs))
        names = [stem] if count == 1 else [f"{stem} {i + 1}" for i in range(count)]
        members += [Member(name, stem, view, types, chances) for name in names]
    entries = len(members) * max(len(member.types) for member in members) * len(prior)
    checks.whole("receivers x types x states", entries, most=checks.MAX_PAYOFFS)
    return members


def _types(
    key: str, given: ReceiverTypes, width: int, states: labels.Axis, actions: labels.Axis
) -> tuple[Floats, tuple[str, ...], Floats]:
    """One receiver's payoffs, and its types' names and chances."""
    types = labels.Axis("type", given.types)
    table = labels.aligned(f"{key}.payoffs", given.payoffs, types, states, actions)
    payoffs = checks.numbers(f"{key}.payoffs", table, types=None, states=width, actions=2)
    size = checks.whole(f"{key}.types", len(payoffs), most=_MAX_TYPES_EACH)
    odds = np.full(size, 1 / size) if given.probabilities is None else given.probabilities
    chances = checks.chances(
        f"{key}.types", labels.chances(f"{key}.probabilities", odds, types), types=size
    )
    return payoffs, checks.names(f"{key}.types", types.names, size, "type"), chances


def named(members: Sequence[Member]) -> dict[str, list[int]]:
    """Whom each name stands for: a receiver, or all the copies with that stem."""
    index: dict[str, list[int]] = {}
    for place, member in enumerate(members):
        index.setdefault(member.stem, []).append(place)
    return index | {member.name: [place] for place, member in enumerate(members)}
