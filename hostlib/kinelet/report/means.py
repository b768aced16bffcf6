"""Averages with their uncertainty, and the smallest difference between two that is not error."""

from dataclasses import dataclass
from math import hypot, nan, pi, sqrt

import numpy as np
import scipy

from kinelet.common.arrays import Array

QUANTILE = 0.975
NORMAL_QUANTILE = 1.96
SD_PER_MEAN_ABSOLUTE = sqrt(pi / 2)


@dataclass(frozen=True)
class Mean:
    value: float = nan
    standard_error: float = nan
    count: int = 0

    @classmethod
    def of(cls, values: Array) -> "Mean":
        known = values[np.isfinite(values)]
        if len(known) < 2:
            return cls(float(known[0]), nan, 1) if len(known) else cls()
        return cls(float(known.mean()), float(known.std(ddof=1) / sqrt(len(known))), len(known))


def scatter_limit(first: Mean, second: Mean) -> float:
    """The difference that scatter alone exceeds one time in twenty (Welch). NaN for single values."""
    variance = first.standard_error**2 + second.standard_error**2
    if not variance > 0:
        return variance
    freedom = variance**2 / sum(it.standard_error**4 / (it.count - 1) for it in (first, second))
    return float(scipy.special.stdtrit(freedom, QUANTILE) * sqrt(variance))


def detectable(first: Mean, second: Mean, errors: tuple[float | None, float | None]) -> float:
    """The minimal detectable change at 95 %: two typical errors, taken as independent, and the scatter.

    NaN where an error has not been checked. A single value's typical error already holds its scatter.
    """
    if errors[0] is None or errors[1] is None:
        return nan
    scatter = scatter_limit(first, second) if min(first.count, second.count) > 1 else 0.0
    return hypot(NORMAL_QUANTILE * SD_PER_MEAN_ABSOLUTE * hypot(errors[0], errors[1]), scatter)
