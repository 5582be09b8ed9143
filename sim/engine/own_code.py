"""The user's own code: how it is told from a library's, and how it reaches another process.

`pickle` saves a class by its name, which a worker on another machine cannot look up, or finds in
an older copy of the file. So cloudpickle sends the user's modules by value.
"""

import io
import pickle
import sys
import sysconfig
import threading
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, cached_property, lru_cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from mechanisms import InputError

_OURS = "mechanisms", "agents", "sim", "scenarios"

_REGISTERING = threading.Lock()
"""cloudpickle has one list of the modules to pickle by value, for all threads."""


def package_of(module: object) -> str:
    return module.partition(".")[0] if isinstance(module, str) else ""


def is_own(cls: type) -> bool:
    """Tell whether a class is from outside menusim."""
    return package_of(cls.__module__) not in _OURS


def is_installed(package: str) -> bool:
    """Tell whether it is part of menusim, of Python, or of a package in site-packages."""
    file = getattr(sys.modules.get(package), "__file__", None)
    if package in _OURS or (file is None and package in sys.stdlib_module_names):
        return True
    return file is not None and package != "__main__" and _is_library_file(file)


@cache
def _is_library_file(file: str) -> bool:
    path = Path(file).resolve()
    standard = Path(sysconfig.get_path("stdlib")).resolve()
    installed = {"site-packages", "dist-packages", "DLLs"} & set(path.parts)
    return bool(installed) or path.is_relative_to(standard)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Adds `functools.cache` and `cached_property` to what cloudpickle can send by value.

    With a `registered` stack, the user's modules go by value too, until that is closed.
    """

    registered: ExitStack | None = None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, cached_property):
            return cached_property, (value.func,), {"attrname": value.attrname}
        if isinstance(value, type | FunctionType | ModuleType) and self.registered:
            _register(getattr(value, "__module__", value.__name__), self.registered)
        if type(value) is type(_is_library_file) and not is_installed(package_of(value.__module__)):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _register(name: str, registered: ExitStack) -> None:
    module = sys.modules.get(name)
    if is_installed(package_of(name)) or name in cloudpickle.list_registry_pickle_by_value():
        return
    if module and module.__name__ == name and str(vars(module).get("__file__")).endswith(".py"):
        cloudpickle.register_pickle_by_value(module)
        registered.callback(cloudpickle.unregister_pickle_by_value, module)


def after_pickling(value: Any) -> Any:
    """Give the copy that a worker would get, but of the same classes, or raise if there is none.

    Unpickling a class in its own process would cut its methods off from their module's globals.
    """
    classes: list[type] = []

    class Pickler(_Pickler):
        def persistent_id(self, part: object) -> int | None:
            if not isinstance(part, type):
                return None
            classes.append(part)
            return len(classes) - 1

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: int) -> type:
            return classes[place]

    _Pickler(io.BytesIO()).dump(value)
    file = io.BytesIO()
    Pickler(file).dump(value)
    return Unpickler(io.BytesIO(file.getvalue())).load()


class Parcel:
    """A value that takes the user's code with it, if it ever leaves this process.

    It has two pickles, with the user's modules by value and by name. The second is for code that
    cannot travel, which the worker must import. A scheduler passes them on unopened.
    """

    def __init__(self, value: object) -> None:
        self._value, self._fault = value, ""
        self._pickles: list[bytes] = []
        for by_value in (True, False):
            file = io.BytesIO()
            pickler = _Pickler(file)
            try:
                with _REGISTERING, ExitStack() as registered:
                    pickler.registered = registered if by_value else None
                    pickler.dump(value)
            except Exception as error:  # pickling runs the user's code, which may raise anything
                self._fault = repr(error)
            else:
                if file.getvalue() not in self._pickles:
                    self._pickles.append(file.getvalue())

    def __getstate__(self) -> dict[str, object]:
        return {"_pickles": self._pickles, "_fault": self._fault}

    def opened(self) -> Any:
        if hasattr(self, "_value"):
            return self._value
        for data in self._pickles:
            try:
                return _unpickled(data)
            except Exception as error:
                self._fault = repr(error)
        raise InputError(
            f"workers: your code cannot travel to a worker ({self._fault}); put it in a module, "
            "import it from there, and install that on the worker"
        )


_unpickled = lru_cache(maxsize=4)(pickle.loads)
"""A worker's tasks then share their function, and whatever it has worked out."""
