"""A warning, until its last callers have gone. Labels are read in `mechanisms.inputs`."""

import warnings


def caution(message: str) -> None:
    warnings.warn(message, stacklevel=2)
