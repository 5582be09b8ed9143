"""The rationality of quantal receivers, by maximum likelihood from a log of their choices.

At rationality b, a row of type t with report r, state w, signal s and action a has the chance

    P_b(r | t) menu(s | r, w) P_b(a | t, r, s),

where P_b is the logit response. A report that was not logged is summed out, and so is a state. The
likelihood need not then be concave, so it is scanned on a grid before its peak is refined. The
interval has the b that the likelihood-ratio test does not reject.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mechanisms.basics.arrays import Floats
from mechanisms.basics.errors import InputError
from mechanisms.inputs import Names
from mechanisms.inputs.choices import ChoiceLog, read_choices
from mechanisms.model.games.game import Game
from mechanisms.model.menus.menu import WALK_AWAY, Menu
from mechanisms.model.play.response import logit_payoffs
from mechanisms.model.receivers.ties import TOLERANCE

_DROP = 3.841458820694124 / 2
"""The fall in log-likelihood at the interval's ends: half the 95% point of chi-squared."""
_NOISE = 1e-10
"""A loss under this share of a type's largest is a solver's rounding, and counts as a tie."""
_SCANNED = 1e-3, 1e14
"""The rationalities of the grid, times a type's largest loss: from all but random to so high that
the least mistake has a log-chance of -10,000."""
_MISTAKE = -5_000
"""There, a row with a lower log-chance has a mistake. One without is above log(1e-308) = -709."""
_POINTS_PER_DECADE = 6


@dataclass(frozen=True)
class RationalityEstimate:
    """What `estimate_rationality` returns.

    Attributes:
        value: the most likely rationality, as `Quantal` and `solve` take it.
        ci95: its 95% likelihood-ratio interval, as (low, high).
        rounds: the number of logged rounds that it rests on.
        dropped: the number of rows that `drop_incomplete` left out.
    """

    value: float
    ci95: tuple[float, float]
    rounds: int
    dropped: int


def estimate_rationality(
    game: Game,
    menu: Any,
    log: Any,
    *,
    columns: Mapping[str, str] | None = None,
    skip_rows: int = 0,
    drop_incomplete: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
) -> RationalityEstimate:
    """Estimate how rational the receivers in a log were, by maximum likelihood.

    They are taken to be `Quantal`, with one rationality, and to choose independently in each row.

    Args:
        game: a `Game`. The estimate is per unit of its receiver's payoffs.
        menu: what the sender had committed to in all rows, as a `Menu`, an array or a `Solution`.
        log: a table, the path of a CSV file, or a run of one arm. It has the columns "type",
            "signal" and "action". Any "report", "state" and "count" are used too. A report names a
            type or an option, or with prices it may be "walk away", and then has no signal.
        columns: your names for those columns, as `{"type": "segment"}`. "" ignores one.
        skip_rows: how many rows under the header to skip, as a survey's export has.
        drop_incomplete: whether to drop the rows with a gap in a column that is read.
        encoding: the file's code page, if it is not Unicode.
        decimal: its decimal mark, "." or ",", if a count such as 1,000 leaves that open.

    Returns:
        A `RationalityEstimate`, with the `value` and its `ci95`.

    Raises:
        InputError: if the log cannot tell, since every choice was a best one or a tie. Also if it
            has several arms, a name that is not known, or a signal that the menu never sends there.

    Example:
        >>> from mechanisms import Game, Menu, estimate_rationality
        >>> trial = Game([0.7, 0.3], [[0, 1], [0, 1]], [[[1, 0], [0, 1]]], actions=["free", "jail"])
        >>> truth = Menu([[1, 0], [0, 1]], signals=["innocent", "guilty"])
        >>> log = {"signal": ["guilty", "guilty"], "action": ["jail", "free"], "count": [90, 10]}
        >>> fit = estimate_rationality(trial, truth, log)
        >>> round(fit.value, 3), [round(end, 2) for end in fit.ci95]  # ln(90 / 10)
        (2.197, [1.59, 2.92])
    """
    if not isinstance(game, Game):
        raise InputError(
            f"game: is a {type(game).__name__}; a rationality is estimated for a Game, which has "
            "one receiver and no situations"
        )
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal: is {decimal!r}; give "." or ","')
    menu = game.fit_menu(getattr(menu, "menu", menu)).marginals[0]
    names = {
        "type": game.types,
        "state": game.states,
        "signal": menu.signal_names(game.actions),
        "action": game.actions,
    }
    if menu.reporting:
        names["report"] = menu.report_names(game.types)
    if menu.prices is not None:
        names["signal"] = (*names["signal"], WALK_AWAY)
    choices = read_choices(
        log,
        {role: Names(role, names[role]) for role in names},
        columns,
        None if menu.prices is None else WALK_AWAY,
        encoding=encoding,
        decimal=decimal,
        skip_rows=skip_rows,
        drop_incomplete=drop_incomplete,
    )
    value, ci95 = _maximized(_Likelihood(game, menu, choices))
    return RationalityEstimate(value, ci95, int(choices.counts.sum()), choices.table.dropped)


class _Likelihood:
    """The log-likelihood of a rationality. Its arrays are `[distinct row, possible report]`."""

    def __init__(self, game: Game, menu: Menu, choices: ChoiceLog) -> None:
        self._view, self._menu, self._counts = game.viewpoints[0], menu, choices.counts
        logged = {role: indices[:, None] for role, indices in choices.indices.items()}
        types, signals = logged["type"], logged["signal"]
        reports = logged.get("report", np.arange(len(menu.schemes)))
        walked, signals = np.divmod(signals, menu.schemes.shape[2])  # walking away sends signal 0
        self._reported, self._acted = (types, reports), (types, reports, signals, logged["action"])
        if "state" in logged:
            sent = menu.schemes[reports, logged["state"], signals]
        else:
            by_type = menu.weigh(self._view.state_chances[:, None, :, None])[..., 0]
            sent = by_type[types % len(by_type), reports, signals]
        if menu.prices is not None:
            sent = np.where((reports == len(menu.schemes) - 1) == walked, sent, 0)
        for row in np.sort(choices.rows[~sent.any(axis=1)])[:1].tolist():
            raise choices.table.fault(
                row, "has a signal that the menu never sends there; give the menu that was in use"
            )
        with np.errstate(divide="ignore"):
            self._log_sent = np.log(sent)
        self.largest_losses = np.ptp(self._view.payoffs, axis=2).max(axis=1)

    def by_row(self, rationality: float) -> Floats:
        reports, actions = logit_payoffs(self._view, self._menu, rationality)
        log_chances = (
            self._log_logit(reports, rationality)[self._reported]
            + self._log_sent
            + self._log_logit(actions, rationality)[self._acted]
        )
        return np.asarray(np.logaddexp.reduce(log_chances, axis=1))

    def __call__(self, rationality: float) -> float:
        return float(self._counts @ self.by_row(rationality))

    def _log_logit(self, payoffs: Floats, rationality: float) -> Floats:
        """Give the log-chances of `[type, ..., choice]` payoffs, in which ties are made exact."""
        best = payoffs.max(axis=-1, keepdims=True)
        noise = _NOISE * self.largest_losses.reshape(-1, *[1] * (payoffs.ndim - 1))
        tied = best - payoffs <= 2 * TOLERANCE * np.abs(best) + noise
        scores = np.where(tied, 0, rationality * (payoffs - best))
        return np.asarray(scores - np.log(np.exp(scores).sum(axis=-1, keepdims=True)))


def _maximized(likelihood: _Likelihood) -> tuple[float, tuple[float, float]]:
    """Find the peak, and the outermost rationalities within `_DROP` of it."""
    from scipy.optimize import brentq, minimize_scalar  # slow to import

    losses = likelihood.largest_losses[likelihood.largest_losses > 0].tolist() or [1.0]
    least, most = _SCANNED[0] / max(losses), _SCANNED[1] / min(losses)
    points = int(_POINTS_PER_DECADE * np.log10(most / least))
    grid = [0.0, *np.geomspace(least, most, points).tolist()]
    heights = {rationality: likelihood(rationality) for rationality in grid}
    for below, at, above in zip([0.0, *grid], grid, grid[1:], strict=False):
        if heights[below] <= heights[at] > heights[above]:
            peak = minimize_scalar(
                lambda rationality: -likelihood(rationality),
                bounds=(below, above),
                options={"xatol": 1e-9 * above},
            )
            heights[float(peak.x)] = -peak.fun
    value, tried = max(heights, key=heights.__getitem__), sorted(heights)
    floor = heights[value] - _DROP
    inside = [place for place, rationality in enumerate(tried) if heights[rationality] > floor]

    def crossing(place: int) -> float:
        ends = tried[place], tried[place + 1]
        return float(brentq(lambda at: likelihood(at) - floor, *ends, xtol=1e-9 * ends[1]))

    low = crossing(inside[0] - 1) if inside[0] else 0.0
    if likelihood.by_row(most).min() > _MISTAKE:
        bound = f"shows only that it is at least {low:.3g}" if low else "says nothing of it"
        raise InputError(
            "log: cannot tell the rationality, since every choice in it was a best one or a tie. "
            f"It {bound}; take the receivers as rational, or log closer decisions"
        )
    return value, (low, crossing(inside[-1]))
