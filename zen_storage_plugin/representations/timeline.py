"""The order of the hours, and stretches of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Ints


@dataclass(frozen=True)
class Timeline:
    """The hours of the years that are optimised together, in order.

    For example, four hours in two steps, of which the first comes back:

    >>> timeline = Timeline(np.array([0, 0, 1, 0]), 4, 1, True, False)
    >>> spans = timeline.spans(first_hour=np.array([0, 2, 3]))
    >>> spans.hours.tolist(), spans.previous.tolist()
    ([2, 1, 1], [2, 0, 1])
    """

    step: Ints
    """Each hour's representative step, as a position. Years share no step."""
    hours_per_year: int
    period_hours: int
    periodic: bool
    """Whether the level ends where it began."""
    years_linked: bool
    """Whether one year's last level is the next one's first."""

    @property
    def years(self) -> int:
        return len(self.step) // self.hours_per_year

    @property
    def cycle_hours(self) -> int:
        """The hours after which the level wraps around, or starts afresh."""
        return len(self.step) if self.years_linked else self.hours_per_year

    def spans(self, first_hour: Ints) -> Spans:
        hours = np.diff(first_hour, append=len(self.step))
        opens_cycle = first_hour % self.cycle_hours == 0
        closes_cycle = (first_hour + hours) % self.cycle_hours == 0
        previous = np.arange(len(first_hour)) - 1
        previous[opens_cycle] = np.flatnonzero(closes_cycle)
        year = first_hour // self.hours_per_year
        return Spans(first_hour, hours, year, previous, opens_cycle)


@dataclass(frozen=True)
class Spans:
    """Consecutive stretches of hours, each with a level at its end."""

    first_hour: Ints
    hours: Ints
    year: Ints
    previous: Ints
    opens_cycle: np.ndarray
