"""Reads what users bring: labelled numbers, tidy tables, CSV files, logs and continuous models.

Unclear input is refused, and never guessed at.
"""

from mechanisms.inputs import labels
from mechanisms.inputs.csv_table import CsvTable
from mechanisms.inputs.dependence import largest_excess
from mechanisms.inputs.files import UNDECODED, decode, read_bytes
from mechanisms.inputs.logs import Log, read_log
from mechanisms.inputs.names import Names, folded
from mechanisms.inputs.tidy import Tidy, is_table
from mechanisms.inputs.tidy_games import Columns

__all__ = [
    "UNDECODED",
    "Columns",
    "CsvTable",
    "Log",
    "Names",
    "Tidy",
    "decode",
    "folded",
    "is_table",
    "labels",
    "largest_excess",
    "read_bytes",
    "read_log",
]
