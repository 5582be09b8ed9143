"""A door: the parts of the solvers that learning senders, regret and the plots are built from."""

from mechanisms.benchmarks import BENCHMARKS, NAMED
from mechanisms.model.coupled_menu import CoupledMenu
from mechanisms.no_reporting.single.mixture import Mixture, gains_by_type
from mechanisms.no_reporting.single.vertices import vertex_count, vertices
from mechanisms.reporting.many.projection import MarginalProjector
from mechanisms.reporting.replanning import replanner
from mechanisms.reporting.single.projection import earnings_projector

__all__ = [
    "BENCHMARKS",
    "NAMED",
    "CoupledMenu",
    "MarginalProjector",
    "Mixture",
    "earnings_projector",
    "gains_by_type",
    "replanner",
    "vertex_count",
    "vertices",
]
