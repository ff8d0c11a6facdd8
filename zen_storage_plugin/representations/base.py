"""What a representation is given, and what it must provide."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..arrays import Floats, Ints

if TYPE_CHECKING:
    from .storages import Storages


@dataclass(frozen=True)
class Timeline:
    """The hours of the years that are optimised together, in order."""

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


@dataclass(frozen=True)
class Size:
    """Level variables and constraints of one storage, node and year."""

    variables: int
    constraints: int


class Representation(ABC):
    """One way to follow the storage level through an aggregated year."""

    period_hours: ClassVar[int] = 1
    """The period length when `hoursPerPeriod` is left at 1."""
    needs_periods: ClassVar[bool] = False
    """The sequence must be whole periods; allows `period_cyclic_storages`."""
    needs_order: ClassVar[bool] = False
    """The sequence must never return to a step."""
    caps_storage_steps: ClassVar[bool] = False
    """Allows `max_storage_steps`."""

    def __init__(self, storages: Storages) -> None:
        self.storages = storages
        self.timeline = storages.timeline

    @staticmethod
    def storage_sequence(sequence: Ints) -> Ints:
        """Each hour's storage step, at whose end `storage_level` is saved."""
        return np.arange(len(sequence))

    @classmethod
    @abstractmethod
    def size(cls, sequence: Ints, period_hours: int, cyclic: bool) -> Size:
        """The size for one year's sequence, counted as in the paper."""

    @abstractmethod
    def build(self) -> None:
        """Add the level's variables and constraints to the model."""

    def levels_after_solve(self) -> Floats | None:
        """The level in every storage step, unless `build` made `storage_level`."""
        return None
