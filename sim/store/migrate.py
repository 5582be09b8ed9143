"""Read what any release saved, and fill in what it lacks. No other code knows of releases.

Saved numbers stay as they are. What an earlier release did not measure becomes `None`, or NaN.
"""

import zipfile
import zlib
from dataclasses import fields
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from mechanisms import InputError, Worth
from sim.results.comparisons import compare
from sim.results.details import Details
from sim.results.measures import MEASURES, ROW, even_ends
from sim.results.setting import Setting
from sim.results.summary import FORMAT, ArmResult, Summary
from sim.results.sums import Summer, Sums
from sim.store.folder import GAME, read_json
from sim.store.outcomes import finished, load_outcomes

SUMS = "batches.npz"
DAMAGE = (
    OSError,
    ValueError,
    KeyError,
    TypeError,
    AttributeError,
    EOFError,
    zipfile.BadZipFile,
    zlib.error,
)
"""What reading a file that was cut short or edited may raise."""


def require_format(data: dict[str, Any], folder: Path) -> None:
    if data.get("format") != FORMAT:
        raise InputError(f"{folder}: has format {data.get('format')!r}; upgrade menusim to read it")


def upgraded_manifest(manifest: dict[str, Any]) -> dict[str, Any]:
    return {"tied": {}} | manifest


def upgraded_point(point: dict[str, Any]) -> dict[str, Any]:
    """Fill in a point of a sweep, which has a run's summary unless it was only solved."""
    lacking: dict[str, Any] = {
        "rationality": None,
        "design": None,
        "worst_case": False,
        "curves": {},
        "timings": {},
    }
    filled = upgraded_summary(point) if "arms" in point else _with_benchmarks(point)
    return lacking | filled


def upgraded_summary(summary: dict[str, Any]) -> dict[str, Any]:
    lacking: dict[str, Any] = {
        "worth": Worth.of(summary["benchmarks"]).to_dict(),
        "rationality": None,
        "other_benchmarks": [],
        "public": None,
        "came": None,
        "adversarial": "worst_population" in summary,
    }
    filled = lacking | _with_benchmarks(summary)
    blank = dict.fromkeys(field.name for field in fields(ArmResult))
    filled["arms"] = {name: blank | arm for name, arm in summary["arms"].items()}
    if filled["came"]:
        filled["came"] = _with_benchmarks(filled["came"])
    if "comparisons" not in filled:
        arms = {name: ArmResult(**arm) for name, arm in filled["arms"].items()}
        filled["comparisons"] = [vars(compare(arms, None, *pair)) for pair in combinations(arms, 2)]
    return filled


def _with_benchmarks(data: dict[str, Any]) -> dict[str, Any]:
    lacking: dict[str, Any] = {"upper_bound_95": None, "limited_by": []}
    entries = data["benchmarks"].items()
    return data | {"benchmarks": {name: entry | lacking | entry for name, entry in entries}}


def upgraded_details(details: dict[str, Any]) -> Details:
    details.pop("earnings", None)  # it follows from the outcomes
    for row in details["outcomes"]:
        row |= {"ci95_low": None, "ci95_high": None} | row
    details.setdefault("rationality", None)
    return Details(**details)


def upgraded_curves(curves: Any) -> Any:
    ends = (f"learning_regret{end}" for end in ("", "_low", "_high"))
    return curves.assign(**{column: np.nan for column in ends if column not in curves})


def read_setting(folder: Path) -> Setting:
    if not (folder / GAME).exists():
        return Setting(None, {}, f"{folder}: has no {GAME}, and so no game; repeat the run")
    try:
        return Setting.from_dict(read_json(folder / GAME))
    except (*DAMAGE, InputError) as error:
        raise InputError(f"{folder / GAME}: is damaged ({error!r}); repeat the run") from None


def read_sums(folder: Path, summary: Summary) -> Sums:
    try:
        saved = {}
        if (folder / SUMS).exists():
            with (folder / SUMS).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                saved = dict(arrays)
        sums = Sums(**saved) if "totals" in saved else _summed_anew(folder, summary, saved)
        if sums.means.shape == (summary.replications, len(summary.arms), len(MEASURES)):
            return sums
    except DAMAGE:
        pass
    raise InputError(f"{folder}: has no usable sums of its rounds in {SUMS}; repeat the run")


def _summed_anew(folder: Path, summary: Summary, saved: dict[str, Any]) -> Sums:
    """Sum the replications of releases 2 and 3, which kept only the sender's utility by bin."""
    ends, files, summer = even_ends(summary.rounds), finished(folder), Summer()
    for replication in range(summary.replications):
        outcomes = load_outcomes(files[replication])
        totals, counts = zip(*(_running_sums(outcome, ends) for outcome in outcomes), strict=True)
        summer.add(totals, counts)
    reach = np.full((len(summary.arms), len(MEASURES), 2), np.nan)
    game = read_setting(folder).kept
    if game is not None:  # without it, nothing bounds the receivers' rare outcomes
        reach[:, ROW["receiver_mean"]] = MEASURES["receiver_mean"].reach(game)
    reach[:, ROW["mean"]] = saved.get("reach", summary.sender_range)
    independent = np.zeros(reach.shape[:2], bool)
    independent[:, ROW["mean"]] = [arm.expected is not None for arm in summary.arms.values()]
    return summer.sums(ends, reach, independent)


def _running_sums(outcome: dict[str, Any], ends: Any) -> tuple[Any, Any]:
    distance, truths, reports, follows, advice = outcome["binned"].cumsum(axis=1)
    totals, counts = np.full((len(MEASURES), len(ends)), np.nan), np.tile(ends, (len(MEASURES), 1))
    rates = [ROW["truthful_rate"], ROW["obedience_rate"]]
    totals[rates], counts[rates] = (truths, follows), (reports, advice)
    totals[ROW["mean"]] = distance + outcome["origin"] * ends
    totals[ROW["receiver_mean"], -1] = outcome["earned"].sum() / len(outcome["earned"])
    totals[ROW["regret"], -1] = outcome["regret"][-1]
    totals[ROW["learning_regret"], -1] = outcome.get("scheme_regret", [np.nan])[-1]
    return totals, counts
