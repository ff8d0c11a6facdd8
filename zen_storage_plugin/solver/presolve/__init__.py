"""Shrink a linear program, and restore an interior point of it exactly.

The rules are those of Andersen and Andersen (1995, Mathematical Programming 71). Each
is applied to all rows or columns at once. A simplex solver's presolve would not do: it
restores only corners, and an interior point is near its bounds but never on them.
"""

from dataclasses import replace

from ...common.arrays import Floats
from ..program import Program, Solution
from .differences import subtract_equations
from .point import Point, Reduction, Undo
from .redundant_limits import RedundantLimits
from .removal import drop_rows, fix_columns
from .substitution import substitute_columns
from .sums import name_repeated_sums

_MIN_SHARE_PER_ROUND = 1e-3  # of the rows and columns that are left


class Presolved:
    """`program` is a smaller program with the same optimum."""

    def __init__(
        self, whole: Program, redundant: RedundantLimits | None = None, linked: int = 0
    ) -> None:
        """The first `linked` columns are also in rows elsewhere, and stay in place."""
        self.program, self._undoing = whole, list[Undo]()
        self._bounds, self._linked = (whole.lower, whole.upper), linked
        if redundant is not None:
            self._apply(redundant.take(whole))
        self._drop_rows_and_columns()
        self._apply(name_repeated_sums(self.program))
        self._shrink()
        if reduction := subtract_equations(self.program):
            self._apply(reduction)
            self._shrink()

    def _shrink(self) -> None:
        while size := sum(self.program.matrix.shape):
            self._apply(substitute_columns(self.program, self._linked))
            self._drop_rows_and_columns()
            if size - sum(self.program.matrix.shape) <= _MIN_SHARE_PER_ROUND * size:
                break

    def _drop_rows_and_columns(self) -> None:
        self._apply(drop_rows(self.program))
        self._apply(fix_columns(self.program, self._linked))

    def _apply(self, reduction: Reduction | None) -> None:
        if reduction is not None:
            self.program, undo = reduction
            self._undoing.append(undo)

    def restore(self, solution: Solution, paid: Floats | float = 0.0) -> Solution:
        """Return the whole program's solution, or its ray if `solution` is one.

        `paid` is what the rows elsewhere pay for a unit of each linked column.
        """
        program, weight = self.program, float(not solution.is_ray)
        reduced_cost = weight * program.cost - program.matrix.T @ solution.dual
        reduced_cost[: self._linked] -= paid
        point = Point(solution.primal, solution.dual, reduced_cost, weight)
        for undo in reversed(self._undoing):
            point = undo(point)
        # A substituted column has the rounding errors of those that stood in for it.
        primal = point.primal if solution.is_ray else point.primal.clip(*self._bounds)
        return replace(solution, primal=primal, dual=point.dual)
