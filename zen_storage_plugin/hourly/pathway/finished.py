"""Keep what the operation of finished years leaves to the rest of a pathway."""

from dataclasses import replace

import numpy as np

from ...common.arrays import Floats, Ints
from ...solver.check import AIM, TOLERANCE
from ...solver.scaling import Scaling
from ..design import timeless_bounds
from ..labelled import LabelledHourlyProgram
from ..repeating import Repeating, Value, Values

_SLIVER = TOLERANCE / 100


class FinishedYears:
    """Stands in for the hours of some years, in `program`.

    Their sums move to the sides of the annual rows, and the capacities that they need
    become lower bounds. Investments stay free, so that a later year can still order a
    plant in time.
    """

    def __init__(
        self, labelled: LabelledHourlyProgram, program: Repeating, units: Scaling
    ) -> None:
        self._labelled, self._units = labelled, units
        self._limits = timeless_bounds(program)[1]
        self.program = replace(
            program,
            row_lower=program.row_lower.copy(),
            row_upper=program.row_upper.copy(),
            lower=program.lower.copy(),
            upper=program.upper.copy(),
        )

    def add(self, number: int, primal: Values) -> None:
        """Finish a year, given values for its hours and for the timeless columns."""
        program, labelled = self.program, self._labelled
        rows = labelled.year_of_row == number
        hourly, timeless = labelled.timed_columns(number), ~program.timed_column
        flows = program.part(rows, hourly).row_values(primal[hourly])
        of_rows = dict(zip(np.flatnonzero(rows).tolist(), flows, strict=True))
        annual = rows & ~program.timed_row
        rest = program.part(annual, timeless)
        self._move_sums(
            np.flatnonzero(annual),
            flows[annual[rows]].astype(float),
            *np.reshape(list(rest.each_row(primal[timeless])), (-1, 2)).T,
        )
        is_limit = (rows & program.timed_row)[program.row] & timeless[program.column]
        counts = np.bincount(program.row[is_limit], minlength=len(rows))
        for at in np.flatnonzero(is_limit).tolist():
            row, column = program.row[at], program.column[at]
            if counts[row] > 1:
                least = most = primal[column]
            else:
                least, most = self._range_needed(at, of_rows[row])
            # The year's own values stay feasible, however they were rounded.
            lower, upper, value = program.lower, program.upper, primal[column]
            lower[column] = max(lower[column], min(least, value, upper[column]))
            upper[column] = min(upper[column], max(most, value, lower[column]))
            # A sliver of room below a limit would slow the barrier down.
            limit = min(self._limits[column], upper[column])
            unit = self._units.column_unit[column]
            if 0 < limit - lower[column] <= _SLIVER * (unit + abs(lower[column])):
                lower[column] = limit

    def _move_sums(self, rows: Ints, sums: Floats, rest: Values, size: Values) -> None:
        """Move the sums to the sides, so that rounding cannot break a row later."""
        program, value = self.program, rest.astype(float)
        lower, upper = (
            sides[rows].astype(float) - sums
            for sides in (program.row_lower, program.row_upper)
        )
        unit = 1 / self._units.row_factor[rows]
        rounding = TOLERANCE * (unit + size.astype(float) + abs(sums))
        is_rounded = np.maximum(lower - value, value - upper) <= rounding
        is_sum = is_rounded & (lower == upper) & (sums != 0)
        is_limit = is_rounded & (lower < upper)
        program.row_lower[rows] = np.select(
            [is_sum, is_limit], [value, np.minimum(lower, value)], lower
        ).tolist()
        program.row_upper[rows] = np.select(
            [is_sum, is_limit], [value, np.maximum(upper, value)], upper
        ).tolist()

    def _range_needed(self, at: int, flow: Value) -> tuple[float, float]:
        """Return the range of an entry's timeless column that suits every hour."""
        program, row = self.program, self.program.row[at]
        noise = AIM * (1 / self._units.row_factor[row] + abs(flow))
        entry, low, high = np.broadcast_arrays(
            np.atleast_1d(program.entry[at]),
            program.row_lower[row] - flow - noise,
            program.row_upper[row] - flow + noise,
        )
        counts = entry != 0
        ends = np.sort([low[counts], high[counts]] / entry[counts], axis=0)
        return float(ends[0].max(initial=-np.inf)), float(ends[1].min(initial=np.inf))
