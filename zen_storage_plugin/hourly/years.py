"""The hourly program of years that are optimised together, and what its parts are."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from ..arrays import Floats, Ints
from ..errors import InputError
from ..results.layout import YEAR
from ..solver.check import TOLERANCE
from .repeating import Repeating, Values


@dataclass(frozen=True)
class Shortages:
    """The columns of unserved demand."""

    columns: Ints
    balances: Ints
    demand: Values
    price: Floats
    """What the objective charges where the dataset forbids shedding; otherwise 0."""


@dataclass(frozen=True)
class Levels:
    """What belongs to the storage level, and so keeps the order of hours."""

    is_row: np.ndarray
    is_column: np.ndarray
    retention: Floats
    """For each storage balance the share that is kept per hour; NaN for other rows."""


@dataclass(frozen=True)
class Years:
    program: Repeating
    numbers: list[int]
    columns: dict[str, xr.DataArray]
    """By variable, with years in place of hours, and -1 where there is none."""
    design: list[str]
    year_of_column: Ints
    shortages: Shortages
    levels: Levels
    parameters: dict[str, xr.DataArray]
    notes: list[str]

    @property
    def design_columns(self) -> Ints:
        columns = np.concatenate([self.columns[n].values.ravel() for n in self.design])
        return columns[columns >= 0]

    def with_design(self, saved: xr.Dataset) -> Repeating:
        values = []
        for name in self.design:
            columns = self.columns[name]
            given = saved[name].reindex_like(columns).transpose(*columns.dims).fillna(0)
            values.append(given.values[columns.values >= 0])
            if name == "capacity":
                largest = given.max(["set_location", YEAR])
                if (given.where(columns < 0) > TOLERANCE * largest).any():
                    raise InputError(
                        "The results hold capacity that the dataset does not allow. "
                        "Give the dataset that they were made from."
                    )
        return self.program.given(self.design_columns, np.concatenate(values))

    def as_planned(self) -> Repeating:
        """Without the shedding that the dataset forbids, and without integers."""
        upper = self.program.upper.copy()
        upper[self.shortages.columns[self.shortages.price > 0]] = 0.0
        integer = np.zeros_like(self.program.integer)
        return replace(self.program, upper=upper, integer=integer)
