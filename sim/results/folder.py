"""Folders and files that are either whole or plainly not, and never replace earlier results."""

import errno
import json
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from mechanisms import InputError

SUMMARY = "summary.json"
DETAILS = "details.json"
GAME = "game.json"
PARTIAL = ".partial"
_LOCK = ".lock"
_NO_LOCKS = errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP


def to_json(document: object, *, indent: int | None = 2, ascii_only: bool = False) -> str:
    return json.dumps(document, indent=indent, ensure_ascii=ascii_only, allow_nan=False) + "\n"


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_text("utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}); it is missing or damaged") from None


def write_whole(path: Path, content: str | bytes) -> None:
    """Write to the side and rename, so that no reader ever finds half of the file."""
    partial = path.with_name(f".{path.name}{PARTIAL}")
    with partial.open("wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


def contents(folder: Path) -> list[Path]:
    """What the folder holds, apart from the leavings of a process that was killed."""
    return [
        p
        for p in folder.iterdir()
        if not p.name.startswith((_LOCK, ".menusim-")) and not p.name.endswith(PARTIAL)
    ]


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make the folder if need be, and keep other processes out. Remove it if it stays empty."""
    created = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = _locked(folder / _LOCK)
    except Timeout:
        raise InputError(
            f"{folder}: another run is writing here; wait, or name another folder "
            f"(if none is, delete its {_LOCK}* files)"
        ) from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be a folder ({error.strerror}); name another") from None
    try:
        yield
    finally:
        # Elsewhere the file must go first, or a newcomer could lock it and then lose it.
        # Windows cannot remove it while it is held, and filelock does so on release.
        if os.name != "nt":
            with suppress(OSError):
                Path(lock.lock_file).unlink()
        lock.release()
        if created:
            with suppress(OSError):
                folder.rmdir()


def _locked(path: Path) -> BaseFileLock:
    """The system's lock; or, where the file system has none, a file that names its owner."""
    lock: BaseFileLock = FileLock(path, timeout=0)
    try:
        lock.acquire()
    except (NotImplementedError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
        with suppress(OSError):
            path.unlink()
        lock = SoftFileLock(path.with_name(f"{_LOCK}-file"), timeout=0)
        lock.acquire()
    return lock


@contextmanager
def fresh_folder(parent: Path, stem: str) -> Iterator[Path]:
    """Make the first of `stem`-1, `stem`-2, ... that is free, and remove it if it stays empty.

    Making a folder is atomic, so no two processes get the same.
    """
    first = not parent.exists()
    for number in count(1):
        with suppress(FileExistsError):
            (folder := parent / f"{stem}-{number}").mkdir(parents=True)
            break
    try:
        yield folder
    finally:
        with suppress(OSError):
            folder.rmdir()
            if first:
                parent.rmdir()


def expanded(path: str | PathLike[str]) -> Path:
    try:
        return Path(path).expanduser()
    except RuntimeError:  # `~name` is nobody's home, so it is just a name
        return Path(path)


def located(path: str | PathLike[str]) -> Path:
    """Absolute, with `~` expanded. It survives a change of folder, and never reads as a URI."""
    return expanded(path).absolute()


class Scratch:
    """A folder for the log of an unsaved run. It goes with its owner, or into its pickle."""

    def __init__(self, files: Mapping[tuple[str, ...], bytes] | None = None) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="menusim-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)
        unpack(self.path, files or {})

    def files(self) -> dict[tuple[str, ...], bytes]:
        return {
            path.relative_to(self.path).parts: path.read_bytes() for path in self.path.glob("*/*")
        }

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return Scratch, (self.files(),)


def unpack(folder: Path, files: Mapping[tuple[str, ...], bytes]) -> None:
    """A replication's own file comes last, since it marks the others as whole."""
    for parts in sorted(files, key=lambda parts: parts[-1].endswith(".npz")):
        (path := folder.joinpath(*parts)).parent.mkdir(exist_ok=True)
        write_whole(path, files[parts])
