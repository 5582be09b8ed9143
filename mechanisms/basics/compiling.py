"""Numba, for the few loops that arrays cannot express. Import a kernel's module where it is used.

Loading Numba takes a third of a second, and a kernel compiles once, into a cache on disk. So
small games must never reach one. A kernel cannot be interrupted: call it for a slice of work.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_FAST = {"reassoc", "contract", "nsz"}
"""Sums may be reordered, so that they vectorize. Infinities keep their meaning."""


def compiled(function: Function) -> Function:
    """A function that only kernels call."""
    options = {"nogil": True, "fastmath": _FAST, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # there is nowhere to keep the cache
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """A compiled function that Python calls. Numba turns a Ctrl-C during one into another error."""
    fast = compiled(function)

    @wraps(function)
    def call(*arguments: object) -> object:
        try:
            return fast(*arguments)
        except SystemError as error:
            cause: BaseException = error
            while isinstance(cause, SystemError) and cause.__cause__:
                cause = cause.__cause__
            raise cause from None

    return cast(Function, call)
