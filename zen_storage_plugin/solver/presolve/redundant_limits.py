"""Limits that a formulation knows to be needless, and that no general rule finds."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from ...common.arrays import Ints
from ..program import Program
from .point import Point, Reduction, merged


def _none() -> Ints:
    return np.zeros(0, np.int64)


@dataclass(frozen=True)
class RedundantLimits:
    """Only the solver takes these. The answer is still checked on every limit.

    *Twins* are inequalities that differ only in one column, which has a positive entry.
    The rows `x[d] + y[h] <= 1`, for all d and h, are an example. Only the largest `x`
    can bind, so `x[d] <= u` and `u + y[h] <= 1` say the same in far fewer rows.
    """

    implied_rows: Ints = field(default_factory=_none)
    """The rows that hold whenever the others do."""
    implied_lower_bounds: Ints = field(default_factory=_none)
    """The columns whose lower bound does."""
    twin_rows: Ints = field(default_factory=_none)
    twin_columns: Ints = field(default_factory=_none)
    """For each of `twin_rows`, the column in which it differs: `x[d]`."""
    twin_groups: Ints = field(default_factory=_none)
    """For each, a number that it shares with its twins: h."""
    twin_families: Ints = field(default_factory=_none)
    """For each, a number that it shares with all groups over the same columns: u."""

    def take(self, program: Program) -> Reduction:
        """Return the program without the needless limits."""
        lower = program.lower.copy()
        row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
        lower[self.implied_lower_bounds] = -np.inf
        row_lower[self.implied_rows], row_upper[self.implied_rows] = -np.inf, np.inf
        program = replace(
            program, lower=lower, row_lower=row_lower, row_upper=row_upper
        )
        if not len(self.twin_rows):
            return program, lambda point: point
        return self._merge_twins(program)

    def _merge_twins(self, program: Program) -> Reduction:
        """Keep each group's first row, with the new column `u` in place of its `x`."""
        order = np.argsort(self.twin_columns, kind="stable")
        row, column = self.twin_rows[order], self.twin_columns[order]
        family = np.unique(self.twin_families[order], return_inverse=True)[1]
        first, group = _firsts_and_numbers(self.twin_groups[order])
        linked, link = _firsts_and_numbers(family * len(program.cost) + column)
        matrix, count = program.matrix.tocsr(), family.max() + 1

        # Scaling has given each row and each column a factor of its own.
        entry = matrix[row, column]
        others = abs(matrix).sum(axis=1)[row] - entry
        multiple = others / others[first][group]
        unit = (entry / multiple / entry[first][group])[linked]

        is_kept = np.ones(matrix.shape[0], bool)
        is_kept[row] = False
        columns, new = matrix.shape[1], matrix.shape[1] + family

        def entries(values: np.ndarray, at: Ints) -> sparse.coo_array:
            places = np.arange(len(at)), at
            return sparse.coo_array((values, places), (len(at), columns + count))

        matrix.resize((matrix.shape[0], columns + count))
        firsts = matrix[row[first]] - entries(entry[first], column[first])
        firsts += entries(entry[first], new[first])
        links = entries(unit, column[linked]) - entries(unit**0, new[linked])

        def sides(given: np.ndarray) -> np.ndarray:
            of_links = np.where(np.isinf(given[row[linked]]), given[row[linked]], 0)
            return np.concatenate([given[is_kept], given[row[first]], of_links])

        def undo(point: Point) -> Point:
            # A group's price is shared out as the prices of the links are.
            cuts = np.cumsum([is_kept.sum(), len(first)])
            of_kept, of_groups, of_links = np.split(point.dual, cuts)
            total = np.bincount(family[linked], of_links)[family]
            share = of_links[link] / np.where(total, total, 1)
            dual = merged(is_kept, of_kept, 0.0)
            dual[row] = of_groups[group] * share / multiple
            reduced_cost = point.reduced_cost[:columns]
            return Point(point.primal[:columns], dual, reduced_cost, point.weight)

        smaller = Program(
            np.append(program.cost, np.zeros(count)),
            sparse.vstack([matrix[is_kept], firsts, links], format="csc"),
            sides(program.row_lower),
            sides(program.row_upper),
            np.append(program.lower, np.full(count, -np.inf)),
            np.append(program.upper, np.full(count, np.inf)),
            offset=program.offset,
        )
        return smaller, undo


def _firsts_and_numbers(keys: Ints) -> tuple[Ints, Ints]:
    """Return where each distinct key first stands, and each key's number."""
    return np.unique(keys, return_index=True, return_inverse=True)[1:]
