"""Games, menus, their exact evaluation, and the offline solvers.

Arrays are indexed `[type, state, action]`. Only the names exported here are public.
"""

from mechanisms.analysis.polygon import payoff_set
from mechanisms.analysis.rationality import estimate_rationality
from mechanisms.basics.errors import InputError, SolverError
from mechanisms.basics.progress import show_progress
from mechanisms.basics.settings import Settings
from mechanisms.benchmarks import Benchmarks, solve
from mechanisms.markov import MarkovSolution
from mechanisms.model.games.game import Game
from mechanisms.model.games.markov_game import MarkovGame
from mechanisms.model.games.multi_game import MultiGame
from mechanisms.model.games.programs import write_program
from mechanisms.model.menus.joint_menu import JointMenu
from mechanisms.model.menus.menu import Menu
from mechanisms.model.receivers.enrolment import ReceiverTypes
from mechanisms.model.receivers.estimates import estimate_prior
from mechanisms.model.results.auditing import Audit, audit
from mechanisms.model.results.worth import Worth
from mechanisms.refining import extrapolate
from mechanisms.solution import Solution
from mechanisms.utilities.all_of import AllOf
from mechanisms.utilities.anonymous.utility import Anonymous
from mechanisms.utilities.any_of import AnyOf
from mechanisms.utilities.districts import Districts
from mechanisms.utilities.set_function import SetFunction

__all__ = [
    "AllOf",
    "Anonymous",
    "AnyOf",
    "Audit",
    "Benchmarks",
    "Districts",
    "Game",
    "InputError",
    "JointMenu",
    "MarkovGame",
    "MarkovSolution",
    "Menu",
    "MultiGame",
    "ReceiverTypes",
    "SetFunction",
    "Settings",
    "Solution",
    "SolverError",
    "Worth",
    "audit",
    "estimate_prior",
    "estimate_rationality",
    "extrapolate",
    "payoff_set",
    "show_progress",
    "solve",
    "write_program",
]
