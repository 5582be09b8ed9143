"""The sentences with which the terminal and the report begin and end."""

import math
from collections.abc import Iterator

from mechanisms import Worth
from mechanisms.basics.text import number, outwards
from mechanisms.display.benchmarks import Entries, receivers
from sim.display.tables import (
    BOUND_BY_RATIONAL,
    STATED,
    alike,
    benchmark_sets,
    circumstances,
    digits,
    offered,
    terms,
    who_came,
)
from sim.results.comparisons import regime_pairs
from sim.results.summary import Difference, Entry, Summary, listed

_NOT_DESIGNED = (
    "These arms were not both designed for those receivers, so this is not what reporting is "
    "worth with them."
)
UNFAIR = f"{_NOT_DESIGNED} For a fair comparison, set tuned = true in both senders."
_UNEQUAL_GUARDS = (
    "These arms do not guard against the same priors and populations, so this is not what "
    "reporting is worth. For a fair comparison, give both senders the same."
)
_UNEQUAL_PRICES = (
    "Only one of these arms may charge, so this is not what reporting is worth. For a fair "
    "comparison, give prices to both."
)
_BEST_FOUND = (
    "These strategies are only the best found, and the interval does not cover that: a better one "
    "could change the sign."
)
_INVISIBLE = 1e-3
"""No plot shows a gap of this share of the sender's range."""
_ARMS_NAMED = 5
"""In one sentence. Of more, the best and the worst are."""
_MANY_ROUNDS = 1e12
"""A difference that needs more is only what tiny margins cost."""
_PAIRS_TOLD = 4
"""Kinds of receiver that get a sentence each. `Run.compare` has the others."""


def lead(summary: Summary) -> list[str]:
    """Say who played, if not the game's types, and then what a menu earned against no reporting.

    Arms that were not designed for their receivers are named, with the remedy.
    """
    pairs = regime_pairs(summary)[:_PAIRS_TOLD]
    sentences = [
        *_lying(summary),
        *_other_types(summary),
        *(_compared(summary, *pair) for pair in pairs),
    ]
    told = {name for pair in pairs for name in pair}
    unfit = [
        name for name, arm in summary.arms.items() if arm.designed is False and name not in told
    ]
    if unfit:
        sentences.append(
            f"Not designed for their receivers: {listed(unfit)}. "
            f"For that, {_remedy(summary, *unfit)}."
        )
    return sentences


def _remedy(summary: Summary, *arms: str) -> str:
    if any(map(summary.may_charge, arms)):
        return "a margin may help, as menus with prices are not tuned"
    if any(map(summary.offers_of, arms)):
        return "give the benchmarks the receivers' rationality"
    return "set tuned = true in the sender"


def _lying(summary: Summary) -> Iterator[str]:
    """Say what the lies of strategic receivers gained them, and what they cost the sender."""
    compared = set()
    for sides in summary.lies or []:
        gain, cost = Difference(**sides["receiver"]), Difference(**sides["sender"]).reversed()
        compared.add(gain.first)
        yield (
            f"In {gain.first!r}, lying gained receivers {_with_interval(gain)} over "
            f"{gain.second!r}, and cost the sender {_with_interval(cost)}. Only simple pretences "
            "were tried, so their true gain is a lower bound on what lying can gain."
        )
    for name, arm in summary.arms.items():
        if arm.pretences not in (None, "honesty") and name not in compared:
            yield f"To see what lying gained in {name!r}, add its sender with rational receivers."


def _with_interval(pair: Difference) -> str:
    interval = f" ({' to '.join(outwards(*pair.ends, 3))})" if pair.ci95 else ""
    return f"{number(pair.mean, 3)} per round{interval}"


def _other_types(summary: Summary) -> Iterator[str]:
    """Give the worth for those who played, and name the arms that were designed for others."""
    faced = summary.faced
    if summary.stated_types or (not summary.adversarial and alike(faced, summary.benchmarks)):
        return
    if summary.worst_population:
        sure = f"a menu can be sure of {_best(summary.worst_population)} per round"
        if summary.worst_population_no_reporting:
            sure += f", and a single scheme of {_best(summary.worst_population_no_reporting)}"
        yield f"Whichever rational receivers come, {sure}."
    if faced is None:
        yield "Other types came than the game states, and this run has no worth for them."
    elif summary.adversarial:
        yield worth_of_reporting(faced, None, "against the worst types")
    else:
        yield worth_of_reporting(faced, summary.rationality, who_came(summary) + offered(summary))
    # A guard that has no price is one against other populations.
    ready = {name for name, entry in (summary.robust or {}).items() if entry["price"] is None}
    misled = [n for n, arm in summary.arms.items() if arm.designed is not None and n not in ready]
    if misled:
        yield (
            f"These arms were designed for other types than came, namely those that the game "
            f"states: {listed(misled)}. What they earn does not show what reporting is worth."
        )


def _best(entry: Entry) -> str:
    value, bound = number(entry["value"], 4), number(entry["upper_bound"], 4)
    return value if entry["exact"] else f"{value} (the best is at most {bound})"


def _compared(summary: Summary, menu: str, scheme: str) -> str:
    pair, arms = summary.difference(menu, scheme), summary.arms
    assert pair is not None
    kind, bracket, arguments = str(arms[menu].receiver).partition(" (")
    log = " and on this log" if summary.logged_states else ""
    text = f"Against {kind} receivers{bracket}{arguments}{log}, {_earned_more(pair)}"
    if summary.may_charge(menu) != summary.may_charge(scheme):
        return f"{text} {_UNEQUAL_PRICES}"
    if not (arms[menu].designed and arms[scheme].designed):
        if summary.offers_of(menu) or summary.offers_of(scheme):
            return f"{text} {_NOT_DESIGNED} For that, {_remedy(summary, menu, scheme)}."
        return f"{text} {UNFAIR}"
    if summary.guard(menu) != summary.guard(scheme):
        return f"{text} {_UNEQUAL_GUARDS}"
    return text if _is_proven(summary, scheme) else f"{text} {_BEST_FOUND}"


def _earned_more(pair: Difference) -> str:
    amount = f"{number(abs(pair.mean), 3)} per round {'more' if pair.mean > 0 else 'less'} than"
    (low, high), details = pair.ends, "no interval from one replication"
    if pair.ci95:
        details = f"difference {' to '.join(outwards(low, high, 3))}, at 95% confidence"
    if pair.expected is not None:
        details += f"; {number(pair.expected, 3)} expected"
    text = (
        f"{pair.first!r} earned {amount if pair.mean else 'as much as'} {pair.second!r} ({details})"
    )
    if low <= 0 <= high and pair.expected != 0:
        text += ". This run does not tell them apart"
        if pair.needed < _MANY_ROUNDS:
            text += f": that takes about {about(pair.needed)} rounds"
    return f"{text}."


def about(rounds: float) -> str:
    """Write a number of rounds with two digits, since it rests on an estimated variance."""
    if math.isinf(rounds):
        return "infinite"
    rounded = number(rounds, 2)
    return f"{float(rounded):,.0f}" if rounds < _MANY_ROUNDS else rounded


def _is_proven(summary: Summary, name: str) -> bool:
    """Say whether no single scheme could earn visibly more from the receivers of this arm."""
    arm, (least, most) = summary.arms[name], summary.sender_range
    if arm.rationality is None and arm.receiver not in BOUND_BY_RATIONAL:
        return False
    sets = [b.entries for b in benchmark_sets(summary) if b.rationality == arm.rationality]
    schemes = [entries["no_reporting"] for entries in sets]
    for special in (summary.robust, summary.other_offers):
        if special and name in special:
            schemes = [special[name]]
    return any(scheme["gap"] <= _INVISIBLE * (most - least) for scheme in schemes)


def finding(summary: Summary, *, has_types: bool) -> str:
    """Give the `lead`; what the arms earned; and the `headline`, if there are types to report."""
    arms = summary.arms
    ranked = sorted(arms, key=lambda name: -arms[name].mean)
    *first, last = (f"{number(arms[n].mean, digits(summary.benchmarks))} in {n!r}" for n in ranked)
    earned = f"{', '.join(first)} and {last}" if first else last
    if len(ranked) > _ARMS_NAMED:
        earned = f"between {first[0]} and {last}"
    sentences = [*lead(summary), f"Per round, the sender earned {earned}.", *circumstances(summary)]
    if has_types:
        sentences.append(headline(summary))
    if summary.public:
        adds = _amount(Worth.of(summary.with_public, "no_reporting", "public"))
        whom = receivers(summary.rationality) + ("" if summary.stated_types else f", {STATED}")
        sentences.append(f"Privacy adds {adds} to the best public signal for {whom}.")
    return " ".join(sentences)


def _amount(worth: Worth) -> str:
    if worth.label == "exact":
        return f"{number(worth.value, 4)} per round"
    low, high = outwards(worth.low, worth.high, 4)
    surety = "proven" if worth.label == "bounded" else "95% confidence"
    return f"between {low} and {high} per round ({surety})"


def worth_of_reporting(benchmarks: Entries, rationality: float | None, types: str = "") -> str:
    """Say it, and always for whom, since an arm with other receivers may show the opposite."""
    where = f"for {receivers(rationality)}" + (f", {types}" if types else " in this game")
    worth, without = Worth.of(benchmarks), benchmarks["no_reporting"]["value"]
    if worth.high == 0:
        return f"Reporting is worth nothing {where}: one scheme does as well as a menu."
    if worth.label == "exact" and without > 0:
        where += f", {worth.low / without:.1%} more than the best scheme without it"
    return f"Reporting is worth {_amount(worth)} {where}."


def headline(summary: Summary) -> str:
    """Say what reporting is worth in theory, under each guard and for each kind of receiver."""
    guarded: dict[str, Entry] = {}
    for name, entry in (summary.robust or {}).items():
        guarded.setdefault(entry["design"], {})[str(summary.arms[name].benchmark)] = entry
    sentences = [
        worth_of_reporting({**summary.benchmarks, **entries}, None, design)
        for design, entries in guarded.items()
        if {"menu", "no_reporting"} <= entries.keys()
    ][:_PAIRS_TOLD]
    conditions = {
        "with no guard": guarded,
        STATED: not summary.stated_types,
        terms(summary.offers or {}): summary.offers or summary.other_offers,
    }
    types = ", ".join(words for words, holds in conditions.items() if holds)
    sentences += [
        worth_of_reporting(b.entries, b.rationality, types) for b in benchmark_sets(summary)
    ]
    return " ".join(sentences)
