"""Whether what receivers earn depends on which of the sender's optimal strategies was played."""

from mechanisms import Benchmarks, InputError, MarkovGame, Solution, SolverError, audit
from mechanisms.analysis.oracles import has_receiver_range
from mechanisms.basics.text import number
from mechanisms.model.games.multi_game import AnyGame
from mechanisms.model.results import regimes
from mechanisms.solution import is_unique_by_type
from sim.results.summary import Summary, listed

_QUICK = 3_000
"""Types^2 x states x actions, over all receivers, up to which a range takes about a second."""
_FEW_RECEIVERS = 5


def receivers_note(summary: Summary, game: AnyGame | None) -> str:
    """Give sentences for a report, about the arms that commit to a benchmark."""
    played: dict[str, list[str]] = {}
    unchecked = []
    for name, arm in summary.arms.items():
        if arm.benchmark is None or arm.designed is None:  # it had no choice of strategies
            continue
        special = arm.margin or arm.tuned or summary.guard(name) or summary.offers_of(name)
        if special or summary.rationality is not None or not _is_quick(game, arm.benchmark):
            unchecked.append(name)
        else:
            played.setdefault(arm.benchmark, []).append(name)
    sentences = []
    if game is not None and played:
        solved = Benchmarks(game)
        for benchmark, arms in played.items():
            try:
                sentences.append(_dependence(solved[benchmark]))
            except (InputError, SolverError):
                unchecked += arms
    if unchecked:
        sentences.append(
            f"For {listed(unchecked)}, other strategies that are as good for the sender may give "
            "receivers more or less; that was not checked."
        )
    return " ".join(filter(None, sentences))


def _is_quick(game: AnyGame | None, benchmark: str) -> bool:
    """Say whether its range can be had in about a second."""
    if game is None or isinstance(game, MarkovGame) or not has_receiver_range(game, benchmark):
        return False
    size = sum(len(view.payoffs) * view.payoffs.size for view in game.viewpoints)
    return size <= _QUICK and len(game.viewpoints) <= _FEW_RECEIVERS


def _dependence(solution: Solution) -> str:
    low, high = solution.receiver_range()
    start = f"This depends on which optimal {solution.benchmark!r} strategy was chosen"
    if low < high:
        return (
            f"{start}: with rational receivers of the stated types, their mean can be anything "
            f"from {number(low, 4)} to {number(high, 4)}."
        )
    return "" if is_unique_by_type(solution) else f"{start}, though the mean over types does not."


def marked(benchmarks: Benchmarks) -> dict[str, tuple[float, float, float]]:
    """Give each benchmark's value, with the least and the most that its optima give the receiver.

    Where those are not known, they are what the strategy found gives.
    """
    marks = {}
    for name, solution in benchmarks.items():
        try:
            low, high = solution.receiver_range(benchmarks.settings)
        except (InputError, SolverError):
            if not regimes.regime(name).truthful:
                continue  # the audit would let its types lie
            low = high = audit(benchmarks.game, solution.menu).receiver_utility
        marks[name] = solution.value, low, high
    return marks
