"""Discount a year's cost as ZEN-garden does, and read the rate back from a run."""

import math

from scipy.optimize import brentq


def present_value(kept: float, since: int, lasting: int) -> float:
    """Return what an annual cost of 1 is worth today. `kept` is `1 / (1 + rate)`.

    It is first paid `since` years from now, and then for `lasting` years.
    """
    return sum(kept ** (since + year) for year in range(lasting))


def rate_of(factor: float, since: int, lasting: int) -> float:
    """Return the rate that gives this present value, or NaN if any rate would."""
    if since + lasting < 2 or not factor > present_value(0.0, since, lasting):
        return math.nan
    kept = brentq(lambda k: present_value(k, since, lasting) - factor, 0, 1 + factor)
    return float(1 / kept - 1)
