"""Go down the table, try each method that can and should run, and stop at the first exact result.

A method that is asked for by name comes first. Others follow it only if rounding left it a gap.
If none should run, the first that can does.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from mechanisms.basics import budgets, clock
from mechanisms.basics.clock import OutOfTimeError
from mechanisms.basics.errors import InputError, SolverError, suggestion
from mechanisms.model.results.design import Design
from mechanisms.model.results.incumbent import Incumbent
from mechanisms.model.results.problem import Problem
from mechanisms.solving.method import Method
from mechanisms.solving.stand_ins import solve_at_scale
from mechanisms.solving.table import METHODS


def named(name: str, many: bool, design: Design) -> dict[str, str]:
    """Find the benchmarks for which a method is used if it is asked for, each with that name."""
    offered = [(row.name, row.benchmarks(many, design.parts)) for row in METHODS]
    chosen = {benchmarks[0]: name for known, benchmarks in offered if known == name and benchmarks}
    if not chosen:
        kind = ", ".join(filter(None, ["many receivers" if many else "one receiver", design.words]))
        names = dict.fromkeys(known for known, benchmarks in offered if benchmarks)
        raise InputError(f"method: {name!r} is not for {kind}; {suggestion(name, names)}")
    return chosen


def at_scale(problem: Problem[Any], asked: str | None = None) -> Incumbent:
    """Solve it, through stand-ins if the sender's payoffs are of wildly unequal size."""
    # A stand-in drops what is out of reach for rational receivers, of the game's prior and types.
    if problem.design.parts - {"margin"}:
        return Choice(problem, asked).solve()
    return solve_at_scale(problem, lambda stand_in: Choice(stand_in, asked).solve())


class Choice:
    """The methods for one problem.

    Args:
        asked: the name of the method to begin with.
        solver: one that is already made, such as a learner's with its earlier programs.
    """

    def __init__(self, problem: Problem[Any], asked: str | None = None, solver: Any = None) -> None:
        self._problem = replace(problem, solver=at_scale)
        kind = problem.game.many, problem.design.parts
        self._methods = [row for row in METHODS if problem.benchmark in row.benchmarks(*kind)]
        self._asked = next((method for method in self._methods if method.name == asked), None)
        self._solvers: dict[Callable[..., Any], Any] = {type(solver): solver}
        self._best: Incumbent | None = None
        self._faults: list[SolverError] = []

    def check(self) -> None:
        """Refuse the method that was asked for, if it cannot take this game."""
        if self._asked and not self._asked.can(self._solver(self._asked)):
            raise InputError(f"method: {self._asked.name} needs {self._asked.needs}")

    def solve(self) -> Incumbent:
        """Give the best strategy that any method found, under the least of their bounds."""
        self.check()
        try:
            with budgets.watched():
                self._try_in_turn()
        except OutOfTimeError:
            if self._best is None:
                raise
        if self._best is not None:
            return self._best
        clock.check()
        if self._faults:
            raise self._faults[0]
        raise InputError(f"{self._problem.benchmark}: no method takes this game and design")

    def _try_in_turn(self) -> None:
        for method in self._candidates():
            try:
                found = self._run(method)
            except SolverError as fault:
                self._faults.append(fault)
                continue
            best = self._best = (
                found.or_better(self._best, self._problem.game) if self._best else found
            )
            if best.exact or best.ci95 is not None or clock.expired():
                return
            if method is self._asked and (budgets.any_ran_out() or not method.exact):
                return

    def _run(self, method: Method) -> Incumbent:
        """A strategy that rounding left short of its design fails its method, and not the solve."""
        problem, found = self._problem, method.run(self._solver(method))
        with clock.extended(clock.GRACE):
            problem.design.audit(problem.game, found.menu, truth=problem.truth)
        return replace(found, method=f"{method.name} {found.method}".strip())

    def _candidates(self) -> Iterator[Method]:
        if self._asked:
            yield self._asked
        for method in self._methods:
            should, solver = method.retries if self._best else method.suits, self._solver(method)
            if method is not self._asked and should(solver) and method.can(solver):
                yield method
        for method in self._methods:
            if not (self._best or self._faults) and method.can(self._solver(method)):
                yield method

    def _solver(self, method: Method) -> Any:
        if method.solver not in self._solvers:
            self._solvers[method.solver] = method.solver(self._problem)
        return self._solvers[method.solver]
