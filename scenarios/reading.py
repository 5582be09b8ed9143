"""Turns a scenario file, in TOML or JSON, into a document."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from mechanisms import InputError
from mechanisms.inputs import UNDECODED, decode, read_bytes

MAX_SCENARIO_BYTES = 100 << 20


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
