"""Write the manual's page of methods from the table that chooses them, with `make reference`."""

from pathlib import Path

from mechanisms.solving.method import Method
from mechanisms.solving.table import GROUPS

PAGE = Path(__file__).with_name("methods.md")

INTRODUCTION = """\
# Methods

<!-- Written by `make reference`, from mechanisms/solving/table.py. -->

**The rule.** For each benchmark, menusim goes down these tables, and runs the first method whose
needs are met and whose case applies. If that leaves a gap, some later ones try too. You get the
best strategy that any found, under the least of their bounds.

`method=` in Python, `--method` on the command line and `method` under `[solver]` take any name on
this page. That method then goes first, for the first benchmark that it solves. Others follow only
if rounding left it a gap.

- *Exact* is meant as in [the model](model.md#what-exact-means). *Bounded* means a strategy with its
  true value, and a proven bound on the optimum.
- *Takes* lists the designs that a method allows, alone or together: a [margin](model.md#margins),
  [several priors or distributions](robust.md), or a [rationality](how-to/compare.md).
- A solve that uses up `iterations` or `seconds` is bounded. One that had nothing yet falls back on
  full or no information, with the method `out of time`. If every method fails, `SolverError` is
  raised.
- Numbered results are those of Castiglioni, Marchesi and Gatti (AAMAS 2022).
"""
HEADER = "method", "for", "takes", "needs", "runs if", "guarantee", "source"


def row(method: Method) -> list[str]:
    benchmarks = ", ".join(f"`{name}`" for name in method.for_one or method.for_many)
    if method.for_one != method.for_many and method.for_one and method.for_many:
        benchmarks += "; for many, " + ", ".join(f"`{name}`" for name in method.for_many)
    only_with = " or ".join(method.only_with)
    needs = ", and ".join(filter(None, [method.needs, only_with]))
    cells = ", ".join(method.takes), needs, method.when, method.guarantee, method.source
    return [f"`{method.name}`", benchmarks, *cells]


def table(title: str, methods: list[Method]) -> str:
    lines = [HEADER, ["---"] * len(HEADER), *map(row, methods)]
    return f"## {title}\n\n" + "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def page() -> str:
    return "\n".join([INTRODUCTION, *(table(*group) for group in GROUPS.items())])


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
