"""What the sender commits to, for many receivers: their own menus, and how signals are coupled."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mechanisms import checks
from mechanisms.arrays import Floats, Ints, chunks, distinct_rows, pick, thresholds
from mechanisms.errors import InputError
from mechanisms.many.couplers import Coupler, Nested, default_coupler
from mechanisms.many.coupling import Coupling, repaired
from mechanisms.many.game import MultiGame, padded
from mechanisms.menu import Menu

_CACHE_BYTES = 64 << 20


class JointMenu(ABC):
    """A menu of marginal schemes for each receiver, and a joint scheme for any reported profile.

    Attributes:
        marginals: the menu that each receiver sees.
        reporting: false for one joint scheme, offered with no reporting step.
    """

    marginals: tuple[Menu, ...]
    reporting: bool

    @staticmethod
    def of(game: MultiGame, chances: Iterable[ArrayLike]) -> "JointMenu":
        """Check `[receiver][type][state]` chances of being told to act, and couple them."""
        return CoupledMenu(game, binary_menus(game, chances), default_coupler(game.sender_utility))

    @abstractmethod
    def coupling(self, reports: Sequence[int] | Ints, state: int) -> Coupling:
        """The joint distribution of signals for one reported type per receiver."""

    @abstractmethod
    def send(self, reports: Ints, states: Ints, uniforms: Floats) -> Ints:
        """Draw `[receiver, round]` signals, from reports of that shape and `[round]` draws."""

    @abstractmethod
    def values(self, state: int, reports: Ints, acts: Floats) -> Floats:
        """The sender's expected utility in a state, for each row of `[profile, receiver]` reports.

        Given its signal, each receiver acts by its own chance `acts[profile, receiver, signal]`.
        """


def binary_menus(game: MultiGame, chances: Iterable[ArrayLike]) -> list[Menu]:
    rows = list(chances) if np.iterable(chances) else []
    if len(rows) != len(game.viewpoints):
        raise InputError(
            f"menu: give a [type][state] table for each of {len(game.viewpoints)} receivers"
        )
    menus = []
    for index, (row, count) in enumerate(zip(rows, game.type_counts, strict=True)):
        act = checks.numbers(f"menu[{index}]", row, types=count, states=len(game.prior))
        if act.min() < -1e-12 or act.max() > 1 + 1e-12:
            raise InputError(f"menu[{index}]: a chance of being told to act must be from 0 to 1")
        menus.append(Menu(np.stack([1 - act, act], axis=-1).clip(0, 1)))
    return menus


class JointScheme(JointMenu):
    """No reporting step: in each state, one coupling of private signals."""

    reporting = False

    def __init__(
        self, game: MultiGame, couplings: Sequence[Coupling], signals: Sequence[tuple[str, ...]]
    ) -> None:
        self._utility, self._couplings = game.sender_utility, couplings
        menus = []
        for receiver, names in enumerate(signals):
            scheme = [np.bincount(c.signals[:, receiver], c.weights, len(names)) for c in couplings]
            menus.append(Menu(np.array(scheme), signals=names))
        self.marginals = tuple(menus)

    @classmethod
    def public(cls, game: MultiGame, menu: Menu) -> "JointScheme":
        """Every receiver gets the same signal, drawn from the one scheme of `menu`."""
        count = len(game.viewpoints)
        signals = np.tile(np.arange(menu.schemes.shape[2])[:, None], count)
        couplings = [Coupling(row[row > 0], signals[row > 0]) for row in menu.schemes[0]]
        return cls(game, couplings, [menu.signal_names(game.actions)] * count)

    def coupling(self, reports: Sequence[int] | Ints, state: int) -> Coupling:
        return self._couplings[state]

    def send(self, reports: Ints, states: Ints, uniforms: Floats) -> Ints:
        signals = np.empty(reports.shape[::-1], np.intp)
        for state, rounds in _grouped(states):
            signals[rounds] = _draw(self._couplings[state], uniforms[rounds])
        return signals.T

    def values(self, state: int, reports: Ints, acts: Floats) -> Floats:
        coupling, everyone = self._couplings[state], np.arange(len(self.marginals))
        values = np.empty(len(acts))
        for part in chunks(len(acts), coupling.signals.size):
            earned = self._utility.extension(state, acts[part][:, everyone, coupling.signals])
            values[part] = (earned * coupling.weights).sum(axis=1)
        return values


class CoupledMenu(JointMenu):
    """Marginal menus of recommendations, coupled by a rule or as a solver found best.

    Interchangeable receivers are sorted before coupling. So profiles that differ only in who
    is who share one coupling, and have exactly the same value.
    """

    reporting = True

    def __init__(self, game: MultiGame, marginals: Sequence[Menu], coupler: Coupler) -> None:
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
        for state, rounds in _grouped(states):
            profiles = reports.T[rounds]
            first, inverse = distinct_rows(profiles)
            seating, marginals = self._seated(state, profiles[first])
            same, shared = distinct_rows(marginals)
            groups = dict(_grouped(shared[inverse]))
            for index, coupling in self._couplings(state, marginals[same]):
                own = groups[index]
                drawn = _draw(coupling, uniforms[rounds[own]])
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
        groups, values = dict(_grouped(shared)), np.empty(len(reports))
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


def _grouped(labels: Ints) -> Iterator[tuple[int, Ints]]:
    """Each label that occurs, with its positions."""
    order = np.argsort(labels, kind="stable")
    for positions in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        yield int(labels[positions[0]]), positions


def _draw(coupling: Coupling, uniforms: Floats) -> np.ndarray:
    return coupling.signals[pick(thresholds(coupling.weights), uniforms)]
