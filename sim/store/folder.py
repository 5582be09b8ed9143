"""What the folders of runs and sweeps share: their JSON, their lock, and finding a free one."""

import json
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from mechanisms import InputError
from mechanisms.basics.files import HIDDEN, write_whole

SUMMARY = "summary.json"
DETAILS = "details.json"
GAME = "game.json"
PARTIAL = ".partial"


def to_json(document: object, *, indent: int | None = 2, ascii_only: bool = False) -> str:
    return json.dumps(document, indent=indent, ensure_ascii=ascii_only, allow_nan=False) + "\n"


def read_json(path: Path) -> dict[str, Any]:
    """Read one of a folder's JSON files, each of which holds a table."""
    try:
        content: dict[str, Any] = {**json.loads(path.read_text("utf-8"))}
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{path}: cannot be read ({error}); it is missing or damaged") from None
    return content


def contents(folder: Path) -> list[str]:
    """Name what a folder holds, apart from menusim's hidden files. A missing one holds nothing."""
    return [path.name for path in folder.glob("*") if not path.name.startswith(HIDDEN)]


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make the folder if need be, and keep other processes out. Remove it if it stays empty."""
    created, lock = not folder.exists(), FileLock(folder / f"{HIDDEN}lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder}: another run is writing here; wait, or name another") from None
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be made and locked ({error.strerror}); name another folder"
        ) from None
    try:
        yield
    finally:
        # The file must go first, or a newcomer could lock it and then lose it. Windows cannot
        # remove it while it is held, and there filelock does so on release.
        if os.name != "nt":
            Path(lock.lock_file).unlink(missing_ok=True)
        lock.release()
        if created:
            with suppress(OSError):
                folder.rmdir()


@contextmanager
def fresh_folder(parent: Path, stem: str) -> Iterator[Path]:
    """Make the first of `stem`-1, `stem`-2, ... that is free, and remove it if it stays empty.

    Making a folder is atomic, so no two processes get the same.
    """
    created = not parent.exists()
    for number in count(1):
        with suppress(FileExistsError):
            folder = parent / f"{stem}-{number}"
            folder.mkdir(parents=True)
            break
    try:
        yield folder
    finally:
        with suppress(OSError):
            folder.rmdir()
            if created:
                parent.rmdir()


class Scratch:
    """A temporary folder for logs. It goes with its owner, and its files go into its pickle."""

    def __init__(self, files: Mapping[str, bytes] | None = None) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="menusim-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)
        for name, data in (files or {}).items():
            write_whole(self.path / name, data)

    def files(self) -> dict[str, bytes]:
        return {
            path.relative_to(self.path).as_posix(): path.read_bytes()
            for path in self.path.glob("*/*")
        }

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return Scratch, (self.files(),)
