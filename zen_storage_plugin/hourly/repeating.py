"""A linear program that repeats every hour, held once with its series.

A timed row or column stands for one in each hour of the year. Each of its numbers is a
`Value`: one float for all hours, or an array with one for each.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from ..solver.program import TIMELESS, Hours, Program, Solution

Value = float | Floats
Values = np.ndarray
"""An array of `Value` objects."""


def as_values(items: Iterable[Value]) -> Values:
    return np.fromiter(items, dtype=object)


def by_hour(values: Values, hours: int) -> Floats:
    """A table with a row for each value."""
    table = np.empty((len(values), hours))
    for row, value in zip(table, values, strict=True):
        row[:] = value
    return table


def total(value: Value, hours: int) -> float:
    return float(value.sum() if isinstance(value, np.ndarray) else value * hours)


def later(value: Value, lag: int) -> Value:
    """In each hour the value of `lag` hours later, around the year's end."""
    return np.roll(value, -lag) if lag and isinstance(value, np.ndarray) else value


def starts(timed: np.ndarray, length: int | Ints) -> Ints:
    """Where each row or column begins once it is written out, and the last ends."""
    return np.append(0, np.cumsum(np.where(timed, length, 1)))


@dataclass(frozen=True)
class Answer:
    """A `Solution` by the rows and columns of a `Repeating`."""

    status: str
    primal: Values = field(default_factory=lambda: as_values([]))
    dual: Values = field(default_factory=lambda: as_values([]))
    solver: str = ""
    is_ray: bool = False

    @property
    def solved(self) -> bool:
        return Solution(self.status, "").solved


@dataclass(frozen=True)
class Repeating:
    """An entry goes by its row's hour, or else its column's.

    Between two timed ones, the column's hour is `lag` after the row's.
    """

    hours: int
    timed_row: np.ndarray
    timed_column: np.ndarray
    row: Ints
    column: Ints
    lag: Ints
    entry: Values
    row_lower: Values
    row_upper: Values
    lower: Values
    upper: Values
    cost: Values
    integer: np.ndarray
    offset: float = 0.0

    @property
    def size(self) -> int:
        """Rows and columns, written out."""
        timed = np.concatenate([self.timed_row, self.timed_column])
        return int(starts(timed, self.hours)[-1])

    def entries(self) -> Iterator[tuple[int, int, int, Value]]:
        places = (part.tolist() for part in (self.row, self.column, self.lag))
        return zip(*places, self.entry, strict=True)  # type: ignore[return-value]

    def into_row(self, row: int, column: int, term: Value) -> Value:
        """What an entry's term adds to its row."""
        sums = self.timed_column[column] and not self.timed_row[row]
        return total(term, self.hours) if sums else term

    def into_column(self, row: int, column: int, lag: int, term: Value) -> Value:
        sums = self.timed_row[row] and not self.timed_column[column]
        return total(term, self.hours) if sums else later(term, -lag)

    def row_values(self, primal: Values) -> Values:
        """Return the matrix times `primal`."""
        values = as_values([0.0] * len(self.timed_row))
        for row, column, lag, entry in self.entries():
            term = self.into_row(row, column, entry * later(primal[column], lag))
            values[row] = values[row] + term
        return values

    def objective(self, primal: Values) -> float:
        terms = zip(self.cost, primal, self.timed_column, strict=True)
        return self.offset + sum(
            total(cost * value, self.hours if timed else 1)
            for cost, value, timed in terms
            if np.any(cost)
        )

    def given(self, columns: Ints, values: Floats) -> Self:
        """With timeless columns fixed.

        Rows among those alone no longer bind: the solve that chose the values has met
        them, and the bounds, but only up to its tolerance.
        """
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values.clip(
            lower[columns].astype(float), upper[columns].astype(float)
        ).tolist()
        binds = np.zeros(len(self.timed_row), dtype=bool)
        binds[self.row[~np.isin(self.column, columns)]] = True
        integer, kept = self.integer.copy(), binds[self.row]
        integer[columns] = False
        return replace(
            self,
            row=self.row[kept],
            column=self.column[kept],
            lag=self.lag[kept],
            entry=self.entry[kept],
            row_lower=np.where(binds, self.row_lower, -np.inf),
            row_upper=np.where(binds, self.row_upper, np.inf),
            lower=lower,
            upper=upper,
            integer=integer,
        )

    def part(self, rows: np.ndarray, columns: np.ndarray) -> "Repeating":
        """The rows and columns that two masks choose."""
        kept = rows[self.row] & columns[self.column]
        return Repeating(
            self.hours,
            self.timed_row[rows],
            self.timed_column[columns],
            (np.cumsum(rows) - 1)[self.row[kept]],
            (np.cumsum(columns) - 1)[self.column[kept]],
            self.lag[kept],
            self.entry[kept],
            self.row_lower[rows],
            self.row_upper[rows],
            self.lower[columns],
            self.upper[columns],
            self.cost[columns],
            self.integer[columns],
            self.offset,
        )

    def written_out(self) -> Program:
        """The timeless come first, then hour after hour, to keep neighbours near."""
        of_row, of_column = self.timed_row[self.row], self.timed_column[self.column]
        timed, hour = of_row | of_column, np.arange(self.hours, dtype=np.int32)
        later_hour = (hour + self.lag[timed, None].astype(np.int32)) % self.hours
        places, shape = [], []
        for own, is_timed, at in (
            (self.row, self.timed_row, hour),
            (self.column, self.timed_column, later_hour),
        ):
            first = np.argsort(np.argsort(is_timed, kind="stable")).astype(np.int32)[
                own
            ]
            stride = (is_timed.sum() * is_timed[own]).astype(np.int32)
            places.append(
                np.append(first[timed, None] + stride[timed, None] * at, first[~timed])
            )
            shape.append(starts(is_timed, self.hours)[-1])
        entry = np.append(
            by_hour(self.entry[timed], self.hours), self.entry[~timed].astype(float)
        )
        matrix = sparse.csc_array((entry, tuple(places)), tuple(shape))
        matrix.eliminate_zeros()
        return Program(
            self._flat(self.cost, self.timed_column),
            matrix,
            self._flat(self.row_lower, self.timed_row),
            self._flat(self.row_upper, self.timed_row),
            self._flat(self.lower, self.timed_column),
            self._flat(self.upper, self.timed_column),
            self._flat(self.integer, self.timed_column) > 0,
            self.offset,
            self._hours(),
        )

    def _hours(self) -> Hours | None:
        columns, rows = int(self.timed_column.sum()), int(self.timed_row.sum())
        if not columns + rows:
            return None
        numbers = np.arange(self.hours * (columns + rows), dtype=np.int32)
        place = numbers.reshape(self.hours, columns + rows)
        parts = [
            np.full(len(self.timed_column) - columns, TIMELESS, np.int32),
            place[:, :columns],
            np.full(len(self.timed_row) - rows, TIMELESS, np.int32),
            place[:, columns:],
        ]
        return Hours(self.hours, columns + rows, np.concatenate(parts, axis=None))

    def answer(self, solution: Solution) -> Answer:
        """From a solution of `written_out()`."""
        if not (solution.solved or solution.is_ray):
            return Answer(solution.status, solver=solution.solver)
        return Answer(
            solution.status,
            self._folded(solution.primal, self.timed_column),
            self._folded(solution.dual, self.timed_row),
            solution.solver,
            solution.is_ray,
        )

    def _flat(self, values: Values, timed: np.ndarray) -> Floats:
        return np.append(
            values[~timed].astype(float), by_hour(values[timed], self.hours).T
        )

    def _folded(self, flat: Floats, timed: np.ndarray) -> Values:
        values, timeless = np.empty(len(timed), dtype=object), (~timed).sum()
        values[~timed] = flat[:timeless]
        values[timed] = as_values(flat[timeless:].reshape(self.hours, -1).T.copy())
        return values
