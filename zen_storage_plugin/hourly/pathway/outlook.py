"""The aggregated years that an hourly year looks ahead to."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...aggregation.sequence_file import Sequences
from ...common.arrays import Ints
from ...representations.chain import implied_hours
from ...solver.presolve import RedundantLimits
from ...solver.program import Program
from ..labelled import LabelledHourlyProgram
from ..steps.coarsening import coarsen


@dataclass(frozen=True)
class YearsAhead:
    """The operation of some aggregated years, and how it hangs on timeless columns."""

    operation: Program
    """Its rows include those years' annual sums, and its columns are the steps'."""
    links: sparse.csc_array
    """The entries of the linked columns in those rows."""
    has_row: np.ndarray
    """Marks the rows of the hourly program that it stands in for."""
    is_linked: np.ndarray
    """Marks the timeless columns of the hourly program that are in those rows."""


class Outlook:
    """Holds the `program` of the whole pathway with `reduced_rh` on some steps."""

    def __init__(self, labelled: LabelledHourlyProgram, sequence: Ints) -> None:
        self._labelled = labelled
        program, self.rows, self.columns = coarsen(labelled, Sequences(sequence))
        self.program = self._implied_limits(sequence).take(program)[0]

    def after(self, number: int) -> YearsAhead:
        """Return the years after that of this number."""
        labelled, hourly, program = self._labelled, self._labelled.program, self.program
        has_column = hourly.timed_column & (labelled.year_of_column > number)
        has_row = hourly.timed_row & (labelled.year_of_row > number)
        has_row[hourly.row[has_column[hourly.column]]] = True
        is_linked = np.zeros_like(has_column)
        is_linked[hourly.column[has_row[hourly.row]]] = True
        is_linked &= ~hourly.timed_column
        rows = np.repeat(has_row, np.diff(self.rows))
        columns = np.repeat(has_column, np.diff(self.columns))
        operation = program.part(rows, columns)
        links = program.matrix[:, self.columns[:-1][is_linked]][rows]
        return YearsAhead(operation, links, has_row, is_linked)

    def _implied_limits(self, sequence: Ints) -> RedundantLimits:
        """Return the limits of the levels that cannot be a year's highest or lowest."""
        hourly, levels = self._labelled.program, self._labelled.levels
        of_level = levels.is_column[hourly.column] & (hourly.lag == 0)
        row, column = hourly.row[of_level], hourly.column[of_level]
        is_balance = np.isfinite(levels.retention[row])
        is_last_of_run = np.diff(sequence, append=-1) != 0
        rows, columns = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
        for retention in np.unique(levels.retention[row[is_balance]]):
            chains = column[levels.retention[row] == retention]
            implied = implied_hours(sequence, 1 - retention, len(chains))
            runs = np.flatnonzero(implied[is_last_of_run])
            limits = row[np.isin(column, chains) & ~is_balance]
            rows.append(np.add.outer(self.rows[limits], runs).ravel())
            columns.append(np.add.outer(self.columns[chains], runs).ravel())
        return RedundantLimits(np.concatenate(rows), np.concatenate(columns))
