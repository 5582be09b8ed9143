"""The sentences and tables in which the terminal and the report show a sweep."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mechanisms.basics.tables import Label, Table
from mechanisms.basics.text import interval, number, outwards
from scenarios.sweep_data import SweepData
from scenarios.sweep_quantities import LINE, quantity
from sim.display.comparison import HEADER, NEEDED, cells
from sim.display.findings import UNFAIR
from sim.display.tables import NO_INTERVAL, ON_THE_LOG, STATED, bounded

_ARMS_TOLD = 4


def finding(data: SweepData) -> str:
    points = data.results.drop_duplicates("point")
    sentences = [f"{len(points):,} of {len(data.grid):,} points finished."]
    if len(points):
        sentences += [*_on_other_types(points), *_on_arms(data), *_on_logs(points)]
        sentences += _on_worth(points, data.whom())
    return " ".join(sentences)


def _span(values: Any) -> str:
    low, high = number(min(values), 3), number(max(values), 3)
    return low if low == high else f"from {low} to {high}"


def _on_arms(data: SweepData) -> list[str]:
    """Say how the default pair differs, or else what a few arms earned."""
    results, pair = data.results, data.default_pair
    if pair:
        span = _span([found.mean for found in data.differences(pair).values()])
        text = (
            f"Against the receivers who played, {pair[0]!r} less {pair[1]!r} was {span} per round."
        )
        unfit = (results.loc[results["arm"].isin(pair), "designed"] == 0).any()
        return [text, UNFAIR] if unfit else [text]
    if "arm" not in results or results["arm"].nunique() > _ARMS_TOLD:
        return []
    spans = (
        f"{_span(means)} in {arm!r}" for arm, means in results.groupby("arm", sort=False)["mean"]
    )
    return [f"Per round, the sender earned {'; '.join(spans)}."]


def _on_logs(points: pd.DataFrame) -> list[str]:
    if "logged_states" not in points:
        return []
    logged, misfits = points["logged_states"].count(), (points["logged_states"] == "misfit").sum()
    sentences = [ON_THE_LOG]
    if logged < len(points):
        sentences.append(f"That holds at {logged:,} of the points.")
    if misfits:
        sentences.append(f"At {misfits:,} of the points the logged states do not fit the game.")
    return sentences


def _across(points: pd.DataFrame, worth: str, statistic: Callable[[Any], float]) -> str:
    """Give a statistic of the points' worths. It lies between those of their bounds."""
    ends = (statistic(points[f"{worth}_{end}"]) for end in ("low", "high"))
    low, high = (number(round(end, 12), 4) for end in ends)
    return low if low == high else f"between {low} and {high}"


def _on_other_types(points: pd.DataFrame) -> list[str]:
    if "stated_types" not in points or points["stated_types"].all():
        return []
    sentences = [
        "The types were not drawn as the games state, so arms that were designed for those do not "
        "show what reporting is worth."
    ]
    if points["came_worth_low"].notna().all():
        worth = _across(points, "came_worth", np.mean)
        sentences.append(f"For those who played, it is worth {worth} per round on average.")
    return sentences


def _on_worth(points: pd.DataFrame, whom: str) -> list[str]:
    across = partial(_across, points, "reporting_worth")
    whom += f", {STATED}" if _on_other_types(points) else ""
    mean = (
        f"On average over the points, for {whom}, reporting is worth {across(np.mean)} per round."
    )
    if len(points) == 1:
        return [mean]
    lower, median, upper = (across(partial(np.quantile, q=q)) for q in (0.25, 0.5, 0.75))
    zeros = (points["reporting_worth_high"] == 0).mean()
    spread = f"Its median is {median}, its quartiles are {lower} and {upper}"
    return [mean, f"{spread}, and it is 0 at {zeros:.0%} of the points."]


def failure_tables(data: SweepData) -> list[Table]:
    header, rows = list(data.failures.columns), data.failures.astype(str).to_numpy().tolist()
    return [Table("Points without a result", header, rows, len(header)).trimmed()] if rows else []


def result_table(data: SweepData, limit: int) -> Table:
    results, rows = data.results, []
    names = [name for name in (*data.grid.paths, "arm") if name in results]
    shown = [name for name in ("menu", "no_reporting", "public") if f"{name}_exact" in results]
    # Only for learners without reports does learning regret tell more than the other columns do.
    learners = any(a.pays_for_not_asking for s in data.summaries.values() for a in s.arms.values())
    for row in results.head(limit).to_dict("records"):
        realized = [
            number(row.get("mean"), 4),
            interval([row["ci95_low"], row["ci95_high"]], 4)
            if pd.notna(row.get("ci95_low"))
            else "-",
            bounded(row.get("regret"), row.get("regret_upper_bound")),
            bounded(row["learning_regret"], row["learning_regret_upper_bound"])
            if learners
            else "-",
        ]
        theory = [
            number(row[name], 4)
            + ("" if row[f"{name}_exact"] else f" (≤ {number(row[f'{name}_upper_bound'], 4)})")
            for name in shown
        ]
        worth = number(row["reporting_worth"], 4)
        if row["reporting_worth_label"] != "exact":
            ends = outwards(row["reporting_worth_low"], row["reporting_worth_high"], 4)
            worth = f"[{', '.join(ends)}]"
        rows.append([*(str(row[name]) for name in names), *realized, *theory, worth])
    header = [*names, "mean", "95% interval", "regret", "learning regret", *shown, "worth"]
    note = (
        f"The benchmarks and the worth are for {data.whom()}. "
        "`results`, and results.csv, have every row and column."
    )
    return Table("Results", header, rows, len(names), note).trimmed(limit, len(results))


def difference_table(data: SweepData, arms: tuple[str, str], limit: int) -> Table:
    found, values = data.differences(arms), data.values.astype(str)
    rows = [[*values.loc[index], *cells(found[index])] for index in list(found)[:limit]]
    note = f"Intervals are paired. {NEEDED}"
    if any(pair.ci95 is None and pair.ci95_from for pair in found.values()):
        note += f" {NO_INTERVAL}"
    title, paths = "{!r} less {!r}, per round".format(*arms), list(values.columns)
    return Table(title, paths + HEADER, rows, len(paths), note).trimmed(limit, len(found))


def spread_table(data: SweepData, show: Any, labels: Mapping[Any, str]) -> Table:
    """Set out a result's mean and its spread across replicates, by the paths it varies with."""
    found = quantity(data, show, None)
    labels = {name: Label(text) for name, text in labels.items()}
    seeds, rest = found.others(data.axes, [])
    names = rest if found.lines == [""] else [*rest, LINE]
    by = [*rest, LINE]
    replicates: Any = found.means([*by, *seeds])["value"].groupby(level=by, sort=False)
    rows = []
    for (key, values), row in zip(
        replicates, found.pooled(by, seeds).to_dict("records"), strict=True
    ):
        mean = number(row["value"], 3) + ("*" if row["inexact"] else "")
        ends = interval([row["low"], row["high"]], 3) if pd.notna(row["low"]) else "-"
        spread = ["-"] * 3
        if seeds:
            quartiles = interval(values.quantile([0.25, 0.75]), 3)
            spread = [number(values.median(), 3), quartiles, f"{(values == 0).mean():.0%}"]
        rows.append(
            [*(labels.get(cell, str(cell)) for cell in key[: len(names)]), mean, ends, *spread]
        )
    header = ["" if name == LINE else labels.get(name, name) for name in names]
    header += ["mean", "95% interval", "median", "quartiles", "zeros"]
    note = "* marks values that are only the best found." if found.rows["inexact"].any() else ""
    title = found.title + (", across seeds" if seeds else "")
    return Table(title, header, rows, len(names), note).trimmed(len(rows))
