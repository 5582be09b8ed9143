"""An exact optimum with its proof, and the file that holds it."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mechanisms.basics.errors import InputError, SolverError
from mechanisms.basics.files import write_file
from mechanisms.exact import verify
from mechanisms.exact.games import ExactGame, ExactMultiGame


class Proof(NamedTuple):
    """The parts of a certificate that a solver finds. The strategy has at least a `menu`."""

    value: Fraction
    strategy: dict[str, Any]
    dual: dict[str, Any]


class Posterior(NamedTuple):
    """A signal that a type gets. It has no `beliefs` if the type held it to be impossible."""

    receiver: int
    kind: int
    signal: int
    action: int
    chance: Fraction
    beliefs: list[Fraction]


@dataclass(frozen=True, eq=False, repr=False)
class Fractions:
    """A benchmark in exact arithmetic, from `Solution.fractions`. Its proof has passed the checker.

    Attributes:
        value: the optimum, as a `Fraction`.
        menu: lists of fractions, nested as `[report][state][signal]`. With no reporting step there
            is one report. Many receivers have such a table each.
        differs: whether `value` is not the value in floats, up to the tolerance of "exact".
        same_menu: whether `menu` is the solution's own. If not, it is another optimum, which may
            give the receivers more or less, whatever `prefer` was.
    """

    value: Fraction
    menu: list[Any]
    differs: bool
    same_menu: bool
    _game: ExactGame | ExactMultiGame = field(kw_only=True)
    _certificate: dict[str, Any] = field(kw_only=True)

    def __repr__(self) -> str:
        remarks = ", not as in floats" if self.differs else ""
        remarks += "" if self.same_menu else ", by another menu"
        return f"<Fractions: {self._certificate['benchmark']} is {text(self.value)}{remarks}>"

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain data, with each fraction as text such as "4/15"."""
        names = "value", "menu", "differs", "same_menu"
        return {name: plain(getattr(self, name)) for name in names}

    def _posteriors(self) -> Iterator[Posterior]:
        game, is_single = self._game, self._certificate["benchmark"] in verify.SINGLE_SCHEMES
        menus = [self.menu] if isinstance(game, ExactGame) else self.menu
        for r, receiver in enumerate(game.receivers):
            for kind, held in enumerate(receiver.beliefs):
                scheme = np.array(menus[r][0 if is_single else kind])
                actions = list(range(scheme.shape[1]))
                if is_single and isinstance(game, ExactGame):
                    actions = game.answers(kind, scheme)
                for signal, sent in enumerate(scheme.T):
                    chance, believed = game.true_chances[kind] @ sent, held @ sent
                    if chance or believed:
                        beliefs = list(held * sent / believed) if believed else []
                        yield Posterior(r, kind, signal, actions[signal], chance, beliefs)

    def _write(self, path: str | os.PathLike[str]) -> Path:
        """Save the certificate, with a line for each of its parts and theirs."""
        content = _lines(self._certificate, depth=2) + "\n"
        if len(content) > verify.MAX_BYTES:
            raise InputError(
                f"certificate: would have {len(content):,} bytes, over the limit of "
                f"{verify.MAX_BYTES:,}; give fewer types, or payoffs with fewer digits"
            )
        return write_file(path, content, mark=f'{{\n  "format": "{verify.FORMAT}"')


def checked(game: ExactGame | ExactMultiGame, benchmark: str, proof: Proof) -> dict[str, Any]:
    """The certificate as plain data, once the checker has passed it."""
    head = {"format": verify.FORMAT, "version": verify.VERSION, "benchmark": benchmark}
    parts = {"game": game.data(), "strategy": proof.strategy, "dual": proof.dual}
    certificate: dict[str, Any] = plain(head | {"value": proof.value} | parts)
    try:
        verify.Checker().check(certificate)
    except verify.TooLargeError as fault:
        raise InputError(
            f"fractions: the proof is over the checker's limits ({fault}); "
            "give a smaller game, or numbers with fewer digits"
        ) from None
    except verify.NotProvenError as fault:
        raise SolverError(f"the exact solution did not pass the checker: {fault}") from None
    return certificate


def text(number: Fraction) -> str:
    """As `str` gives it, which refuses more than 4,300 digits."""
    top, bottom = (f"{Decimal(part):f}" for part in number.as_integer_ratio())
    return top if bottom == "1" else f"{top}/{bottom}"


def plain(data: Any) -> Any:
    """For JSON, with fractions as text."""
    if isinstance(data, Fraction):
        return text(data)
    if isinstance(data, dict):
        return {key: plain(part) for key, part in data.items()}
    if isinstance(data, np.ndarray):
        return plain(data.tolist())
    return [plain(part) for part in data] if isinstance(data, list | tuple) else data


def _lines(data: Any, depth: int, indent: str = "") -> str:
    if not (depth and data and isinstance(data, dict)):
        return json.dumps(data)
    inner = indent + "  "
    lines = [f'{inner}"{key}": {_lines(part, depth - 1, inner)}' for key, part in data.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
