"""The one way to find which type, state, action, receiver or column a user means."""

import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from mechanisms.basics import checks
from mechanisms.basics.arrays import Ints
from mechanisms.basics.errors import InputError, suggestion


class Names:
    """The names of some things, each of which is called a `noun` in messages.

    A name is found as it is written, or else in another letter case or spacing, if just one fits.
    """

    def __init__(self, noun: str, names: Iterable[Any] = ()) -> None:
        self.noun = noun
        self.adopt(names)

    def adopt(self, names: Iterable[Any]) -> None:
        """Take these names. One string is kept as it is, for `checks.names` to refuse."""
        self.names: Sequence[str] = names if isinstance(names, str) else tuple(map(str, names))
        self._exact: dict[str, list[int]] = {}
        self._loose: dict[str, list[int]] = {}

    def matches(self, label: object) -> list[int]:
        """List the index of each name that the label may be."""
        if not self._exact:
            for index, name in enumerate(self.names):
                self._exact.setdefault(name, []).append(index)
                self._loose.setdefault(folded(name), []).append(index)
        if is_blank(label):
            return []
        written = text(label)
        exact = self._exact.get(written) or self._exact.get(written.strip())
        # A spreadsheet puts an apostrophe before text that looks like a number or a formula.
        unquoted = folded(written).removeprefix("'")
        return exact or self._loose.get(folded(written)) or self._loose.get(unquoted, [])

    def count(self, labels: Iterable[Any]) -> int:
        """Count the labels that are names."""
        return sum(bool(self.matches(label)) for label in labels)

    def by_name(self, labels: Iterable[Any]) -> list[int | None]:
        """Give the index that each label names, or `None`."""
        return [found[0] if len(found) == 1 else None for found in map(self.matches, labels)]

    def by_name_or_index(self, labels: Sequence[Any]) -> list[int | None]:
        """Give the index that each label stands for, or `None` if it is unknown or ambiguous.

        Numbers are indices, unless all are names and some are no index. A number that is the name
        of one thing and the index of another is ambiguous.
        """
        named = self.by_name(labels)
        numbers = {
            place: self._as_index(label)
            for place, label in enumerate(labels)
            if not isinstance(label, str)
        }
        if None in numbers.values() and all(named[place] is not None for place in numbers):
            return named
        for place, index in numbers.items():
            named[place] = index if named[place] in (None, index) else None
        return named

    def _as_index(self, label: object) -> int | None:
        digits = "" if isinstance(label, str) else text(label)
        return int(digits) if digits.isdecimal() and int(digits) < len(self.names) else None

    def problem(self, label: object) -> str:
        """Say why the label was not found."""
        found, written = [self.names[index] for index in self.matches(label)], text(label)[:80]
        if is_blank(label):
            return f"is missing; give a {self.noun}"
        if len(found) > 1:
            return f"{written!r} could be any of {found}; write it exactly as one of them"
        if found:
            return (
                f"{written} is the name of a {self.noun}, and may be meant as an index; give "
                f"names as text, such as {written!r} (`.astype(str)` in pandas)"
            )
        return f"there is no {self.noun} {written!r}; {suggestion(written, self.names)}"

    def find(self, label: object) -> str:
        """Give the name that the label stands for."""
        (index,) = self.by_name([label])
        if index is None:
            raise InputError(self.problem(label))
        return self.names[index]

    def indices(self, key: str, items: Any) -> Ints:
        """Give the index of each item of a sequence of names or indices."""
        codes, distinct = factorized(items)
        found = self.by_name_or_index(distinct)
        if None in found:
            code = found.index(None)
            raise InputError(f"{key}[{np.argmax(codes == code)}]: {self.problem(distinct[code])}")
        return np.array(found, np.intp)[codes]


def factorized(items: Any) -> tuple[Ints, list[Any]]:
    """Give a code for each item, and the distinct items that the codes point to."""
    if hasattr(items, "factorize"):
        with suppress(TypeError):  # a list in the place of a name, which is dealt with below
            codes, distinct = items.factorize()
            if codes.min() >= 0:
                return codes, distinct.tolist()
            return np.where(codes < 0, len(distinct), codes), [*distinct.tolist(), None]
    if type(items) is np.ndarray and items.ndim == 1 and items.dtype.kind in "iu":
        distinct = np.unique(items)
        return np.searchsorted(distinct, items), distinct.tolist()
    items = listed(items)
    try:
        code_of = {item: code for code, item in enumerate(dict.fromkeys(items))}
    except TypeError:  # a list in the place of a name
        return factorized([item if np.isscalar(item) else repr(item) for item in items])
    return np.fromiter(map(code_of.__getitem__, items), np.intp, len(items)), list(code_of)


def listed(items: Any) -> list[Any]:
    """List the items as Python objects. What is masked or null becomes `None`."""
    if hasattr(items, "to_pylist"):
        return list(items.to_pylist())
    return list(items.tolist() if hasattr(items, "tolist") else items)


def is_blank(label: object) -> bool:
    """Tell whether a cell is a gap. NaN and NaT alone differ from themselves."""
    if isinstance(label, str):
        return not label.strip()
    return checks.is_missing(label) or label != label


def text(label: object) -> str:
    """Write a label as a name. A column that once had a gap holds 1.0 for 1."""
    if isinstance(label, tuple):
        return ", ".join(map(text, label))
    return str(int(label)) if isinstance(label, float) and label.is_integer() else str(label)


@lru_cache(maxsize=1 << 15)
def folded(name: str) -> str:
    """Remove what people vary by accident: letter case, spaces, and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).replace("\u200b", "").split()).casefold()


def few(names: Sequence[Any]) -> str:
    """List the first names, for a message."""
    shown = ", ".join(repr(text(name)[:40]) for name in names[:8])
    return f"{shown}, ..." if len(names) > 8 else shown
