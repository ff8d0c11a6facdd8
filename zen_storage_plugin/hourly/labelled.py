"""The hourly program of years that are optimised together, and what its parts are."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from ..common.arrays import Floats, Ints
from ..representations.decay import accumulated, remaining
from ..solver.postsolve.free_values import FreeValues
from .pathway.budget import Budget
from .repeating import Repeating, Values

SHARED = -1
"""Stands for the year of a row or a column that links the years."""


@dataclass(frozen=True)
class Shortages:
    """The columns of unserved demand, with the balance and the demand of each."""

    columns: Ints
    balances: Ints
    demand: Values
    price: Floats
    """What the objective charges where the dataset forbids shedding; otherwise 0."""
    limits: Ints
    """The rows that keep shedding within the demand, of all carriers."""

    @property
    def forbidden(self) -> Ints:
        """The columns of the shedding that the dataset forbids."""
        return self.columns[self.price > 0]


@dataclass(frozen=True)
class Levels:
    """Marks the rows and columns of storage levels, which keep the order of hours."""

    is_row: np.ndarray
    is_column: np.ndarray
    retention: Floats
    """For each storage balance the share that is kept per hour; NaN for other rows."""

    def lasting(self, row: int, hours: Ints, of_level: bool = False) -> Floats | float:
        """Return the factor on a term of an hourly row, if its step lasts `hours`.

        Only a storage's balance changes. With k for its retention and d for `hours`,

            level[t] = k * level[t-1] + net[t]    becomes
            level[j] = k**d * level[j-1] + (1 + k + ... + k**(d-1)) * net[j].

        `of_level` is for the level before the step. The other terms make up `net`.
        """
        if np.isnan(self_discharge := 1 - self.retention[row]):
            return 1.0
        if of_level:
            return remaining(self_discharge, hours - 1)
        return accumulated(self_discharge, hours)


@dataclass(frozen=True)
class Nodes:
    """The node of each row and column, as a place in `names`, or -1 for none."""

    names: list[str]
    of_row: Ints
    of_column: Ints


@dataclass(frozen=True)
class Series:
    """The parameters that run over the hours, laid out as a run saves them."""

    positions: dict[str, xr.DataArray]
    values: Values


@dataclass(frozen=True)
class LabelledHourlyProgram:
    """The hourly program of a horizon step, with the names of its parts."""

    program: Repeating
    numbers: list[int]
    calendar: list[int]
    """The calendar year of each of the run's years, which are numbered from 0."""
    columns: dict[str, xr.DataArray]
    """Each variable's columns, with years in place of hours, and -1 for none."""
    rows: dict[str, xr.DataArray]
    """Each constraint's rows, laid out in the same way."""
    series: Series
    design: list[str]
    """The names of the variables that operating a design leaves fixed."""
    year_of_row: Ints
    year_of_column: Ints
    """The number of each column's year, or `SHARED` if the column links the years."""
    nodes: Nodes
    shortages: Shortages
    levels: Levels
    budget: Budget
    free: FreeValues
    parameters: dict[str, xr.DataArray]
    notes: list[str]

    @property
    def design_columns(self) -> Ints:
        """The columns of the variables in `design`."""
        columns = np.concatenate([self.columns[n].values.ravel() for n in self.design])
        return columns[columns >= 0]

    def timed_columns(self, number: int) -> np.ndarray:
        """Return a mask of the columns that run over one year's hours."""
        return self.program.timed_column & (self.year_of_column == number)

    def masks_of_year(self, number: int) -> tuple[np.ndarray, np.ndarray]:
        """Return a year's rows, without those of the budget, and its columns."""
        rows = self.year_of_row == number
        rows[self.budget.sums] = rows[self.budget.all_limits] = False
        return rows, self.year_of_column == number

    @property
    def limits_of_forbidden_shedding(self) -> Ints:
        """The rows that limit the shedding which the dataset forbids."""
        rows = self.program.row[np.isin(self.program.column, self.shortages.forbidden)]
        return np.intersect1d(rows, self.shortages.limits)

    def as_planned(self) -> Repeating:
        """Return the program without forbidden shedding, and with relaxed integers."""
        program, upper = self.program, self.program.upper.copy()
        upper[self.shortages.forbidden] = 0.0
        return replace(program, upper=upper, integer=np.zeros_like(program.integer))
