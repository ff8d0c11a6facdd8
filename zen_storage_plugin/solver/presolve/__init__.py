"""Shrink a linear program, and restore an interior point of it exactly.

The rules are those of Andersen and Andersen (1995, Mathematical Programming 71). Each
is applied to all rows or columns at once. A simplex solver's presolve would not do: it
restores only corners, and an interior point is near its bounds but never on them.
"""

from dataclasses import replace

from ..program import Program, Solution
from .columns import fix_columns
from .differences import subtract_equations
from .point import Point, Reduction, Undo
from .rows import drop_rows
from .shortcuts import Shortcuts
from .substitution import substitute_columns
from .sums import name_repeated_sums

_WORTH_A_ROUND = 1e-3  # of the rows and columns that are left


class Presolved:
    """`program` is a smaller program with the same optimum."""

    def __init__(self, whole: Program, shortcuts: Shortcuts | None = None) -> None:
        self.program, self._undoing = whole, list[Undo]()
        self._bounds = whole.lower, whole.upper
        if shortcuts is not None:
            self._apply(shortcuts.take(whole))
        for rule in (drop_rows, fix_columns, name_repeated_sums):
            self._apply(rule(self.program))
        self._shrink()
        if reduction := subtract_equations(self.program):
            self._apply(reduction)
            self._shrink()

    def _shrink(self) -> None:
        while size := sum(self.program.matrix.shape):
            for rule in (substitute_columns, drop_rows, fix_columns):
                self._apply(rule(self.program))
            if size - sum(self.program.matrix.shape) <= _WORTH_A_ROUND * size:
                break

    def _apply(self, reduction: Reduction | None) -> None:
        if reduction is not None:
            self.program, undo = reduction
            self._undoing.append(undo)

    def restore(self, solution: Solution) -> Solution:
        """Return the whole program's solution, or its ray if `solution` is one."""
        program, weight = self.program, float(not solution.is_ray)
        reduced_cost = weight * program.cost - program.matrix.T @ solution.dual
        point = Point(solution.primal, solution.dual, reduced_cost, weight)
        for undo in reversed(self._undoing):
            point = undo(point)
        # A substituted column has the rounding errors of those that stood in for it.
        primal = point.primal if solution.is_ray else point.primal.clip(*self._bounds)
        return replace(solution, primal=primal, dual=point.dual)
