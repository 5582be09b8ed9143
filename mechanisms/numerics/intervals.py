"""The 95% interval for the mean of independent draws from a known range."""

import math
from typing import Any

import numpy as np
from scipy.special import stdtrit

from mechanisms.basics.arrays import Floats

UNSEEN = -math.log(0.025)
"""An outcome that is due this often in a sample is missed in one sample of forty."""


def half_width(variance: Any, count: Any, freedom: Any) -> Any:
    """Give half the width of Student's interval, for the mean of `count` draws."""
    return stdtrit(freedom, 0.975) * np.sqrt(variance / count)


def mean_interval(
    mean: Any, scatter: Any, count: Any, least: Any, most: Any, freedom: Any = None
) -> tuple[Floats, Floats]:
    """Give Student's interval, widened on each side for outcomes too rare to show in `scatter`.

    `scatter` is the sum of squared distances from the mean. For draws of 0 and 1 the interval
    holds that of Clopper and Pearson, and as the count grows it comes down to Student's. A scatter
    that was taken over batches of draws has fewer degrees of `freedom` than `count` - 1.
    """
    freedom = np.maximum(count - 1, 1) if freedom is None else freedom
    half = half_width(scatter / freedom, count, freedom)
    low = mean - half - UNSEEN / count * (mean - least)
    high = mean + half + UNSEEN / count * (most - mean)
    return np.minimum(mean, np.maximum(low, least)), np.maximum(mean, np.minimum(high, most))
