"""Presolve a program that is written out, and leave its hours in their pattern."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..program import TIMELESS, Program, Solution
from . import Presolved


class PartlyFixed:
    """Holds a `program` without fixed columns, or rows that can no longer bind."""

    def __init__(self, whole: Program) -> None:
        self.is_free = free = whole.lower != whole.upper
        self._values = np.where(free, 0, whole.lower)
        shift, matrix = whole.matrix @ self._values, whole.matrix[:, free]
        lower, upper = whole.row_lower - shift, whole.row_upper - shift
        is_used = np.bincount(matrix.indices, minlength=len(shift)) > 0
        limits = np.isfinite(lower) | np.isfinite(upper)
        self.binds = binds = np.where(is_used, limits, (lower > 0) | (upper < 0))
        self.program = Program(
            whole.cost[free],
            matrix[binds].tocsc(),
            lower[binds],
            upper[binds],
            whole.lower[free],
            whole.upper[free],
            offset=whole.objective(self._values),
            hours=whole.hours and whole.hours.among(free, binds),
        )

    def whole(self, part: Solution) -> Solution:
        """Return the original program's solution, given that of `program`."""
        if not (part.solved or part.is_ray):
            return Solution(part.status, part.solver)
        primal, dual = self._values * part.solved, np.zeros(len(self.binds))
        primal[self.is_free], dual[self.binds] = part.primal, part.dual
        return replace(part, primal=primal, dual=dual)


class PresolvedBesideHours:
    """`program` has the timed columns and their rows first, and then the smaller rest.

    The two parts meet in the *linked* columns: the timeless ones in those rows.
    """

    def __init__(self, whole: Program) -> None:
        assert whole.hours is not None
        of_columns, of_rows = np.split(whole.hours.place, [len(whole.cost)])
        self._is_timed = is_timed = of_columns != TIMELESS
        self._is_hourly = is_hourly = of_rows != TIMELESS
        is_hourly[whole.matrix[:, is_timed].indices] = True
        hourly = whole.matrix[is_hourly]
        is_linked = ~is_timed & (np.diff(hourly.indptr) > 0)
        self._links = hourly[:, is_linked]
        self._order = order = np.append(
            np.flatnonzero(is_linked), np.flatnonzero(~is_timed & ~is_linked)
        )
        rest = whole.part(~is_hourly, order)
        self._rest = Presolved(rest, linked=int(is_linked.sum()))
        rest = self._rest.program
        links = self._links.copy()
        links.resize((hourly.shape[0], len(rest.cost)))
        places = [
            of_columns[is_timed],
            np.full(len(rest.cost), TIMELESS, np.int32),
            of_rows[is_hourly],
            np.full(len(rest.row_lower), TIMELESS, np.int32),
        ]
        blocks = [[hourly[:, is_timed], links], [None, rest.matrix]]
        self.program = Program(
            np.append(whole.cost[is_timed], rest.cost),
            sparse.block_array(blocks, format="csc"),
            np.append(whole.row_lower[is_hourly], rest.row_lower),
            np.append(whole.row_upper[is_hourly], rest.row_upper),
            np.append(whole.lower[is_timed], rest.lower),
            np.append(whole.upper[is_timed], rest.upper),
            offset=rest.offset,
            hours=replace(whole.hours, place=np.concatenate(places)),
        )

    def restore(self, solution: Solution) -> Solution:
        """Return the whole program's solution, or its ray if `solution` is one."""
        primal, dual = np.empty(len(self._is_timed)), np.empty(len(self._is_hourly))
        columns, rows = self._is_timed.sum(), self._is_hourly.sum()
        rest = self._rest.restore(
            replace(
                solution, primal=solution.primal[columns:], dual=solution.dual[rows:]
            ),
            paid=self._links.T @ solution.dual[:rows],
        )
        primal[self._is_timed] = solution.primal[:columns]
        primal[self._order] = rest.primal
        dual[self._is_hourly], dual[~self._is_hourly] = solution.dual[:rows], rest.dual
        return replace(solution, primal=primal, dual=dual)
