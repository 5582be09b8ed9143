"""The protocol, the log and the statistics."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from games import many_game, whole_number_game
from scipy.stats import norm

from agents import Fixed, Optimal, Phases, Quantal
from mechanisms import Benchmarks, Game, InputError, audit, solve
from scenarios import load
from sim import Arm, Run, simulate
from sim.folder import staged

ARMS = [
    *("menu", "no_reporting", "full_information", "no_information"),
    Arm("pessimistic", "menu", "pessimistic"),
    Arm("quantal", "menu", Quantal(4)),
    Arm("quantal, no reports", "no_reporting", Quantal(4)),
]
GAMES = {
    **{f"random {seed}": Game.random(4, 3, 3, seed) for seed in range(3)},
    **{f"ties {seed}": whole_number_game(seed) for seed in range(3)},
    **{kind: many_game(kind, 4, 1)[0] for kind in ("anonymous", "all_of", "any_of", "neither")},
    "copies": many_game("anonymous", 6, 2, profiles=None, copies=3)[0],
    "copies in groups": many_game("any_of", 6, 2, profiles=None, copies=3)[0],
    "independent pairs": many_game("all_of", 6, 3, profiles=None)[0],
    "large coverage": many_game("any_of", 20, 0, types=1, profiles=1)[0],
}


@pytest.mark.parametrize("name", GAMES)
def test_realized_means_match_theory(name):
    arms = simulate(GAMES[name], ARMS, rounds=20_000, replications=2).arms
    widths = arms["ci95_high"] - arms["ci95_low"]  # about four standard errors
    assert ((arms["mean"] - arms["expected"]).abs() <= widths + 1e-12).all()
    assert arms.loc["menu", ["truthful_rate", "obedience_rate", "regret"]].tolist() == [1, 1, 0]
    assert arms.loc["no_reporting", ["truthful_rate", "obedience_rate"]].isna().all()


def test_the_log_is_the_game_and_the_summary_is_the_log(laptops):
    run = simulate(laptops, rounds=500, replications=3, log=True)
    log = run.log()
    assert list(log) == [
        *("arm", "replication", "round", "type", "report", "state", "signal", "action"),
        *("sender_utility", "receiver_utility"),
    ]
    cell = [
        log[column].map(names.index)
        for column, names in (
            ("type", laptops.types),
            ("state", laptops.states),
            ("action", laptops.actions),
        )
    ]
    assert (log["receiver_utility"] == laptops.receiver_payoffs[tuple(cell)]).all()
    assert (log["sender_utility"] == laptops.sender_payoff[tuple(cell[1:])]).all()
    means = log.groupby("arm", sort=False)[["sender_utility", "receiver_utility"]].mean()
    assert means.to_numpy() == pytest.approx(run.arms[["mean", "receiver_mean"]].to_numpy())
    menu, other = (log[log["arm"] == arm] for arm in ("menu", "no_information"))
    assert (menu["report"] == menu["type"]).all()
    assert other["report"].isna().all()
    assert (menu[["type", "state"]].to_numpy() == other[["type", "state"]].to_numpy()).all()
    worth = {
        outcome.type: outcome.sender_utility
        for outcome in audit(laptops, solve(laptops).menu).types
    }
    assert run.arms.loc["no_information", "regret"] == pytest.approx(
        other["type"].map(worth).sum() / 3
    )
    assert simulate(laptops, rounds=500, replications=3).summary["arms"] == run.summary["arms"]


def test_the_log_of_many_receivers_has_each_ones_part():
    run = simulate(
        load("committee").game, ["menu", "no_reporting"], rounds=300, replications=2, log=True
    )
    rounds, parts = run.log().set_index(["arm", "replication", "round"]), run.log(receivers=True)
    yes = parts.assign(yes=parts["action"] == "yes").groupby(rounds.index.names)["yes"].sum()
    assert len(parts) == 3 * len(rounds)
    assert (yes.reindex(rounds.index) == rounds["acting"]).all()
    assert (rounds["sender_utility"] == (rounds["acting"] >= 2)).all()


@pytest.mark.parametrize("name", ["laptops", "reach", "committee"])
def test_the_log_does_not_depend_on_blocks_workers_or_other_arms(name):
    benchmarks = load(name).solve()
    arms = [*ARMS, "empirical", "no_regret", Arm("learning", "menu", "learning")]

    def log(arms=arms, **options):
        return simulate(
            benchmarks, arms, rounds=70, replications=2, delay=3, log=True, **options
        ).log(receivers=True)

    whole = log()
    for other in (log(block=1), log(block=17), log(workers=2)):
        pd.testing.assert_frame_equal(whole, other)
    pd.testing.assert_frame_equal(
        whole[whole["arm"] == "quantal"].reset_index(drop=True), log([ARMS[5]])
    )
    assert not whole.equals(log(seed=1))


def test_receivers_work_out_their_own_report_and_action(laptops):
    tempting = solve(laptops, "known_types").menu
    swapped = np.asarray(solve(laptops).menu)[:, :, ::-1]
    arms = simulate(laptops, [Arm("lie", Fixed(tempting)), Arm("swap", Fixed(swapped))]).arms
    assert arms.loc["lie", "truthful_rate"] < 0.9
    assert arms.loc["swap", "obedience_rate"] == 0
    assert arms.loc["swap", "expected"] == pytest.approx(solve(laptops).value)


@pytest.mark.parametrize("replications", [1, 4])
def test_intervals_cover_at_about_95_percent(laptops, replications):
    benchmarks = Benchmarks(laptops)
    arms = [
        simulate(benchmarks, ["menu"], rounds=200, replications=replications, seed=seed).summary[
            "arms"
        ]["menu"]
        for seed in range(400)
    ]
    assert (
        0.92
        <= np.mean([arm["ci95"][0] <= arm["expected"] <= arm["ci95"][1] for arm in arms])
        <= 0.98
    )


def test_intervals_across_replications_cover_too(laptops):
    benchmarks, chances = Benchmarks(laptops), [[0.9, 0.05, 0.05], [0.05, 0.15, 0.8]]
    truth = audit(
        laptops.with_probabilities(np.mean(chances, axis=0)), solve(laptops).menu
    ).sender_utility
    population, covered = Phases([(4, row) for row in chances]), []
    for seed in range(120):
        run = simulate(
            benchmarks, ["menu"], population=population, rounds=8, replications=5, seed=seed
        )
        low, high = run.summary["arms"]["menu"]["ci95"]
        covered.append(low <= truth <= high)
    assert abs(np.mean(covered) - 0.95) < norm.ppf(0.995) * np.sqrt(0.95 * 0.05 / 120)


def test_an_outcome_too_rare_to_be_seen_is_still_covered():
    arm = simulate(load("rare-flood").game, ["full_information"], rounds=1_000).summary["arms"][
        "full_information"
    ]
    assert arm["mean"] == 0 < arm["expected"] < arm["ci95"][1]


def test_memory_is_flat_in_the_rounds(laptops):
    def peak(rounds):
        tracemalloc.start()
        simulate(laptops, ["menu"], rounds=rounds, replications=1, log=True)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(10)
    assert peak(2_000_000) < 1.2 * peak(200_000)


def test_the_pessimistic_judge_and_the_margin(prosecutor):
    arms = [Arm("bare", "menu", "pessimistic"), Arm("robust", Optimal(margin=0.01), "pessimistic")]
    table = simulate(prosecutor, arms).arms
    assert table["expected"].tolist() == pytest.approx([0, 0.594], abs=1e-4)
    assert table["mean"].tolist() == pytest.approx([0, 0.594], abs=0.006)
    assert table.loc["robust", "price"] == pytest.approx(0.6 - 0.6 / 1.01)


def test_a_quantal_judge_has_a_closed_form(prosecutor):
    arm = simulate(prosecutor, [Arm("q", "menu", Quantal(3))], rounds=10).summary["arms"]["q"]
    assert arm["expected"] == pytest.approx(0.6 * 0.5 + 0.4 / (1 + np.exp(3)))


def test_a_crash_leaves_nothing_that_looks_like_a_run(laptops, tmp_path):
    class Broken(Fixed):
        hold = 5

        def observe(self, feedback):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(
            laptops, ["menu", Arm("broken", Broken(solve(laptops).menu))], out=tmp_path / "run"
        )
    assert not list(tmp_path.iterdir())
    with pytest.raises(InputError, match="not a finished run"):
        Run.open(tmp_path)


def test_a_folder_in_use_or_with_content_is_refused(laptops, tmp_path):
    with staged(tmp_path / "busy"), pytest.raises(InputError, match="another run is writing"):
        simulate(laptops, out=tmp_path / "busy")
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="never replaces"):
        simulate(laptops, out=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_a_long_log_goes_on_in_new_files_in_order(laptops, monkeypatch, tmp_path):
    monkeypatch.setattr("sim.log._GROUPS_PER_FILE", 2)
    log = simulate(laptops, ["menu"], rounds=300_000, replications=1, out=tmp_path).log()
    assert len(list(tmp_path.glob("rounds.parquet/*"))) > 1
    assert (log["round"] == np.arange(300_000)).all()


def test_a_small_regret_survives_a_large_shift_of_the_senders_payoffs(laptops):
    def regret(shift):
        tables = laptops.sender_payoff + shift, laptops.receiver_payoffs
        run = simulate(Game(laptops.prior, *tables), [Arm("a", Optimal(margin=1e-3))], rounds=100)
        return run.arms["regret"].item()

    assert regret(1e9) == pytest.approx(regret(0), rel=0.05)
    assert regret(0) > 0.01
