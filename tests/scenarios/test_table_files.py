"""Games from the CSV files that a scenario names, however those were saved."""

import shutil

import numpy as np
import pytest

from mechanisms import InputError
from scenarios import load, sweep

pytestmark = pytest.mark.usefixtures("court", "no_reports")

JUDGE = """type,state,action,value
judge,innocent,acquit,1.5
judge,innocent,convict,0
judge,guilty,acquit,-1250.25
judge,guilty,convict,-1248.75
"""
"""The judge of Kamenica and Gentzkow, who convicts at even odds: the value is twice the prior."""
FILES = {
    "judge.csv": JUDGE,
    "wins.csv": "state,action,value\n"
    "guilty,convict,1\nguilty,acquit,0\ninnocent,convict,1\ninnocent,acquit,0\n",
    "cases.csv": "type,state\n" + "judge,guilty\n" * 3 + "judge,innocent\n" * 7,
    "old.csv": "state;count\nguilty;1\ninnocent;9\n",
    "court.toml": '[game.tables]\nsender_payoff = "wins.csv"\nreceiver_payoffs = "judge.csv"\n'
    'log = "cases.csv"\n',
}


@pytest.fixture
def court(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "court").mkdir()
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return folder


def loaded(folder, judge, **options):
    (folder / "judge.csv").write_bytes(judge if isinstance(judge, bytes) else judge.encode())
    tables = {"sender_payoff": "court/wins.csv", "receiver_payoffs": "court/judge.csv"}
    tables |= {"prior": {"innocent": 0.7, "guilty": "30%"}}
    return load({"game": {"tables": tables | options}}).game


def with_values(*cells):
    rows = (line.split(",")[:3] for line in JUDGE.splitlines())
    return "\n".join(
        ";".join([*row, cell]) for row, cell in zip(rows, ["value", *cells], strict=True)
    )


@pytest.mark.parametrize(
    "judge",
    [
        JUDGE.encode("utf-8-sig"),
        JUDGE.replace("\n", "\r\n").replace(",", "\t").encode("utf-16"),
        JUDGE.replace(",", ";").replace(".", ","),
        "Payoffs, in 2024\n\n" + JUDGE.replace("value", " Value ") + ",,,\n",
        JUDGE.replace("judge,guilty,acquit", "Judge , GUILTY,acquit"),
        JUDGE.replace("1.5", '"1,5"')
        .replace(".25", ",25")
        .replace("-1250,25", '"-1250,25"')
        .replace("-1248.75", '"-1248,75"'),
        with_values("1,5", "0", "-1.250,25", "-1.248,75"),
        with_values("$1.50", "$0.00", "($1,250.25)", "-$1,248.75"),
        with_values("1,50 €", "0 €", "\N{MINUS SIGN}1\xa0250,25 €", "-1 248,75 €"),
        with_values("3/2", "0%", "-1'250.25", "-1.24875E+03"),
    ],
)
def test_every_way_of_saving_gives_the_same_payoffs(court, judge):
    game = loaded(court, judge)
    assert game.receiver_payoffs.tolist() == [[[1.5, 0], [-1250.25, -1248.75]]]


def test_a_percentage_is_the_number_that_was_typed(court):
    game = loaded(court, with_values("12,3%", "0,07%", "1,1 %", "100%"))
    assert game.receiver_payoffs.ravel().tolist() == [0.123, 0.0007, 0.011, 1]


def test_a_number_with_two_readings_is_settled_by_its_column_or_by_the_user(court):
    unclear = with_values("1.250", "0", "0", "1")
    with pytest.raises(InputError, match=r"line 2: has '1\.250'.*1\.25 .* 1250 .*`decimal`"):
        loaded(court, unclear)
    for judge, options, value in [
        (unclear, {"decimal": "."}, 1.25),
        (unclear, {"decimal": ","}, 1250),
        (with_values("1.250", "0.5", "0", "1"), {}, 1.25),
        (with_values("1.250", "1.000,5", "0", "1"), {}, 1250),
    ]:
        assert loaded(court, judge, **options).receiver_payoffs[0, 0, 0] == value


def test_a_code_page_is_never_guessed(court):
    with pytest.raises(InputError, match="set `encoding`"):
        loaded(court, JUDGE.replace("judge", "sędzia").encode("cp1250"))
    assert loaded(court, ("Sędziowie\n" + JUDGE).encode("cp1250")).types == ("judge",)
    russian = JUDGE.replace("judge", "судья").encode("cp1251")
    with pytest.raises(InputError, match="line 2: is not UTF-8 text; set `encoding`"):
        loaded(court, russian)
    assert loaded(court, russian, encoding="cp1251").types == ("судья",)


@pytest.mark.parametrize(
    ("judge", "message"),
    [
        (
            JUDGE + "judge,guilty,acquit,0\n",
            "line 6: repeats .*'guilty', action 'acquit', from line 4",
        ),
        (
            JUDGE.replace("judge,innocent,convict,0\n", ""),
            "no row for .*'innocent', action 'convict'",
        ),
        (JUDGE.replace("1.5", "1,5"), "line 2: has 5 cells and the header 4"),
        (JUDGE.replace("1.5", "1,5").replace("value", "value,note"), "line 2: .*'1,5' may be one"),
        (JUDGE.replace("1.5", ""), "line 2: has nothing in column 'value'"),
        (
            JUDGE.replace("1.5", "#DIV/0!"),
            "line 2: has '#DIV/0!' in 'value', which is not a number",
        ),
        (JUDGE.replace("1.5", "1e999"), "line 2: has inf in column 'value'"),
        (JUDGE.replace("value", "utility"), "has no column 'value', only .*'utility'"),
        (JUDGE + "Total,,,3\n", "line 6: has nothing in column 'state'"),
        ("judge,guilty,acquit,0\n" + JUDGE, "line 1: is above the header"),
        (with_values("1,5", "0.5", "0", "1"), "line 3: .*but '1,5' has a decimal comma"),
        (with_values("0,5", "1.250", "0", "1"), "line 3: .*set `decimal`"),
        (with_values("1.2.3", "0", "0", "1"), "line 2: .*not a number"),
    ],
)
def test_faults_name_the_file_and_the_line(court, judge, message):
    with pytest.raises(InputError, match=rf"receiver_payoffs: court/judge\.csv: .*{message}"):
        loaded(court, judge)


def test_other_keys_of_the_game_are_refused_by_name():
    document = load("court/court.toml").document
    tables = {key: f"court/{name}" for key, name in document["game"]["tables"].items()}
    for game, message in [
        ({"tables": tables, "prior": [0.5, 0.5]}, r"game\.prior: .*move it in there"),
        ({"tables": tables, "receivers": []}, r"game\.receivers: .*one receiver"),
        ({"tables": tables | {"log": "gone.csv"}}, r"gone\.csv"),
        ({"tables": tables | {"logs": "x"}}, "did you mean 'log'"),
    ]:
        with pytest.raises(InputError, match=message):
            load({"game": game})


@pytest.mark.parametrize("independent", [True, False])
def test_a_runs_scenario_repeats_it_without_the_files(court, independent):
    strict = JUDGE.replace("judge", "strict").replace("1.5", "4").partition("\n")[2]
    (court / "judge.csv").write_text(JUDGE + strict)
    (court / "cases.csv").write_text(FILES["cases.csv"] + "strict,guilty\nstrict,innocent\n" * 2)
    scenario = load("court/court.toml").changed({"game.tables.independent": independent})
    first = scenario.run("run", rounds=200, replications=2)
    shutil.rmtree(court)
    again = load("run/scenario.json")
    assert (again.game.state_chances is None) == independent
    assert again.game.prior == pytest.approx([9 / 14, 5 / 14])
    assert again.run().replications.equals(first.replications)


def test_a_sweep_varies_the_files_and_is_tied_to_their_content(court):
    grid = {"game.tables.log": ["cases.csv", "old.csv"]}
    done = sweep("court/court.toml", "out", grid=grid, solve_only=True)
    assert done.results["menu"].tolist() == pytest.approx([0.6, 0.2])
    assert sweep("court/court.toml", "out", grid=grid, solve_only=True).results.equals(done.results)
    (court / "judge.csv").write_text(JUDGE.replace("1.5", "2.5"))
    with pytest.raises(InputError, match="receiver_payoffs"):
        sweep("court/court.toml", "out", grid=grid, solve_only=True)
    shutil.rmtree(court)
    again = sweep("out/scenario.json", solve_only=True)
    assert again.results["menu"].tolist() == pytest.approx([0.6, 0.2])


def test_a_path_reaches_the_numbers_that_were_read(court):
    scenario, priors = load("court/court.toml"), np.array([0.1, 0.25, 0.4])
    assert scenario.changed({"prior.guilty": 0.1}).game.prior == pytest.approx([0.9, 0.1])
    grid = {"game.prior.guilty": priors, "game.sender_payoff.innocent.convict": [3]}
    done = sweep(scenario, "out", grid=grid, solve_only=True)
    assert done.results["menu"].to_numpy() == pytest.approx(priors + 3 * priors)
    with pytest.raises(InputError, match=r"game\.prior: cannot change along with `game\.tables`"):
        sweep(scenario, grid=grid | {"tables.log": ["old.csv"]})
    shutil.rmtree(court)
    assert sweep("out/scenario.json", solve_only=True).results.equals(done.results)
