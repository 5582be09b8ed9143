"""`python -m benchmarks [JOB ...]` prints a Markdown table. With no names, it runs every job."""

import sys
from collections.abc import Callable
from functools import cache

import numpy as np

from benchmarks import (
    baselines,
    choice,
    cliffs,
    families,
    growth,
    learning,
    logit,
    ratios,
    reading,
    repeated,
    selling,
    structured,
    workloads,
    worth,
)
from benchmarks.measuring import Measured, measure
from mechanisms import Game, solve


def row(job: str, ours: Measured, baseline: Measured, target: float, per: float = 1) -> None:
    """`target` is the least speed-up wanted. `per` is how much more work our side did."""
    ratio = baseline.seconds * per / ours.seconds
    times = [
        f"{side.seconds:.3g} s" + f", {side.megabytes:.0f} MB" * (side.megabytes > 0)
        for side in (ours, baseline)
    ]
    verdict = "met" if ratio >= target else "MISSED"
    print(
        f"| {job} | {times[0]} | {times[1]} | {ratio:.3g} | {target:.3g} | {verdict} |", flush=True
    )


def agree(first: float, second: float, tolerance: float = 1e-6) -> None:
    if not abs(first - second) <= tolerance:
        sys.exit(f"the answers differ: {first} and {second}")


def menu() -> None:
    sides = []
    for seed in range(3):
        game = Game.random(30, 10, 10, seed)
        ours, baseline = measure(workloads.exact, game), measure(baselines.full_lp, game)
        agree(ours.answer, baseline.answer)
        row(f"menu, 30 x 10 x 10, seed {seed}", ours, baseline, 10)
        sides.append(baseline)
    ours = measure(workloads.exact, Game.random(100, 10, 10))
    row("menu, 100 x 10 x 10, against the baseline on 30", ours, sides[0], 1 / 3)


def designs() -> None:
    game, rng = families.uniform(100, 4, 4), np.random.default_rng(0)
    plain = measure(workloads.exact, game)
    for key, value in {
        "margin": 0.01,
        "priors": 0.9 * game.prior + 0.1 * rng.dirichlet(np.ones(4), 3),
        "prior_radius": 0.02,
        "distributions": rng.dirichlet(np.ones(100), 3),
    }.items():
        ours = measure(workloads.exact, game, "menu", {key: value})
        row(f"menu, 100 x 4 x 4, with {key}, against the plain one", ours, plain, 1 / 4)


def no_reporting() -> None:
    game = Game.random(8, 4, 3)
    ours = measure(workloads.exact, game, "no_reporting")
    baseline = measure(baselines.signal_per_profile, game)
    agree(ours.answer, baseline.answer)
    row("no_reporting, 8 x 4 x 3", ours, baseline, 20)
    for size in 40, 100, 200:
        game = families.thresholds(size, size)
        ours, menu = (measure(workloads.exact, game, name) for name in ("no_reporting", "menu"))
        agree(ours.answer, menu.answer)
        row(f"no_reporting, thresholds {size} x {size}, against the menu", ours, menu, 0.1)


@cache
def _all_subsets(utility: str, seed: int) -> Measured:
    game = families.crowd(utility, 15, seed)
    baseline = measure(baselines.all_subsets_lp, game)
    agree(solve(game).value, baseline.answer)
    return baseline


def many() -> None:
    solve(families.crowd("majority", 100))  # so that no side pays for compiling
    jobs = [("majority", 1000, seed, 0.5) for seed in range(3)]
    jobs += [("S-shaped", 1000, seed, 1 / 3) for seed in range(3)]
    jobs += [("S-shaped", 50, 0, 1), ("random steps", 50, 0, 1), ("all_of", 500, 0, 1)]
    for utility, size, seed, target in jobs:
        ours = measure(workloads.exact, families.crowd(utility, size, seed))
        row(
            f"{utility}, {size} receivers, seed {seed}, against 15",
            ours,
            _all_subsets(utility, seed),
            target,
        )
    for seed in range(3):
        ours = measure(workloads.exact, families.voters(10_000, listed=True, seed=5 + seed))
        name = f"10,000 listed voters, seed {5 + seed}, against 15"
        row(name, ours, _all_subsets("majority", seed), 1 / 3)


def rounds() -> None:
    game, few = Game.random(4, 4, 3), 500_000
    baseline = measure(baselines.simpy_loop, game, few)
    for count, log, target in ((10**8, False, 200), (2 * 10**7, True, 30)):
        ours = measure(workloads.rounds, game, "menu", count, log)
        agree(ours.answer, baseline.answer, 5 * 0.5 / few**0.5)  # five standard errors at most
        row(
            f"{count:,} rounds, {'full' if log else 'no'} log, against {few:,}",
            ours,
            baseline,
            target,
            count / few,
        )


def no_regret() -> None:
    game, count = Game.random(10, 5, 5), 2_000
    ours = measure(workloads.rounds, game, "no_regret", count)
    baseline = min((measure(baselines.full_lp, game) for _ in range(3)), key=lambda m: m.seconds)
    agree(ours.answer, baseline.answer, 5 * 0.5 / count**0.5)
    row(f"{count:,} no_regret rounds, 10 x 5 x 5, against one cold LP", ours, baseline, 10, count)


def sweep() -> None:
    two, one = (Measured(*workloads.grid(workers), 0) for workers in (2, 1))
    agree(two.answer, one.answer, 0)
    row("a sweep on two workers, against one", two, one, 1.7)


def limits() -> None:
    print()
    for count, log in ((10**7, False), (10**8, False), (10**7, True), (10**8, True)):
        ours = measure(workloads.rounds, Game.random(4, 4, 3), "menu", count, log)
        kind = "full" if log else "no"
        print(f"- {count:,} rounds, {kind} log: {ours.seconds:.2f} s, {ours.megabytes:.0f} MB")
    gaps = [
        measure(workloads.relative_gap, families.crowd("any_of", 100, seed)) for seed in range(5)
    ]
    gap, slowest = max(m.answer for m in gaps), max(m.seconds for m in gaps)
    print(f"- any_of, 100 receivers, 5 seeds: gap at most {gap:.3%}, in {slowest:.1f} s")
    for argument in ("--help", "list"):
        print(f"- menusim {argument}: {workloads.command(argument):.2f} s")


JOBS: dict[str, Callable[[], None]] = {
    job.__name__: job
    for job in (
        menu,
        designs,
        no_reporting,
        structured.structured,
        choice.choice,
        worth.worth,
        logit.logit,
        learning.learning,
        repeated.repeated,
        selling.selling,
        many,
        rounds,
        no_regret,
        sweep,
        reading.reading,
        cliffs.cliffs,
        ratios.ratios,
        limits,
        growth.growth,
    )
}

if __name__ == "__main__":
    unknown = set(sys.argv[1:]) - set(JOBS)
    if unknown:
        sys.exit(f"no job {min(unknown)!r}; the jobs are {', '.join(JOBS)}")
    print(
        "| job | menusim | baseline | speed-up | target | |\n| --- | --- | --- | --- | --- | --- |"
    )
    for name in sys.argv[1:] or JOBS:
        JOBS[name]()
