"""Arrays, checks of input, errors, settings and progress. A door: every package may use these."""

from mechanisms.basics import checks
from mechanisms.basics.arrays import Floats, Ints, chunks, padded, pick, thresholds, totals
from mechanisms.basics.errors import InputError, suggestion, under
from mechanisms.basics.progress import Listener, announce, current_listener, listening

__all__ = [
    "Floats",
    "InputError",
    "Ints",
    "Listener",
    "announce",
    "checks",
    "chunks",
    "current_listener",
    "listening",
    "padded",
    "pick",
    "suggestion",
    "thresholds",
    "totals",
    "under",
]
