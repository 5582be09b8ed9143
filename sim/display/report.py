"""Save figures, and one self-contained page that shows them with the tables."""

from base64 import b64encode
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from mechanisms.showing import MAX_ROWS, Table
from sim.display import findings, tables
from sim.display.plots.style import plain_settings, rendered

if TYPE_CHECKING:
    from matplotlib.figure import Figure
from mechanisms.basics.files import write_whole

_CAPTIONS = {
    "utility": "The sender's mean utility so far, averaged over replications, with 95% bands. "
    "Dashed lines are the benchmarks, for the receivers named above them; grey shading runs "
    "from a value found to its bound.",
    "difference": "The sender's mean utility so far in one arm, less that in the other. Each "
    "replication plays both on the same random draws, so the 95% band is for the paired "
    "difference. A dashed line is the exact expected difference, where there is one.",
    "window": "The sender's mean utility over the latest rounds alone. It shows shifts that a "
    "running mean hides.",
    "behaviour": "How often receivers told the truth, and how often they did as advised.",
    "learning": "The chances that moved most in each learner's menu, in the first replication.",
    "regret": "The comparator's expected utility for the types that came, less the arm's, summed "
    "over rounds. Bands are 95% intervals across replications.",
    "learning_regret": "The same, but an arm that asked for no reports is measured against the "
    "best single scheme. What its regret adds to this is the price of not asking.",
    "menu": "The benchmark menu. An arm that is tuned, learns, or has a margin or a guard plays "
    "another.",
    "margins": "What the arms with a margin or a guard commit to, beside the optimal menu.",
    "posteriors": "Under the benchmark menu, each type's prior splits into posteriors. A dot's "
    "area is its chance, and its colour the action taken.",
    "reports": "The share of each type's rounds in which it made each report, where any lied.",
    "actions": "Over all rounds and replications.",
    "types": "Each type's mean payoff. Intervals are across replications, and need two or more.",
    "concavification": "Without reports, the sender splits the prior into posteriors on the "
    "concave envelope. A menu can only do better by giving types different splits.",
}


def run_report(
    folder: Path,
    summary: Mapping[str, Any],
    details: Mapping[str, Any],
    figures: Mapping[str, Callable[[], "Figure"]],
    *,
    on_receivers: str,
    pdf: bool,
) -> Path:
    """`on_receivers` is said under the figure of what they earn."""
    captions = _CAPTIONS | {"types": f"{_CAPTIONS['types']} {on_receivers}".strip()}
    arms = summary["arms"].values()
    # Fixed agents against one distribution never change, and rates of 100% are in the table.
    idle = {
        "regret": all(arm["regret"] == 0 for arm in arms),
        "learning_regret": not any(map(tables.learns_without_reports, arms)),
        "window": all(arm["expected"] is not None for arm in arms),
        "behaviour": all(
            arm[key] in (1, None) for arm in arms for key in ("truthful_rate", "obedience_rate")
        ),
    }
    figures = {name: draw for name, draw in figures.items() if not idle.get(name)}
    game = [Table(**own) for own in details.get("game", ())]
    small = sum(len(own.rows) for own in game) <= MAX_ROWS // 2  # else it would bury the figures
    return write_report(
        folder,
        summary,
        finding=findings.finding(summary, details),
        before=[tables.arm_table(summary), *tables.theory_tables(summary), *game * small],
        figures={name: (figure, captions[name]) for name, figure in figures.items()},
        after=game * (not small)
        + [tables.menu_table(details, own) for own in (None, *details.get("margin_menus", ()))],
        pdf=pdf,
    )


def write_report(
    folder: Path,
    about: Mapping[str, Any],
    *,
    finding: str,
    before: Sequence[Table],
    figures: Mapping[str, tuple[Callable[[], "Figure"], str]],
    after: Sequence[Table],
    pdf: bool,
) -> Path:
    """`figures` maps a file's stem to what draws it, and its caption.

    Tables go before and after the figures.
    """
    images = []
    with plain_settings():
        for stem, (draw, caption) in figures.items():
            write_whole(folder / f"{stem}.png", png := rendered(figure := draw(), "png"))
            images.append((b64encode(png).decode(), caption))
            if pdf:
                write_whole(folder / f"{stem}.pdf", rendered(figure, "pdf"))
    templates = Environment(
        loader=PackageLoader("sim.display"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    page = templates.get_template("report.html").render(
        title=about["name"] or "menusim report",
        description=about["description"],
        versions=about["versions"],
        finding=finding,
        before=before,
        figures=images,
        after=after,
    )
    write_whole(folder / "report.html", page)
    return folder / "report.html"
