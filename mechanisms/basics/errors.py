"""The errors that the project raises on purpose."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """A game, menu, scenario, file or agent is not valid.

    It is a `ValueError`. The message names the argument or the key, and says how to mend it.
    """


class MarginError(InputError):
    """It is proven that no strategy of a regime has the margin that was asked for."""

    def __init__(self, message: str = "margin: cannot be met") -> None:
        super().__init__(message)


class SolverError(RuntimeError):
    """A solver failed, or its result did not pass the audit.

    It is a `RuntimeError`. No number is returned that the solver cannot stand behind.
    """


class PrecisionError(SolverError):
    """A failure that rounding is the likely cause of."""

    def __str__(self) -> str:
        return f"{super().__str__()}. The payoffs may span too many powers of ten"


@contextmanager
def under(prefix: str) -> Iterator[None]:
    """Put `prefix` before the message of our own input errors. A user's subclass is left alone."""
    try:
        yield
    except InputError as error:
        if type(error).__module__.partition(".")[0] in ("mechanisms", "scenarios"):
            error.args = (f"{prefix}{error}",)
        raise


def suggestion(word: str, options: Iterable[str]) -> str:
    """Say what to write in place of an unknown `word`."""
    known = list(options)
    close = get_close_matches(word, known, n=1)
    if close:
        return f"did you mean {close[0]!r}?"
    more = ", ..." if len(known) > 12 else ""
    return f"use one of {', '.join(map(repr, known[:12]))}{more}"
