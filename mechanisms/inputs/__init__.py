"""Reads what users bring: labelled numbers, tidy tables, logs and continuous models.

Unclear input is refused, and never guessed at.
"""

from mechanisms.inputs import labels
from mechanisms.inputs.dependence import Excess, largest_excess
from mechanisms.inputs.logs import Log, read_log
from mechanisms.inputs.names import Names, folded, text
from mechanisms.inputs.tidy import Tidy, is_table
from mechanisms.inputs.tidy_games import Columns

__all__ = [
    "Columns",
    "Excess",
    "Log",
    "Names",
    "Tidy",
    "folded",
    "is_table",
    "labels",
    "largest_excess",
    "read_log",
    "text",
]
