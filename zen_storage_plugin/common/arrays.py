"""The arrays that all parts pass around, and a few sums on them."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


def largest_in_slices(values: Floats, starts: Ints, if_empty: float) -> Floats:
    """Return the largest value in each row or column of a compressed sparse matrix."""
    largest, has_values = np.full(len(starts) - 1, float(if_empty)), np.diff(starts) > 0
    if len(values):
        largest[has_values] = np.maximum.reduceat(values, starts[:-1][has_values])
    return largest


def excess_over(value: float, base: float) -> float | None:
    """Positive where `value` is above `base`, also for a profit. None over 0."""
    return (value - base) / abs(base) if base else None


def starts_of(lengths: np.ndarray) -> Ints:
    """Return where each of some consecutive pieces begins, and where the last ends."""
    return np.append(0, np.cumsum(lengths, dtype=np.int64))
