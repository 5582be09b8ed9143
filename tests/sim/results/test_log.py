"""The log."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from mechanisms import InputError
from scenarios import load
from sim import simulate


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


def test_memory_is_flat_in_the_rounds(laptops):
    def peak(rounds):
        tracemalloc.start()
        simulate(laptops, ["menu"], rounds=rounds, replications=1, log=True)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(10)
    assert peak(2_000_000) < 1.2 * peak(200_000)


@pytest.mark.usefixtures("no_reports")
def test_a_long_log_goes_on_in_new_files_in_order(laptops, monkeypatch, tmp_path):
    monkeypatch.setattr("sim.results.log._GROUPS_PER_FILE", 2)
    log = simulate(laptops, ["menu"], rounds=300_000, replications=1, out=tmp_path).log()
    assert len(list(tmp_path.glob("rounds.parquet/*"))) > 1
    assert (log["round"] == np.arange(300_000)).all()


@pytest.mark.usefixtures("no_reports")
@pytest.mark.parametrize("damage", [Path.unlink, lambda part: part.write_bytes(b"PAR1")])
def test_a_log_with_rows_missing_is_refused(prosecutor, tmp_path, damage):
    run = simulate(prosecutor, ["menu"], rounds=50, replications=2, out=tmp_path)
    damage(next(tmp_path.glob("rounds.parquet/*")))
    with pytest.raises(InputError, match="100 rows"):
        run.log()
