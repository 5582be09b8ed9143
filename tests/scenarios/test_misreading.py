"""Shares are not taken for counts, nor a log's columns passed over, nor numbers for names."""

import pandas as pd
import pytest

from mechanisms import Districts, InputError, MultiGame, ReceiverTypes, solve
from scenarios import load, sweep

pytestmark = pytest.mark.filterwarnings("error")

QUORUM = "game.sender_utility.districts.0.quorum"


def votes_needed(quorum, members):
    voters = ReceiverTypes([[[0, -1], [0, 1]]], name="voter", count=members)
    game = MultiGame([0.7, 0.3], [voters], Districts([(["voter"], quorum)]))
    return game.sender_utility.quorums[0]


@pytest.mark.parametrize(
    ("quorum", "members", "needed"),
    [
        ("100%", 3, 3),
        ("3/3", 3, 3),
        (" 50 % ", 4, 2),
        ("2/3", 3, 2),
        ("66.7%", 3, 3),
        ("1%", 3, 1),
        ("7%", 100, 7),  # in floats, 0.07 * 100 is above 7
        ("28%", 25, 7),
        (1, 3, 1),
    ],
)
def test_a_share_of_the_members_is_rounded_up(quorum, members, needed):
    assert votes_needed(quorum, members) == needed
    changed = load("districts").changed({QUORUM: quorum, "game.receivers.north.count": members})
    assert changed.game.sender_utility.quorums[0] == needed


@pytest.mark.parametrize("quorum", ["0%", "200%", "-5%", "66,7%", "3/2", "1e-9999999%", 0.5, 1.0])
def test_a_quorum_that_is_no_share_is_refused(quorum):
    with pytest.raises(InputError, match=r"quorum: .*share"):
        votes_needed(quorum, 3)
    with pytest.raises(InputError, match=r"quorum: .*share"):
        load("districts").changed({QUORUM: quorum})


@pytest.mark.usefixtures("blank_images")
def test_a_share_is_kept_in_a_runs_scenario(tmp_path):
    load("districts").changed({QUORUM: "100%"}).run(tmp_path, rounds=2, replications=1)
    assert solve(load(tmp_path / "scenario.json").game).value == pytest.approx(0.4459, abs=1e-4)


def test_a_range_of_shares_stays_shares():
    grid = {QUORUM: {"from": "1/3", "to": "100%", "points": 3}}
    shares = sweep("districts", grid=grid, solve_only=True).results
    counts = [solve(load("districts").changed({QUORUM: count}).game).value for count in (1, 2, 3)]
    assert shares[QUORUM].tolist() == ["1/3", "2/3", "100%"]
    assert shares["menu"].tolist() == pytest.approx(counts)


@pytest.mark.parametrize("path", ["game.receivers.0.count", "simulation.rounds", "solver.samples"])
@pytest.mark.parametrize("share", ["100%", "300%", "3/3"])
def test_a_share_is_no_count(path, share):
    with pytest.raises(InputError, match="which is a share; give a whole number"):
        load("districts").changed({path: share})


def replayed(tmp_path, text, **keys):
    (tmp_path / "log.csv").write_text(text)
    source = {"file": str(tmp_path / "log.csv"), **keys}
    return (
        load("laptops").changed({"simulation.population": {"kind": "replay", **source}}).population
    )


def test_the_states_in_a_file_are_replayed_unless_the_user_says_not(tmp_path):
    text = "Visits\nState ;type\npoor;gamer\n"
    assert replayed(tmp_path, text).states == ["poor"]
    assert replayed(tmp_path, text, state_column="").states is None


def test_counts_in_a_file_are_honoured_or_refused(tmp_path):
    rounds = ["gamer"] * 9 + ["student"]
    assert replayed(tmp_path, "type,Count\ngamer,9\nstudent,1\n").types == rounds
    sampled = [{"sender": {"kind": "empirical", "sample": {"file": str(tmp_path / "log.csv")}}}]
    assert load("laptops").changed({"simulation.arms": sampled}).arms[0].sender.sample == rounds
    text = "type,visits\ngamer,9\nstudent,1\n"
    with pytest.raises(InputError, match=r"'visits' may say how often.*`count_column`"):
        replayed(tmp_path, text)
    assert replayed(tmp_path, text, count_column="visits").types == rounds
    assert replayed(tmp_path, text, count_column="").types == ["gamer", "student"]
    assert replayed(tmp_path, "n\ttype\n1\tgamer\n2\tstudent").types == ["gamer", "student"]


def test_a_dataframe_of_types_in_a_scenario_is_read_by_its_columns():
    scenario = load("districts")
    row = ["town"] + ["farm"] * 8
    log = pd.DataFrame([row], columns=scenario.game.receiver_names).iloc[:, ::-1].assign(note="?")
    changed = scenario.changed({"simulation.population": {"kind": "replay", "types": log}})
    assert changed.population.types == [row]
    counted = {"kind": "replay", "types": pd.Series(["gamer"] * 2, name="type").value_counts()}
    assert load("laptops").changed({"simulation.population": counted}).population.length == 2


def test_a_profile_is_read_by_its_labels():
    scenario = load("reach")
    types = pd.Series(
        scenario.document["game"]["profiles"][1]["types"], scenario.game.receiver_names
    )
    changed = scenario.changed({"game.profiles.1.types": types[::-1]})
    assert changed.game.profiles.types.tolist() == scenario.game.profiles.types.tolist()


def test_a_step_that_is_one_entrys_name_and_anothers_index_is_refused():
    numbered = load("prosecutor").changed({"game.states": ["1", "2"]})
    with pytest.raises(InputError, match=r"write \[0\] for the one named '1'"):
        numbered.changed({"game.prior.1": 0.9})
    for path, prior in (("game.prior[0]", [0.9, 0.1]), ("game.prior.2", [0.1, 0.9])):
        assert numbered.changed({path: 0.9}).game.prior == pytest.approx(prior)


def test_the_users_file_goes_before_a_built_in(tmp_path, monkeypatch):
    text = load("prosecutor").source.read_text().replace("[0.7, 0.3]", "[0.9, 0.1]")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "prosecutor.toml").write_text(text)
    assert load("prosecutor").solve()["menu"].value == pytest.approx(0.2)
