"""The tables that the terminal and the report both show."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from mechanisms.basics.tables import Table
from mechanisms.basics.text import digits_for, interval, number
from mechanisms.display.benchmarks import Entries, benchmark_table
from mechanisms.display.solutions import scheme_table
from mechanisms.markov import situation_table
from mechanisms.model.results.design import offer_words
from sim.results.details import Details
from sim.results.summary import ArmResult, Summary

_COMPARATORS = {
    "optimal_menu": "the optimal menu",
    "hindsight": "the best fixed menu in hindsight",
    "long_run": "the optimal long-run average",
}
BOUND_BY_RATIONAL = "rational", "pessimistic"
"""The receivers to whom the usual benchmarks apply."""
STATED = "for the types that the game states"
ON_THE_LOG = (
    "States were replayed from a log. Means and their intervals are for this log alone. Regret and "
    "the benchmarks average over the game's prior, and not over the logged states."
)
ADAPTED = (
    "The population adapts to each arm, so the arms met different types. Unless it aims at the "
    "sender's utility, compare their regrets and not their earnings."
)
NO_INTERVAL = (
    "There is no interval from one replication where rounds are not independent and alike, as "
    "with a learner, regulars or situations; simulate two or more."
)


class BenchmarkSet(NamedTuple):
    """The benchmarks for one kind of receiver. They `apply` if some arm played against it."""

    rationality: float | None
    entries: Entries
    apply: bool


def benchmark_sets(summary: Summary) -> list[BenchmarkSet]:
    """List those for other receivers that apply, and then the run's own."""
    arms = summary.arms.values()
    played = {arm.rationality for arm in arms if arm.rationality is not None}
    rational = any(arm.receiver in (None, *BOUND_BY_RATIONAL) for arm in arms)

    def apply(rationality: float | None) -> bool:
        return rational if rationality is None else rationality in played

    others = [
        BenchmarkSet(other.rationality, other.benchmarks, True)
        for other in summary.other_benchmarks
        if apply(other.rationality)
    ]
    return [
        *others,
        BenchmarkSet(summary.rationality, summary.with_public, apply(summary.rationality)),
    ]


def digits(entries: Entries) -> int:
    """Choose the significant digits of a simulated mean, beside these benchmarks."""
    return digits_for(entry["value"] for entry in entries.values()) - 2


def bounded(value: float | None, upper_bound: float | None) -> str:
    """Write a regret, marked if its comparator is not proven optimal."""
    text = number(value, 4)
    return text if text == "-" or value == upper_bound else f">={text}"


def arm_table(summary: Summary) -> Table:
    shown, arms = digits(summary.benchmarks), summary.arms
    rows = [
        [
            name,
            number(arm.mean, shown),
            interval(arm.ci95, shown),
            number(arm.expected, shown) + ("~" if arm.expected_ci95 else ""),
            bounded(arm.regret, arm.regret_upper_bound),
            number((summary.payments or {}).get(name), shown),
            _percent(arm.truthful_rate),
            _percent(arm.obedience_rate),
        ]
        for name, arm in arms.items()
    ]
    against = comparator_words(summary)
    if any(arm.receiver not in (None, "rational") for arm in arms.values()):
        against += ", for rational receivers" if summary.offers else " with rational receivers"
    notes = [f"Regret is over {summary.rounds:,} rounds, against {against}."]
    notes += [f"{name}: {remark}." for name in arms for remark in _remarks(summary, name)]
    notes += circumstances(summary)
    if summary.payments:
        notes.append("Means include the payments, which are per round.")
    if any(arm.ci95 is None for arm in arms.values()):
        notes.append(NO_INTERVAL)
    if any(arm.regret != arm.regret_upper_bound for arm in arms.values()):
        notes.append(">= marks regret against the best menu found, which is not proven optimal.")
    if any(arm.expected_ci95 for arm in arms.values()):
        notes.append("~ marks an estimate from sampled profiles.")
    header = ["arm", "mean", "95% interval", "theory", "regret", "payments", "truthful", "obedient"]
    title = f"{summary.replications:,} x {summary.rounds:,} rounds, seed {summary.seed}"
    return Table(title, header, rows, note=" ".join(notes)).trimmed(len(rows))


def comparator_words(summary: Summary) -> str:
    return f"{_COMPARATORS[summary.comparator]} {offer_words(summary.offers or {})}".strip()


def terms(offers: Mapping[str, Any]) -> str:
    """Say whether there are prices, and how many options there may be."""
    limit = f"at most {offers['options']}" if "options" in offers else "any number of"
    noun = "option" if offers.get("options") == 1 else "options"
    return f"with {'' if 'prices' in offers else 'no '}prices and {limit} {noun}"


def offered(summary: Summary) -> str:
    """Give what a title adds if the benchmarks have options or prices."""
    return f", {offer_words(summary.offers)}" if summary.offers else ""


def _remarks(summary: Summary, name: str) -> list[str]:
    arm, robust, remarks = summary.arms[name], (summary.robust or {}).get(name), []
    if name in (summary.other_offers or {}):
        its, usual = terms(summary.offers_of(name)), terms(summary.offers or {})
        remarks.append(f"it plays {its}, but its regret and the benchmarks are for menus {usual}")
    if arm.margin and arm.price is not None and not robust:  # or the price is that of both
        remarks.append(f"a margin of {arm.margin:g} costs {number(arm.price, 3)} per round")
    if robust:
        found = "" if robust["exact"] else f" (best found; gap {number(robust['gap'], 3)})"
        earns = f"earns {number(robust['value'], 4)} per round{found}, {robust['design']}"
        costs = f"{robust['design']}, which costs {number(robust['price'], 3)} per round{found}"
        remarks.append(earns if robust["price"] is None else costs)
    if arm.pays_for_not_asking:
        regret = bounded(arm.learning_regret, arm.learning_regret_upper_bound)
        regret = "not known" if arm.learning_regret is None else regret.replace(">=", "at least ")
        remarks.append(f"its regret against the best single scheme is {regret}")
    if arm.tuned:
        remarks.append(f"tuning chose {arm.tuned}")
    if arm.pretences:
        remarks.append(f"its receivers chose by pilot runs: {arm.pretences}")
    return remarks


def circumstances(summary: Summary) -> list[str]:
    """Say what the figures refer to, if states were replayed or the population adapted."""
    notes = [ON_THE_LOG, *summary.logged_states["misfits"]] if summary.logged_states else []
    return [*notes, ADAPTED] if summary.met_different_types else notes


def under_prior(summary: Summary) -> str:
    """Give what a title adds about a figure that takes no account of the logged states."""
    return ", under the game's prior" if summary.logged_states else ""


def who_came(summary: Summary) -> str:
    arm = f" to the arm {summary.came.arm!r}" if summary.came and summary.came.arm else ""
    return f"for the types that came{arm}{under_prior(summary)}"


def _percent(rate: float | None) -> str:
    """Write a rate. Only one of exactly 1 shows as 100%."""
    if rate is None:
        return "-"
    return "100%" if rate == 1 else f"{min(rate, 0.999):.1%}"


def menu_table(details: Details, safeguard: str | None = None) -> Table:
    """Set out the menu, or that with a safeguard. Types with the same scheme share their rows."""
    many, actions = details.many, details.actions
    menu = details.margin_menus[safeguard] if safeguard else details.menu
    rows = details.rows(menu)
    what = f"being told {actions[1]!r}, by state" if many else "each recommendation"
    if details.rules:
        what = "each action"
    if not safeguard and details.rationality is not None:
        what = "each action, over the noisy reports and choices"
    which = f"The menu with {safeguard}" if safeguard else "The menu"
    title = f"{which}: the chance of {what}"
    return scheme_table(title, rows, details.states, None if many else actions)


def menu_tables(details: Details) -> list[Table]:
    """Set out any situations, the menu, and those with safeguards."""
    tables = [menu_table(details, safeguard) for safeguard in (None, *details.margin_menus)]
    if details.situations:
        return [situation_table(details.situations), *tables]
    return [*rule_tables(details), *tables]


def rule_tables(details: Details) -> list[Table]:
    return [Table(**table) for table in details.rules]


def theory_tables(summary: Summary, *, meanings: bool = False) -> list[Table]:
    """Set out the benchmarks, beside what the arms realized or with their `meanings`.

    Those for the types that an adversary sent are left out, since it chose them for one menu.
    """
    sets = [(b.entries, b.rationality, "") for b in benchmark_sets(summary)]
    if not summary.stated_types:
        sets = [(entries, level, f", {STATED}{under_prior(summary)}") for entries, level, _ in sets]
    if summary.came and not (summary.adversarial or alike(summary.faced, summary.benchmarks)):
        sets.insert(0, (summary.came.benchmarks, summary.rationality, f", {who_came(summary)}"))
    return [
        benchmark_table(
            entries,
            {} if types else _realizing(summary.arms, entries),
            types + offered(summary),
            meanings=meanings,
            rationality=rationality,
        )
        for entries, rationality, types in sets
    ]


def alike(first: Entries | None, second: Entries) -> bool:
    """Say whether two sets of benchmarks agree, as when a game's own log is replayed."""
    return first is not None and all(
        math.isclose(entry["value"], second[name]["value"]) for name, entry in first.items()
    )


def _realizing(arms: dict[str, ArmResult], benchmarks: Entries) -> Entries:
    """Find for each benchmark an arm that plays it as it was solved, by preference of its name."""
    found = {}
    for name, arm in arms.items():
        played = arm.benchmark or name
        as_solved = played in benchmarks and arm.expected == benchmarks[played]["value"]
        if as_solved and (name == played or played not in found):
            found[played] = vars(arm)
    return found
