"""What is needed to merge the hours of a repeating program into groups."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...aggregation.sequence import group_means
from ...common.arrays import Floats, Ints
from ..repeating import Repeating, Value


class Grouping:
    """Assigns each hour to a group, and takes means over the groups."""

    def __init__(self, group_of_hour: Ints) -> None:
        self.of_hour, self.size = group_of_hour, np.bincount(group_of_hour)
        self.count = len(self.size)
        self.each = np.arange(self.count)

    def mean(self, value: Value, weight: Floats | None = None) -> Floats:
        """Return a value's mean in each group, with any weights of the hours."""
        if not isinstance(value, np.ndarray):
            return np.full(self.count, value)
        return group_means(value[:, None], self.of_hour, weight)[:, 0]


class MatrixBuilder:
    """Collects an aggregated program's entries, starting with the timeless ones.

    `rows` and `columns` say where each of the hourly program's parts begins in it.
    """

    def __init__(self, program: Repeating, rows: Ints, columns: Ints) -> None:
        self._program, self._rows, self._columns = program, rows, columns
        self._timed = (
            program.timed_row[program.row] | program.timed_column[program.column]
        )
        plain = ~self._timed
        self._parts = [
            (
                rows[program.row[plain]],
                columns[program.column[plain]],
                program.entry[plain].astype(float),
            )
        ]

    def timed_entries(self) -> Iterator[tuple[int, int, int, Value]]:
        """Yield the hourly program's entries that have a timed row or column."""
        entries = zip(self._program.entries(), self._timed, strict=True)
        return (entry for entry, timed in entries if timed)

    def add(
        self, row: int, at: ArrayLike, column: int, of: ArrayLike, values: ArrayLike
    ) -> None:
        """Add `values` in the groups `at` of a row, and the groups `of` of a column."""
        places = self._rows[row] + np.array(at), self._columns[column] + np.array(of)
        self._parts.append(np.broadcast_arrays(*places, values))  # type: ignore[arg-type]

    def finished(self) -> sparse.csc_array:
        """Return the matrix. Entries in the same place add up."""
        row, column, value = map(np.concatenate, zip(*self._parts, strict=True))
        shape = self._rows[-1], self._columns[-1]
        matrix = sparse.csc_array((value, (row, column)), shape)
        matrix.eliminate_zeros()
        return matrix
