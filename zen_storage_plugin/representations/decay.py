"""Self-discharge over several hours, accurate for rates from 0 to 1."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats


def remaining(self_discharge: ArrayLike, hours: ArrayLike) -> Floats:
    """k**hours, with k = 1 - self_discharge."""
    return np.power(1 - np.asarray(self_discharge, dtype=float), hours)


def accumulated(self_discharge: ArrayLike, hours: ArrayLike) -> Floats:
    """1 + k + ... + k**(hours - 1): what a constant inflow of 1 leaves behind."""
    rate, hours = np.asarray(self_discharge, dtype=float), np.asarray(hours)
    # (1 - k**hours) / rate loses every digit as the rate nears 0.
    with np.errstate(divide="ignore", invalid="ignore"):
        series = -np.expm1(hours * np.log1p(-rate)) / rate
    return np.where((rate == 0) | (hours <= 1), hours, series)
