"""Run a Python file that the user names, and collect its agents. No scenario can name one."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import invalidate_caches
from os import PathLike
from pathlib import Path
from types import ModuleType

from agents import Population, Receiver, Sender
from mechanisms import InputError
from mechanisms.basics.files import located
from sim.engine.own_code import is_installed, is_own, package_of

ROLES = {"sender": Sender, "receiver": Receiver, "population": Population}


def classes_in(file: str | PathLike[str]) -> list[type]:
    """The senders, receivers and populations that the file defines or imports."""
    path = located(file)
    if not path.is_file():
        raise InputError(f"agents: {file}: there is no such file; name a Python file, as mine.py")
    try:
        module = _executed(path)
    except (Exception, SystemExit) as error:
        raise InputError(f"agents: {file}: raised {described(error)}") from error
    found = [
        member
        for name, member in vars(module).items()
        if isinstance(member, type)
        and issubclass(member, tuple(ROLES.values()))
        and is_own(member)
        and not name.startswith("_")
    ]
    if not found:
        raise InputError(f"agents: {file}: has no subclass of Sender, Receiver or Population")
    return found


def described(error: BaseException) -> str:
    """An error of the user's code in one line, with the last place in that code that it passed."""
    text = f"{type(error).__name__}: {error}"
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        file = frame.f_code.co_filename
        if not is_installed(package_of(frame.f_globals.get("__name__"))) and file[0] != "<":
            return f"{text} ({Path(file).name}, line {line})"
    return text


def _executed(path: Path) -> ModuleType:
    """Its name is one that no import can find, so it hides no other module, even as agents.py."""
    module = ModuleType(f"<{path.stem.replace('.', '_')}>")
    module.__file__ = str(path)
    code = compile(path.read_bytes(), str(path), "exec", dont_inherit=True)
    sys.modules[module.__name__] = module  # where `dataclass` looks for its annotations
    try:
        with _importing_beside(path):
            exec(code, vars(module))
    finally:
        sys.modules.pop(module.__name__, None)
    return module


@contextmanager
def _importing_beside(path: Path) -> Iterator[None]:
    """Let the file import its neighbours, as a script can, and then forget all of them.

    The next load then reads them afresh, and cloudpickle sends their code to workers by value.
    """
    folder, before = path.resolve().parent, set(sys.modules)
    sys.path.insert(0, str(folder))
    invalidate_caches()
    try:
        yield
    finally:
        new = set(sys.modules) - before
        local = {name for name in new if _lies_in(name, folder)}
        for name in new:
            if package_of(name) in local:
                sys.modules.pop(name).__name__ = f"<{name}>"  # or a later import would pass for it
        with suppress(ValueError):
            sys.path.remove(str(folder))


def _lies_in(name: str, folder: Path) -> bool:
    """Whether it is a module or a package of Python source, directly in the folder."""
    if "." in name or is_installed(name):
        return False
    module = vars(sys.modules[name])
    places = module.get("__path__") or [module.get("__file__")]
    return any(place in (str(folder / name), str(folder / f"{name}.py")) for place in places)
