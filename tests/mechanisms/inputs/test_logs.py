"""A log means the same to a game, a replay and a sample."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest

from agents import Replay
from mechanisms import Game, InputError
from scenarios import load
from sim import simulate

VISITS = pd.DataFrame({"type": ["gamer"] * 3 + ["student"] * 2, "state": "poor"})


@pytest.mark.parametrize(
    "log",
    [
        VISITS,
        VISITS["type"],
        VISITS[["type"]].set_axis(["segment"], axis=1).rename_axis("visit"),
        VISITS.value_counts(),
        VISITS["type"].value_counts(),
        VISITS["type"].rename(None).value_counts(),
        VISITS.groupby("type").size(),
        VISITS.rename(columns={"type": "segment"}).groupby("segment").size(),
        VISITS.groupby("type", as_index=False).size(),
        {"segment": [0, 2], "count": [3, 2]},
        VISITS.assign(state=list("abcde"), day=[3, 7, 7, 9, 12]),
    ],
)
def test_a_row_comes_as_often_as_it_was_counted(laptops, log):
    assert laptops.type_indices("types", log).ravel().tolist() == [0, 0, 0, 2, 2]


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (VISITS["type"].value_counts(normalize=True), "not their share"),
        ({"type": ["gamer", "student"], "visits": [90, 10]}, "'visits' may say how often"),
        ({"type": ["gamer", "gamer"], "Freq": [90, 10]}, "'Freq' may say how often"),
        ({"type": ["gamer"], "count": [10**12]}, "over the limit"),
        ({"a": ["gamer"], "b": ["gamer"]}, "has no column 'type'"),
        ({"gamer": 90, "student": 10}, "give columns"),
    ],
)
def test_unclear_counts_are_refused(laptops, log, message):
    with pytest.raises(InputError, match=message):
        laptops.type_indices("types", log)


@pytest.mark.parametrize("form", [pd.DataFrame, pa.table, dict])
def test_a_logs_states_are_replayed(form):
    log = form({"type": ["judge"], "State": ["guilty"], "count": [50]})
    run = simulate(load("prosecutor").game, ["full_information"], population=Replay(log))
    assert (run.summary["rounds"], run.arms["mean"].iloc[0]) == (50, 1)


def test_every_log_of_a_scenario_can_be_cleaned(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [f"{kind},{state},go,0" for kind in ("NA", "EU") for state in ("bad", "good")]
    Path("payoffs.csv").write_text("\n".join(["type,state,action,value", *rows]))
    Path("log.csv").write_text("type,state\nWhere?,How?\nNA,bad\nEU,NA\n,good\nEU,good\nNA,bad\n")
    keys = {"skip_rows": 1, "drop_incomplete": True}
    tables = dict.fromkeys(["sender_payoff", "receiver_payoffs"], "payoffs.csv")
    document = {
        "game": {"tables": {**tables, "log": "log.csv", **keys}},
        "simulation": {"population": {"kind": "replay", "file": "log.csv", **keys}},
    }
    with pytest.warns(UserWarning, match="log.csv: dropped 2 of 5 rows"):
        scenario = load(document)
    assert scenario.game.prior == pytest.approx([2 / 3, 1 / 3])
    assert scenario.population.types == ["NA", "EU", "NA"]


BY_DAY = pd.concat([VISITS.assign(day=day) for day in ("mon", "tue")]).groupby(["day", "type"])
KINDS = {"type": ["gamer", "student"]}


@pytest.mark.parametrize(
    ("log", "rounds"),
    [
        (BY_DAY.size().reset_index(), 10),
        (BY_DAY.size().reset_index(name="size"), 10),
        (KINDS | {"price": [9.5, 12.25]}, 2),
        (KINDS | {"gain": [-9, 12]}, 2),
        (KINDS | {"year": [2024, 2021]}, 2),
        (list(VISITS[["type"]].itertuples(index=False)), 5),
    ],
)
def test_counts_by_day_are_read_and_other_numbers_are_not(laptops, log, rounds):
    assert Replay(log).looked_up(laptops).length == rounds


@pytest.mark.parametrize(
    "log",
    [
        BY_DAY.size().reset_index(name="visits"),
        VISITS.assign(id=range(5))[["type", "id"]].groupby("type").count(),
        KINDS | {"visits": [1, 2]},
        KINDS | {"percent": [90.5, 9.5]},
        KINDS | {"visits": ["1,250", "7"]},
        {"type": ["gamer"], "visits": [90]},
    ],
)
def test_counts_under_any_title_are_never_ignored(laptops, log):
    with pytest.raises(InputError, match="may say how often each row came"):
        Replay(log).looked_up(laptops)


def test_counted_values_are_the_chances_of_a_continuous_model():
    counted = pd.Series([0.2] * 7 + [0.9] * 3).value_counts()
    game = Game.from_functions(
        lambda s, a: a, lambda t, s, a: s * a, prior=counted, types=[0], actions=[0, 1]
    )
    assert (game.states, game.prior.tolist()) == (("0.2", "0.9"), [0.7, 0.3])


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (VISITS.groupby("type")["state"].value_counts(normalize=True), "shares sum to 2"),
        (VISITS.assign(sample_weight=2.5), "'sample_weight' may say"),
        (VISITS.assign(count=1, weight=2.5), "'weight' may weight"),
        (VISITS.assign(**{"COUNT(*)": 2}), "may say how often"),
    ],
)
def test_a_games_log_hides_no_weights(log, message):
    payoffs = VISITS.drop_duplicates().assign(action="go", value=0)
    with pytest.raises(InputError, match=message):
        Game.from_tables(payoffs, payoffs, log)
