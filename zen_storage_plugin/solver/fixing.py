"""A program in which some variables are given, and can be given again cheaply."""

import numpy as np

from ..arrays import Floats, Ints
from .program import Program, Solution


class PartlyFixed:
    """Substitutes the `fixed` columns out.

    Rows among those columns alone are dropped: the solve that chose their values
    has met them, but only up to its tolerance.
    """

    def __init__(self, program: Program, fixed: Ints) -> None:
        self.program, self.fixed = program, fixed
        self.free = np.setdiff1d(np.arange(len(program.cost)), fixed)
        free_part = program.matrix[:, self.free].tocsr()
        self._rows = np.flatnonzero(np.diff(free_part.indptr))
        self._matrix = free_part[self._rows].tocsc()
        self._fixed_part = program.matrix[:, fixed]

    def contribution(self, values: Floats) -> Floats:
        """What the fixed columns add to each row."""
        return self._fixed_part @ values

    def given(self, values: Floats) -> Program:
        """The program of the other columns."""
        whole, free, rows = self.program, self.free, self._rows
        shift = self.contribution(values)
        return Program(
            whole.cost[free],
            self._matrix,
            (whole.row_lower - shift)[rows],
            (whole.row_upper - shift)[rows],
            whole.lower[free],
            whole.upper[free],
            None if whole.integer is None else whole.integer[free],
            whole.offset + float(whole.cost[self.fixed] @ values),
        )

    def whole(self, part: Solution, values: Floats) -> Solution:
        """A solution of `given(values)`, over all rows and columns."""
        if not part.solved:
            return Solution(part.status, part.solver)
        primal, dual = (np.zeros(count) for count in self.program.matrix.shape[::-1])
        primal[self.free], primal[self.fixed] = part.primal, values
        dual[self._rows] = part.dual
        return Solution(part.status, part.solver, primal, dual)
