"""Merge neighbouring hours of each representative period into segments, as in tsam."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from .adjacent import merge_adjacent
from .cluster import scaled_to_range
from .plan import Plan
from .represent import represent
from .sequence import count_steps


def segmented(series: Floats, sequence: Ints, plan: Plan) -> Ints:
    """Return the sequence with at most `plan.segments` steps in each period.

    In the given `sequence`, every hour of a representative period is a step.
    """
    if plan.segments is None:
        return sequence
    points = represent(scaled_to_range(series), sequence, replace(plan, segments=None))
    if not points.size:
        points = np.zeros((len(points), 1))
    openings = np.unique(sequence[:: plan.period_hours])
    segment = np.empty(count_steps(sequence), dtype=np.int64)
    count = 0
    for steps in np.split(np.arange(len(segment)), openings[1:]):
        segment[steps] = count + merge_adjacent(points[steps], plan.segments)
        count = segment[steps[-1]] + 1
    return segment[sequence]
