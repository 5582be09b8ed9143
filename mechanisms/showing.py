"""A door: the tables and text that notebooks, the terminal and reports share, and the checker."""

from mechanisms.analysis.frames import splits
from mechanisms.basics.tables import MAX_ROWS, Shown, Table, entry_frame, flattened, tables_of
from mechanisms.basics.text import (
    digits_for,
    distinct_names,
    interval,
    number,
    outwards,
    printable,
    spreadsheet_safe,
)
from mechanisms.display.benchmarks import Entries, benchmark_table, fraction_table, receivers
from mechanisms.display.games import game_tables
from mechanisms.display.papers import exact_menu_table
from mechanisms.display.rows import PLOT_LABEL, merged, merged_rows
from mechanisms.display.solutions import action_chances, scheme_table
from mechanisms.exact.verify import NotProvenError, verify

__all__ = [
    "MAX_ROWS",
    "PLOT_LABEL",
    "Entries",
    "NotProvenError",
    "Shown",
    "Table",
    "action_chances",
    "benchmark_table",
    "digits_for",
    "distinct_names",
    "entry_frame",
    "exact_menu_table",
    "flattened",
    "fraction_table",
    "game_tables",
    "interval",
    "merged",
    "merged_rows",
    "number",
    "outwards",
    "printable",
    "receivers",
    "scheme_table",
    "splits",
    "spreadsheet_safe",
    "tables_of",
    "verify",
]
