"""What margin is best against noisy or learning receivers?"""

from collections.abc import Sequence

from matplotlib.figure import Figure

from agents import Learning, Optimal, Quantal, Rational
from scenarios import load
from sim import Arm, simulate

RECEIVERS = {
    "rational": (Rational(), "#000000", "o"),
    "quantal, rationality 30": (Quantal(30), "#0072B2", "s"),
    "quantal, rationality 8": (Quantal(8), "#D55E00", "^"),
    "learning": (Learning(), "#009E73", "D"),
}


def study(
    rounds: int = 4_000,
    replications: int = 4,
    margins: Sequence[float] = (0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6),
) -> Figure:
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes, prosecutor = figure.subplots(), load("prosecutor").solve()
    for name, (receiver, colour, marker) in RECEIVERS.items():
        arms = [Arm(str(margin), Optimal(margin=margin), receiver) for margin in margins]
        table = simulate(prosecutor, arms, rounds=rounds, replications=replications).arms
        # Theory gives the exact value for all but the learner.
        utility = table["expected"].fillna(table["mean"])
        error = (table["ci95_high"] - table["mean"]).where(table["expected"].isna())
        axes.errorbar(margins, utility, error.fillna(0), color=colour, marker=marker, label=name)
    axes.set(xlabel="margin", ylabel="conviction rate")
    axes.set_title(
        f"The prosecutor's robust menus (learner: {rounds:,} rounds, 95% intervals)", fontsize=11
    )
    axes.legend(frameon=False)
    return figure


if __name__ == "__main__":
    study().savefig("best_margin.png", dpi=150)
    print("Saved best_margin.png")
