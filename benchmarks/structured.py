"""The optimal menu in each family of one-receiver games, in units of the paper's LP."""

from benchmarks import families, workloads
from benchmarks.measuring import measure
from benchmarks.worth import paper_lp_seconds

_PATIENCE = 2.0
"""Another method is given up after this many times the default's time."""
_BRIEF = 3.0
"""Seconds. Shorter times are noisy, so methods are compared by their best of three."""


def structured() -> None:
    seeds, baseline = (1, 2, 3), paper_lp_seconds()
    jobs = [
        ("commuters (200)", [families.commuters(200, seed) for seed in seeds], 0.04),
        ("commuters (1000)", [families.commuters(1000, seed) for seed in seeds], 1),
        ("thresholds (200, 100)", [families.thresholds(200, 100)], 0.2),
        ("quadratic (20, 20)", [families.quadratic(20, 20)], 0.05),
        ("uniform (30, 10, 10)", [families.uniform(30, 10, 10, seed) for seed in seeds], 0.02),
        ("uniform (300, 10, 10)", [families.uniform(300, 10, 10, seed) for seed in seeds], 2),
    ]
    print("| menu for | time, in B | memory | target | | over the best method's | at most 4 |")
    print("| --- " * 7 + "|")
    for name, games, target in jobs:
        found = [measure(workloads.exact, game) for game in games]
        times = ", ".join(f"{solution.seconds / baseline:.2g}" for solution in found)
        met = max(solution.seconds for solution in found) <= target * baseline
        memory, usual = max(solution.megabytes for solution in found), found[0].seconds
        repeats = 3 if usual < _BRIEF else 1
        usual = min(
            [usual, *(measure(workloads.exact, games[0]).seconds for _ in range(1, repeats))]
        )
        seconds, best = min(
            (measure(workloads.by_method, games[0], method, _PATIENCE * usual).seconds, method)
            for method in workloads.METHODS * repeats
        )
        print(
            f"| {name} | {times} | {memory:.0f} MB | {target} | {_verdict(met)} "
            f"| {usual / seconds:.2f}, {best} | {_verdict(usual <= 4 * seconds)} |",
            flush=True,
        )
    print()


def _verdict(met: bool) -> str:
    return "met" if met else "MISSED"
