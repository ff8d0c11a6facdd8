"""The hourly program of years that are optimised together, and what its parts are."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from ..arrays import Floats, Ints
from ..errors import InputError
from ..results.layout import YEAR
from ..solver.check import TOLERANCE
from ..solver.ties import TieBreak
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
class Nodes:
    """Where rows and columns are, as places in `names`; -1 for those at no node."""

    names: list[str]
    of_row: Ints
    of_column: Ints


@dataclass(frozen=True)
class Years:
    program: Repeating
    numbers: list[int]
    columns: dict[str, xr.DataArray]
    """By variable, with years in place of hours, and -1 where there is none."""
    design: list[str]
    year_of_column: Ints
    nodes: Nodes
    shortages: Shortages
    levels: Levels
    ties: TieBreak | None
    parameters: dict[str, xr.DataArray]
    negative_limits: dict[int, str]
    """The entries that hold a `max_load` below 0, and whose it is."""
    notes: list[str]

    @property
    def design_columns(self) -> Ints:
        columns = np.concatenate([self.columns[n].values.ravel() for n in self.design])
        return columns[columns >= 0]

    def operable(self) -> Repeating:
        """A negative `max_load` would allow no operation, so it becomes 0."""
        entry = self.program.entry.copy()
        for at in self.negative_limits:
            entry[at] = np.maximum(entry[at], 0.0)
        return replace(self.program, entry=entry)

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
        return self.operable().given(self.design_columns, np.concatenate(values))

    def notes_on(self, operated: Repeating) -> list[str]:
        """For the result of `with_design`."""
        limits = self.negative_limits.items()
        built = [
            name for at, name in limits if operated.lower[self.program.column[at]] > 0
        ]
        note = (
            "max_load is below 0 in some hours for "
            f"{', '.join(dict.fromkeys(built))}, which no operation could meet. It "
            "counts as 0 in those hours."
        )
        return self.notes + [note] * bool(built)

    def as_planned(self, program: Repeating) -> Repeating:
        """Without the shedding that the dataset forbids, and without integers."""
        upper = program.upper.copy()
        upper[self.shortages.columns[self.shortages.price > 0]] = 0.0
        return replace(program, upper=upper, integer=np.zeros_like(program.integer))
