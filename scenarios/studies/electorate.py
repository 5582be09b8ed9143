"""How often can a campaign win a majority, if it may first ask voters where they stand?

The shares of the seven types are party identification in the 1996 American National Election
Studies, as in statsmodels' public-domain `anes96` data. The prior and every payoff are
assumptions, made up for this illustration: the results say nothing about real voters.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from mechanisms import Anonymous, MultiGame, ReceiverTypes
from scenarios import sweep
from scenarios.studies import save

RESPONDENTS = {
    "strong Democrat": 200,
    "weak Democrat": 180,
    "leans Democrat": 108,
    "independent": 37,
    "leans Republican": 94,
    "weak Republican": 150,
    "strong Republican": 175,
}
PRIOR = {"helps nobody": 0.6, "helps the left": 0.15, "helps the right": 0.15, "helps all": 0.1}
PASSES = "chance that the measure passes"


def electorate(voters: int) -> MultiGame:
    """Make the game. A yes pays -2 if the measure helps nobody, 1 if all, and else by party."""
    right = np.linspace(-1, 1, len(RESPONDENTS))
    yes = np.column_stack([np.full(7, -2), -1 - 2 * right, -1 + 2 * right, np.ones(7)])
    shares = np.array(list(RESPONDENTS.values())) / sum(RESPONDENTS.values())
    voter = ReceiverTypes(
        np.stack([0 * yes, yes], axis=-1), shares, types=list(RESPONDENTS), count=voters
    )
    majority = Anonymous(quorum="majority")
    return MultiGame(list(PRIOR.values()), [voter], majority, states=list(PRIOR))


def study(sizes: Sequence[int] = (1, 3, 5, 7, 9, 15, 31, 51, 101, 301, 1001)) -> Figure:
    done = sweep(electorate, grid={"voters": sizes}, solve_only=True)
    left, right = Figure(figsize=(9, 4), layout="constrained").subplots(1, 2)
    title = "Party shares from ANES 1996; the payoffs are assumptions"
    done.plot(only=["known_types", "menu", "no_reporting"], ax=left, title=title, ylabel=PASSES)
    return done.plot(show="worth", ax=right)


if __name__ == "__main__":
    save(study(), "electorate.png")
