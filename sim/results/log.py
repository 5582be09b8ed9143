"""The per-round log, streamed to Parquet data sets. Each replication writes its own files."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mechanisms import MarkovGame
from mechanisms.basics.arrays import Bools, Ints
from mechanisms.model.games.multi_game import AnyGame
from sim.engine.block import Block

ROUNDS = "rounds.parquet"
RECEIVERS = "receivers.parquet"

_GROUPS_PER_FILE = 500
"""A writer keeps each row group's metadata until it closes."""


class LogWriter:
    """Writes a row per round, and for many receivers also one per round and receiver."""

    def __init__(
        self, folder: Path | None, game: AnyGame, replication: int, *, payments: bool = False
    ) -> None:
        self._payments = payments
        self._folder, self._game, self._replication = folder, game, replication
        self._writers: dict[str, Any] = {}
        self._groups = 0

    def write(self, arm: str, block: Block) -> None:
        self._groups += 1
        if self._groups % _GROUPS_PER_FILE == 0:
            self.close()
        game, rounds = self._game, np.arange(block.start, block.start + len(block))
        state = _labels([game.states], block.states[None])
        signal_names = [menu.signal_names(game.actions) for menu in block.menu.marginals]
        kind = _labels(game.type_names, block.types)
        reports = (
            game.type_names
            if game.many
            else [block.menu.marginals[0].report_names(*game.type_names)]
        )
        report = _labels(reports, block.reports, missing=not block.menu.reporting)
        payments = block.payments
        choices = {
            "signal": _labels(
                signal_names, block.signals, missing=payments is not None and block.walked[0]
            ),
            "action": _labels([game.actions], block.actions.T.reshape(1, -1)),
        }
        earned = block.receiver_utility
        utilities = {
            "sender_utility": block.sender_utility,
            "receiver_utility": earned[0] if len(earned) == 1 else earned.T.copy().mean(axis=1),
        }
        if self._payments:
            utilities["payment"] = np.zeros(len(block)) if payments is None else payments
        if not game.many:
            context = {} if block.visitor is None else {"visitor": block.visitor}
            if block.situation is not None and isinstance(game, MarkovGame):
                context["situation"] = _labels([list(game.situations)], block.situation[None])
            drawn = {"type": kind, "report": report, "state": state}
            self._append(ROUNDS, arm, rounds, **context, **drawn, **choices, **utilities)
            return
        self._append(
            ROUNDS, arm, rounds, state=state, acting=block.actions.sum(axis=0), **utilities
        )
        self._append(
            RECEIVERS,
            arm,
            rounds.repeat(len(earned)),
            receiver=_labels(
                [game.receiver_names], np.tile(np.arange(len(earned)), (1, len(block)))
            ),
            type=kind,
            report=report,
            **choices,
            receiver_utility=earned.T.ravel(),
        )

    def close(self) -> None:
        while self._writers:
            self._writers.popitem()[1].close()

    def _append(self, name: str, arm: str, rounds: Ints, **columns: Any) -> None:
        table = pa.table(
            {
                "arm": _labels([[arm]], np.zeros((1, len(rounds)), np.int32)),
                "replication": np.full(len(rounds), self._replication, np.int32),
                "round": rounds,
                **columns,
            }
        )
        if name not in self._writers:
            assert self._folder is not None
            (self._folder / name).mkdir(exist_ok=True)
            # Without the Arrow schema, labels are read back as plain strings, which compare.
            self._writers[name] = pq.ParquetWriter(
                self._folder / name / f"part-{self._replication:05}-{self._groups:07}.parquet",
                table.schema,
                store_schema=False,
                use_dictionary=[column for column in table.column_names if column != "round"],
                column_encoding={"round": "DELTA_BINARY_PACKED"},
                write_statistics=False,
                compression="snappy",
                write_batch_size=16_384,
            )
        self._writers[name].write_table(table)


def expected_rows(game: AnyGame, rounds: int) -> dict[str, int]:
    """Count the rows that each log has for so many rounds."""
    if game.many:
        return {ROUNDS: rounds, RECEIVERS: rounds * len(game.viewpoints)}
    return {ROUNDS: rounds}


def log_parts(folder: Path, log: str = "*.parquet") -> Iterator[tuple[int, Path]]:
    """Give each file of a run's logs, after the number of its replication."""
    for part in folder.glob(f"{log}/part-*-*.parquet"):
        replication = part.name.split("-")[1]
        if replication.isdecimal():
            yield int(replication), part


def logged_rows(log: Path) -> Counter[int]:
    """Count a log's rows by replication. A damaged file counts for none."""
    rows: Counter[int] = Counter()
    for replication, part in log_parts(log.parent, log.name):
        with suppress(OSError, pa.ArrowException):
            rows[replication] += sum(map(len, pq.ParquetFile(part).iter_batches()))
    return rows


def _labels(names: Sequence[Sequence[str]], indices: Ints, *, missing: bool | Bools = False) -> Any:
    """Make a text column, round by round, from `[receiver, round]` indices into their names."""
    if len(names) == 1:
        words, codes = list(names[0]), indices[0].astype(np.int32)
    else:
        known: dict[str, int] = {}
        flat = np.array(
            [known.setdefault(word, len(known)) for words in names for word in words], np.int32
        )
        offsets = np.cumsum([0, *map(len, names[:-1])])
        words, codes = list(known), flat[(indices.T + offsets).ravel()]
    column = codes if missing is False else pa.array(codes, mask=np.full(len(codes), missing))
    return pa.DictionaryArray.from_arrays(column, pa.array(words, pa.string()), safe=False)
