"""The optimal menu in each family of one-receiver games, in units of the paper's LP."""

from benchmarks import families, workloads
from benchmarks.measuring import measure
from benchmarks.worth import paper_lp_seconds


def structured() -> None:
    seeds, baseline = (1, 2, 3), paper_lp_seconds()
    jobs = [
        ("commuters (200)", [families.commuters(200, seed) for seed in seeds], 0.04),
        ("commuters (500)", [families.commuters(500)], 0.5),
        ("thresholds (200, 100)", [families.thresholds(200, 100)], 0.2),
        ("quadratic (20, 20)", [families.quadratic(20, 20)], 0.05),
        ("uniform (30, 10, 10)", [families.uniform(30, 10, 10, seed) for seed in seeds], 0.02),
    ]
    print("| menu for | time, in B | memory | target | |\n| --- | --- | --- | --- | --- |")
    for name, games, target in jobs:
        found = [measure(workloads.exact, game) for game in games]
        times = ", ".join(f"{own.seconds / baseline:.2g}" for own in found)
        verdict = "met" if max(own.seconds for own in found) <= target * baseline else "MISSED"
        memory = max(own.megabytes for own in found)
        print(f"| {name} | {times} | {memory:.0f} MB | {target} | {verdict} |", flush=True)
    print()
