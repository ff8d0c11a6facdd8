"""What a representation is given, and what it must provide."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import xarray as xr

from ..common.arrays import Floats, Ints
from ..solver.linopy_model import LinopyProgram
from ..solver.postsolve.sliding import DOWN, Slide
from ..solver.presolve import RedundantLimits
from .storages import Storages

HEIGHTS = (
    "storage_level",
    "storage_level_start",
    "storage_level_inter",
    "storage_level_cyclic",
)
"""The variables that hold a level itself, and not a change of it."""


@dataclass(frozen=True)
class Size:
    """Level variables and constraints of one storage, node and year."""

    variables: int
    constraints: int


class Representation(ABC):
    """One way to follow the storage level through an aggregated year."""

    summary: ClassVar[str]
    """One sentence for the reports."""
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

    def redundant_limits(self, built: LinopyProgram) -> RedundantLimits:
        """Return the limits of the built program that the solver can do without."""
        return RedundantLimits()

    def slides(self, built: LinopyProgram) -> list[Slide]:
        """Return the moves, in order, that take optimal levels to their lowest."""
        return [Slide(built.all_columns(*HEIGHTS), DOWN)]

    def last_levels(self, built: LinopyProgram) -> xr.DataArray:
        """Return the columns of the last levels, by technology, node and year."""
        levels, year = self._levels_by_year(built)
        last = levels.isel({levels.dims[-1]: np.diff(year, append=-1) != 0})
        return last.rename({last.dims[-1]: self.storages.years.name})

    @abstractmethod
    def _levels_by_year(self, built: LinopyProgram) -> tuple[xr.DataArray, Ints]:
        """Return the columns of the levels through the years, and each one's year."""

    def levels_after_solve(self) -> Floats | None:
        """The level in every storage step, unless `build` made `storage_level`."""
        return None
