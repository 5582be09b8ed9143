"""A sweep's finished points, kept one to a file."""

import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mechanisms import InputError
from sim.store.folder import read_json, to_json

MANIFEST = "sweep.json"
FAILURES = "failures.json"


def save_point(folder: Path, index: int, point: Mapping[str, Any]) -> None:
    """Write a point in place, which is quick. Its checksum tells if only a part got there."""
    (folder / "points").mkdir(exist_ok=True)
    text = to_json({**point, "checksum": _checksum(point)}, indent=None)
    (folder / "points" / f"{index:06}.json").write_text(text, "utf-8")


def read_points(folder: Path) -> Iterator[tuple[int, dict[str, Any]]]:
    """Give each point that is whole, after its index. A damaged one counts as not played."""
    for path in sorted(folder.glob(f"points/{'[0-9]' * 6}.json")):
        try:
            point = read_json(path)
            saved = point.pop("checksum", None)
            is_old = saved is None and "benchmarks" in point and "record" not in point
            whole = is_old or saved == _checksum(point)
        except (InputError, ValueError):
            continue
        if whole:
            yield int(path.stem), point


def _checksum(point: Mapping[str, Any]) -> str:
    return hashlib.sha256(to_json(point, indent=None).encode()).hexdigest()[:16]
