"""Quorums in place of lists, and sweeps over the size of a vote."""

import numpy as np
import pandas as pd
import pytest
import reference

from mechanisms import Anonymous, Districts, InputError, MultiGame, ReceiverTypes
from scenarios import Sweep, load, save, sweep
from sim import Run, simulate

COUNT, QUORUM = "game.receivers.voter.count", "game.sender_utility.quorum"


def vote(voters, utility):
    """Each votes yes at even odds or better, and the proposal is good with chance 0.2."""
    voter = ReceiverTypes([[[0, -1], [0, 1]]], [1], name="voter", count=voters)
    return MultiGame([0.8, 0.2], [voter], utility, states=["bad", "good"])


@pytest.mark.parametrize(
    ("voters", "quorum", "needed"),
    [
        (51, "majority", 26),
        (4, " Majority", 3),
        (1, "majority", 1),
        (4, "50%", 2),
        (100, "7%", 7),
        (3, "2/3", 2),
        (3, "66.7%", 3),
        (5, "100%", 5),
        (5, 1, 1),
        (5, np.int64(4), 4),
    ],
)
def test_a_quorum_is_the_list_that_it_stands_for(voters, quorum, needed, tmp_path):
    game = vote(voters, Anonymous(quorum=quorum))
    row = [0] * needed + [1] * (voters + 1 - needed)
    assert game.sender_utility.by_count.tolist() == [row, row]
    saved = save(game, tmp_path / "vote.toml")
    assert "by_count" not in saved.read_text()
    assert load(saved).game.sender_utility.by_count.tolist() == [row, row]
    assert vote(voters, Districts([(["voter"], quorum)])).sender_utility.quorums == [needed]


@pytest.mark.parametrize(
    ("prize", "prizes"), [(5, [5, 5]), ([0, 2], [0, 2]), ({"good": 3, "bad": 1}, [1, 3])]
)
def test_a_prize_may_depend_on_the_state(prize, prizes, tmp_path):
    game = vote(3, Anonymous(quorum=2, prize=prize))
    for own in (game, load(save(game, tmp_path / "vote.toml")).game):
        assert own.sender_utility.by_count.tolist() == np.outer(prizes, [0, 0, 1, 1]).tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "give either `by_count` or `quorum`"),
        ({"by_count": [0, 0, 1, 1], "quorum": 2}, "is given beside `quorum`"),
        ({"by_count": [0, 0, 1, 1], "prize": 2}, "prize: needs a `quorum`"),
        ({"by_count": [0, 1, 1]}, "has 3 values; give 4.*or give a `quorum`"),
        ({"quorum": 4}, "quorum: is 4, over the limit of 3"),
        ({"quorum": 0}, "quorum: is 0"),
        ({"quorum": True}, "quorum: is (True|true)"),
        ({"quorum": 0.6}, 'quorum: is 0.6.*"60%"'),
        ({"quorum": "0%"}, "a share above 0"),
        ({"quorum": "120%"}, "up to 100%"),
        ({"quorum": "most"}, 'quorum: is .most.*"majority"'),
        ({"quorum": 2, "prize": [1, -1]}, "prize: is -1 in state 'good'"),
    ],
)
def test_bad_votes_are_refused_in_python_and_in_files(arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        vote(3, Anonymous(**arguments))
    scenario = load(save(vote(3, Anonymous(quorum=2)), tmp_path / "vote.toml"))
    with pytest.raises(InputError, match=message):
        scenario.changed({"game.sender_utility": {"kind": "anonymous", **arguments}})


@pytest.mark.usefixtures("no_reports")
def test_a_run_with_a_quorum_is_the_run_with_its_list(tmp_path):
    short = {"rounds": 50, "replications": 2}
    games = vote(3, Anonymous(quorum="majority")), vote(3, Anonymous([0, 0, 1, 1]))
    first = simulate(games[0], out=tmp_path / "run", **short)
    assert simulate(games[1], **short).replications.equals(first.replications)
    assert Run.open(tmp_path / "run").game.sender_utility.by_count[0].tolist() == [0, 0, 1, 1]
    load(save(games[0], tmp_path / "vote.toml")).run(tmp_path / "filed", **short)
    assert load(tmp_path / "filed" / "scenario.json").run().replications.equals(first.replications)


def test_a_sweep_varies_voters_and_quorum_and_finds_the_public_signal():
    """In the bad state each voter can be told yes with chance 1/4: all at once if in public, and
    in turns of k out of n if in private."""
    grid = {COUNT: [2, 5, 51], QUORUM: [1, "majority", "100%", 3]}
    done = sweep(vote(3, Anonymous(quorum=2)), grid=grid, solve_only=True, public=True)
    assert done.failures["error"].str.contains("is 3, over the limit of 2").tolist() == [True]
    voters, needed = done.results[COUNT], np.array([1, 2, 2, 1, 3, 5, 3, 1, 26, 51, 3])
    private = 0.2 + 0.8 * np.minimum(1, voters / needed / 4)
    assert done.results["menu"].tolist() == pytest.approx(private.tolist())
    assert done.results["public"].tolist() == pytest.approx([0.4] * 11)
    assert done.results["public_exact"].all()
    assert "public" in repr(done)
    texts = done.plot(COUNT).findobj(lambda artist: hasattr(artist, "get_text"))
    assert "public" in [text.get_text() for text in texts]
    mesh = done.plot(COUNT, QUORUM, show="public").axes[0].collections[0]
    assert mesh.get_array().compressed() == pytest.approx([0.4] * 11)


@pytest.mark.usefixtures("blank_images")
def test_the_command_line_adds_public_and_never_mixes_folders(menusim, tmp_path):
    menusim("new", "b", "--like", "broadcast")
    with (tmp_path / "b.toml").open("a") as file:
        file.write(f'[sweep]\n"{COUNT}" = [2, 3]\n"{QUORUM}" = ["majority"]\n')
    menusim("sweep", "b.toml", "--out", "out", "--solve-only", "--public")
    table = pd.read_csv(tmp_path / "out" / "results.csv")
    games = [load("broadcast").changed({COUNT: n, QUORUM: 2}).game for n in (2, 3)]
    brute = [
        reference.public(game, lambda acting, state: float(sum(acting) >= 2)) for game in games
    ]
    assert table["public"].tolist() == pytest.approx(brute)
    refusal = menusim("sweep", "b.toml", "--out", "out", "--solve-only", status=2)
    assert "changed: --public" in refusal.stderr
    menusim("sweep", "b.toml", "--out", "out", "--solve-only", "--public")
    assert Sweep.open(tmp_path / "out").results["public"].tolist() == pytest.approx(brute)


def test_a_simulated_sweep_of_a_function_has_public_too():
    def election(voters):
        return vote(voters, Anonymous(quorum="majority"))

    short = {"rounds": 20, "replications": 2, "arms": ["menu"]}
    results = sweep(election, grid={"voters": [3, 5]}, public=True, **short).results
    assert results["public"].tolist() == pytest.approx([0.4, 0.4])
    assert results["menu"].tolist() == pytest.approx([0.2 + 0.2 * 3 / 2, 0.2 + 0.2 * 5 / 3])


def test_a_quorum_replaces_only_a_list_that_is_a_vote():
    committee = load("committee")
    assert committee.changed({QUORUM: 3}).game.sender_utility.by_count[0].tolist() == [0, 0, 0, 1]
    with pytest.raises(InputError, match="is given beside `quorum`"):
        committee.changed({"sender_utility.by_count": [0, 1, 2, 3]}).changed({QUORUM: 3})


def test_a_quorum_that_may_be_meant_as_a_share_is_not_read_in_silence():
    with pytest.raises(InputError, match="write 1 for one vote"):
        load("broadcast").changed({QUORUM: 1.0})
    with pytest.raises(InputError, match="shares as text"):
        sweep("broadcast", grid={QUORUM: [0.5, 1.0]}, solve_only=True)
