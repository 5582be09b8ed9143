"""What do private messages add to a broadcast, and what does asking first add to those?

The voters are those of the `electorate` study, whose prior and payoffs are assumptions.
"""

from collections.abc import Sequence

from matplotlib.figure import Figure

from scenarios import sweep
from scenarios.studies import save
from scenarios.studies.electorate import PASSES, electorate

REGIMES = {"menu": "private, after a report", "no_reporting": "private", "public": "public"}


def study(sizes: Sequence[int] = (1, 3, 5, 7, 15, 31, 101, 301, 1001)) -> Figure:
    done = sweep(electorate, grid={"voters": sizes}, solve_only=True, public=True)
    title = "The best signals in an assumed electorate"
    return done.plot(only=list(REGIMES), labels=REGIMES, title=title, ylabel=PASSES)


if __name__ == "__main__":
    save(study(), "privacy.png")
