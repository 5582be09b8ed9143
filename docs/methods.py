"""Write the manual's page of methods from the table that chooses them, with `make reference`."""

from itertools import groupby
from pathlib import Path

from mechanisms.methods.method import Method
from mechanisms.methods.table import METHODS, QUALIFIERS
from mechanisms.model.results.problem import Design

PAGE = Path(__file__).with_name("methods.md")

INTRODUCTION = """\
# Methods

<!-- Written by `make reference`, from mechanisms/methods/table.py. -->

**The rule.** For each benchmark, menusim goes down its table, tries each method whose case applies,
and stops at the first exact result. If none is exact, you get the best strategy that any found,
under the least of their bounds.

`method=` in Python, `--method` on the command line and `method` under `[solver]` take any name on
this page. That method then goes first, for the first benchmark that it solves. Others follow only
if rounding left it a gap.

- *Exact* is meant as in [the model](model.md#what-exact-means). *Bounded* means a strategy with its
  true value, and a proven bound on the optimum.
- A solve that uses up `iterations` or `seconds` is bounded. One that had nothing yet falls back on
  full or no information, with the method `out of time`. If every method fails,
  `SolverError` is raised.
- † marks the methods that take a [margin](model.md#margins) too, and ‡ those that take
  [several priors](robust.md).
- Numbered results are those of Castiglioni, Marchesi and Gatti (AAMAS 2022).
"""


def table(methods: list[Method]) -> str:
    """Of methods for the same kind of game, and the same first design and benchmark."""
    benchmarks = max((method.benchmarks for method in methods), key=len)
    names = " and ".join(f"`{name}`" for name in benchmarks)
    receivers = "Many receivers" if methods[0].many else "One receiver"
    lines = [f"## {receivers}{QUALIFIERS[methods[0].designs[0]]}: {names}", ""]
    lines += ["| method | when it applies | guarantee | source |", "| --- | --- | --- | --- |"]
    for method in methods:
        only = "" if method.benchmarks == benchmarks else f" (for `{method.benchmarks[0]}`)"
        only += " †" * (Design.MARGIN in method.designs[1:])
        only += " ‡" * (Design.PRIORS in method.designs[1:] and method.name != "direct")
        cells = f"`{method.name}`{only}", method.when, method.guarantee, method.source
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def page() -> str:
    groups = groupby(METHODS, lambda method: (method.many, method.designs[0], method.benchmarks[0]))
    return "\n".join([INTRODUCTION, *(table(list(methods)) for _, methods in groups)])


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
