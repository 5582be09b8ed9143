"""A menu of recommendations for each receiver, and a joint scheme for any reported profile."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from mechanisms.basics.arrays import Floats, Ints, chunks, distinct_rows, grouped, padded
from mechanisms.couplings.couplers import Coupler, Nested
from mechanisms.couplings.coupling import Coupling, repaired
from mechanisms.model.joint_menu import Crowd, JointMenu
from mechanisms.model.menu import Menu

_CACHE_BYTES = 64 << 20
"""Of couplings kept for the next time: thousands of profiles, and little beside the process."""


class CoupledMenu(JointMenu):
    """Marginal menus of recommendations, coupled by a rule or as a solver found best.

    Interchangeable receivers are sorted before coupling. So profiles that differ only in who
    is who share one coupling, and have exactly the same value.
    """

    reporting = True

    def __init__(self, game: Crowd, marginals: Sequence[Menu], coupler: Coupler) -> None:
        self.marginals, self.coupler = tuple(marginals), coupler
        self._utility, self._twins = game.sender_utility, game.twins
        self._everyone = np.arange(len(marginals))
        self._seats = np.argsort(self._utility.symmetry, kind="stable")
        self.chances = padded([menu.schemes[:, :, 1] for menu in marginals])
        """`[receiver, type, state]`: the chance of being told to act, padded with zeros."""
        self._solved: dict[tuple[int, bytes], Coupling] = {}
        self._cache: dict[tuple[int, bytes], Coupling] = {}
        self._cached_bytes = 0

    @property
    def is_nested(self) -> bool:
        return isinstance(self.coupler, Nested) and not self._solved

    def adopt(self, state: int, reports: Ints, coupling: Coupling) -> None:
        """Use a solver's coupling for this profile, repaired to the promised marginals."""
        (seating,), (marginals,) = self._seated(state, reports[None])
        seated = Coupling(coupling.weights, coupling.signals[:, seating])
        rivals = [repaired(seated, marginals, self._utility, state)]
        rivals += [self._solved.get(key := (state, marginals.tobytes()), rivals[0])]
        self._solved[key] = max(rivals, key=lambda rival: rival.value(self._utility, state))

    def coupling(self, reports: Sequence[int] | Ints, state: int) -> Coupling:
        (seating,), marginals = self._seated(state, np.array([reports]))
        ((_, coupling),) = self._couplings(state, marginals)
        return Coupling(coupling.weights, coupling.signals[:, np.argsort(seating)])

    def send(self, reports: Ints, states: Ints, uniforms: Floats) -> Ints:
        if self.is_nested:
            told = uniforms < self.chances[self._everyone[:, None], reports, states]
            return told.astype(np.intp)
        signals = np.empty(reports.shape[::-1], np.intp)
        for state, rounds in grouped(states):
            profiles = reports.T[rounds]
            first, inverse = distinct_rows(profiles)
            seating, marginals = self._seated(state, profiles[first])
            same, shared = distinct_rows(marginals)
            groups = dict(grouped(shared[inverse]))
            for index, coupling in self._couplings(state, marginals[same]):
                own = groups[index]
                drawn = coupling.draw(uniforms[rounds[own]])
                signals[rounds[own, None], seating[inverse[own]]] = drawn
        return signals.T

    def values(self, state: int, reports: Ints, acts: Floats) -> Floats:
        told = self.chances[self._everyone, reports, state]
        obeyed = (((acts[..., 0] == 0) | (told == 1)) & ((acts[..., 1] == 1) | (told == 0))).all()
        if obeyed and not self._solved and (known := self.coupler.values(state, told)) is not None:
            return known
        seating, marginals = self._seated(state, reports)
        acts = np.take_along_axis(acts, seating[..., None], axis=1)
        same, shared = distinct_rows(marginals)
        groups, values = dict(grouped(shared)), np.empty(len(reports))
        for index, coupling in self._couplings(state, marginals[same]):
            rows = groups[index]
            if obeyed:
                values[rows] = coupling.value(self._utility, state)
                continue
            first, inverse = distinct_rows(acts[rows].reshape(len(rows), -1))
            earned = np.empty(len(first))
            for part in chunks(len(first), coupling.signals.size):
                own = acts[rows[first[part]], None]
                chances = np.where(coupling.signals, own[..., 1], own[..., 0])
                earned[part] = self._utility.extension(state, chances) @ coupling.weights
            values[rows] = earned[inverse]
        return values

    @cached_property
    def _ranks(self) -> Ints:
        """`[receiver, type, state]`: places in an order that does not depend on who is who."""
        role, twin = self._utility.symmetry[:, None, None], self._twins[:, None, None]
        report = np.arange(self.chances.shape[1])[:, None]
        keys = np.broadcast_arrays(report, twin, self.chances, role)
        return np.argsort(np.lexsort(np.reshape(keys, (4, -1)))).reshape(self.chances.shape)

    def _seated(self, state: int, reports: Ints) -> tuple[Ints, Floats]:
        """For each profile, who takes each receiver's place, and the marginals in that order."""
        seating = np.empty(reports.shape, np.intp)
        seating[:, self._seats] = np.argsort(self._ranks[self._everyone, reports, state], axis=1)
        return seating, np.take_along_axis(self.chances[self._everyone, reports, state], seating, 1)

    def _couplings(self, state: int, marginals: Floats) -> Iterator[tuple[int, Coupling]]:
        missing = []
        for index, row in enumerate(marginals):
            key = state, row.tobytes()
            if known := self._solved.get(key) or self._cache.get(key):
                yield index, known
            else:
                missing.append(index)
        for part in chunks(len(missing), marginals.shape[1] ** 2 // 8):
            built = self.coupler.couple(state, marginals[missing[part]])
            for index, coupling in zip(missing[part], built, strict=True):
                if self._cached_bytes < _CACHE_BYTES:
                    self._cache[state, marginals[index].tobytes()] = coupling
                    self._cached_bytes += coupling.signals.nbytes + 16 * marginals.shape[1] + 600
                yield index, coupling
