"""Games, menus, their exact evaluation, and the offline solvers.

Arrays are indexed `[type, state, action]`. Only the names exported here are public.
"""

from mechanisms.auditing import Audit, audit
from mechanisms.benchmarks import Benchmarks, robust_menu, solve
from mechanisms.errors import InputError, SolverError
from mechanisms.game import Game
from mechanisms.many.anonymous import Anonymous
from mechanisms.many.game import MultiGame, ReceiverTypes
from mechanisms.many.groups import AllOf, AnyOf
from mechanisms.many.menu import JointMenu
from mechanisms.many.set_function import SetFunction
from mechanisms.menu import Menu
from mechanisms.settings import Settings
from mechanisms.solution import Solution

__all__ = [
    "AllOf",
    "Anonymous",
    "AnyOf",
    "Audit",
    "Benchmarks",
    "Game",
    "InputError",
    "JointMenu",
    "Menu",
    "MultiGame",
    "ReceiverTypes",
    "SetFunction",
    "Settings",
    "Solution",
    "SolverError",
    "audit",
    "robust_menu",
    "solve",
]
