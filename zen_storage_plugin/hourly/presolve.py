"""Shrink a repeating program before a solver gets it.

The rules are those of Andersen and Andersen (1995, Mathematical Programming 71), each
applied only where it holds in every hour. So they cost one hour's work, and not a
year's.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..common.arrays import Floats
from ..common.status import Status
from ..common.stored_series import Keep, in_memory
from ..solver.program import Solution
from .repeating import Repeating, Value, as_values, later, total

Terms = dict[tuple[int, int], Value]
"""A row's entries by column and lag, or a column's by row and lag."""

_ROUNDING = 1e-14


class Presolved:
    """Holds a smaller `program` with the same optimum, and restores its answers.

    The objective is treated as one more row, so that substitutions update the costs
    too.
    """

    def __init__(
        self,
        whole: Repeating,
        kept: np.ndarray,
        is_on: bool = True,
        is_linked: np.ndarray | None = None,
    ) -> None:
        """No column in the mask `kept` is replaced. Unless `is_on`, all stays.

        The columns that `is_linked` marks are also in rows elsewhere, and all stay.
        """
        self._is_linked = np.zeros_like(kept) if is_linked is None else is_linked
        self._objective = len(whole.timed_row)
        self._whole = replace(whole, timed_row=np.append(whole.timed_row, False))
        self._kept = kept | whole.integer | self._is_linked
        self._row_lower = [*whole.row_lower, -whole.offset]
        self._row_upper = [*whole.row_upper, math.inf]
        # The largest amount that each row's sides have been shifted by.
        self._shifts = [0.0] * (self._objective + 1)
        self._lower, self._upper = list(whole.lower), list(whole.upper)
        self._rows: dict[int, Terms] = {row: {} for row in range(self._objective + 1)}
        self._columns: dict[int, Terms] = {column: {} for column in range(len(kept))}
        self._changed_rows, self._changed_columns = set(self._rows), set(self._columns)
        # Only these columns' reduced costs are needed to restore the duals.
        self._bounded_by_rows = set[int]()
        self._undoing: list[Callable[[], None]] = []
        for row, column, lag, value in whole.entries():
            self._add(row, column, lag, value)
        for column, cost in enumerate(whole.cost):
            self._add(self._objective, column, 0, cost)
        while is_on and (self._changed_rows or self._changed_columns):
            for changed, present, examine in (
                (self._changed_columns, self._columns, self._examine_column),
                (self._changed_rows, self._rows, self._examine_row),
            ):
                for index in sorted(changed):
                    changed.discard(index)
                    if index in present:
                        examine(index)
        self.has_column = np.isin(np.arange(len(kept)), list(self._columns))
        self.has_row = np.isin(np.arange(self._objective), list(self._rows))
        self.program = self._what_is_left(whole)

    def restore(
        self, answer: Solution, paid: Floats | None = None, keep: Keep = in_memory
    ) -> Solution:
        """Return the answer of the whole program. A ray of prices is restored too.

        `paid` is what the rows elsewhere pay for a unit of each linked column.
        """
        if not (answer.solved or answer.is_ray):
            return answer
        self._keep = keep
        primal = self._primal = as_values([0.0] * len(self.has_column))
        dual = self._dual = as_values([0.0] * self._objective + [-1.0 * answer.solved])
        primal[self.has_column], dual[:-1][self.has_row] = answer.primal, answer.dual
        if answer.status != Status.UNBOUNDED:
            self._reduced_cost = {
                j: keep(self._priced(j, self._columns[j]))
                for j in self._bounded_by_rows & self._columns.keys()
            }
            if paid is not None:
                for j, amount in zip(
                    np.flatnonzero(self._is_linked).tolist(), paid, strict=True
                ):
                    if j in self._reduced_cost:
                        self._reduced_cost[j] -= amount
            for undo in reversed(self._undoing):
                undo()
            del self._reduced_cost
            # A column that others stood in for has their rounding errors.
            bounds = zip(primal, self._whole.lower, self._whole.upper, strict=True)
            for column, (value, lower, upper) in enumerate(bounds):
                if _ever((value < lower) | (value > upper)):
                    primal[column] = keep(np.clip(value, lower, upper))
        del self._primal, self._dual, self._keep
        return replace(answer, primal=primal, dual=dual[:-1])

    def _examine_column(self, column: int) -> None:
        if self._is_linked[column]:
            return None
        lower, upper = self._lower[column], self._upper[column]
        if _always(lower == upper):
            return self._fix(column, lower)
        if self._whole.integer[column]:
            return None
        for direction, bound in ((1, lower), (-1, upper)):
            if _always(abs(bound) < math.inf) and self._never_hurts(column, direction):
                return self._fix(column, bound)
        if not self._columns[column] and _always((lower <= 0) & (upper >= 0)):
            self._fix(column, 0.0)
        return None

    def _never_hurts(self, column: int, direction: int) -> bool:
        """Return whether moving against `direction` breaks no row and costs nothing."""
        for (row, _), value in self._columns[column].items():
            lower, upper = self._row_lower[row], self._row_upper[row]
            if row == self._objective:
                lower, upper = -math.inf, 0.0
            falls, rises = direction * value > 0, direction * value < 0
            if _ever((falls & (lower > -math.inf)) | (rises & (upper < math.inf))):
                return False
        return True

    def _fix(self, column: int, value: Value) -> None:
        entries = self._remove_column(column)
        for (row, lag), entry in entries.items() if _ever(value != 0) else ():
            self._shift(
                row, self._whole.into_row(row, column, entry * later(value, lag))
            )

        def undo() -> None:
            self._primal[column] = value
            if column in self._bounded_by_rows:
                self._reduced_cost[column] = self._keep(self._priced(column, entries))

        self._undoing.append(undo)

    def _examine_row(self, row: int) -> None:
        if row == self._objective:
            return
        lower, upper, terms = (
            self._row_lower[row],
            self._row_upper[row],
            self._rows[row],
        )
        low, high = self._reach(row, terms)
        if _always((low >= lower) & (high <= upper)):
            self._remove_row(row)
        elif len(terms) == 1 and self._stays_in_its_hour(row, terms):
            self._into_bounds(row)
        elif _always(low == upper) and self._can_force(row, terms):
            self._force(row, 1)
        elif _always(high == lower) and self._can_force(row, terms):
            self._force(row, -1)
        elif _always(lower == upper) and not any(lag for _, lag in terms):
            candidates = sorted(terms, key=lambda key: len(self._columns[key[0]]))
            for column, _ in candidates:
                if self._substitutes_without_fill(row, column):
                    return self._replace(row, column)
        return

    def _reach(self, row: int, terms: Terms) -> tuple[Value, Value]:
        """Return the least and the most that the terms can sum to."""
        low: Value = 0.0
        high: Value = 0.0
        for (column, lag), value in terms.items():
            bounds = later(self._lower[column], lag), later(self._upper[column], lag)
            least, most = _ordered_products(value, *bounds)
            low = low + self._whole.into_row(row, column, least)
            high = high + self._whole.into_row(row, column, most)
        return low, high

    def _stays_in_its_hour(self, row: int, terms: Terms) -> bool:
        """Return whether the row shares no column with itself in another hour."""
        timed = self._whole.timed_row[row]
        return all(not lag and self._whole.timed_column[j] == timed for j, lag in terms)

    def _into_bounds(self, row: int) -> None:
        [((column, _), value)] = self._rows[row].items()
        if _ever(value == 0):
            return
        sides = self._row_lower[row], self._row_upper[row]
        least, most = _ordered_products(1 / value, *sides)
        raises, lowers = least > self._lower[column], most < self._upper[column]
        lower = np.maximum(least, self._lower[column])
        upper = np.minimum(most, self._upper[column])
        if _ever(lower > upper):
            return  # for the solver to judge
        self._remove_row(row)
        self._lower[column], self._upper[column] = lower, upper
        self._bounded_by_rows.add(column)
        self._changed_rows.update(other for other, _ in self._columns[column])

        def undo() -> None:
            cost = self._reduced_cost[column]
            of_row = cost * (((cost > 0) & raises) | ((cost < 0) & lowers))
            self._dual[row] = self._keep(of_row / value)
            self._reduced_cost[column] = self._keep(cost - of_row)

        self._undoing.append(undo)

    def _can_force(self, row: int, terms: Terms) -> bool:
        signed = all(_always(v > 0) or _always(v < 0) for v in terms.values())
        is_annual = not self._whole.timed_row[row]
        return signed and (is_annual or self._stays_in_its_hour(row, terms))

    def _force(self, row: int, direction: int) -> None:
        """Fix the columns of a row that holds only with all of them at a bound."""
        terms = self._remove_row(row)
        for (column, _), value in terms.items():
            bounds = self._lower if _always(direction * value > 0) else self._upper
            self._lower[column] = self._upper[column] = bounds[column]
            self._bounded_by_rows.add(column)

        def undo() -> None:
            ratios = (
                direction * self._reduced_cost[j] / v for (j, _), v in terms.items()
            )
            least = np.min(np.broadcast_arrays(0.0, *ratios), axis=0)
            dual = direction * (least if self._whole.timed_row[row] else np.min(least))
            self._dual[row] = self._keep(dual)
            for (column, _), value in terms.items():
                cost = self._reduced_cost[column] - value * dual
                self._reduced_cost[column] = self._keep(cost)

        self._undoing.append(undo)

    def _substitutes_without_fill(self, row: int, column: int) -> bool:
        """Return whether the equation can replace the column without new entries."""
        whole, terms, entries = self._whole, self._rows[row], self._columns[column]
        timed = whole.timed_column[column]
        if (
            self._kept[column]
            or timed != whole.timed_row[row]
            or _ever(terms[column, 0] == 0)
            or any(lag or whole.timed_row[other] > timed for other, lag in entries)
        ):
            return False
        if len(terms) == 2 and self._stays_in_its_hour(row, terms):
            return True
        if len(entries) > 2:
            return False
        low, high = self._reach(row, {k: v for k, v in terms.items() if k[0] != column})
        lower, upper = self._sides_without(row, column)
        return _always((low >= lower) & (high <= upper))

    def _sides_without(self, row: int, column: int) -> tuple[Value, Value]:
        """Return the limits that a column's bounds put on the rest of an equation."""
        bounds = self._lower[column], self._upper[column]
        least, most = _ordered_products(self._rows[row][column, 0], *bounds)
        return self._row_lower[row] - most, self._row_lower[row] - least

    def _replace(self, row: int, column: int) -> None:
        whole, side = self._whole, self._row_lower[row]
        self._row_lower[row], self._row_upper[row] = self._sides_without(row, column)
        entries = self._remove_column(column)
        pivot, terms = entries.pop((row, 0)), dict(self._rows[row])
        for (other, _), value in entries.items():
            ratio = value / pivot
            self._shift(other, whole.into_row(other, column, ratio * side))
            if inherited := self._shifts[row]:
                inherited *= _largest(ratio)
                self._shifts[other] = max(self._shifts[other], inherited)
            for (each, _), term in terms.items():
                added = -ratio * term
                if not whole.timed_column[each]:
                    added = whole.into_row(other, column, added)
                self._add(other, each, 0, added)

        def undo() -> None:
            rest = sum(
                whole.into_row(row, each, term * self._primal[each])
                for (each, _), term in terms.items()
            )
            self._primal[column] = self._keep(_sum_without_noise(side, -rest) / pivot)
            if column in self._bounded_by_rows:
                self._reduced_cost[column] = self._keep(-pivot * self._dual[row])
            dual = self._dual[row] + self._priced(column, entries) / pivot
            self._dual[row] = self._keep(dual)

        self._undoing.append(undo)

    def _priced(self, column: int, entries: Terms) -> Value:
        """Return the column's reduced cost: its cost, less what the rows pay."""
        return -sum(
            self._whole.into_column(row, column, lag, value * self._dual[row])
            for (row, lag), value in entries.items()
        )

    def _shift(self, row: int, amount: Value) -> None:
        self._shifts[row] = max(self._shifts[row], _largest(amount))
        self._row_lower[row] = self._row_lower[row] - amount
        self._row_upper[row] = self._row_upper[row] - amount

    def _add(self, row: int, column: int, lag: int, value: Value) -> None:
        if (column, lag) in self._rows[row]:
            del self._columns[column][row, lag]
            earlier = self._rows[row].pop((column, lag))
            value = _sum_without_noise(earlier, value)
        if _ever(value != 0):
            self._rows[row][column, lag] = self._columns[column][row, lag] = value
        self._changed_columns.add(column)

    def _remove_row(self, row: int) -> Terms:
        for column, lag in self._rows[row]:
            del self._columns[column][row, lag]
            self._changed_columns.add(column)
            # With one row fewer, another may now replace the column.
            if len(self._columns[column]) <= 2:
                self._changed_rows.update(other for other, _ in self._columns[column])
        return self._rows.pop(row)

    def _remove_column(self, column: int) -> Terms:
        for row, lag in self._columns[column]:
            del self._rows[row][column, lag]
            self._changed_rows.add(row)
        return self._columns.pop(column)

    def _what_is_left(self, whole: Repeating) -> Repeating:
        entries = {
            (row, *key): value
            for row, terms in self._rows.items()
            for key, value in terms.items()
            if row != self._objective
        }
        row, column, lag = np.array(list(entries), dtype=int).reshape(-1, 3).T
        costs = self._rows[self._objective]
        # A side that is only rounding would pass for a need, however small.
        for shifted in filter(self._shifts.__getitem__, self._rows):
            noise = _ROUNDING * self._shifts[shifted]
            for sides in (self._row_lower, self._row_upper):
                sides[shifted] = sides[shifted] * (abs(sides[shifted]) > noise)
        return replace(
            whole,
            row=row,
            column=column,
            lag=lag,
            entry=as_values(entries.values()),
            row_lower=as_values(self._row_lower[:-1]),
            row_upper=as_values(self._row_upper[:-1]),
            lower=as_values(self._lower),
            upper=as_values(self._upper),
            cost=as_values(costs.get((j, 0), 0.0) for j in range(len(self._lower))),
            offset=-total(self._row_lower[-1], 1),
        ).part(self.has_row, self.has_column)


def _sum_without_noise(first: Value, second: Value) -> Value:
    """Return the sum, and exactly 0 where the two cancel but for rounding."""
    total = first + second
    return total * np.greater(np.abs(total), _ROUNDING * np.abs(first)).astype(float)


def _largest(value: Value) -> float:
    return float(abs(value).max() if isinstance(value, np.ndarray) else abs(value))


def _always(holds: bool | np.ndarray) -> bool:
    return bool(holds.all() if isinstance(holds, np.ndarray) else holds)


def _ever(holds: bool | np.ndarray) -> bool:
    return bool(holds.any() if isinstance(holds, np.ndarray) else holds)


def _ordered_products(factor: Value, lower: Value, upper: Value) -> tuple[Value, Value]:
    """Return the least and the most of `factor * x`, for `lower <= x <= upper`."""
    if not isinstance(factor, np.ndarray):
        return (factor * lower, factor * upper)[:: 1 if factor > 0 else -1]  # type: ignore[return-value]
    positive, negative = factor > 0, factor < 0
    return (
        factor * np.select([positive, negative], [lower, upper]),
        factor * np.select([positive, negative], [upper, lower]),
    )
