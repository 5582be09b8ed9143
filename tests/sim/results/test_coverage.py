"""Each kind of 95% interval covers its mean that often, by simulation."""

import numpy as np
import pytest
from scipy import stats

from agents import Fixed, Phases
from mechanisms import Benchmarks, Game, audit, solve
from scenarios import load, sweep
from sim import Arm, simulate
from sim.results.intervals import Series
from sim.results.measures import bin_ends

LEARNER = Arm("learner", "menu", "learning")


@pytest.fixture(scope="module")
def solved(laptops):
    return Benchmarks(laptops)


def assert_covers(intervals, truth, most=1.0):
    """The count of misses must be one that a true 95% gives 199 times in 200."""
    low, high = np.array(intervals, float).T
    covered = (low <= truth) & (truth <= high)
    assert covered.sum() >= stats.binom.ppf(0.005, covered.size, 0.95)
    assert covered.mean() <= most


def runs(count, *arguments, **options):
    return [simulate(*arguments, seed=seed, **options) for seed in range(count)]


def series(draws, *, independent):
    """From `[replication, round]` draws between -1 and 1, with no engine."""
    ends = bin_ends(draws.shape[1])
    totals = draws.cumsum(axis=1)[:, ends - 1]
    return Series(totals, np.broadcast_to(ends, totals.shape), np.array([-1, 1]), independent)


def signs(rng, up, down, shape):
    uniform = rng.random(shape)
    return (uniform < up).astype(float) - (uniform > 1 - down)


@pytest.mark.parametrize("independent", [True, False])
@pytest.mark.parametrize(
    ("up", "down", "shape", "most"),
    [
        (0.12, 0.08, (4, 2_000), 0.98),
        (0.12, 0.08, (3, 30), 1),
        (0.5, 0.5, (2, 100), 1),  # two replications often agree
        (0.0005, 0, (2, 500), 1),  # mostly, nothing happens
        (0.004, 0, (2, 500), 1),
    ],
)
def test_batches_of_draws(up, down, shape, most, independent):
    rng = np.random.default_rng(0)
    found = (series(signs(rng, up, down, shape), independent=independent) for _ in range(500))
    bands = [one.running() for one in found]
    assert_covers([(band.low[-1], band.high[-1]) for band in bands], up - down, most)
    assert_covers([(band.low[20], band.high[20]) for band in bands], up - down)
    assert all(band.low[-1] < band.high[-1] for band in bands)


@pytest.mark.parametrize("independent", [True, False])
def test_the_rounds_needed_have_a_power_of_80_percent(independent):
    rng, length = np.random.default_rng(1), 100
    pilot = series(signs(rng, 0.12, 0.08, (1_000, length)), independent=independent)
    shape = round(pilot.rounds_needed(0.04, pilot.running(), length) / length), length
    found = (series(signs(rng, 0.12, 0.08, shape), independent=independent) for _ in range(400))
    assert np.mean([one.running().low[-1] > 0 for one in found]) == pytest.approx(0.8, abs=0.07)


def test_fixed_arms_their_differences_and_their_types(solved, laptops):
    found = runs(100, solved, ["menu", "no_reporting"], rounds=300, replications=3)
    assert_covers([run.summary["arms"]["menu"]["ci95"] for run in found], solved["menu"].value)
    assert_covers([run.compare().ci95 for run in found], solved.worth.value)
    menu, scheme = (audit(laptops, solved[name].menu) for name in ("menu", "no_reporting"))
    gain = menu.receiver_utility - scheme.receiver_utility
    assert_covers([run.compare(of="receiver").ci95 for run in found], gain)
    for row, outcome in enumerate(menu.types):
        ends = [run.types.loc[row, ["ci95_low", "ci95_high"]] for run in found]
        assert_covers(ends, outcome.receiver_utility)
    windows = [run.windows.loc[200, ["mean_low", "mean_high"]] for run in found]
    assert_covers(windows, solved["menu"].value)


def test_shifting_types(solved, laptops):
    chances = [[0.9, 0.05, 0.05], [0.05, 0.15, 0.8]]
    mixed = laptops.with_probabilities(np.mean(chances, axis=0))
    population = Phases([(4, row) for row in chances])
    found = runs(40, solved, ["menu"], population=population, rounds=8, replications=4)
    truth = audit(mixed, solve(laptops).menu).sender_utility
    assert_covers([run.summary["arms"]["menu"]["ci95"] for run in found], truth)


def test_learners_and_their_regret(solved):
    """The mean of all the runs stands for the truth."""
    found = runs(60, solved, [LEARNER, "menu"], rounds=400, replications=4)
    arms = [run.summary["arms"]["learner"] for run in found]
    for value, interval in (("mean", "ci95"), ("regret", "regret_ci95")):
        assert_covers([arm[interval] for arm in arms], np.mean([arm[value] for arm in arms]))
    pairs = [run.compare("learner", "menu") for run in found]
    assert_covers([pair.ci95 for pair in pairs], np.mean([pair.mean for pair in pairs]))


def test_means_across_seeds(solved):
    done = sweep(
        lambda group, seed: {"game": solved.game, "arms": ["menu"], "seed": 3 * group + seed},
        grid={"group": range(30), "seed": range(3)},
        rounds=50,
        replications=1,
    )
    (bars,) = done.plot("group", show="arm:menu").axes[0].containers
    assert_covers([bar[:, 1] for bar in bars.lines[2][0].get_segments()], solved["menu"].value)


def test_one_replication_of_a_learner_has_no_interval(solved):
    run = simulate(solved, [LEARNER, "menu"], rounds=200, replications=1)
    assert run.arms["ci95_low"].isna().tolist() == [True, False]
    assert run.curves.groupby("arm")["mean_low"].count()["learner"] == 0
    assert "no interval from one replication" in repr(run)


@pytest.mark.parametrize("sender", ["full_information", "empirical"])
def test_an_outcome_too_rare_to_be_seen(sender):
    found = load("rare-flood").solve()
    arm = simulate(found, [sender], rounds=500, replications=2).summary["arms"][sender]
    assert arm["ci95"][1] > found["menu" if sender == "empirical" else sender].value


def test_a_flood_among_common_outcomes():
    """With one type, `empirical` always plays the optimal menu."""
    prior, sender = [0.7 - 2e-4, 0.3, 2e-4], [[0, 1], [0, 1], [0, 100]]
    solved = Benchmarks(Game(prior, sender, [[[1, 0], [0, 1], [0, 1]]]))
    found = runs(25, solved, ["empirical", "no_information"], rounds=500)
    assert_covers([run.summary["arms"]["empirical"]["ci95"] for run in found], 0.6202)
    assert_covers([run.compare("empirical", "no_information").ci95 for run in found], 0.6202)


def test_a_rare_loss_does_not_make_the_worse_arm_win():
    prior, sender = [0.7 - 2e-4, 0.3, 2e-4], [[0, 1], [0, 1], [0, -2000]]
    solved = Benchmarks(Game(prior, sender, [[[1, 0], [0, 1], [0, 0]]]))
    arms = [Arm("bold", Fixed([[4 / 7, 3 / 7], [0, 1], [0, 1]])), "full_information"]
    found = runs(6, solved, arms, population=Phases([(500, [1])]), rounds=500)
    pairs = [run.compare("bold", "full_information") for run in found]
    assert any(pair.mean > 0 for pair in pairs)
    assert all(pair.ci95[0] < 0 for pair in pairs)
