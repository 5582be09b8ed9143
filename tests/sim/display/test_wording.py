"""What tables and plots say must not mislead."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from agents import Adversarial, Iid, Optimal, Quantal, Replay
from mechanisms import Anonymous, Benchmarks, Game, MultiGame, ReceiverTypes, solve
from mechanisms.basics.naming import group_labels
from scenarios import load, sweep
from sim import Arm, plot, simulate
from sim.display.plots.curves import off_log_axes

UNPROVEN = {
    "game": {"random": {"types": 10, "states": 4, "actions": 4, "seed": 2}},
    "solver": {"candidates": 300, "nodes": 0},
}


def words(figure):
    return " | ".join(" ".join(text.get_text().split()) for text in figure.findobj(Text))


def test_every_worth_says_that_it_is_for_rational_receivers(laptops):
    noisy = [Arm(name, name, Quantal(5)) for name in ("menu", "no_reporting")]
    run = simulate(laptops, noisy, rounds=5)
    assert run.arms["expected"].tolist() == pytest.approx([0.14, 0.19], abs=5e-3)
    swept = sweep("laptops", grid={"game.prior.poor": [0.3, 0.4]}, solve_only=True)
    shown = repr(run), run._repr_html_(), run.to_latex("benchmarks")
    for text in (*shown, swept.finding(), words(swept.plot(show="worth"))):
        assert "for rational receivers" in text


def test_arms_for_other_types_do_not_pass_for_the_worth_of_reporting(laptops):
    run = simulate(laptops, ["menu", "no_reporting"], population=Iid([0.05, 0.05, 0.9]), rounds=9)
    before_the_arms, _ = repr(run).split("Against rational receivers")
    assert before_the_arms.startswith("Reporting is worth 0.002")
    assert "designed for other types" in before_the_arms


def test_a_log_of_the_games_own_shares_is_not_other_types(laptops):
    game = laptops.with_probabilities([0.5, 0.25, 0.25])
    assert "other types" not in repr(simulate(game, population=Replay([0, 0, 1, 2])))


def test_against_an_adversary_both_worst_cases_lead():
    run = simulate(load("specialists").game, population=Adversarial(), rounds=9, replications=2)
    assert "0.5556 per round, and a single scheme of 0.3333.\nReporting is worth 0.2222" in repr(
        run
    )
    assert "worth nothing" not in repr(run)


def test_guarded_arms_are_not_designed_for_a_logit_receiver(laptops):
    arms = ["menu", Arm("guarded", Optimal("menu", prior_radius=0.001))]
    run = simulate(Benchmarks(laptops, rationality=10), arms, rounds=5)
    assert run.arms["designed"].tolist() == [True, False]


def test_a_worth_that_may_be_nothing_leads_with_its_interval():
    benchmarks = load(UNPROVEN).solve()
    assert benchmarks.worth.low == 0 < benchmarks.worth.value
    row = next(line for line in repr(benchmarks).splitlines() if line.startswith("worth of"))
    assert row.removeprefix("worth of reporting").split()[0] == "[0,"
    assert repr(benchmarks.worth).startswith("Worth(low=0.0, high=")


def test_a_sweep_draws_no_value_for_a_worth_that_may_be_nothing():
    grid = {"game.random.types": [2, 10], "game.random.states": [4]}
    swept = sweep(load(UNPROVEN), grid=grid, solve_only=True)
    (dots,) = swept.plot(show="worth").axes[0].containers
    assert np.isnan(np.array(dots[0].get_ydata(), float)).tolist() == [False, True]
    figure = swept.plot(*grid)
    assert figure.axes[0].collections[0].get_array().mask.tolist() == [[False, True]]
    assert "0 to 0.0" in words(figure)


def test_negative_regret_is_marked_on_log_axes():
    game = Game([0.9, 0.1], [[0, 1], [0, 1]], [np.eye(2)])
    run = simulate(game, ["menu", Arm("coin", "menu", Quantal(0))], rounds=100, replications=2)
    figure = run.plot("regret", log_axes=True)
    assert "coin (never above 0; ▼ negative, ends at -30)" in words(figure)
    assert max(marks.get_offsets()[-1, 0] for marks in figure.axes[0].collections) == 100
    assert "negative" not in words(run.plot("regret"))


@pytest.mark.parametrize(
    ("regrets", "note"),
    [
        ([0, 1, 2], ""),
        ([1, -1, -2], " (negative where marked ▼)"),
        ([1, -1, 2], " (negative where marked ▼)"),
        ([0, -1e-15, 0], " (never above 0)"),
        ([0, 1e-15, 0], " (never above 0.01)"),
    ],
)
def test_the_legend_says_what_log_axes_leave_out(regrets, note):
    assert off_log_axes(pd.Series(regrets), 0.01) == note


def test_merged_rows_name_every_district():
    voters = [
        ReceiverTypes([[[0, -1], [0, 1]]], name=name, types=["voter"], count=17)
        for name in ("north", "middle", "south")
    ]
    game = MultiGame([0.7, 0.3], voters, Anonymous(np.arange(52)))
    best = solve(game)
    for page in (game._repr_html_(), best._repr_html_()):
        assert "north 1-17, middle 1-17 &amp; south 1-17" in page
    for kind in ("menu", "posteriors"):
        assert "north, middle & south: voter" in words(plot(best, kind))


def test_a_label_counts_what_it_has_no_room_for():
    odd, even = ([f"voter {i}" for i in range(first, 100, 2)] for first in (1, 2))
    named = ["alice", "bob", "carol", "dave", "erin", "frank"]
    groups = [[*odd, "chair"], even, named, ["a 1", "a 2", "a 4", "a 07"]]
    assert group_labels(groups, 26) == [
        "voter (50 of 99) & chair",
        "voter (49 of 99)",
        "alice, bob, carol & 3 more",
        "a 1-2, 4 & a 07",
    ]
