"""The tables and sentences that the terminal and the report both show."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mechanisms import Worth
from sim.display.text import digits_for, interval, number, outwards

Entries = Mapping[str, Mapping[str, Any]]

_STATED = "for the types that the game states"
MAX_ROWS = 60
"""About one screen."""


@dataclass(frozen=True)
class Table:
    """The first `labels` columns hold names, and the others numbers."""

    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1
    note: str = ""

    def trimmed(self, limit: int = MAX_ROWS) -> "Table":
        """Without the columns that are empty, and the rows past `limit`."""
        used = [i for i in range(len(self.header)) if any(row[i] != "-" for row in self.rows)]
        used = sorted({*range(self.labels), *used})
        more = f"First {limit} of {len(self.rows):,} rows. " if len(self.rows) > limit else ""
        rows = [[row[i] for i in used] for row in self.rows[:limit]]
        return Table(
            self.title, [self.header[i] for i in used], rows, self.labels, more + self.note
        )


def status(entry: Mapping[str, Any], digits: int = 6) -> str:
    """What a benchmark's value is, if it is not the optimum."""
    if entry["exact"]:
        return "exact"
    bound = f"at most {number(entry['upper_bound'], digits)} (gap {number(entry['gap'], 3)})"
    if (likely := entry.get("upper_bound_95")) is not None:
        proven = number(entry["upper_bound"], digits - 2)
        bound = f"at most {number(likely, digits - 2)} (95%), {proven} (proven)"
    if entry["estimate"]:
        return f"estimate {interval(entry['ci95'], digits - 2)}; {bound}"
    return f"best found; {bound}"


def benchmark_table(benchmarks: Entries, arms: Entries | None = None, types: str = "") -> Table:
    """Theory, beside what the arm of the same name realized."""
    digits, rows = digits_for(entry["value"] for entry in benchmarks.values()), []
    for name, entry in benchmarks.items():
        row = [name, number(entry["value"], digits), status(entry, digits)]
        if arms is None:
            row += [entry["method"], f"{entry['seconds']:.2f}"]
        else:
            arm = arms.get(name, {})
            row += [number(arm.get("mean"), digits - 2), interval(arm.get("ci95"), digits - 2)]
        rows.append(row)
    if {"menu", "no_reporting"} <= benchmarks.keys():
        worth = Worth.of(benchmarks)
        ends = f" [{', '.join(outwards(worth.low, worth.high, 4))}]" * (worth.label != "exact")
        rows.append(
            ["worth of reporting", number(worth.value, digits), worth.label + ends, "-", "-"]
        )
    last = ["method", "seconds"] if arms is None else ["realized", "95% interval"]
    header = ["benchmark", "value", "status", *last]
    return Table(f"The sender's expected utility per round{types}", header, rows).trimmed()


def benchmark_arms(summary: Mapping[str, Any]) -> Entries:
    """The arms that play the benchmark that they are named for."""
    benchmarks = summary["benchmarks"]
    return {
        name: arm
        for name, arm in summary["arms"].items()
        if name in benchmarks and arm["expected"] == benchmarks[name]["value"]
    }


def arm_table(summary: Mapping[str, Any]) -> Table:
    digits = digits_for(entry["value"] for entry in summary["benchmarks"].values()) - 2
    rows, notes = [], []
    for name, arm in summary["arms"].items():
        theory = number(arm["expected"], digits) + ("~" if arm["expected_ci95"] else "")
        exact_regret = arm["regret_upper_bound"] == arm["regret"]
        regret = ("" if exact_regret else ">=") + number(arm["regret"], 4)
        rates = [
            "-" if arm[key] is None else _percent(arm[key])
            for key in ("truthful_rate", "obedience_rate")
        ]
        rows.append(
            [
                name,
                number(arm["mean"], digits),
                interval(arm["ci95"], digits),
                theory,
                regret,
                *rates,
            ]
        )
        if arm["margin"]:
            notes.append(
                f"{name}: a margin of {arm['margin']:g} costs {number(arm['price'], 3)} per round."
            )
    against = (
        "the optimal menu"
        if summary["comparator"] == "optimal_menu"
        else "the best fixed menu in hindsight"
    )
    notes.insert(0, f"Regret is over {summary['rounds']:,} rounds, against {against}.")
    if any(row[4].startswith(">=") for row in rows):
        notes.append(">= marks regret against the best menu found, which is not proven optimal.")
    if any(row[3].endswith("~") for row in rows):
        notes.append("~ marks an estimate from sampled profiles.")
    header = ["arm", "mean", "95% interval", "theory", "regret", "truthful", "obedient"]
    title = f"{summary['replications']:,} x {summary['rounds']:,} rounds, seed {summary['seed']}"
    return Table(title, header, rows, note=" ".join(notes)).trimmed(len(rows))


def _percent(rate: float) -> str:
    """Only a rate of exactly 1 shows as 100%."""
    return "100%" if rate == 1 else f"{min(rate, 0.999):.1%}"


def menu_table(details: Mapping[str, Any]) -> Table:
    states, actions = details["states"], details["actions"]
    if details["many"]:
        rows = [
            [receiver, kind, *(number(chance, 4) for chance in chances[:12])]
            for receiver, types, menu in zip(
                details["receivers"], details["types"], details["menu"], strict=True
            )
            for kind, chances in zip(types, menu, strict=True)
        ]
        title = f"The menu: the chance of being told {actions[1]!r}, by state"
        header, columns = ["receiver", "report", *states[:12]], len(states)
    else:
        rows = [
            [kind, state, *(number(chance, 4) for chance in chances[:12])]
            for kind, scheme in zip(details["types"][0], details["menu"], strict=True)
            for state, chances in zip(states, scheme, strict=True)
        ]
        title = "The menu: the chance of each recommendation"
        header, columns = ["report", "state", *actions[:12]], len(actions)
    note = f"First 12 of {columns} columns." if columns > 12 else ""
    return Table(title, header, rows, labels=2, note=note).trimmed()


def worth_of_reporting(benchmarks: Entries, where: str = "in this game") -> str:
    worth, without = Worth.of(benchmarks), benchmarks["no_reporting"]["value"]
    if worth.high == 0:
        return f"Reporting is worth nothing {where}: one scheme does as well as a menu."
    if worth.label == "exact":
        share = (
            f", {worth.low / without:.1%} more than the best scheme without it"
            if without > 0
            else ""
        )
        return f"Reporting is worth {number(worth.low, 4)} per round {where}{share}."
    low, high = outwards(worth.low, worth.high, 4)
    surety = "proven" if worth.label == "bounded" else "95% confidence"
    return f"Reporting is worth between {low} and {high} per round {where} ({surety})."


def headline(summary: Mapping[str, Any]) -> str:
    """What reporting is worth: first for the types that came, if they are not the game's own."""
    if summary["stated_types"]:
        return worth_of_reporting(summary["benchmarks"])
    stated = worth_of_reporting(summary["benchmarks"], _STATED)
    if (came := summary.get("came")) is None:
        return (
            f"Other types came than the game states, and this run has no figure for them. {stated}"
        )
    return f"{worth_of_reporting(came['benchmarks'], _who_came(came))} {stated}"


def theory_tables(summary: Mapping[str, Any], arms: Entries | None = None) -> list[Table]:
    """The benchmarks, in the order of the `headline`."""
    if summary["stated_types"]:
        return [benchmark_table(summary["benchmarks"], arms)]
    stated = benchmark_table(summary["benchmarks"], types=f", {_STATED}")
    if (came := summary.get("came")) is None:
        return [stated]
    return [benchmark_table(came["benchmarks"], types=f", {_who_came(came)}"), stated]


def _who_came(came: Mapping[str, Any]) -> str:
    return "for the types that came" + (f" to the arm {came['arm']!r}" if came["arm"] else "")
