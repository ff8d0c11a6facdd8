"""A linear program that repeats every hour, held once with its series.

A timed row or column stands for one in each hour of the year. Each of its numbers is a
`Value`: one float for all hours, or an array with one for each. In an answer, a
`StoredSeries` may stand in for the array.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from ..common.arrays import Floats, Ints, starts_of
from ..common.stored_series import StoredSeries
from ..solver.program import Program, Solution
from ..solver.scaling import Scaling

Value = float | Floats
Values = np.ndarray
"""An array of `Value` objects."""
Entry = tuple[int, int, int, Value]

_SERIES = np.ndarray, StoredSeries


def as_values(items: Iterable[Value]) -> Values:
    """Return an array of objects, each of which is a float or a series."""
    return np.fromiter(items, dtype=object)


def by_hour(values: Values, hours: int) -> Floats:
    """Return a table with a row for each value and a column for each hour."""
    table = np.empty((len(values), hours))
    for row, value in zip(table, values, strict=True):
        row[:] = value
    return table


def total(value: Value, hours: int) -> float:
    """Return the sum of a value over all hours."""
    return float(np.sum(value) if isinstance(value, _SERIES) else value * hours)


def later(value: Value, lag: int) -> Value:
    """Return for each hour the value `lag` hours later, around the year's end."""
    return np.roll(value, -lag) if lag and isinstance(value, _SERIES) else value


def _is_zero(value: Value) -> bool:
    return not isinstance(value, _SERIES) and value == 0


def starts(timed: np.ndarray, length: int | Ints) -> Ints:
    """Return where each row or column begins when written out, and the end."""
    return starts_of(np.where(timed, length, 1))


@dataclass(frozen=True)
class Repeating:
    """A linear program whose rows and columns repeat every hour, stored once.

    `timed_row` and `timed_column` mark those that exist in every hour. The matrix is a
    list: `entry[k]` stands in `row[k]` and `column[k]`. An entry that is a series goes
    by its row's hour, or by its column's if the row is timeless. Between a timed row
    and a timed column, the column's hour is `lag[k]` after the row's.

    For example, a plant of one size meets a demand in each of three hours:

    >>> program = Repeating(
    ...     hours=3,
    ...     timed_row=np.array([True, True]),  # output = demand, output - size <= 0
    ...     timed_column=np.array([True, False]),  # output, size
    ...     row=np.array([0, 1, 1]),
    ...     column=np.array([0, 0, 1]),
    ...     lag=np.array([0, 0, 0]),
    ...     entry=as_values([1.0, 1.0, -1.0]),
    ...     row_lower=as_values([np.array([2.0, 5, 3]), -np.inf]),
    ...     row_upper=as_values([np.array([2.0, 5, 3]), 0.0]),
    ...     lower=as_values([0.0, 0.0]),
    ...     upper=as_values([np.inf, np.inf]),
    ...     cost=as_values([1.0, 10.0]),
    ...     integer=np.array([False, False]),
    ... )
    >>> program.written_out().matrix.shape
    (6, 4)
    >>> program.objective(as_values([np.array([2.0, 5, 3]), 5.0]))
    60.0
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
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns once the program is written out."""
        rows, columns = (
            int(starts(timed, self.hours)[-1])
            for timed in (self.timed_row, self.timed_column)
        )
        return rows, columns

    @property
    def size(self) -> int:
        """Those two numbers together."""
        return sum(self.shape)

    @property
    def without_costs(self) -> Self:
        """The program in which every feasible point is optimal."""
        return replace(self, cost=as_values([0.0] * len(self.cost)), offset=0.0)

    def entries(self) -> Iterator[Entry]:
        """Yield each entry's row, column, lag and value."""
        places = (part.tolist() for part in (self.row, self.column, self.lag))
        return zip(*places, self.entry, strict=True)  # type: ignore[return-value]

    def into_row(self, row: int, column: int, term: Value) -> Value:
        """Return what a term adds to its row. An annual row sums over the hours."""
        sums = self.timed_column[column] and not self.timed_row[row]
        return total(term, self.hours) if sums else term

    def into_column(self, row: int, column: int, lag: int, term: Value) -> Value:
        """Return what a term adds to its column. A capacity sums over the hours."""
        sums = self.timed_row[row] and not self.timed_column[column]
        return total(term, self.hours) if sums else later(term, -lag)

    def each_row(self, primal: Values) -> Iterator[tuple[Value, Value]]:
        """Yield each row's value at a point, and the same sum without cancelling."""
        for row, entries in enumerate(self._entries_by(self.row, len(self.timed_row))):
            value: Value = 0.0
            size: Value = 0.0
            for _, column, lag, entry in entries:
                if not _is_zero(primal[column]):
                    term = entry * later(primal[column], lag)
                    value = value + self.into_row(row, column, term)
                    size = size + self.into_row(row, column, np.abs(term))
            yield value, size

    def each_column(self, dual: Values) -> Iterator[tuple[Value, Value]]:
        """Yield each column's cost less what the rows pay, and without cancelling."""
        by_column = self._entries_by(self.column, len(self.cost))
        for cost, entries in zip(self.cost, by_column, strict=True):
            size = abs(cost)
            for row, column, lag, entry in entries:
                if not _is_zero(dual[row]):
                    term, place = entry * dual[row], (row, column, lag)
                    cost = cost - self.into_column(*place, term)
                    size = size + self.into_column(*place, np.abs(term))
            yield cost, size

    def row_values(self, primal: Values) -> Values:
        """Return the matrix times `primal`."""
        return as_values(value for value, _ in self.each_row(primal))

    def reduced_costs(self, dual: Values) -> Values:
        """Return each column's cost less what the rows pay."""
        return as_values(cost for cost, _ in self.each_column(dual))

    def _entries_by(self, owner: Ints, count: int) -> list[list[Entry]]:
        groups: list[list[Entry]] = [[] for _ in range(count)]
        for at, entry in zip(owner.tolist(), self.entries(), strict=True):
            groups[at].append(entry)
        return groups

    def hours_of(self, is_timed: bool) -> int:
        """Return how many rows or columns a timed or a timeless one stands for."""
        return self.hours if is_timed else 1

    def objective(self, primal: Values) -> float:
        """Return the cost of a point, summed over all hours."""
        return self.offset + sum(total(*each) for each in self._cost_terms(primal))

    def absolute_cost(self, primal: Values) -> float:
        """Return the sum of the objective's terms without cancelling."""
        return sum(total(np.abs(term), n) for term, n in self._cost_terms(primal))

    def _cost_terms(self, primal: Values) -> Iterator[tuple[Value, int]]:
        terms = zip(self.cost, primal, self.timed_column, strict=True)
        for cost, value, timed in terms:
            if np.any(cost):
                yield cost * value, self.hours_of(timed)

    def given(self, columns: Ints, values: Floats) -> Self:
        """Return the program with some timeless columns fixed at `values`.

        Rows that hold only those columns no longer bind: the solve that chose the
        values has met them, but only up to its tolerance.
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

    def with_cost_limit(self, most: float) -> Self:
        """Return the program with a last row that keeps its objective at most this."""
        priced = np.flatnonzero([np.any(cost) for cost in self.cost])
        return replace(
            self,
            timed_row=np.append(self.timed_row, False),
            row=np.append(self.row, np.full(len(priced), len(self.timed_row))),
            column=np.append(self.column, priced),
            lag=np.append(self.lag, 0 * priced),
            entry=np.append(self.entry, self.cost[priced]),
            row_lower=np.append(self.row_lower, -np.inf),
            row_upper=np.append(self.row_upper, most - self.offset),
        )

    def part(self, rows: np.ndarray, columns: np.ndarray) -> "Repeating":
        """Return the program of the rows and columns that two masks choose."""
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
        """Return the ordinary program: timeless parts first, then hour after hour."""
        of_row, of_column = self.timed_row[self.row], self.timed_column[self.column]
        timed, hour = of_row | of_column, np.arange(self.hours, dtype=np.int32)
        later_hour = (hour + self.lag[timed, None].astype(np.int32)) % self.hours
        places, shape = [], []
        for part, is_timed, at in (
            (self.row, self.timed_row, hour),
            (self.column, self.timed_column, later_hour),
        ):
            first = np.argsort(np.argsort(is_timed, kind="stable")).astype(np.int32)[
                part
            ]
            stride = (is_timed.sum() * is_timed[part]).astype(np.int32)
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
        )

    def in_every_hour(self, scaling: Scaling) -> Scaling:
        """Return the scaling of `written_out()`, given one of the rows and columns."""
        return Scaling(
            self._flat(scaling.column_unit, self.timed_column),
            self._flat(scaling.row_factor, self.timed_row),
            scaling.cost_unit,
        )

    def folded(self, solution: Solution) -> Solution:
        """Return a solution of `written_out()` with a `Value` for each family."""
        if not (solution.solved or solution.is_ray):
            return Solution(solution.status, solution.solver)
        return replace(
            solution,
            primal=self._folded(solution.primal, self.timed_column),
            dual=self._folded(solution.dual, self.timed_row),
            highs=None,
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
