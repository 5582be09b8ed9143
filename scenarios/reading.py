"""The one place where users' files become text, and scenario files become documents."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from mechanisms import InputError

MAX_SCENARIO_BYTES = 100 << 20
MAX_TABLE_BYTES = 32 << 20
UNDECODED = "\N{REPLACEMENT CHARACTER}"
"""Stands for bytes that are not in a file's encoding. It is refused wherever it would be used."""


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if not path.is_file():
            raise InputError(
                "is a folder; name a file" if path.is_dir() else "does not exist; check the path"
            )
        size = path.stat().st_size
        if size > limit:
            raise InputError(
                f"is {size:,} bytes, over the limit of {limit:,} ({limit >> 20} MB); "
                "use a smaller file"
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})") from None


def decode(data: bytes, encoding: str | None = None) -> str:
    """Decode as a byte-order mark says, or else as `encoding`, or else as UTF-8."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("is a workbook or an archive; save it as plain text (CSV for a table)")
    marked = json.detect_encoding(data)
    try:
        text = data.decode(encoding if encoding and marked == "utf-8" else marked, "replace")
    except (LookupError, ValueError):
        raise InputError(f"encoding: {encoding!r} is not known; use one like 'cp1252'") from None
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\0", UNDECODED)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_document(path: Path) -> dict[str, Any]:
    """Read TOML, or JSON if the name or the first character says so."""
    text = decode(read_bytes(path, MAX_SCENARIO_BYTES))
    document = _parse(text, path)
    if UNDECODED in text and UNDECODED in repr(document):  # a comment may hold anything
        line = text.count("\n", 0, text.index(UNDECODED)) + 1
        raise InputError(f"line {line}: is not UTF-8 text; save the file with that encoding")
    return document


def _parse(text: str, path: Path) -> dict[str, Any]:
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        document = json.loads(text, object_pairs_hook=_unique) if is_json else tomllib.loads(text)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        if "\N{NO-BREAK SPACE}" in text:  # as pasted from a web page
            return _parse(text.replace("\N{NO-BREAK SPACE}", " "), path)
        advice = 'use straight quotes (")' if re.search("[“”„]", text) else "mend the syntax there"
        if UNDECODED in text:
            advice += ", and save the file with the encoding UTF-8"
        raise InputError(
            f"is not valid {'JSON' if is_json else 'TOML'}: {error}; {advice}"
        ) from None
    if not isinstance(document, dict):
        raise InputError("must be a table of keys with a `game`; see `menusim new`")
    return document


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"{key}: is given twice; keep one")
        table[key] = value
    return table
