"""What only learners and the simulator need: quick answers, projections and repeated solves.

Other packages may not import the solvers' folders, so this passes on the parts that they build on.
"""

from mechanisms.logit.logit_solver import fits as fits_logit
from mechanisms.shared_signal.audience import gains_by_type
from mechanisms.shared_signal.mixture import Mixture
from mechanisms.shared_signal.vertices import vertex_count, vertices

__all__ = ["Mixture", "fits_logit", "gains_by_type", "vertex_count", "vertices"]
