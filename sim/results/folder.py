"""Folders and files that are either whole or plainly not, and never replace earlier results."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from mechanisms import InputError

SUMMARY = "summary.json"
_PARTIAL = ".partial"
_LOCK = ".lock"


def to_json(document: object, *, indent: int | None = 2, ascii_only: bool = False) -> str:
    return json.dumps(document, indent=indent, ensure_ascii=ascii_only, allow_nan=False) + "\n"


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_text("utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}); it is missing or damaged") from None


def write_whole(path: Path, content: str | bytes) -> None:
    """Write to the side and rename, so that no reader ever finds half of the file."""
    partial = path.with_name(f".{path.name}{_PARTIAL}")
    with partial.open("wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


def contents(folder: Path) -> list[Path]:
    """What the folder holds, apart from the leavings of a process that was killed."""
    return [p for p in folder.iterdir() if p.name != _LOCK and not p.name.endswith(_PARTIAL)]


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make the folder if need be, and keep other processes out. Remove it if it stays empty."""
    created = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / _LOCK, timeout=0).acquire()
    except Timeout:
        raise InputError(
            f"{folder}: another run is writing here; wait, or name another folder"
        ) from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be a folder ({error.strerror}); name another") from None
    with lock:
        try:
            yield
        finally:
            with suppress(OSError):
                (folder / _LOCK).unlink()
                if created:
                    folder.rmdir()


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Yield a hidden folder to fill. Only on success do its files move up, the summary last."""
    with claimed(folder):
        if contents(folder):
            raise InputError(
                f"{folder}: is not empty, and a run never replaces anything; "
                "name a new folder, or remove this one"
            )
        stage = folder / _PARTIAL
        shutil.rmtree(stage, ignore_errors=True)
        stage.mkdir()
        try:
            yield stage
            for entry in sorted(stage.iterdir(), key=lambda entry: entry.name == SUMMARY):
                entry.rename(folder / entry.name)
        finally:
            shutil.rmtree(stage, ignore_errors=True)
