"""A door: the parts of the solvers that learning senders, regret and the plots are built from."""

from mechanisms.benchmarks import BENCHMARKS
from mechanisms.model.auditing import verify
from mechanisms.model.coupled_menu import CoupledMenu
from mechanisms.model.response import revealed
from mechanisms.no_reporting.single.mixture import Mixture
from mechanisms.no_reporting.single.vertices import vertex_count, vertices
from mechanisms.reporting.replanning import replanner
from mechanisms.reporting.single.projection import Projector

__all__ = [
    "BENCHMARKS",
    "CoupledMenu",
    "Mixture",
    "Projector",
    "replanner",
    "revealed",
    "verify",
    "vertex_count",
    "vertices",
]
