"""How the default compares with the best method asked for by name, on games drawn at random."""

from collections.abc import Callable, Iterator
from itertools import count, islice

import numpy as np

from benchmarks import families, workloads
from benchmarks.measuring import measure
from mechanisms import Game

_GAMES, _SEED = 36, 22
_ACCEPTED = 4
"""Times the best method's time."""


def choice() -> None:
    ratios = []
    for name, game in islice(_drawn(), _GAMES):
        found = measure(workloads.against_the_best, game)
        ratios.append(found.answer)
        if found.answer > _ACCEPTED:
            print(
                f"- {name}: {found.answer:.2f} times the best, in {found.seconds:.2g} s", flush=True
            )
    print(
        f"- {sum(ratio <= _ACCEPTED for ratio in ratios)} of {_GAMES} games are within "
        f"{_ACCEPTED} times the best method. The median is {np.median(ratios):.2f}, and the worst "
        f"{max(ratios):.2f}."
    )


def _drawn() -> Iterator[tuple[str, Game]]:
    """The families in turn, at sizes that take from a twentieth of a second to a minute."""
    rng = np.random.default_rng(_SEED)

    def sizes(fits: Callable[..., bool], *spans: tuple[int, int]) -> list[int]:
        while True:
            drawn = np.exp(rng.uniform(*np.log(spans).T)).astype(int).tolist()
            if fits(*drawn):
                return list(drawn)

    for seed in count(100):
        line = [sizes(lambda m, d: m * d < 32_000, (40, 700), (8, 160)) for _ in range(2)]
        grid = [sizes(lambda m, d: m * d**3 < 3e5, (8, 200), (5, 24)) for _ in range(2)]
        free = [
            sizes(
                lambda m, d, a: 2_500 < m * d * a**2 < 4e5 and m * a < 2_000,
                (10, 500),
                (3, 50),
                (2, 16),
            )
            for _ in range(4)
        ]
        calls: list[tuple[Callable[..., Game], list[int]]] = [
            (families.thresholds, line[0]),
            (families.random_thresholds, [*line[1], seed]),
            (families.quadratic, grid[0]),
            (families.random_biases, [*grid[1], seed]),
            (families.commuters, [*sizes(bool, (40, 700)), seed]),
            (families.uniform, [*free[0], seed]),
            (families.whole_numbers, [*free[1], seed]),
            (families.blends, [*free[2], *sizes(bool, (1, 6)), seed]),
            (families.buyers, [*free[3], seed]),
        ]
        for make, arguments in calls:
            yield f"{make.__name__}{tuple(arguments)}", make(*arguments)
