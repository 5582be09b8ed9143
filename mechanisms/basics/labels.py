"""What is left until its last callers have gone. Labels are read in `mechanisms.inputs`."""

import re
import warnings
from collections.abc import Sequence


def caution(message: str) -> None:
    warnings.warn(message, stacklevel=2)


def is_pandas(values: object) -> bool:
    return hasattr(values, "iloc")


def mentioned(label: str, names: Sequence[str]) -> list[str]:
    """List the names that are whole words of the label."""

    def words(name: str) -> str:
        return " ".join(["", *re.findall(r"[^\W_]+", name.casefold()), ""])

    return sorted(name for name in names if words(name) in words(label))
