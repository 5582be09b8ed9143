"""A report's files: the figures, and one self-contained page that shows them with the tables."""

from base64 import b64encode
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from jinja2 import Environment, PackageLoader, StrictUndefined

from mechanisms.basics.tables import MAX_ROWS, Table
from sim.display import findings, tables
from sim.display.plots.canvas import plain_settings, rendered
from sim.results.details import Details
from sim.results.summary import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAGE = "report.html"

_CAPTIONS = {
    "utility": "The sender's mean utility so far, averaged over replications, with 95% bands. "
    "Dashed lines are the benchmarks, for the receivers named above them; grey shading runs "
    "from a value found to its bound.",
    "difference": "The sender's mean utility so far in one arm, less that in the other. Each "
    "replication plays both on the same random draws, so the 95% band is for the paired "
    "difference. A dashed line is the exact expected difference, where there is one.",
    "window": "The sender's mean utility over the latest rounds alone. It shows shifts that a "
    "running mean hides.",
    "situations": "The share of the rounds that each arm spent in each situation, averaged over "
    "replications.",
    "behaviour": "How often receivers told the truth, and how often they did as advised.",
    "learning": "The chances that moved most in each learner's menu, in the first replication.",
    "regret": "The comparator's expected utility less the arm's, summed "
    "over rounds. Bands are 95% intervals across replications.",
    "learning_regret": "The same, but an arm that asked for no reports is measured against the "
    "best single scheme. What its regret adds to this is the price of not asking.",
    "menu": "The benchmark menu. An arm that is tuned, learns, or has a margin or a guard plays "
    "another.",
    "prices": "Under the benchmark menu. A type that pays nothing is told nothing, or is told what "
    "serves the sender.",
    "margins": "What the arms with a margin or a guard commit to, beside the optimal menu.",
    "posteriors": "Under the benchmark menu, each type's prior splits into posteriors. A dot's "
    "area is its chance, and its colour the action taken.",
    "reports": "The share of each type's rounds in which it made each report, where any lied.",
    "actions": "Over all rounds and replications.",
    "types": "Each type's mean payoff. Intervals are across replications, and need two or more.",
    "concavification": "Without reports, the sender splits the prior into posteriors on the "
    "concave envelope. A menu can only do better by giving types different splits.",
}


@dataclass(frozen=True)
class Report:
    """A page with tables `before` and `after` its figures.

    Attributes:
        figures: what draws each, and its caption, by the stem of its file.
    """

    name: str
    description: str
    versions: Mapping[str, str]
    finding: str
    before: Sequence[Table]
    figures: Mapping[str, tuple[Callable[[], "Figure"], str]]
    after: Sequence[Table]

    def files(self, *, pdf: bool) -> dict[str, str | bytes]:
        """Draw the figures, and give the content of each file by its name."""
        files: dict[str, str | bytes] = {}
        images = []
        with plain_settings():
            for stem, (draw, caption) in self.figures.items():
                figure = draw()
                files[f"{stem}.png"] = png = rendered(figure, "png")
                images.append((b64encode(png).decode(), caption))
                if pdf:
                    files[f"{stem}.pdf"] = rendered(figure, "pdf")
        loader = PackageLoader("sim.display")
        pages = Environment(
            loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True
        )
        title = self.name or "menusim report"
        return files | {
            PAGE: pages.get_template(PAGE).render(vars(self), title=title, figures=images)
        }


def run_report(
    summary: Summary, details: Details, plots: Mapping[str, Callable[[], "Figure"]], on_types: str
) -> Report:
    """Lay out a run's report. `on_types` is said under the figure of what the types earn."""
    captions = _CAPTIONS | {"types": f"{_CAPTIONS['types']} {on_types}".strip()}
    arms = summary.arms.values()
    # Fixed agents against one distribution never change, and rates of 100% are in the table.
    idle = {
        "regret": all(arm.regret == 0 for arm in arms),
        "learning_regret": not any(arm.pays_for_not_asking for arm in arms),
        "window": all(arm.expected is not None for arm in arms),
        "behaviour": all({arm.truthful_rate, arm.obedience_rate} <= {1, None} for arm in arms),
    }
    figures = {kind: (draw, captions[kind]) for kind, draw in plots.items() if not idle.get(kind)}
    before = [tables.arm_table(summary), *tables.theory_tables(summary, meanings=True)]
    after = tables.menu_tables(details)
    game = [Table(**table) for table in details.game]
    if sum(len(table.rows) for table in game) <= MAX_ROWS // 2:
        before += game
    else:  # it would bury the figures
        after = game + after
    finding = findings.finding(summary, has_types=max(map(len, details.types)) > 1)
    return Report(
        summary.name, summary.description, summary.versions, finding, before, figures, after
    )
