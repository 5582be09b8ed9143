"""Scenario files, the built-in scenarios, sweeps, study scripts and the command line.

Only the names exported here are public. They load on first use, so that `menusim --help` does
not wait for the solvers.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from scenarios.saving import save
    from scenarios.scenario import Scenario, load
    from scenarios.sweep_results import Sweep
    from scenarios.sweeps import sweep

__all__ = ["Scenario", "Sweep", "load", "save", "sweep"]

_HOMES = {
    "Scenario": "scenario",
    "load": "scenario",
    "save": "saving",
    "Sweep": "sweep_results",
    "sweep": "sweeps",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'scenarios' has no attribute {name!r}")
    return getattr(import_module(f"scenarios.{_HOMES[name]}"), name)
