"""How much of the worth of reporting is left open in games of real size, and how long it takes."""

from collections.abc import Callable, Sequence
from functools import cache, partial

from benchmarks import baselines, families
from benchmarks.measuring import measure
from mechanisms import Benchmarks, Game
from mechanisms.model.games.multi_game import AnyGame
from scenarios.studies.electorate import electorate

_SEEDS = 1, 2, 3


def _one(make: Callable[..., AnyGame], *shape: int) -> list[AnyGame]:
    return [make(*shape, seed) for seed in _SEEDS]


def _voters(count: int, listed: bool) -> list[AnyGame]:
    return [families.voters(count, listed=listed, seed=seed) for seed in (5, 6, 7)]


_JOBS: list[tuple[str, Callable[[], Sequence[AnyGame]], float]] = [
    *(
        (f"uniform {shape}", partial(_one, families.uniform, *shape), 0)
        for shape in ((50, 5, 5), (100, 4, 4), (12, 6, 4))
    ),
    *(
        (f"whole numbers {shape}", partial(_one, families.whole_numbers, *shape), 0.01)
        for shape in ((50, 5, 5), (100, 4, 4))
    ),
    ("uniform (30, 6, 5)", partial(_one, families.uniform, 30, 6, 5), 0.01),
    ("commuters (200)", partial(_one, families.commuters, 200), 0.01),
    ("uniform (20, 8, 3)", partial(_one, families.uniform, 20, 8, 3), 1 / 3),
    ("uniform (40, 8, 2)", partial(_one, families.uniform, 40, 8, 2), 1 / 3),
    ("uniform (30, 10, 10)", partial(_one, families.uniform, 30, 10, 10), 1),
    *((f"voters, listed, {n}", partial(_voters, n, True), 0.15) for n in (10, 30, 100)),
    *((f"voters, independent, {n}", partial(_voters, n, False), 0.25) for n in (10, 30, 200)),
    ("electorate 9, 15, 31", lambda: list(map(electorate, (9, 15, 31))), 1),
    ("electorate 101, 1001", lambda: list(map(electorate, (101, 1001))), 0.5),
    *(
        (f"{kind}, 30", partial(_one, partial(families.crowd, kind), 30), 1)
        for kind in ("all_of", "any_of", "S-shaped")
    ),
]


def open_share(game: AnyGame) -> tuple[float, float]:
    """The width of the worth's interval over the worth found, and the slower solve's seconds."""
    benchmarks = Benchmarks(game)
    worth, menu = benchmarks.worth, benchmarks["menu"]
    share = 0.0 if worth.high == worth.low else (worth.high - worth.low) / max(worth.value, 1e-300)
    return share, max(menu.seconds, benchmarks["no_reporting"].seconds)


@cache
def paper_lp_seconds() -> float:
    seconds = measure(baselines.full_lp, Game.random(30, 10, 10)).seconds
    print(f"\nB, the paper's LP on 30 x 10 x 10, takes {seconds:.0f} s.\n")
    return seconds


def worth() -> None:
    baseline = paper_lp_seconds()
    for warming in (families.uniform(20, 5, 5), electorate(9), families.voters(10, listed=True)):
        measure(open_share, warming)  # so that no kernel is compiled on the clock
    print("| games | open share | target | slower solve, in B | |\n| --- | --- | --- | --- | --- |")
    for name, games, target in _JOBS:
        found = [measure(open_share, game) for game in games()]
        shares, times = (
            ", ".join(f"{solution:.2g}" for solution in side)
            for side in zip(*((m.answer, m.seconds / baseline) for m in found), strict=True)
        )
        verdict = "met" if max(m.answer for m in found) <= target else "MISSED"
        print(f"| {name} | {shares} | {target:.2g} | {times} | {verdict} |", flush=True)
    print()
