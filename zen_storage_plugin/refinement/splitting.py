"""Keep some steps in reserve, and spend them on the hours in which designs fail.

Weights alone mend a failure by making a whole step look like its worst hours, which
buys capacity for all the others too. Splitting gives those hours a step of their own.
It leaves all other steps as they are, so the design moves less than after clustering.
"""

import math

import numpy as np
from threadpoolctl import threadpool_limits

from ..aggregation.sequence import count_steps
from ..arrays import Floats, Ints
from .regrouping import Regrouping, clustering_features
from .sensitivities import Sensitivities

_SPLIT_OFF, _IN_RESERVE, _SPENT_PER_ROUND = 1 / 3, 1 / 4, 1 / 24  # of the steps


def steps_with_a_reserve(
    regrouping: Regrouping, guide: Sensitivities, steps: int
) -> Ints:
    """Return fewer than `steps` steps: clustered, then split by the guide's prices."""
    clustered = regrouping.sequence(steps - int(_SPLIT_OFF * steps))
    return split(clustered, guide, steps - int(_IN_RESERVE * steps))


def split_for_a_round(operation: Sensitivities, sequence: Ints, steps: int) -> Ints:
    """Return the sequence after one round's share of the reserve is spent on splits."""
    allowed = count_steps(sequence) + math.ceil(_SPENT_PER_ROUND * steps)
    return split(sequence, operation, min(allowed, steps))


def split(sequence: Ints, operation: Sensitivities, steps: int) -> Ints:
    """Halve the step whose mean hides most cost, until there are `steps` steps."""
    sequence = sequence.copy()
    with threadpool_limits(1, "blas"):
        for new in range(count_steps(sequence), steps):
            features = clustering_features(sequence, operation)
            gain, hours = max(
                (_best_cut(features, sequence == step) for step in range(new)),
                key=lambda cut: cut[0],
            )
            if not gain:
                break
            sequence[hours] = new
    return sequence


def _best_cut(features: Floats, in_step: np.ndarray) -> tuple[float, Ints]:
    """Return how much variance a step's best cut removes, and one side's hours."""
    hours, points = np.flatnonzero(in_step), features[in_step]
    if not np.ptp(points, axis=0).any():
        return 0.0, hours
    points = points - points.mean(axis=0)
    axis = np.linalg.eigh(points.T @ points)[1][:, -1]
    order, size = np.argsort(points @ axis), np.arange(1, len(hours))
    sums = np.cumsum(points[order], axis=0)[:-1]
    gain = (sums**2).sum(axis=1) * len(hours) / (size * size[::-1])
    return float(gain.max()), hours[order[: size[gain.argmax()]]]
