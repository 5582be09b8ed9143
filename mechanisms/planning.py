"""A door: the parts of the solvers that learners, tuning, regret and the plots are built from."""

from mechanisms.analysis.oracles import has_oracle as has_receiver_range
from mechanisms.analysis.polygon import is_small_enough as has_payoff_set
from mechanisms.learning.hindsight import BestSchemes, best_schemes
from mechanisms.learning.pessimism import in_units, spiteful
from mechanisms.learning.projection import MarginalProjector, earnings_projector
from mechanisms.learning.replanning import replanner
from mechanisms.logit.logit_solver import fits as fits_logit
from mechanisms.model.games.distributions import MOST_DISTRIBUTIONS
from mechanisms.model.menus.coupled_menu import CoupledMenu
from mechanisms.model.results import regimes
from mechanisms.model.results.auditing import flaw
from mechanisms.model.results.design import DOUBTS, Design
from mechanisms.shared_signal.audience import gains_by_type
from mechanisms.shared_signal.mixture import Mixture
from mechanisms.shared_signal.vertices import vertex_count, vertices
from mechanisms.solution import is_unique_by_type
from mechanisms.solving.designs import check_takes_margin, conflict, design_of

__all__ = [
    "DOUBTS",
    "MOST_DISTRIBUTIONS",
    "BestSchemes",
    "CoupledMenu",
    "Design",
    "MarginalProjector",
    "Mixture",
    "best_schemes",
    "check_takes_margin",
    "conflict",
    "design_of",
    "earnings_projector",
    "fits_logit",
    "flaw",
    "gains_by_type",
    "has_payoff_set",
    "has_receiver_range",
    "in_units",
    "is_unique_by_type",
    "regimes",
    "replanner",
    "spiteful",
    "vertex_count",
    "vertices",
]
