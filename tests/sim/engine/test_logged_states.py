"""Replays of states: on each path of the engine, in the figures, and in files and folders."""

import warnings
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest, fisher_exact

from agents import Empirical, Learning, NoRegret, Optimal, Quantal, Replay
from mechanisms import Game, InputError
from scenarios import load, sweep
from sim import Arm, Run, check_agent, simulate
from sim.results.state_fit import LEVEL, checked_states
from sim.simulation import checked_rules


class Seated(Learning):
    """A subclass gets a seat."""


def drawn(game, rounds, seed=0):
    """A log that the game itself could have made."""
    rng = np.random.default_rng(seed)
    types = game.sample_profiles(rounds, rng)
    chances = game.viewpoints[0].state_chances
    rows = chances[types[:, 0] if len(chances) > 1 else np.zeros(rounds, int)]
    return types, (rows.cumsum(axis=1)[:, :-1] <= rng.random((rounds, 1))).sum(axis=1)


def fit(game, types, states, rounds=None):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        replay = Replay(types, states=states, repeat=True)
        return checked_states(checked_rules(game, replay, rounds, 0, None))


def arms_for(game):
    learners = [Arm("few", Empirical(every=70 if game.many else 7))]
    learners += [] if game.many else [Arm("single", NoRegret())]
    receivers = {"logit": Quantal(4), "compiled": Learning(), "seated": Seated()}
    return ["menu", "no_reporting", *learners, *(Arm(k, "menu", r) for k, r in receivers.items())]


@pytest.mark.parametrize("name", ["laptops", "informed", "committee"])
def test_a_runs_own_log_replays_that_run_on_every_path(name):
    benchmarks = load(name).solve()
    game, options = benchmarks.game, {"rounds": 270, "replications": 1, "log": True, "seed": 4}
    first = simulate(benchmarks, arms_for(game), **options)
    rows = first.log(receivers=True).query("arm == 'menu'")
    types = (
        rows.pivot(index="round", columns="receiver", values="type") if game.many else rows["type"]
    )
    replay = Replay(types, states=list(first.log().query("arm == 'menu'")["state"]))
    again = simulate(benchmarks, arms_for(game), population=replay, **options)
    pd.testing.assert_frame_equal(first.log(), again.log())

    options |= {"rounds": 300, "replications": 2, "seed": 5, "block": 47}
    replay = Replay(types[:70], states=replay.states[:70], repeat=True)
    other = simulate(benchmarks, arms_for(game), population=replay, **options).log()
    for _, own in other.groupby(["arm", "replication"], observed=True):
        assert list(own["state"]) == (replay.states * 5)[:300]
    check_agent(replay, game, rounds=8)


def test_means_are_for_the_log_and_regret_for_the_prior(tmp_path):
    """The guilty are always convicted, and the innocent with chance 3/7, or never if revealed."""
    game = load("prosecutor").game
    replay = Replay([0] * 200, states=["guilty"] * 200)
    run = simulate(game, population=replay, replications=2, out=tmp_path / "run")
    assert "do not fit the prior" in repr(run)
    arms = run.arms.loc[["menu", "full_information", "no_information"]]
    assert list(arms["mean"]) == [1, 1, 0]
    assert list(arms["regret"]) == pytest.approx([0, 200 * 0.3, 200 * 0.6])
    assert arms["expected"].isna().all()
    opened = Run.open(tmp_path / "run")
    for text in repr(opened), (tmp_path / "run" / "report.html").read_text():
        words = " ".join(text.split())
        assert "are for this log alone" in words
        assert "do not fit the prior" in words
    assert "this log alone" in " ".join(repr(opened.compare()).split())
    assert "under the game's prior" in opened.plot("regret").axes[0].get_ylabel()


def test_pilot_runs_never_see_the_log():
    game, arm = load("prosecutor").game, Arm("tuned", Optimal(tuned=True), Learning())
    logged = simulate(game, [arm], population=Replay([0] * 60, states=[1] * 60), log=True)
    pd.testing.assert_frame_equal(logged.tuning, simulate(game, [arm], rounds=60).tuning)
    assert set(logged.log()["state"]) == {"guilty"}


def test_p_values_are_those_of_the_textbook_tests():
    game = Game([0.5, 0.5], [[0, 1], [0, 1]], [np.eye(2), np.eye(2)])
    table = np.array([[30, 10], [35, 35]])
    types, states = np.repeat(list(product([0, 1], repeat=2)), table.ravel(), axis=0).T
    found = fit(game, types, states)["p_values"]
    assert found["prior"] == pytest.approx(2 * binomtest(65, 110).pvalue)
    assert found["types"] == pytest.approx(4 * fisher_exact(table, "greater").pvalue)
    assert fit(game, types, states, rounds=5_000) == fit(game, types, states), "repeats add nothing"
    assert fit(game, types, states, rounds=30)["shares"] == [1, 0]


@pytest.mark.parametrize("name", ["laptops", "rare-flood", "informed", "adoption"])
def test_false_alarms_are_rare(name):
    game = load(name).game
    sizes = [1, 2, 15, 400] * 75
    alarms = sum(bool(fit(game, *drawn(game, n, seed))["misfits"]) for seed, n in enumerate(sizes))
    assert alarms <= 2 * LEVEL * len(sizes)


def test_each_kind_of_misfit_is_named_alone(laptops):
    types, states = drawn(laptops, 3_000)
    order = states.argsort(kind="stable")
    (misfit,) = fit(laptops, types[order], states[order])["misfits"]
    assert "depend on the round before" in misfit
    (misfit,) = fit(laptops, np.where(states == 0, 1, types[:, 0]), states)["misfits"]
    assert "depend on the types" in misfit
    assert repr(laptops.states[0]) in misfit
    assert repr(laptops.type_names[0][1]) in misfit

    committee = load("committee").game
    types, states = drawn(committee, 1_000)
    types[::3, 2] = states[::3] > 0
    (misfit,) = fit(committee, types, states)["misfits"]
    assert f"for {committee.receiver_names[2]!r}" in misfit

    informed = load("informed").game
    types, states = drawn(informed, 1_000)
    order = types[:, 0].argsort(kind="stable")
    assert not fit(informed, types[order], states[order])["misfits"], "types may come in waves"
    (misfit,) = fit(informed, types, np.random.default_rng(0).permutation(states))["misfits"]
    assert "do not fit the prior" in misfit
    assert "with the type" in misfit


def test_one_flood_in_a_short_log_is_too_many():
    game = load("rare-flood").game
    types, states = drawn(game, 100)
    states[7] = game.prior.argmin()
    (misfit,) = fit(game, types, states)["misfits"]
    assert "came in 1 of 100 rounds, where the game expects 0.0001" in misfit


class Backwards(Replay):
    def draw(self, rounds, menu):
        return super().draw(rounds, menu)[::-1]


@pytest.mark.parametrize(
    ("replay", "message"),
    [
        (Replay([0, 0], states=[0]), "has 1 rounds, and `types` 2"),
        (Replay([0], states=[]), "at least one state"),
        (Replay([0, 0], states=["a", "bb"]), r"states\[1\]: there is no state 'bb'"),
        (Replay([0, 0], states=["a", None]), r"states\[1\]: is missing"),
        (Replay([0, 0], states=[0, 3]), "no state '3'"),
        (Replay([0, 0], states=["a", "c"]), r"states\[1\]: is 'c', which has no chance"),
        (Replay([0, 0], states="ab"), "a list or a table"),
        (Replay([0], states=pd.DataFrame({"x": [0], "y": [1]})), "has no column 'state'"),
        (Replay(pd.Series([0, 0]), states=pd.Series([0, 1])[::-1]), "in another order"),
        (Backwards([0, 0], states=[0, 1]), "has its own `draw`"),
    ],
)
def test_bad_states_are_refused(replay, message):
    game = Game([0.5, 0.5, 0], np.ones((3, 2)), [np.eye(3, 2)], states=["a", "b", "c"])
    with pytest.raises(InputError, match=message):
        simulate(game, population=replay)


def log_frame(game, rounds=80):
    types, states = drawn(game, rounds)
    headers = game.receiver_names if game.many else ["type"]
    columns = zip(headers, game.type_names, types.T, strict=True)
    frame = pd.DataFrame({header: np.array(names)[own] for header, names, own in columns})
    return frame.assign(State=np.array(game.states)[states])


def replaying(name, **population):
    changes = {"population": {"kind": "replay", **population}, "rounds": 80, "replications": 2}
    return load(name).changed({f"simulation.{key}": own for key, own in changes.items()})


@pytest.mark.parametrize("name", ["laptops", "committee"])
@pytest.mark.usefixtures("blank_images")
@pytest.mark.filterwarnings("error::UserWarning")
def test_a_file_replays_resumes_and_repeats_without_its_csv(name, tmp_path):
    frame, file, out = log_frame(load(name).game), tmp_path / "log.csv", tmp_path / "run"
    untidy = frame.assign(State=" " + frame["State"].str.upper())
    untidy.to_csv(file, sep=";", encoding="utf-16", index=False)
    scenario = replaying(name, file=str(file), state_column="state")
    scenario.run(out, replications=1)
    run = scenario.run(out, resume=True)
    assert list(run.log()["state"][:80]) == list(frame["State"])

    frame.assign(State=list(frame["State"][::-1])).to_csv(file, index=False)
    with pytest.raises(InputError, match="changed: population"):
        replaying(name, file=str(file), state_column="state").run(out, resume=True)
    file.unlink()
    assert load(out / "scenario.json").run(out, resume=True).summary["arms"] == run.summary["arms"]
    types = frame.drop(columns="State")
    for repeated in (
        load(out / "scenario.json"),
        replaying(name, types=frame, state_column="state"),
        replaying(name, types=types, states=frame["State"]),
    ):
        assert repeated.run().summary["arms"] == run.summary["arms"]
    direct = simulate(
        scenario.solve(),
        population=Replay(frame, states=frame),
        replications=2,
        seed=run.summary["seed"],
    )
    assert direct.summary["arms"]["menu"] == run.summary["arms"]["menu"]


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("type,s\ngamer,poor\n", {"state_column": "t"}, "no column 't'"),
        (
            "type,s\ngamer,poor\ngamer,\n",
            {"state_column": "s"},
            "line 3: has nothing in",
        ),
        ("type,s\ngamer,pour\n", {"state_column": "s"}, "line 2: there is no state 'pour'"),
        ("type\ngamer\n", {"states": ["poor", "poor"]}, "population.states: has 2 rounds"),
        ("type\ngamer\n", {"states": ["poor"], "state_column": "s"}, "give either"),
    ],
)
def test_faults_in_a_file_are_named(text, keys, message, tmp_path):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        replaying("laptops", file=str(tmp_path / "log.csv"), **keys)


@pytest.mark.usefixtures("blank_images")
def test_a_sweep_marks_the_points_that_do_not_fit(tmp_path):
    log_frame(load("prosecutor").game).to_csv(file := tmp_path / "log.csv", index=False)
    scenario = replaying("prosecutor", file=str(file), state_column="State")
    grid = {"game.prior": [[0.7, 0.3], [0.2, 0.8]]}
    swept = sweep(scenario, grid=grid, out=tmp_path / "sweep")
    assert list(swept.results.drop_duplicates("point")["logged_states"]) == ["fit", "misfit"]
    assert "At 1 of the points the logged states do not fit" in swept.finding()
    resumed = sweep(scenario, grid=grid, out=tmp_path / "sweep")
    pd.testing.assert_frame_equal(resumed.results, swept.results)
    file.unlink()
    again = sweep(tmp_path / "sweep" / "scenario.json")
    pd.testing.assert_frame_equal(again.results, swept.results)


def test_a_sweep_from_python_takes_the_replay_as_an_object():
    replay = Replay([0] * 9, states=pd.Series(["guilty"] * 9))
    swept = sweep("prosecutor", grid={"simulation.seed": [1, 2]}, population=replay, rounds=9)
    assert list(swept.results.query("arm == 'menu'")["mean"]) == [1, 1]
