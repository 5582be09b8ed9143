"""A row of the table of methods."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mechanisms.model.results.incumbent import Incumbent
from mechanisms.model.results.problem import Problem

Test = Callable[[Any], bool]


def always(solver: object) -> bool:
    return True


def never(solver: object) -> bool:
    return False


@dataclass(frozen=True, kw_only=True)
class Method:
    """One algorithm. It says whether it can and should run, and knows of no other row.

    Attributes:
        name: in `method=`, and in results.
        solver: makes the object that `run` and the tests take. Methods with the same `solver` share
            one object, and so what it has worked out.
        for_one, for_many: the benchmarks that it solves, with one receiver and with many. Asked for
            by name, it is used for the first.
        takes: the parts of a `Design` that it allows.
        only_with: those of which it needs one, if any.
        can: whether it can run, even by name. `needs` says the same in words.
        suits: whether it should, if no row above has given a result.
        retries: whether it should, if one has left a gap.
        exact: whether only rounding, a budget or sampling can leave it with a gap.
        when, guarantee, source: for the manual's table.
    """

    name: str
    solver: Callable[[Problem[Any]], Any]
    run: Callable[[Any], Incumbent]
    for_one: tuple[str, ...] = ()
    for_many: tuple[str, ...] = ()
    takes: tuple[str, ...] = ()
    only_with: tuple[str, ...] = ()
    can: Test = always
    suits: Test = always
    retries: Test = never
    exact: bool = True
    needs: str = ""
    when: str = ""
    guarantee: str = "exact"
    source: str

    def benchmarks(self, many: bool, parts: frozenset[str]) -> tuple[str, ...]:
        """Give those that it solves, for a kind of game and a design with these `parts`."""
        if not parts <= set(self.takes) or (self.only_with and parts.isdisjoint(self.only_with)):
            return ()
        return self.for_many if many else self.for_one
