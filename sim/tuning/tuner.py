"""Choose a tuned arm's strategy. `docs/theory/simulation.md` describes the rules."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from agents import Pessimistic, Quantal, Receiver
from mechanisms import Benchmarks, Game
from mechanisms.basics import Floats
from mechanisms.learning import fits_logit
from mechanisms.model.results import regimes
from sim.engine.rules import Rules
from sim.tuning.candidates import Candidate, Candidates, margin_limit, significant
from sim.tuning.scoring import Scorer

_HEATS = (2, 8), (6, 3)
"""Successive halving: after so many pilot runs each, the best so many of a regime go on."""
_FINAL_PILOTS = 16
_PILOT_GRID = np.array([0.03, 0.1, 0.25, 0.45, 0.7, 0.95])
"""Shares of the `margin_limit`. A large margin is learnt quickly, and a small one costs little."""
_WIDEST_LEAD = 16
"""Margin x rationality. A logit receiver then errs once in nine million, so more only costs."""
_GRID, _REFINEMENTS = np.geomspace(1 / 64, 1, 10), 8
"""Shares of the widest margin that are tried, and then steps that close in on the best."""
_AT_SUPREMUM = 1e-5
"""Of the sender's range. So near the rational optimum, which a pessimist never beats, will do."""


@dataclass(frozen=True)
class Tuned:
    """`tried` has a row for each candidate, with its `value` and its `pilot_runs`."""

    chosen: Candidate
    tried: list[dict[str, Any]]


class Tuner:
    """For the arms of one run. What it chooses for one does not depend on the others."""

    def __init__(self, benchmarks: Benchmarks, rules: Rules) -> None:
        self._benchmarks, self._rules = benchmarks, rules
        self._candidates = Candidates(benchmarks)
        self._scorers: dict[str, Scorer] = {}

    def tune(self, regime: str, receiver: Receiver, label: str) -> Tuned:
        """Receivers with the same `label` are alike, and share their pilot runs.

        The regime and each one that it can imitate find their best, with the same effort.
        """
        if label not in self._scorers:
            self._scorers[label] = Scorer(self._rules, self._benchmarks.settings, receiver)
        scorer = self._scorers[label]
        pilots: dict[Candidate, int] = {}
        finalists = []
        for name in regime, *self._weaker(regime):
            left = self._designs(name, receiver, scorer)
            untuned = left[0]
            margins = [candidate for candidate in left if candidate.margin]
            for count, going_on in _HEATS:
                pilots |= dict.fromkeys(left, count)
                ranked = sorted(left, key=partial(scorer.score, pilots=count), reverse=True)
                left = ranked[:going_on]
            if margins:
                best_margin = max(margins, key=partial(scorer.score, pilots=_HEATS[0][0]))
                left += self._candidates.improved(name, best_margin)
            finalists += [untuned, *left]
        pilots |= dict.fromkeys(finalists, _FINAL_PILOTS)
        chosen = max(finalists, key=partial(scorer.score, pilots=_FINAL_PILOTS))
        scores = {design: scorer.score(design, count) for design, count in pilots.items()}
        runs = {design: count * scorer.by_pilots for design, count in pilots.items()}
        tried = [
            {
                "candidate": design.name,
                "value": scores[design],
                "pilot_runs": runs[design],
                "chosen": design is chosen,
            }
            for design in sorted(pilots, key=lambda design: (-runs[design], -scores[design]))
        ]
        return Tuned(chosen, tried)

    def _weaker(self, regime: str) -> list[str]:
        """With one receiver, `public` is `no_reporting` over again."""
        many = self._benchmarks.game.many
        return [name for name in regimes.below(regime) if many or name != "public"]

    def _designs(self, regime: str, receiver: Receiver, scorer: Scorer) -> list[Candidate]:
        """A regime's own candidates. The first is the one for rational receivers."""
        untuned = self._candidates.untuned(regime)
        has_choice = regimes.regime(regime).has_choice
        if not receiver.as_solved and type(receiver) not in (Pessimistic, Quantal):
            designs = [untuned]
            if has_choice:
                limit = margin_limit(self._benchmarks.game)
                designs += self._margins(regime, limit * _PILOT_GRID, scorer)
                designs += self._candidates.rough_logits(regime)
            return designs + self._candidates.split(designs)
        if receiver.as_solved or not has_choice:
            return [untuned]
        if isinstance(receiver, Quantal):
            return [untuned, *self._for_quantal(regime, receiver.rationality, scorer)]
        return [untuned, *self._for_pessimist(regime, untuned, scorer)]

    def _for_quantal(self, regime: str, rationality: float, scorer: Scorer) -> list[Candidate]:
        game = self._benchmarks.game
        if isinstance(game, Game) and fits_logit(game):
            return [self._candidates.for_logit(regime, rationality)]
        widest = min(margin_limit(game), _WIDEST_LEAD / rationality if rationality else 0)
        return self._margins(regime, widest * _GRID, scorer)

    def _margins(self, regime: str, grid: Floats, scorer: Scorer) -> list[Candidate]:
        """Those of a rising grid that can be met, and more that close in on the best."""
        found: dict[float, Candidate | None] = {}

        def value(margin: float) -> float:
            candidate = found[margin] = self._candidates.with_margin(regime, margin)
            return -np.inf if candidate is None else scorer.score(candidate, _HEATS[0][0])

        if grid.all():
            _search_margins(value, grid.tolist())
        return [candidate for _, candidate in sorted(found.items()) if candidate]

    def _for_pessimist(
        self, regime: str, untuned: Candidate, scorer: Scorer
    ) -> Iterator[Candidate]:
        least, most = self._benchmarks.game.sender_limits
        near = _AT_SUPREMUM * min(most - least, 1)
        best = -np.inf
        for candidate in self._candidates.strict(regime):
            # A later one rests on finer differences, and is not worth that for a tiny gain.
            if scorer.score(candidate) > best + near:
                best = scorer.score(candidate)
                yield candidate
            # If a budget ran out, other margins would fall short of the optimum for that reason.
            aim = candidate if candidate.solution.limited_by else untuned
            if scorer.score(candidate) >= aim.solution.value - near:
                return


def _search_margins(value: Callable[[float], float], grid: Sequence[float]) -> None:
    """Try a rising grid, and then halve the wider gap beside the best margin, again and again."""
    values = {0.0: -np.inf}
    for margin in (significant(step, 3) for step in grid):
        values[margin] = value(margin)
        if values[margin] == -np.inf:  # no larger one can be met either
            break
    for _ in range(_REFINEMENTS):
        margins = sorted(values)
        place = int(np.argmax([values[tried] for tried in margins]))
        neighbours = margins[max(place - 1, 0)], margins[min(place + 1, len(margins) - 1)]
        farther = max(neighbours, key=lambda other: abs(other - margins[place]))
        middle = significant((farther + margins[place]) / 2, 3)
        if middle in values:
            return
        values[middle] = value(middle)
