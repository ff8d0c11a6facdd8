"""A small model's numbers, by what they are and by hour."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np
import pandas as pd

from ...common.arrays import Floats, Ints
from ...solver.program import Program
from ..repeating import Repeating, Values, as_values

_ROUNDING = 1e-10


class Kind(IntEnum):
    """The kinds of number that a program consists of."""

    ENTRY = 0
    ROW_LOWER = 1
    ROW_UPPER = 2
    LOWER = 3
    UPPER = 4
    COST = 5
    INTEGER = 6
    PARAMETER = 7
    """No part of the program, but saved with its answer."""


_KEY = ["kind", "row", "column", "lag"]
# A row that is absent does not bind, and a column that is absent is 0.
_ABSENT = np.array([0, -np.inf, np.inf, 0, 0, 0, 0, np.nan])


def absent(keys: pd.Index) -> Floats:
    """Return the value that each kind of number has if the model leaves it out."""
    return _ABSENT[keys.get_level_values("kind")]


def agree(first: Floats, second: Floats) -> np.ndarray:
    """Mark where two tables are equal but for rounding."""
    return np.isclose(first, second, rtol=_ROUNDING, atol=0, equal_nan=True)


@dataclass(frozen=True)
class Axis:
    """The family and the hour of each row, or of each column, of a small model."""

    family: Ints
    """An id that a row or column has in all hours of a year. Timed ones are odd."""
    hour: Ints


@dataclass(frozen=True)
class Sample:
    """A small model's numbers, indexed by kind, row family, column family and lag."""

    timed: pd.DataFrame
    """With a column for each hour."""
    timeless: pd.Series

    @classmethod
    def of(
        cls,
        program: Program,
        rows: Axis,
        columns: Axis,
        parameters: tuple[Axis, Floats],
        hours: int,
    ) -> Self:
        """Sort a small model's numbers by their kind, families and hour."""
        entries = program.matrix.tocoo()
        row, column = rows.family[entries.row], columns.family[entries.col]
        row_hour, column_hour = rows.hour[entries.row], columns.hour[entries.col]
        lag = ((column_hour - row_hour + hours // 2) % hours - hours // 2) * (
            row & column & 1
        )
        hour = np.where(row & 1, row_hour, column_hour)
        parts = [(Kind.ENTRY, row, column, lag, hour, entries.data)]
        of_rows = {Kind.ROW_LOWER: program.row_lower, Kind.ROW_UPPER: program.row_upper}
        parts += [(k, rows.family, 0, 0, rows.hour, v) for k, v in of_rows.items()]  # type: ignore[misc]
        of_columns = {
            Kind.LOWER: program.lower,
            Kind.UPPER: program.upper,
            Kind.COST: program.cost,
            Kind.INTEGER: program.integer,
        }
        parts += [  # type: ignore[misc]
            (k, 0, columns.family, 0, columns.hour, v) for k, v in of_columns.items()
        ]
        axis, given = parameters
        parts.append((Kind.PARAMETER, 0, axis.family, 0, axis.hour, given))  # type: ignore[arg-type]
        table = pd.concat(
            pd.DataFrame(dict(zip([*_KEY, "hour", "value"], part, strict=True)))
            for part in parts
        ).astype({"kind": int, "value": float})
        is_timed = ((table.row | table.column) & 1).to_numpy(bool)
        groups = table[is_timed].groupby(_KEY)
        keys = groups.size().index
        values = np.repeat(absent(keys)[:, None], hours, axis=1)
        values[groups.ngroup(), table.hour[is_timed]] = table.value[is_timed]
        timeless = table[~is_timed].set_index(_KEY).value.sort_index()
        return cls(pd.DataFrame(values, keys), timeless)

    def at(self, keys: pd.Index) -> Floats:
        """Return the timed values for `keys`, which the sample need not all have."""
        values = self.timed.reindex(keys).to_numpy()
        return np.where(np.isnan(values), absent(keys)[:, None], values)

    def has_timeless(self, other: pd.Series) -> bool:
        """Return whether the timeless numbers are those of another sample."""
        same_keys = self.timeless.index.equals(other.index)
        return same_keys and bool(agree(self.timeless.values, other.values).all())  # type: ignore[arg-type]


@dataclass(frozen=True)
class Assembled:
    """The year's program, with the host's family of each of its parts."""

    program: Repeating
    row_family: Ints
    column_family: Ints
    parameter_family: Ints
    parameters: Values


def assemble(
    keys: pd.Index, timed: Values, timeless: pd.Series, hours: int
) -> Assembled:
    """Return the year's program from the values of all timed and timeless numbers."""
    kind, row, column, lag = keys.append(timeless.index).to_frame().to_numpy().T
    values = np.append(timed, as_values(timeless.tolist()))
    is_parameter = kind == Kind.PARAMETER
    parameters, order = np.unique(column[is_parameter], return_index=True)
    rows = np.unique(row[kind == Kind.ROW_LOWER])
    columns = np.unique(column[kind == Kind.LOWER])
    row, column = np.searchsorted(rows, row), np.searchsorted(columns, column)

    def of(wanted: Kind, place: Ints) -> Values:
        is_wanted = kind == wanted
        return values[is_wanted][np.argsort(place[is_wanted])]

    is_entry = kind == Kind.ENTRY
    program = Repeating(
        hours,
        rows % 2 == 1,
        columns % 2 == 1,
        row[is_entry],
        column[is_entry],
        lag[is_entry],
        values[is_entry],
        row_lower=of(Kind.ROW_LOWER, row),
        row_upper=of(Kind.ROW_UPPER, row),
        lower=of(Kind.LOWER, column),
        upper=of(Kind.UPPER, column),
        cost=of(Kind.COST, column),
        integer=np.array([np.any(value) for value in of(Kind.INTEGER, column)]),
    )
    return Assembled(program, rows, columns, parameters, values[is_parameter][order])
