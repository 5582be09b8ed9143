"""Benchmarks, and the worth of reporting, as a table."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from mechanisms.basics.tables import Numeral, Table
from mechanisms.basics.text import digits_for, interval, number, outwards
from mechanisms.exact.certificates import text
from mechanisms.model.results import regimes
from mechanisms.model.results.worth import Worth

Entries = Mapping[str, Mapping[str, Any]]

_WORTHS = {
    "worth of reporting": "menu less no_reporting",
    "worth of privacy": "no_reporting less public",
}


def receivers(rationality: float | None) -> str:
    """Those whom benchmarks are for."""
    if rationality is None:
        return "rational receivers"
    return f"quantal receivers of rationality {rationality:g}"


def status(entry: Mapping[str, Any], digits: int = 6) -> str:
    """What a benchmark's value is, if it is not the optimum, and which budget would help."""
    if entry["exact"]:
        return "exact"
    bound = f"at most {number(entry['upper_bound'], digits)} (gap {number(entry['gap'], 3)})"
    likely = entry.get("upper_bound_95")
    if likely is not None:
        proven = number(entry["upper_bound"], digits - 2)
        bound = f"at most {number(likely, digits - 2)} (95%), {proven} (proven)"
    budgets = entry.get("limited_by")
    if budgets:
        bound += "; raise " + " or ".join(f"solver.{name}" for name in budgets)
    if entry["estimate"]:
        return f"estimate {interval(entry['ci95'], digits - 2)}; {bound}"
    return f"best found; {bound}"


def benchmark_table(
    benchmarks: Entries,
    arms: Entries | None = None,
    types: str = "",
    *,
    meanings: bool = False,
    rationality: float | None = None,
) -> Table:
    """Theory, beside what the arm of the same name realized, or what each benchmark means."""
    digits, rows = digits_for(entry["value"] for entry in benchmarks.values()), []
    for name in filter(benchmarks.__contains__, regimes.names()):
        entry, arm = benchmarks[name], (arms or {}).get(name, {})
        more = (
            [entry["method"], f"{entry['seconds']:.2f}"]
            if arms is None
            else [number(arm.get("mean"), digits - 2), interval(arm.get("ci95"), digits - 2)]
        )
        rows.append([name, number(entry["value"], digits), status(entry, digits), *more])
    for name, pair in {
        "reporting": ("menu", "no_reporting"),
        "privacy": ("no_reporting", "public"),
    }.items():
        if {*pair, "no_information"} <= benchmarks.keys():
            cells = _worth_cells(Worth.of(benchmarks, *pair), digits)
            rows.append([f"worth of {name}", *cells, "-", "-"])
    last = ["method", "seconds"] if arms is None else ["realized", "95% interval"]
    if meanings:
        meaning = _WORTHS | {entry.name: entry.meaning for entry in regimes.REGIMES}
        last, rows = ["meaning"], [[*row[:3], meaning[row[0]]] for row in rows]
    header = ["benchmark", "value", "status", *last]
    title = f"The sender's expected utility per round{types}"
    if rationality is not None:
        title += f", from {receivers(rationality)}"
    return Table(
        title, header, rows, note=f"The benchmarks are for {receivers(rationality)}."
    ).trimmed()


def fraction_table(values: Mapping[str, Fraction], note: str = "") -> Table:
    """Of proven values by benchmark, and the worth of reporting if they give it."""
    rows = [[name, Numeral(text(value))] for name, value in values.items()]
    if {"menu", "no_reporting"} <= values.keys():
        rows.append(["worth of reporting", Numeral(text(values["menu"] - values["no_reporting"]))])
    return Table("In fractions, each with a proof", ["benchmark", "value"], rows, 1, note)


def _worth_cells(worth: Worth, digits: int) -> tuple[str, str]:
    """Its value and its status. If it may be 0, the interval takes the place of the value."""
    if worth.label == "exact":
        return number(worth.value, digits), worth.label
    ends = f"[{', '.join(outwards(worth.low, worth.high, 4))}]"
    if worth.low == 0:
        return ends, f"{worth.label}; may be 0"
    return number(worth.value, digits), f"{worth.label} {ends}"
