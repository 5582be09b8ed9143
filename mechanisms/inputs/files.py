"""The one place where users' files become text."""

import json
from pathlib import Path

from mechanisms.basics.errors import InputError

MAX_TABLE_BYTES = 256 << 20
UNDECODED = "\N{REPLACEMENT CHARACTER}"
"""Stands for bytes that are not in a file's encoding. It is refused wherever it would be used."""


def read_bytes(path: Path, limit: int = MAX_TABLE_BYTES) -> bytes:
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
