"""Reading a log of 5 million rows, in units of pandas' `value_counts` on it."""

import time
from itertools import product

import numpy as np
import pandas as pd

from agents import Replay
from mechanisms import Game

_ROWS, _TARGET = 5_000_000, 2


def reading() -> None:
    rng = np.random.default_rng(0)
    names = {"type": list("abcde"), "state": list("wxyz"), "action": ["pass", "buy"]}
    payoffs = pd.DataFrame(product(*names.values()), columns=list(names)).assign(value=0)
    drawn = pd.DataFrame({key: rng.choice(names[key], _ROWS) for key in ("type", "state")})
    game = Game.from_tables(payoffs, payoffs, drawn)
    jobs = {
        "`Game.from_tables`": lambda log: Game.from_tables(payoffs, payoffs, log),
        "`Replay`": lambda log: Replay(log).looked_up(game),
    }
    print("| job | columns | time, in `value_counts` | target |")
    print("| --- | --- | --- | --- |")
    for (name, job), dtype in product(jobs.items(), ("str", "category", "object")):
        log = drawn.astype(dict.fromkeys(drawn, dtype))
        start = time.process_time()
        log.value_counts()
        counted = time.process_time()
        job(log)
        share = (time.process_time() - counted) / (counted - start)
        print(f"| {name} | {dtype} | {share:.1f} | {_TARGET} |", flush=True)
    print()
