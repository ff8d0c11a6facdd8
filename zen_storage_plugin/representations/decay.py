"""Self-discharge over several hours, accurate for rates from 0 to 1."""

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Floats, Ints


def remaining(self_discharge: ArrayLike, hours: ArrayLike) -> Floats:
    """Return the share of a level that is left: k**hours, with k = 1 - the rate."""
    return np.power(1 - np.asarray(self_discharge, dtype=float), hours)


def accumulated(self_discharge: ArrayLike, hours: ArrayLike) -> Floats:
    """Return what a constant inflow of 1 leaves: 1 + k + ... + k**(hours - 1)."""
    rate, hours = np.asarray(self_discharge, dtype=float), np.asarray(hours)
    # (1 - k**hours) / rate loses every digit as the rate nears 0.
    with np.errstate(divide="ignore", invalid="ignore"):
        series = -np.expm1(hours * np.log1p(-rate)) / rate
    return np.where((rate == 0) | (hours <= 1), hours, series)


def levels_between(
    start: Floats, end: Floats, self_discharge: ArrayLike, span: Ints
) -> Floats:
    """Return the level at the end of every hour, given those around longer spans.

    `span` numbers each hour's stretch of constant flow. Time is the last axis.
    """
    hours = np.bincount(span)
    net = (end - remaining(self_discharge, hours) * start) / accumulated(
        self_discharge, hours
    )
    elapsed = np.arange(len(span)) + 1 - (np.cumsum(hours) - hours)[span]
    level = remaining(self_discharge, elapsed) * start[..., span]
    level += accumulated(self_discharge, elapsed) * net[..., span]
    return np.where(elapsed == hours[span], end[..., span], level)
