"""Users' own agents in scenario files and sweeps: by kind, as objects, and from a function."""

import importlib
import json
import shutil
import sys
from dataclasses import dataclass, field

import numpy as np
import pytest
from distributed import Client

from agents import FOREVER, Iid, Optimal, Population, Quantal, Rational, Replay, Sender
from agents.kinds import SENDERS
from mechanisms import Game, InputError
from scenarios import Sweep, load, sweep
from scenarios.catalogue import built_in
from sim import Arm, Run, simulate

pytestmark = pytest.mark.usefixtures("no_reports")

MINE = """
from __future__ import annotations
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from agents import FOREVER, Sender
import accusing

Path("ran").touch()
print("loading")

@cache
def scheme(chance):
    return [[1 - chance, chance], [0, 1]]

@dataclass
class Framer(Sender):
    chance: float = 0.0
    hold = FOREVER

    @cached_property
    def menu(self):
        return scheme(accusing.share(self.chance))

    def commit(self):
        return self.menu

if __name__ == "__main__":
    raise SystemExit("not a script")
"""
STUDY = """
[[simulation.arms]]
sender = { kind = "Framer", chance = 0.2 }

[sweep]
"simulation.arms.Framer.sender.chance" = [0.1, 0.4, 0.5]
"""
CHANCES, SHORT = [0.1, 0.4, 0.5], {"rounds": 4000, "replications": 1}
EARNED = pytest.approx([0.37, 0.58, 0], abs=0.025)
"""The guilty and the framed are convicted, 0.3 + 0.7 x chance, up to a chance of 3/7."""


@dataclass
class Framer(Sender):
    chance: float = 0.0
    hold = FOREVER

    def commit(self):
        return [[1 - self.chance, self.chance], [0, 1]]


class Anything(Framer):
    def __init__(self, first, *, second=2, **others):
        self.given = {"first": first, "second": second, **others}


class Forwarding(Framer):
    def __init__(self, **options):
        super().__init__(**options)


class Picky(Framer):
    def __init__(self, chance):
        if chance < 0:
            raise ValueError("is negative")
        self.chance = chance


class Judge(Rational):
    pass


@dataclass
class Only(Population):
    shares: list = field(default_factory=list)
    file: str = ""
    hold = FOREVER

    def draw(self, rounds, menu):
        return np.full(rounds, np.argmax(self.shares))


class Unfinished(Sender):
    pass


OWN = [Framer, Anything, Forwarding, Picky, Judge, Only, Unfinished]


def with_sender(sender, agents=OWN):
    return load("prosecutor", agents=agents).changed({"simulation.arms": [{"sender": sender}]})


@pytest.fixture
def study(tmp_path, monkeypatch):
    """A scenario in the current folder, with its agents' code in the folder `code`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (code := tmp_path / "code").mkdir()
    (code / "agents.py").write_text(MINE)
    (code / "accusing.py").write_text("def share(chance):\n    return chance\n")
    text = built_in()["prosecutor"].read_text().replace("replications = 10", "replications = 2")
    (tmp_path / "study.toml").write_text(text + STUDY)
    return code


def test_arguments_arrive_as_the_file_has_them(tmp_path):
    given = {"first": "1/3", "second": 3, "flag": True, "file": "none.csv", "copy": [1, 2.5, "x"]}
    given |= {"table": {"prior": {"kind": None}}, "model_config": float("inf")}
    scenario = with_sender({"kind": "Anything", **given})
    assert repr(scenario.arms[0].sender.given) == repr(given)
    scenario.run(tmp_path, rounds=5, replications=1)
    assert load(tmp_path / "scenario.json", agents=OWN).arms[0].sender.given == given


def test_an_own_argument_is_not_taken_for_chances_or_a_file():
    scenario = with_sender({"kind": "Anything", "first": 0, "prior": [1, 1]})
    assert scenario.changed({"simulation.arms.0.sender.prior.0": 0.2}).arms[0].sender.given[
        "prior"
    ] == [0.2, 1]
    scenario = scenario.changed({"simulation.population": {"kind": "Only", "shares": [1]}})
    grid = {"simulation.population.file": ["a"], "simulation.arms.0.sender.file": ["b"]}
    assert len(sweep(scenario, grid=grid, rounds=5).results) == 1


def test_all_three_roles_play_and_are_recorded(tmp_path):
    changes = {
        "simulation.arms": [{"name": "a", "sender": "menu", "receiver": "Judge"}, {"name": "b"}],
        "simulation.population": {"kind": "Only", "shares": [0, 0, 1]},
    }
    scenario = load("laptops", agents=OWN).changed(changes)
    run = scenario.run(tmp_path, rounds=20, replications=1)
    assert set(run.log()["type"]) == {scenario.game.types[2]}
    recorded = Run.open(tmp_path).summary["own_agents"]
    assert len({own.pop("fingerprint") for own in recorded}) == 2
    assert recorded == [
        {"class": "Judge", "role": "receiver", "arms": ["a"]},
        {"class": "Only", "role": "population", "arms": ["a", "b"]},
    ]


@pytest.mark.parametrize(
    ("sender", "message"),
    [
        (
            {"kind": "Framer", "chanse": 1},
            "sender.chanse: is not a known key; did you mean 'chance'",
        ),
        ({"kind": "Forwarding", "chanse": 1}, "sender.chanse: .* did you mean 'chance'"),
        ({"kind": "Framr", "chance": 1}, "sender.kind: is 'Framr'; did you mean 'Framer'"),
        ("no_regrett", "did you mean 'no_regret'"),
        ({"kind": "Thompson", "draws": 3}, r"`--agents mine.py`, or `agents=\[...\]`"),
        ("Anything", "sender.first: is missing; kind 'Anything' needs it"),
        ({"kind": "Picky", "chance": -1}, r"ValueError: is negative \(test_own_agents.py, line"),
        ({"kind": "Framer", "chance": len}, "give numbers, text"),
        ("Judge", "Judge is not a subclass of Sender"),
        ("Unfinished", "Unfinished has no method `commit`"),
        (Framer, r"give an object, as Framer\(\)"),
        (Judge(), "is a Judge; give a Sender"),
    ],
)
def test_a_bad_choice_is_named(sender, message):
    with pytest.raises(InputError, match=message):
        with_sender(sender)


@pytest.mark.parametrize(
    ("agents", "message"),
    [
        ([type("bandit", (Framer,), {})], "'bandit' is the name of a built-in"),
        ([Framer, type("Framer", (Framer,), {})], "two classes are named 'Framer'"),
        ([Framer()], r"give the class, as agents=\[Framer\]"),
        ([dict], "give subclasses of Sender"),
    ],
)
def test_bad_classes_are_refused(agents, message):
    with pytest.raises(InputError, match=message):
        load("prosecutor", agents=agents)


def test_a_users_class_goes_before_a_built_in_kind():
    mine = type("Myopic", (Framer,), {})
    arms = [{"name": "mine", "sender": "Myopic"}, {"name": "ours", "sender": "myopic"}]
    first, second = load("prosecutor", agents=[mine]).changed({"simulation.arms": arms}).arms
    assert type(first.sender) is mine and type(second.sender).__module__ == "agents.fixed"


def test_classes_belong_to_one_scenario():
    namesake, before = type("Framer", (Framer,), {}), dict(SENDERS)
    first, second = with_sender("Framer", Framer), with_sender("Framer", namesake)
    assert type(first.changed({"simulation.seed": 1}).arms[0].sender) is Framer
    assert type(second.arms[0].sender) is namesake
    assert dict(SENDERS) == before
    with pytest.raises(InputError, match="--agents"):
        with_sender("Framer", None)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (None, "bad.py: there is no such file"),
        ("x = 1\n1 / 0", "bad.py: raised ZeroDivisionError: division by zero (bad.py, line 2)"),
        ("def f(:", "bad.py: raised SyntaxError"),
        ("raise SystemExit(0)", "bad.py: raised SystemExit"),
        ("from agents import Sender, NoRegret", "bad.py: has no subclass of Sender"),
    ],
)
def test_a_bad_file_gets_one_line(menusim, tmp_path, code, message):
    if code:
        (tmp_path / "bad.py").write_text(code)
    error = menusim("run", "prosecutor", "--agents", "bad.py", status=2).stderr
    assert message in error
    assert error.count("\n") == 1


def test_only_the_flag_runs_code(study, menusim, tmp_path):
    shutil.copy(study / "agents.py", "Framer.py")
    assert "--agents mine.py" in menusim("run", "study.toml", status=2).stderr
    assert "0.6" in menusim("solve", "study.toml").stdout
    menusim("sweep", "study.toml", "--out", "solved", "--solve-only")
    assert not (tmp_path / "ran").exists()
    done = menusim("run", "study.toml", "--agents", "code/agents.py", "--out", "run", "--json")
    assert json.loads(done.stdout)["arms"]["Framer"]["mean"] == pytest.approx(0.44, abs=0.02)
    assert "accusing" not in sys.modules
    (tmp_path / "ran").unlink()
    menusim("report", "run")
    assert not (tmp_path / "ran").exists()


@pytest.mark.usefixtures("shared_workers")
def test_workers_need_none_of_the_files(study, scheduler, monkeypatch):
    from_file = load("study.toml", agents=study / "agents.py")
    (study / "agents.py").rename(study / "imported.py")
    with monkeypatch.context() as patch:
        patch.syspath_prepend(study)
        imported = load("study.toml", agents=[importlib.import_module("imported").Framer])
    shutil.rmtree(study)
    try:
        here, played = sweep(from_file).results, from_file.run().summary["arms"]
        assert here["mean"].tolist() == EARNED
        assert from_file.run(workers=2).summary["arms"] == played
        assert sweep(from_file, workers=2).results.equals(here)
        with Client(scheduler, set_as_default=False) as client:
            for scenario in (from_file, imported):
                executor = client.get_executor(pure=False)
                assert sweep(scenario, executor=executor).results.equals(here)
                assert scenario.run(executor=executor).summary["arms"] == played
    finally:
        del sys.modules["imported"], sys.modules["accusing"]


def test_resuming_follows_the_code(study, menusim, menusim_process, tmp_path):
    commands = [
        ["sweep", "study.toml", "--out", "sweep", "--agents"],
        ["run", "study.toml", "--out", "run", "--resume", "--replications", 3, "--agents"],
    ]
    for command in commands:
        menusim(*command, "code/agents.py")
    moved = study.rename(tmp_path / "moved")
    (moved / "renamed.py").write_text(f"# A comment\n{MINE}\nclass Unused(Framer): pass")
    (tmp_path / "sweep/points/000001.json").unlink()
    menusim_process(*commands[0], "moved/renamed.py")
    menusim(*commands[1], "moved/renamed.py")
    assert Sweep.open("sweep").results["mean"].tolist() == EARNED
    (moved / "accusing.py").write_text("def share(chance):\n    return chance / 2\n")
    for command in commands:
        assert "comes out differently" in menusim(*command, "moved/renamed.py", status=2).stderr


def test_a_sweep_goes_on_once_a_class_is_supplied_or_mended(tmp_path):
    arguments = {
        "arms": ["menu"],
        "grid": {"simulation.arms.0.sender": ["menu", "Framer"]},
        **SHORT,
    }
    assert "--agents" in sweep("prosecutor", tmp_path / "a", **arguments).failures["error"][0]
    assert sweep("prosecutor", tmp_path / "a", agents=Framer, **arguments).failures.empty
    broken = type("Framer", (Framer,), {"commit": lambda self: 1 / 0})
    with pytest.raises(InputError, match="point 1 now fails"):
        sweep("prosecutor", tmp_path / "a", agents=broken, **arguments)
    arguments["grid"] = {"simulation.arms.0.sender": ["Framer"]}
    assert sweep("prosecutor", tmp_path / "b", agents=broken, **arguments).results.empty
    assert sweep("prosecutor", tmp_path / "b", agents=Framer, **arguments).failures.empty


def ways(game, make):
    """Sweeps of the same three points, by the arguments of `sweep`."""
    senders = [make(chance) for chance in CHANCES]
    return {
        "agents": (game, {"arms": ["menu"], "grid": {"simulation.arms.menu.sender": senders}}),
        "arms": (game, {"grid": {"simulation.arms": [[Arm("a", own)] for own in senders]}}),
        "function": (
            lambda chance: {"game": game, "arms": [Arm("a", make(chance))], "rounds": 1},
            {"grid": {"chance": CHANCES}},
        ),
        "scenarios": (lambda sender: with_sender(sender), {"grid": {"sender": senders}}),
    }


@pytest.mark.parametrize("way", ["agents", "arms", "function", "scenarios"])
@pytest.mark.usefixtures("shared_workers")
def test_objects_are_swept_on_workers_and_resume(prosecutor, tmp_path, way):
    class Local(Framer):
        pass

    def swept(make, **options):
        given, arguments = ways(prosecutor, make)[way]
        return sweep(given, tmp_path, **arguments, **SHORT, **options).results

    first = swept(Local, workers=2)
    assert first["mean"].tolist() == EARNED
    assert (
        first["mean"][1]
        == simulate(prosecutor, [Arm("a", Local(0.4))], **SHORT).arms["mean"].iloc[0]
    )
    assert "0.4" in str(first.iloc[1, 1])
    (tmp_path / "points/000001.json").unlink()
    assert swept(Local).equals(first)
    assert not (tmp_path / "scenario.json").exists()
    with pytest.raises(InputError, match="different scenario"):
        swept(lambda chance: Local(chance / 2))
    with pytest.raises(InputError, match="code of Local has changed"):
        swept(type("Local", (Framer,), {"hold": 500}))


def test_a_cache_that_playing_fills_does_not_stop_a_resume(prosecutor, tmp_path):
    played = []

    class Counting(Framer):
        def commit(self):
            played.append(self.chance)
            return super().commit()

    for _ in range(2):
        sweep(
            prosecutor,
            tmp_path,
            arms=[Arm("a", Counting())],
            grid={"simulation.seed": [1]},
            **SHORT,
        )
    assert len(played) == 2  # the second time, to check it


def test_objects_get_labels_that_differ_and_follow_the_solver(prosecutor):
    populations = [Iid([1]), Iid(), Replay({"type": [0, 0, 0]})]
    grid = {"simulation.population": populations, "solver.rationality": [5]}
    arms = [Arm("a", Framer()), Arm("b", "menu", Quantal(2))]
    results = sweep(prosecutor, arms=arms, grid=grid, replications=1).results
    labels = results["simulation.population"].unique().tolist()
    assert labels == ["Iid()", "Iid() #2", "Replay(repeat=False)"]
    assert results["rationality"].tolist() == [5, 2] * 3


def test_no_column_overwrites_a_swept_argument(prosecutor):
    def experiment(margin, receiver):
        return {"game": prosecutor, "arms": ["menu", Arm("a", Optimal("menu", margin), receiver)]}

    for grid in ({"margin": [0.1], "receiver": [Judge()]}, {"margin, receiver": [(0.1, Judge())]}):
        results = sweep(experiment, grid=grid, **SHORT).results
        assert results["swept_margin"].tolist() == [0.1, 0.1]
        assert results["swept_receiver"].tolist() == ["Judge()", "Judge()"]


def test_a_path_finds_a_default_arm(prosecutor):
    grid = {"simulation.arms.menu.sender": [Framer(0.1)]}
    means = sweep(prosecutor, grid=grid, **SHORT).results["mean"].tolist()
    assert means == pytest.approx([0.37, 0.6, 0.3, 0], abs=0.025)


@pytest.mark.parametrize(
    ("given", "grid", "message"),
    [
        ("prosecutor", {"simulation.arms.a.sender.chance": [1]}, "'chance' is inside an object"),
        (lambda x: {"game": Game.random(2, 2, 2), "arm": []}, {"x": [1]}, "did you mean 'arms'"),
        (lambda x: {"rounds": x}, {"x": [1]}, "returned no game"),
        (lambda: Game.random(2, 2, 2), {"game.prior": [[1, 0]]}, "is made by the function"),
    ],
)
def test_a_bad_experiment_is_refused(given, grid, message):
    with pytest.raises(InputError, match=message):
        sweep(given, arms=[Arm("a", Framer())], grid=grid)
