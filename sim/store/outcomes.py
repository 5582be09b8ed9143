"""Finished replications, kept one to a file, from which a run is resumed or extended."""

import io
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mechanisms import InputError
from mechanisms.basics.files import write_whole
from sim.results.replication import Outcome

REPLICATIONS = "replications"


def save_outcomes(folder: Path, replication: int, outcomes: Sequence[Outcome]) -> None:
    """Mark a replication as finished. Its log must be closed first."""
    arrays: Any = {
        f"{arm}.{name}": array
        for arm, outcome in enumerate(outcomes)
        for name, array in outcome.items()
    }
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    write_whole(folder / REPLICATIONS / f"{replication:05}.npz", buffer.getvalue())


def finished(*folders: Path) -> dict[int, Path]:
    paths = (path for folder in folders for path in folder.glob(f"{REPLICATIONS}/[0-9]*.npz"))
    return {int(path.stem): path for path in paths if path.stem.isdecimal()}


def load_outcomes(path: Path) -> list[Outcome]:
    outcomes: dict[int, Outcome] = {}
    try:
        with np.load(path, allow_pickle=False) as arrays:
            for key in arrays:
                arm, _, name = key.partition(".")
                outcomes.setdefault(int(arm), {})[name] = arrays[key]
    except (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{path}: is damaged ({error}); delete it, and it is played again"
        ) from None
    return list(outcomes.values())
