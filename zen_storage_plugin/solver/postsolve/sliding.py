"""Move columns that the optimum fixes only up to a constant as far as they can go.

The levels of a storage without self-discharge are an example. Its balances fix their
differences, so that with room to spare they are optimal at any height.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...common.arrays import Floats, Ints
from ..program import Program, Solution

DOWN, UP = -1.0, 1.0


@dataclass(frozen=True)
class Slide:
    """Names columns that move in one direction, all that share a row by one amount."""

    columns: Ints
    direction: float

    def applied(self, program: Program, optimum: Solution) -> Solution:
        """Return the optimum with each group of the columns at its nearest limit."""
        part, values = program.matrix[:, self.columns], optimum.primal[self.columns]
        of_rows = room(
            program.matrix @ optimum.primal,
            part.sum(axis=1) * self.direction,
            program.row_lower,
            program.row_upper,
        )
        bounds = program.lower[self.columns], program.upper[self.columns]
        of_columns = room(values, np.array(self.direction), *bounds)
        of_columns[program.cost[self.columns] != 0] = 0
        column = np.repeat(np.arange(len(values)), np.diff(part.indptr))
        distance = least_in_groups(part.indices, column, of_rows, of_columns)
        primal = optimum.primal.copy()
        primal[self.columns] = values + self.direction * distance
        return replace(optimum, primal=primal)


def room(value: Floats, rate: Floats, lower: Floats, upper: Floats) -> Floats:
    """Return how far one can go until `value`, changing at `rate`, meets a limit."""
    to_limit = np.where(lower < upper, np.where(rate > 0, upper, lower) - value, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(rate == 0, np.inf, (to_limit / rate).clip(min=0))


def least_in_groups(
    row: Ints, column: Ints, of_rows: Floats, of_columns: Floats
) -> Floats:
    """Return for each column the least room among all that entries connect it to.

    Entry k connects `row[k]` and `column[k]`. A group that nothing stops gets 0.
    """
    rooms = np.append(of_columns, of_rows)
    entries = np.ones(len(row), bool), (column, len(of_columns) + row)
    graph = sparse.csr_array(entries, (len(rooms), len(rooms)))
    count, group = connected_components(graph, directed=False)
    least = np.full(count, np.inf)
    np.minimum.at(least, group, rooms)
    return np.nan_to_num(least[group[: len(of_columns)]], posinf=0)
