"""95% confidence intervals."""

import math
from collections.abc import Sequence
from statistics import fmean, stdev
from typing import NamedTuple

_Z = 1.959964
# Student's t for 1 to 5 degrees of freedom. Above that the series is right to three decimals.
_T = (12.7062, 4.3027, 3.1824, 2.7764, 2.5706)


class Interval(NamedTuple):
    mean: float
    low: float
    high: float


def student_t(freedom: int) -> float:
    if freedom <= len(_T):
        return _T[freedom - 1]
    z = _Z
    terms = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
    )
    return z + sum(term / freedom**power for power, term in enumerate(terms, 1))


def mean_interval(samples: Sequence[float], groups: int = 1) -> Interval:
    """If sample i came from plan `i % groups`, the interval covers the plans' spread too."""
    means = [fmean(samples[group::groups]) for group in range(groups)]
    half = max(_half_width(samples), _half_width(means))
    mean = fmean(samples) if half else samples[0]
    return Interval(mean, mean - half, mean + half)


def _half_width(samples: Sequence[float]) -> float:
    if len(samples) < 2:
        return 0.0
    return student_t(len(samples) - 1) * stdev(map(float, samples)) / math.sqrt(len(samples))


def share_interval(hits: int, trials: int) -> Interval:
    """Wilson's interval, which stays honest near 0 and 1."""
    share, weight = hits / trials, _Z * _Z / trials
    middle = (share + weight / 2) / (1 + weight)
    half = math.sqrt(weight * share * (1 - share) + weight * weight / 4) / (1 + weight)
    return Interval(share, max(0.0, min(share, middle - half)), min(1.0, max(share, middle + half)))
