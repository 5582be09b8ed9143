"""Lists of action profiles that hold all that an optimal scheme needs.

With two actions, call the one that the sender wants *acting*. One type's row *implies* another's if
whoever meets the first meets the second, as a high threshold implies a low one. A profile in which
the first type acts and the second does not can then be left out, and so can the second's row. So
K thresholds have just K + 1 profiles. The proofs are in docs/theory/margins.md.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mechanisms.basics import clock
from mechanisms.basics.arrays import Bools, Floats, Ints
from mechanisms.shared_signal.audience import Audience
from mechanisms.shared_signal.planes import gains_and_losses, implies, scaled

_STRICTLY = 1e-6
"""Of a type's largest gain or loss. It is a hundred times what the tie rule allows."""
_MAX_ROW_ENTRIES = 20_000_000
"""Types x actions^2 x states: 160 MB."""
_MAX_NESTED_TYPES = 20_000
"""Their profiles take a gigabyte."""
_TYPES_PER_ENTRY = 20
"""A profile's actions are far cheaper to keep than a program's entries."""


class Listing(NamedTuple):
    profiles: Ints
    """`[profile, type]` actions."""
    binding: Bools
    """`[profile, type]`: the types whose rows can fail, and are not implied by another's."""

    def entries(self, audience: Audience) -> int:
        """Count those of its program: in each state, one for each profile and each row."""
        _, states, actions = audience.regions.view.losses.shape
        return int((len(self.profiles) + self.binding.sum() * (actions - 1)) * states)


def free_action(audience: Audience) -> int | None:
    """Find an action that needs no row: the sender only gains if a type acts though not told to."""
    return None if audience.wanted is None or audience.regions.strict else 1 - audience.wanted


class _Order:
    """Types with two actions, from the easiest to move. Each implies only earlier ones.

    Attributes:
        acting: the action.
        planes, passing: `[type, state]`, the rows of that action and of the other.
        slack: by which one row must imply another.
    """

    def __init__(self, audience: Audience) -> None:
        regions = audience.regions
        self.acting = 1 if audience.wanted is None else audience.wanted
        rows = scaled(regions.all_leads[:, :, 0])
        self.planes, self.passing = rows[:, self.acting], rows[:, 1 - self.acting]
        gained, lost = gains_and_losses(self.planes)
        self.types = np.lexsort(
            (-(self.planes >= 0).sum(axis=1), -np.arctan2(gained, lost), lost > 0)
        )

        # A type that is indifferent must act whenever a harder one does. The sender sees to that if
        # it always wants action, or if it has one wish for all types and no type's only doubt is a
        # tie in some state. Otherwise no two types may ever be indifferent together.
        torn = (gained > 0) & (lost > 0)
        is_unsure = len(regions.view.gains) > 1 or (self.planes[~torn] == 0).any()
        ties_matter = audience.wanted is None and is_unsure and not regions.margin
        self.slack = _STRICTLY if ties_matter else 0.0


def nested(audience: Audience) -> Listing | None:
    """List the profiles "the first j act", if each type acts whenever the next does.

    Each has two rows: the last type that acts must want to, and the next must want not to.
    """
    count, _, actions = audience.regions.view.losses.shape
    if actions != 2 or count > _MAX_NESTED_TYPES:
        return None
    order = _Order(audience)
    if not _is_chain(order.planes[order.types], order.slack):
        return None
    ranks, acting_count = np.argsort(order.types), np.arange(count + 1)[:, None]
    acts = ranks < acting_count
    binding = ranks == acting_count - 1
    if free_action(audience) is None:
        next_decides = _is_chain(order.passing[order.types[::-1]], 0.0)
        binding |= ranks == acting_count if next_decides else ~acts
    return Listing((acts == order.acting).astype(np.int8), binding)


def _is_chain(rows: Floats, slack: float) -> bool:
    return all(implies(later, earlier[None] - slack)[0] for earlier, later in pairwise(rows))


def listed(audience: Audience, most_entries: float) -> Listing | None:
    """List the profiles, or give `None` if their program would have over `most_entries`."""
    regions = audience.regions
    count, _, actions = regions.view.losses.shape
    if regions.view.losses.size * actions > _MAX_ROW_ENTRIES:
        return None
    playable, can_fail = regions.playable.copy(), regions.all_leads.min(axis=(2, 3), initial=0) < 0
    order, free = _Order(audience) if actions == 2 else None, free_action(audience)
    if free is not None:
        playable[:, free], can_fail[:, free] = can_fail[:, 1 - free], False

    found = Listing(np.zeros((1, count), np.int16), np.zeros((1, count), bool))
    types = np.arange(count) if order is None else order.types
    for place, kind in enumerate(types):
        clock.check()
        allowed = np.tile(playable[kind], (len(found.profiles), 1))
        if order is not None:
            earlier = types[:place]
            implied = earlier[implies(order.planes[kind], order.planes[earlier] - order.slack)]
            allowed[:, order.acting] &= (found.profiles[:, implied] == order.acting).all(axis=1)
        parents, taken = np.nonzero(allowed) if order is None else np.nonzero(allowed.T)[::-1]
        if len(parents) * count > _TYPES_PER_ENTRY * most_entries:
            return None
        found = Listing(found.profiles[parents], found.binding[parents])
        found.profiles[:, kind], found.binding[:, kind] = taken, can_fail[kind, taken]
        if order is not None:
            found.binding[np.ix_(taken == order.acting, implied)] = False
        if found.entries(audience) > most_entries:
            return None
    return found
