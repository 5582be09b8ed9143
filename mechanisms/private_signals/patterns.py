"""The signals that a receiver can be sent without reporting.

A signal matters only through its *pattern*: the set of the receiver's types that act on it. Each
type acts on one side of a plane through the simplex of posteriors. Any posterior is a mixture of
vertices of those planes, at each of which the same types act and perhaps more. The sender only
gains from that, so the vertices' patterns suffice (docs/theory/lagrangian-bounds.md, step 1).

With a margin or several priors, a pattern binds the types outside it too, and so is an action
profile of the receiver's types.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from mechanisms.basics import budgets, clock
from mechanisms.basics.arrays import (
    Bools,
    Classes,
    Floats,
    Ints,
    chunks,
    distinct_rows,
    padded,
    topped,
)
from mechanisms.basics.errors import PrecisionError
from mechanisms.basics.progress import announce
from mechanisms.couplings.coupling import Coupling
from mechanisms.couplings.valuation import all_subsets
from mechanisms.model.games.game import Game
from mechanisms.model.games.multi_game import MultiGame
from mechanisms.model.menus.joint_scheme import pattern_names
from mechanisms.model.receivers.viewpoint import Viewpoint
from mechanisms.model.results.problem import Problem
from mechanisms.shared_signal.audience import Types, profiles_to_average
from mechanisms.shared_signal.listings import listed
from mechanisms.shared_signal.vertices import Arrangement, underflowed, vertex_count, vertices

FEW_TYPES = 8
"""Their 256 subsets are quicker to take as they are than to find among many vertices."""
_FEW_VERTICES = 20_000
"""Listed in a few hundredths of a second."""
_VERTEX_ROUNDING = 1e-12
"""Of a type's stakes: what rounding may leave it at a vertex on its plane. It is also as much as
the LP lets an obedience row be broken, so a type that loses less can be told to act."""
_FEW_STATES = 10
"""With more, a vertex takes longer to list, in proportion to the states."""
_ENTRIES_PER_CANDIDATE = 10
"""Of the listed vertices, for one of `Settings.candidates`: a vertex of a game of few states."""
_SEARCH_SHARE = 10
"""The receivers' own best schemes are only a start, and together get one in so many nodes."""
_CALL_FACTOR = 10
"""A utility with no closed form is a Python function, which takes so many times longer."""
_WORK_IF_SURE, _WORK_IF_RANDOM = 10, 200
"""Multiplications for each entry. Sure actions are just counted, and random ones convolved."""


def alone(game: MultiGame, receiver: int, sender_payoff: Floats) -> Game:
    """Make the game of one receiver, whose actions pay the sender `[state, action]`."""
    chances = game.type_chances[receiver, : game.type_counts[receiver]]
    return Game(game.prior, sender_payoff, game.viewpoints[receiver].payoffs, chances)


class _ReceiverPatterns:
    """One receiver's patterns, from the most to the least often acted on.

    Args:
        sharing: the number of receivers among whom the budgets are divided.

    Attributes:
        acting, revealing, complete: its part of those of `Patterns`.

    Raises:
        MarginError: if the receiver cannot be given the margin.
    """

    def __init__(self, problem: Problem[MultiGame], receiver: int, sharing: int) -> None:
        game, candidates = problem.game, problem.settings.candidates
        self._problem, self._receiver, self._sharing = problem, receiver, sharing
        self._regions = regions = problem.design.regions(game.viewpoints[receiver])
        chances = game.type_chances[receiver, : game.type_counts[receiver]]

        if regions.strict:
            found = _obeyed_patterns(
                Types(regions, chances), max(_FEW_VERTICES, candidates / sharing)
            )
        else:
            found = _sufficient_patterns(regions.view, candidates, sharing)
        self.complete = found is not None and regions.has_rows
        if found is None:
            budgets.ran_out("candidates")
        if found is None or (
            regions.margin and not regions.are_clear(np.eye(len(game.prior))).all()
        ):
            of_its_scheme = regions.profiles(self._best_alone.T) > 0
            found = of_its_scheme if found is None else np.vstack([found, of_its_scheme])

        revealed = regions.view.acting_gains.T >= 0  # [state, type]
        every = np.vstack([revealed, found])
        first, inverse = distinct_rows(every)
        order = np.argsort(-(every[first] @ chances), kind="stable")
        rank = np.argsort(order)
        self.acting: Bools = every[first[order]]
        self.revealing: Ints = rank[inverse[: len(revealed)]]

    def nearest(self, moved: Bools) -> Ints:
        """`[signal]`: the pattern to send in place of signals that move `[signal, type]`.

        If a tie is enough, it is the first, and so the most often acted on, whose types all act.
        """
        strays = (
            self.acting != moved[:, None] if self._regions.strict else self.acting > moved[:, None]
        )
        return np.asarray(strays.sum(axis=2).argmin(axis=1))

    @property
    def scheme(self) -> Floats:
        """`[state, pattern]`: its best scheme alone."""
        sent_as = self.nearest(self._regions.profiles(self._best_alone.T) > 0)
        return np.asarray(self._best_alone @ np.eye(len(self.acting))[sent_as])

    @cached_property
    def _best_alone(self) -> Floats:
        """`[state, signal]`: the scheme that makes it act most often."""
        game, settings = self._problem.game, self._problem.settings
        nodes = settings.nodes // (_SEARCH_SHARE * self._sharing)
        with budgets.unwatched():
            found = self._problem.solved(
                game=alone(game, self._receiver, game.viewpoints[self._receiver].sender_payoff),
                settings=replace(settings, nodes=nodes, searches=1),
            )
        return np.asarray(found.menu.marginals[0].schemes[0])


def _obeyed_patterns(types: Types, candidates: float) -> Bools | None:
    """`[pattern, type]`: all that a signal may allow, or `None` if they are too many to list."""
    arrangement = Arrangement(types.regions)
    listing = listed(types, candidates) if arrangement.work > _FEW_VERTICES else None
    if listing is None and arrangement.work <= candidates:
        with suppress(PrecisionError):
            return types.regions.profiles(arrangement.vertices()) > 0
        listing = listed(types, candidates)
    return None if listing is None else listing.profiles > 0


def _sufficient_patterns(view: Viewpoint, candidates: int, sharing: int) -> Bools | None:
    """`[pattern, type]`: enough for an optimal scheme, or `None` if they are too many to list."""
    types, states = view.acting_gains.shape
    # Which types can be moved together does not depend on the size of the prior's chances.
    even = replace(view, prior=view.support / view.support.sum())
    count = vertex_count(even)
    if types <= FEW_TYPES:
        affordable = count * max(1, states / _FEW_STATES) <= _FEW_VERTICES
    else:
        affordable = count * states <= _ENTRIES_PER_CANDIDATE * candidates / sharing
    if affordable:
        signals = vertices(even)
        if not underflowed(signals).any():
            # The tie rule may add a type that all but acts at a vertex. The obedience rows are
            # exact and could then bar that pattern, so the one without the type is listed too.
            return np.vstack([_patterns_of(even, signals), _exact_patterns_of(even, signals)])
    return all_subsets(types) if types <= FEW_TYPES else None


def _patterns_of(view: Viewpoint, signals: Floats) -> Bools:
    """`[signal, type]`: who acts on each of `[signal, state]`."""
    return view.best_actions(signals).T > 0


def _exact_patterns_of(view: Viewpoint, signals: Floats) -> Bools:
    """The same for types that allow for rounding alone, and not for the tie rule's tolerance."""
    gains = signals @ view.acting_gains.T
    at_stake = signals @ np.abs(view.acting_gains).T
    return np.asarray(gains >= -_VERTEX_ROUNDING * at_stake)


class Patterns:
    """Every receiver's patterns, each the set of its types that act on a signal.

    The sender's utility is an expectation over *cases*, within each of which the receivers act
    independently. Listed profiles are a case each, and independent types are a single case.

    Attributes:
        acting: `[receiver, pattern, type]`, padded.
        counts: `[receiver]`, how many patterns each has.
        mean_acts: `[receiver, pattern]`, the chance of acting, over the receiver's types.
        acts: `[case, receiver, pattern]`, the chance of acting. Truth values for profiles.
        weights: `[case]`, its chance.
        revealing: `[receiver, state]`, the pattern when the state is revealed.
        complete: whether a search of all these patterns finds the true optimum.
        cases: the profiles that are the cases, or `None` for the one case of independent types.
    """

    def __init__(self, problem: Problem[MultiGame]) -> None:
        self.game = game = problem.game
        self.design = problem.design
        self.classes = Classes(game.classes)
        self._by_class: list[_ReceiverPatterns] = []
        sharing = len(self.classes.leaders)
        for leader in self.classes.leaders:
            clock.check()
            announce("no_reporting", len(self._by_class), sharing)
            self._by_class.append(_ReceiverPatterns(problem, leader, sharing))
        of = self.classes.of
        self.acting = padded([each.acting.astype(float) for each in self._by_class])[of] > 0
        self.counts = np.array([len(each.acting) for each in self._by_class])[of]
        self.revealing = np.array([each.revealing for each in self._by_class])[of]
        self.complete = all(each.complete for each in self._by_class)
        self._everyone = np.arange(len(of))
        self.mean_acts = topped((self.acting * game.type_chances[:, None]).sum(axis=2))

        self.cases, sampled = profiles_to_average(game, problem.settings)
        self.complete &= not sampled  # a sample steers the search, and proves no bound
        self.acts: np.ndarray = self.mean_acts[None]
        self.weights = np.ones(1)
        if self.cases is not None:
            self.acts = self.acting[self._everyone, :, self.cases.types]
            self.weights = self.cases.weights

    def demands(self, view: Viewpoint) -> Floats:
        """`[type, action, row, state]`: a type takes the action on a signal x if each row . x >= 0.

        If a tie is enough, a type that is not meant to act is free to, and has a row of zeros.
        """
        if self.design.strict:
            return self.design.regions(view).rows
        return np.stack([0 * view.acting_gains, view.acting_gains], axis=1)[:, :, None]

    def nearest(self, receiver: int, moved: Bools) -> Ints:
        return self._by_class[int(self.classes.of[receiver])].nearest(moved)

    @cached_property
    def schemes(self) -> Floats:
        """`[receiver, state, pattern]`: the scheme that makes each receiver alone act most."""
        return padded([each.scheme for each in self._by_class])[self.classes.of]

    @cached_property
    def acts_by_receiver(self) -> Floats:
        """`acts` as the kernels read them: `[receiver, pattern, case]`."""
        return np.ascontiguousarray(self.acts.transpose(1, 2, 0), float)

    @property
    def entries_each(self) -> int:
        """The work to value one signal profile, in entries of a `[case, receiver]` array."""
        entries = self.acts[..., 0].size
        return entries if self.game.sender_utility.closed_form else _CALL_FACTOR * entries

    @property
    def work_each(self) -> int:
        """The same in multiplications."""
        return self.entries_each * (_WORK_IF_SURE if self.acts.dtype == bool else _WORK_IF_RANDOM)

    def utility(self, state: int, signals: Ints) -> Floats:
        """The sender's utility from each of `[column, receiver]`, expected over the types."""
        utility = self.game.sender_utility
        evaluate = utility.values if self.acts.dtype == bool else utility.extension
        values = np.empty(len(signals))
        for part in chunks(len(signals), self.entries_each):
            clock.check()
            acts = self.acts[:, self._everyone, signals[part]]  # [case, column, receiver]
            values[part] = self.weights @ evaluate(state, acts)
        return values

    def value(self, couplings: Sequence[Coupling]) -> float:
        """The sender's expected utility from a coupling for each state."""
        by_state = [
            coupling.weights @ self.utility(state, coupling.signals)
            for state, coupling in enumerate(couplings)
        ]
        return float(self.game.prior @ by_state)

    def names(self) -> list[tuple[str, ...]]:
        """Each signal is named for the types that it is meant to move."""
        each = zip(self.acting, self.counts, self.game.type_names, strict=True)
        return [
            pattern_names(acting[:count], types, self.game.actions) for acting, count, types in each
        ]
