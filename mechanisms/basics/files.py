"""The one rule for writing: replace only what menusim made for the same purpose, or refuse.

A single file shows its purpose by how it begins. The files of a report cannot, so their folder
keeps a hidden list of their digests. Files are written aside and renamed, so none is half there.
"""

import hashlib
import os
import uuid
from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from mechanisms.basics.errors import InputError

HIDDEN = ".menusim-"
"""How the names of locks, lists and unfinished files begin."""

_DIGESTS = f"{HIDDEN}files"
_UNLISTED_MARKS = {
    ".png": b"Matplotlib",
    ".pdf": b"Matplotlib",
    ".html": b"menusim",
    ".csv": b"point,",
    ".parquet": b"point",
}
"""What the files of a report contain, to know them by in a run or a sweep that has no list."""


def expanded(path: str | PathLike[str]) -> Path:
    """Expand `~`. A `~name` that is nobody's home is just a name."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def located(path: str | PathLike[str]) -> Path:
    """Make a path absolute, so that it survives a change of folder and never reads as a URI."""
    return expanded(path).absolute()


def write_file(path: str | PathLike[str], content: str | bytes, mark: str | None = None) -> Path:
    """Write a file that the user named.

    It replaces a file with the same content, or one that begins with `mark`, as all that menusim
    writes for this purpose do. Any other is refused.
    """
    target, data = expanded(path), _encoded(content)
    if target.exists():
        beginning = data if mark is None else mark.encode()
        if not target.is_file():
            raise _in_the_way(target)
        with target.open("rb") as file:
            if file.read(len(beginning) + (mark is None)) != beginning:
                raise _in_the_way(target)
    write_whole(target.resolve(), data)
    return target


def write_files(folder: Path, files: Mapping[str, str | bytes], *, home: bool) -> None:
    """Write the files of a report, or none if one would replace the user's or has been edited.

    `home` says whether this is the folder of the run or sweep that is reported. Reports in their
    homes and reports elsewhere serve two purposes, and do not replace each other.
    """

    contents = {name: _encoded(files[name]) for name in files}
    known = _known(folder, home) | {_digest(data, home) for data in contents.values()}
    for path in map(folder.joinpath, contents):
        if path.exists() and not (path.is_file() and _digest(path.read_bytes(), home) in known):
            raise _in_the_way(path)
    write_whole(folder / _DIGESTS, "\n".join(sorted(known)))
    for name, data in contents.items():
        write_whole(folder / name, data)


def remove_report(folder: Path) -> None:
    """Remove the plots and the page of a run or a sweep whose results change, unless edited."""
    known = _known(folder, home=True)
    for path in folder.iterdir():
        is_drawn = path.suffix in (".png", ".pdf", ".html") and path.is_file()
        if is_drawn and _digest(path.read_bytes(), home=True) in known:
            path.unlink()


def _known(folder: Path, home: bool) -> set[str]:
    """Give the digests of what reports wrote here."""
    listed = folder / _DIGESTS
    if listed.exists():
        return set(listed.read_text("ascii", "replace").split())
    marked = _UNLISTED_MARKS.items() if home else ()
    paths = ((path, mark) for suffix, mark in marked for path in folder.glob(f"*{suffix}"))
    found = ((path.read_bytes(), mark) for path, mark in paths if path.is_file())
    return {_digest(data, home) for data, mark in found if mark in data}


def _digest(data: bytes, home: bool) -> str:
    return hashlib.sha256(b"%d" % home + data).hexdigest()


def write_whole(path: Path, content: str | bytes) -> None:
    """Write a file with no questions asked. This is for a folder that menusim has claimed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    aside = path.with_name(HIDDEN + uuid.uuid4().hex)
    try:
        with aside.open("xb") as file:
            file.write(_encoded(content))
            file.flush()
            os.fsync(file.fileno())
        aside.replace(path)
    finally:
        aside.unlink(missing_ok=True)


def _encoded(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def _in_the_way(path: Path) -> InputError:
    return InputError(
        f"{path}: exists already, and is not as menusim wrote it for this purpose; "
        "choose another name, or move it"
    )
