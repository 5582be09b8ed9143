"""Figures, drawn from the plain data that a run folder keeps."""

import os
import sys
from contextlib import suppress

# Jupyter hands its own backend to every command that it starts, and Matplotlib cannot be imported
# with one that is not installed. These figures need none, so it is set only if it is valid.
if "matplotlib" not in sys.modules and "MPLBACKEND" in os.environ:
    _backend = os.environ.pop("MPLBACKEND")
    try:
        import matplotlib

        with suppress(ValueError):
            matplotlib.rcParams["backend"] = _backend
    finally:
        os.environ["MPLBACKEND"] = _backend

from sim.display.plots.canvas import Canvas

__all__ = ["Canvas"]
