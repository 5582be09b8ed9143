"""From rounds to totals, intervals, logs and folders."""
