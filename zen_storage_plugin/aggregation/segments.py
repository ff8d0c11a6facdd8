"""Merge neighbouring hours of each representative period into segments, as in tsam."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..common.arrays import Floats, Ints
from .adjacent import fewest_segments, merge_adjacent
from .cluster import scaled_to_range
from .plan import Plan
from .represent import represent
from .sequence import count_steps

logger = logging.getLogger(__name__)


def segmented(
    series: Floats, sequence: Ints, plan: Plan, critical_hours: Sequence[int] = ()
) -> Ints:
    """Return the sequence with at most `plan.segments` steps in each period.

    In the given `sequence`, every hour of a representative period is a step. The
    `critical_hours` stay steps of their own, as far as there are segments for that.
    """
    if plan.segments is None:
        return sequence
    points = represent(scaled_to_range(series), sequence, replace(plan, segments=None))
    if not points.size:
        points = np.zeros((len(points), 1))
    openings = np.unique(sequence[:: plan.period_hours])
    segment = np.empty(count_steps(sequence), dtype=np.int64)
    count, critical = 0, [sequence[hour] for hour in critical_hours]
    for steps in np.split(np.arange(len(segment)), openings[1:]):
        wanted = [int(step - steps[0]) for step in critical if step in steps]
        alone = _that_fit(wanted, len(steps), plan.segments)
        segment[steps] = count + merge_adjacent(points[steps], plan.segments, alone)
        count = segment[steps[-1]] + 1
    return segment[sequence]


def _that_fit(wanted: list[int], hours: int, segments: int) -> list[int]:
    """Return the hours of a period that can stay alone, the first ones first."""
    kept: list[int] = []
    for hour in dict.fromkeys(wanted):
        if fewest_segments(hours, [*kept, hour]) <= segments:
            kept.append(hour)
        else:
            logger.warning(
                f"zen_storage: segments_per_period: {segments} is too few to keep an "
                "extreme hour apart, so it is averaged. Each needs up to two more."
            )
    return kept
