"""On which signals each type of a receiver obeys each action: its *best-response regions*.

A signal x is `[state]` chances of being sent. An action is *allowed* on it if for every rival

    (losses[rival] - losses[action] - needed) . (tilt x) >= 0.

`needed` is a margin, or 0 if a tie will do. A *tilt* is a prior that the receiver might hold, over
the one in its losses, and is 1 if its prior is known. The row must hold for every tilt. So a region
is a polyhedral cone, and these rows are all that a solver has to know of ties, margins and priors.
The proofs are in docs/theory/margins.md and docs/theory/robust.md.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mechanisms.basics.arrays import Bools, Floats, Ints, chunks, rows_of
from mechanisms.model.receivers import ties
from mechanisms.model.receivers.priors import PriorSet
from mechanisms.model.receivers.ties import ROUNDING, TOLERANCE
from mechanisms.model.receivers.viewpoint import Viewpoint

RIVAL_FACTOR = 1 + 2.0**-49
"""On a rival's losses. It outweighs the eleven roundings between the payoffs and a row, so that no
signal is rounded out of a region. It is far within `ties.ROUNDING`."""
SHORTFALL = 1e-5
"""The share of a margin that an LP's tolerance may take from it."""
MAX_CORNERS = 250
"""Those of a ball around 16 common states. Past it, rows are not written out for each."""
_FEW_ENTRIES = 7_000
"""Corners x states. A few states may have more corners, as a ball does that can empty some."""

_CREDIBLE = 1e-8
"""What a margin needs in a state that a type rules out, and that can come. All actions tie there,
so the signal must also be sent, if seldom, in a state that the type believes in."""
_RELIEF = 3e-7
"""Of the margin, in a state where such a type's action leads by just that. It leaves some slack."""
_AUDITED_CREDIBILITY = 0.01
"""The audit asks for this share of that, as an LP meets so small a row only roughly."""
_NEGLIGIBLE = 1e-8
"""A signal with less chance may be an LP's noise, and is not held to a margin."""
_SHAVING_PASSES = 10
"""Shaving a signal for one prior can leave another as the worst. A few passes settle it."""


@dataclass(frozen=True, eq=False)
class Regions:
    """One receiver's regions. With a set of `priors`, its `view` holds their inner one."""

    view: Viewpoint
    margin: float = 0.0
    priors: PriorSet | None = None

    @classmethod
    def under(cls, priors: PriorSet, view: Viewpoint, stated: Floats, margin: float = 0.0) -> Self:
        """Make the regions for a set of priors. The game's own is `stated`."""
        likelihoods = np.ones(view.state_chances.shape)  # of a type that is a signal of the state
        np.divide(view.state_chances, stated, out=likelihoods, where=stated > 0)
        joint = likelihoods * priors.inner
        totals = joint.sum(axis=1, keepdims=True)
        held = np.broadcast_to(joint / np.where(totals > 0, totals, 1), view.payoffs.shape[:2])
        return cls(replace(view, held=held), margin, priors)

    def among(self, types: Any, states: Any = slice(None)) -> Self:
        return replace(self, view=self.view.among(types, states))

    @property
    def strict(self) -> bool:
        """Whether a tie is not enough, so that on some signals no action is allowed."""
        return self.margin > 0 or self.priors is not None

    @cached_property
    def needed(self) -> Floats:
        """`[type, state]`: the margin in the unit of the losses, times the type's belief."""
        view = self.view
        needed = self.margin * view.beliefs / view.stakes[:, None]
        for kind in np.flatnonzero(self.ruled_out.any(axis=1)):
            leads = view.losses[kind, :, :, None] - view.losses[kind, :, None]
            is_tight = np.isclose(leads, needed[kind, :, None, None], rtol=_RELIEF, atol=0)
            needed[kind, is_tight.any(axis=(1, 2))] *= 1 - _RELIEF
        return np.where(self.ruled_out, _CREDIBLE, needed)

    @cached_property
    def ruled_out(self) -> Bools:
        """`[type, state]`: where a margin is needed in a state that comes, to a type's surprise."""
        view = self.view
        return np.asarray((view.beliefs == 0) & (view.state_chances > 0) & (self.margin > 0))

    @cached_property
    def corners(self) -> Floats | None:
        """`[corner, state]`: tilts of which all others are mixtures, unless they are too many."""
        if self.priors is None:
            return np.ones((1, len(self.view.prior)))
        return None if self.priors.corners is None else self._tilts(self.priors.corners)

    @property
    def has_rows(self) -> bool:
        """If not, `rows` are those of a box around the priors, and leave out some good signals."""
        corners = self.corners
        return corners is not None and (len(corners) <= MAX_CORNERS or corners.size <= _FEW_ENTRIES)

    def worst(self, gains: Floats) -> Floats:
        """For `[..., state]` gains from deviating, find the tilts that make the most of them."""
        if self.priors is None:
            return np.ones(gains.shape)
        inner = self.priors.inner
        return self._tilts(self.priors.worst(gains / np.where(inner > 0, inner, 1)))

    def most_expected(self, gains: Floats) -> Floats:
        """Give the most that any of the priors expects of `[..., state]` gains."""
        return np.asarray((self.worst(gains) * gains).sum(axis=-1))

    def _tilts(self, priors: Floats) -> Floats:
        assert self.priors is not None
        inner = self.priors.inner
        return np.divide(priors, inner, out=np.ones(priors.shape), where=inner > 0)

    def holders(self, gaps: Floats) -> tuple[Ints, Floats, Floats]:
        """Pair each type with each corner, corner by corner.

        Returns:
            The `[holder]` types and `[holder, state]` tilts, and `[type, report]` gaps for each.
        """
        count = len(self.view.losses)
        assert self.corners is not None
        types, tilts = np.tile(np.arange(count), len(self.corners)), self.corners.repeat(count, 0)
        believed = (rows_of(self.view.beliefs, types) * tilts).sum(axis=1, keepdims=True)
        return types, tilts, np.broadcast_to(gaps, (count, count))[types] * believed

    def leads(self, types: Ints, actions: Ints) -> Floats:
        """`[..., rival, state]`: the rows of these types' actions, before any tilt."""
        return self._leads(types, actions, RIVAL_FACTOR, self.needed)

    def _leads(self, types: Ints, actions: Ints, rival_factor: float, needed: Floats) -> Floats:
        losses = self.view.losses
        count = losses.shape[2]
        rivals = np.arange(count - 1) + (np.arange(count - 1) >= actions[..., None])
        to_beat = losses[types, :, actions] + needed[types]
        return np.asarray(
            rival_factor * losses[types[..., None], :, rivals] - to_beat[..., None, :]
        )

    @cached_property
    def all_leads(self) -> Floats:
        """`[type, action, rival, state]`."""
        types, _, actions = self.view.losses.shape
        return self.leads(np.arange(types)[:, None], np.arange(actions))

    @cached_property
    def playable(self) -> Bools:
        """`[type, action]`: false if some rival is better in every state."""
        return np.asarray((self.all_leads.max(axis=3) >= 0).all(axis=2))

    @cached_property
    def rows(self) -> Floats:
        """`[type, action, row, state]`: the rows that can fail, and then rows of zeros."""
        leads = self.all_leads
        if self.has_rows:
            rows = self.tilted(leads).reshape(*leads.shape[:2], -1, leads.shape[3])
        else:
            assert self.priors is not None
            rows = leads * self._tilts(np.where(leads > 0, self.priors.least, self.priors.most))
        can_fail = rows.min(axis=3) < 0
        order = np.argsort(~can_fail, axis=2, kind="stable")[..., : can_fail.sum(axis=2).max()]
        return np.take_along_axis(rows * can_fail[..., None], order[..., None], axis=2)

    def tilted(self, leads: Floats) -> Floats:
        """`[..., corner, state]`: each row for each corner, or zeros if another's implies it.

        A corner is harder than another if it weighs no state more in which the action leads, and
        no state less in which it trails. Of two that are as hard as each other, the first stays.
        """
        corners, flat = self.corners, leads.reshape(-1, leads.shape[-1])
        assert corners is not None
        heavier = (corners[:, None] > corners).astype(float)  # [corner, other, state]
        is_earlier = np.tri(len(corners), k=-1, dtype=bool)
        implied = np.empty((len(flat), len(corners)), bool)
        for part in chunks(len(flat), len(corners) ** 2):
            leading = np.tensordot(flat[part] > 0, heavier, (1, 2))
            trailing = np.tensordot(flat[part] < 0, heavier, (1, 2))
            easier = leading + trailing.swapaxes(1, 2) > 0  # [row, corner, other], in some state
            implied[part] = (~easier.swapaxes(1, 2) & (easier | is_earlier)).any(axis=2)
        return np.asarray(
            leads[..., None, :] * corners * ~implied.reshape(*leads.shape[:-1], len(corners), 1)
        )

    def temptations(
        self, signals: Floats, types: Ints, actions: Ints, rounding: float = ROUNDING / 2
    ) -> Floats:
        """`[case, rival, state]`: what each rival gains over an action on `[case, state]` signals.

        They have the audit's leeway, so a prior disobeys exactly if it expects more than 0 of one.
        """
        gains = -self._leads(types, actions, 1 + rounding, self._audited) * signals[:, None]
        return gains if self.margin else np.where(gains < 0, gains * (1 + TOLERANCE), gains)

    @cached_property
    def _audited(self) -> Floats:
        return self.needed * np.where(self.view.beliefs > 0, 1 - SHORTFALL, _AUDITED_CREDIBILITY)

    def obeys(
        self, signals: Floats, types: Ints, actions: Ints, rounding: float = ROUNDING / 2
    ) -> Bools:
        """`[case]`: whether the type's action is allowed on the `[case, state]` signal."""
        obeyed = np.empty(len(types), bool)
        for part in chunks(len(types), self.view.losses[0].size):
            tempting = self.temptations(signals[part], types[part], actions[part], rounding)
            obeyed[part] = (self.most_expected(tempting) <= 0).all(axis=1)
        return obeyed

    def holds(self, signals: Floats, profiles: Ints) -> Bools:
        """`[signal]`: whether all of `[signal, type]` actions are allowed on their signals."""
        held = np.empty(len(signals), bool)
        for part in chunks(len(signals), self.view.losses.size):
            sent, types = np.indices(profiles[part].shape).reshape(2, -1)
            obeyed = self.obeys(signals[part][sent], types, profiles[part].ravel())
            held[part] = obeyed.reshape(profiles[part].shape).all(axis=1)
        return held

    def is_negligible(self, signals: Floats) -> Bools:
        """`[type, signal]`, for `[type, signal, state]`: whether it is excused from the margin."""
        chances = (signals @ self.view.state_chances[..., None])[..., 0]
        return np.asarray((chances <= _NEGLIGIBLE) & (self.margin > 0))

    def actions(
        self, signals: Floats, *, direct: bool = False, rounding: float = ROUNDING / 2
    ) -> tuple[Ints, Bools]:
        """`[type, signal]`: an action that is allowed, and whether there is one.

        Of several, the tie rule takes the sender's favourite. Where there is none, the action is
        the best under the inner prior. Only such a one can be allowed.

        Args:
            signals: `[type, signal, state]`, or with one row for all types.
        """
        view = self.view
        actions = np.empty((len(view.losses), signals.shape[1]), np.intp)
        found = np.empty(actions.shape, bool)
        for part in chunks(len(actions), signals.shape[1] * max(view.losses.shape[1:])):
            seen = rows_of(signals, part)
            best = ties.best_actions(seen @ view.losses[part], seen, view.losses[part])
            allowed = best.copy()
            if self.strict:
                types, sent, tried = np.nonzero(best)
                cases = seen[types % len(seen), sent], types + part.start, tried
                allowed[best] = self.obeys(*cases, rounding)
            found[part] = allowed.any(axis=2)
            options = np.where(found[part, :, None], allowed, best)
            actions[part] = view.choose(options, seen @ rows_of(view.gains, part), direct=direct)
        return actions, found

    def profiles(self, signals: Floats) -> Ints:
        """`[signal, type]`: the *action profile* on each of `[signal, state]`."""
        return self.actions(signals[None])[0].T

    def are_clear(self, signals: Floats, rounding: float = ROUNDING / 2) -> Bools:
        """`[signal]`: whether every type has an allowed action. Most fail among the first few."""
        kept, start = np.arange(len(signals)), 0
        while self.strict and len(kept) and start < len(self.view.losses):
            few = self.among(slice(start, 2 * start + 1))
            _, found = few.actions(signals[None, kept], rounding=rounding)
            kept = kept[found.all(axis=0)]
            start = 2 * start + 1
        return np.isin(np.arange(len(signals)), kept)

    def shaved(self, signals: Floats, types: Ints, actions: Ints) -> Floats:
        """Do `ties.shaved` under every prior, for `[case, state]` signals.

        `types` and `actions` are `[case, seer]`, as several types may see one signal.
        """
        leads = self._leads(types, actions, 1 + ROUNDING / 2, self.needed)
        advantages = -leads.reshape(len(signals), -1, signals.shape[1])
        if self.margin:  # shaving stops within the tolerance of a tie, which a margin does not get
            advantages *= np.where(advantages > 0, 1 + TOLERANCE, 1)
        for _ in range(_SHAVING_PASSES):
            before = signals
            signals = ties.shaved(signals, advantages * self.worst(advantages * signals[:, None]))
            if np.array_equal(signals, before):
                break
        return signals
