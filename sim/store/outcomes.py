"""Finished replications, kept one to a file, from which a run is resumed or extended."""

import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mechanisms import InputError
from sim.results.replication import Outcome

REPLICATIONS = "replications"
_DAMAGE = OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error


def save_outcomes(folder: Path, replication: int, outcomes: Sequence[Outcome]) -> None:
    """Mark a replication as finished, once its log is closed. Checksums tell if it is whole."""
    arrays: Any = {
        f"{arm}.{name}": array
        for arm, outcome in enumerate(outcomes)
        for name, array in outcome.items()
    }
    (folder / REPLICATIONS).mkdir(exist_ok=True)
    np.savez_compressed(folder / REPLICATIONS / f"{replication:05}.npz", **arrays)


def finished(*folders: Path) -> dict[int, Path]:
    paths = (path for folder in folders for path in folder.glob(f"{REPLICATIONS}/[0-9]*.npz"))
    return {int(path.stem): path for path in paths if path.stem.isdecimal()}


def is_whole(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except _DAMAGE:
        return False


def load_outcomes(path: Path) -> list[Outcome]:
    outcomes: dict[int, Outcome] = {}
    try:
        with np.load(path, allow_pickle=False) as arrays:
            for key in arrays:
                arm, _, name = key.partition(".")
                outcomes.setdefault(int(arm), {})[name] = arrays[key]
    except _DAMAGE as error:
        raise InputError(
            f"{path}: is damaged ({error}); delete it, and it is played again"
        ) from None
    return list(outcomes.values())
