"""Take fixed columns out of a program, because they leave it no interior."""

from dataclasses import replace

import numpy as np

from ..program import Program, Solution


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
