"""Numba, for the few loops that arrays cannot express. Import a kernel's module where it is used.

Loading Numba takes a third of a second, and a kernel compiles once, into a cache on disk. So
small games must never reach one. A kernel cannot be interrupted: call it for a slice of work.

Numba compiles anew only when a kernel's own file has changed. So all that a kernel calls or reads
is defined in that file. After a change to the options here, delete the `__pycache__` folders.
"""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, TypeVar, cast

from mechanisms.basics.stopwatch import stopwatch

with stopwatch.paused():
    import numba
    from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_STRICT: Mapping[str, object] = {"nogil": True, "error_model": "numpy"}
"""No `fastmath`: it lets the optimizer choose how to round, and a function is optimized anew in
each kernel that calls it. Which copy runs depends on what was compiled and what was loaded."""
_INLINED = {**_STRICT, "forceinline": True}
_REORDERED = {**_INLINED, "fastmath": {"reassoc", "contract", "nsz"}}
"""Sums may be reordered. Every call is inlined, so that a kernel has only one copy to run."""


class _Uncounted(event.Listener):  # type: ignore[misc]
    """Keeps compiling, and reading the cache, out of the running times that are reported."""

    def on_start(self, _: object) -> None:
        stopwatch.pause()

    def on_end(self, _: object) -> None:
        stopwatch.resume()


event.register("numba:compiler_lock", _Uncounted())


def compiled(function: Function, options: Mapping[str, object] = _STRICT) -> Function:
    """Compile a function that only kernels call. It is cached as a part of them."""
    return cast(Function, numba.njit(**options)(function))


def kernel(function: Function, options: Mapping[str, object] = _STRICT) -> Function:
    """Compile a function that Python calls, and cache it. It must raise no error of its own."""
    try:
        fast = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder can be written, so each process compiles for itself
        fast = numba.njit(**options)(function)

    @wraps(function)
    def call(*arguments: object) -> object:
        try:
            return fast(*arguments)
        except SystemError as error:  # Numba makes this of a Ctrl-C
            cause: BaseException = error
            while isinstance(cause, SystemError) and cause.__cause__:
                cause = cause.__cause__
            raise cause from None
        except (AttributeError, ImportError):  # an older version's index names a class that is gone
            fast.recompile()
            return fast(*arguments)
        except (numba.NumbaError, MemoryError):
            raise
        except Exception as error:  # reading a damaged file can raise anything
            raise OSError(
                f"the cache of compiled code cannot be used ({error!r}); delete the folder "
                f"{fast.stats.cache_path}, or set NUMBA_CACHE_DIR to another"
            ) from error

    return cast(Function, call)


def inlined(function: Function) -> Function:
    """Compile a function into each caller. Calls, which copy each array's header, add a third."""
    return compiled(function, _INLINED)


def reordered(function: Function) -> Function:
    """Inline a function, with sums in any order. It must call no NumPy function that sums."""
    return compiled(function, _REORDERED)


def reordered_kernel(function: Function) -> Function:
    """Make a `kernel` whose sums may be taken in any order."""
    return kernel(function, _REORDERED)
