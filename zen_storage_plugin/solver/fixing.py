"""A program in which some variables are given, and can be given again cheaply."""

import numpy as np

from ..arrays import Floats, Ints
from .options import SolverOptions
from .program import Program, Solution
from .solve import solve


class PartlyFixed:
    """Substitutes the `fixed` columns out.

    Rows among those columns alone are dropped: the solve that chose their values
    has met them, but only up to its tolerance.
    """

    def __init__(self, program: Program, fixed: Ints) -> None:
        self.program, self.fixed = program, fixed
        self._free = np.setdiff1d(np.arange(len(program.cost)), fixed)
        free_part = program.matrix[:, self._free].tocsr()
        self._rows = np.flatnonzero(np.diff(free_part.indptr))
        self._matrix = free_part[self._rows].tocsc()
        self._fixed_part = program.matrix[:, fixed]

    def contribution(self, values: Floats) -> Floats:
        """What the fixed columns add to each row."""
        return self._fixed_part @ values

    def solve(self, values: Floats, options: SolverOptions) -> Solution:
        """A solution over all of the program's rows and columns."""
        whole, free, rows = self.program, self._free, self._rows
        shift = self.contribution(values)
        reduced = Program(
            whole.cost[free],
            self._matrix,
            (whole.row_lower - shift)[rows],
            (whole.row_upper - shift)[rows],
            whole.lower[free],
            whole.upper[free],
            None if whole.integer is None else whole.integer[free],
            whole.offset + float(whole.cost[self.fixed] @ values),
        )
        part = solve(reduced, options)
        if not part.solved:
            return part
        primal, dual = np.empty(len(whole.cost)), np.zeros(len(shift))
        primal[free], primal[self.fixed], dual[rows] = part.primal, values, part.dual
        return Solution(part.status, part.solver, primal, dual)
