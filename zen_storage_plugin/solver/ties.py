"""Among the optima, choose one in which some columns are as small as they can be."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from .program import Program

REDUCING = "Reducing the capacities that cost nothing to what is used."
NOT_REDUCED = (
    "zen_storage: the answer is optimal, but capacities that cost nothing may be "
    "larger than they are used. Give them a small cost."
)


@dataclass(frozen=True)
class TieBreak:
    """An interior point lies in the middle of all optima, however far they reach."""

    smallest: Ints
    movable: Ints
    """The columns that may change to that end, `smallest` among them."""

    def moved(self, places: Callable[[Ints], Ints]) -> "TieBreak":
        """The same for a program in which these columns have other `places`."""
        return TieBreak(places(self.smallest), places(self.movable))

    def among_optima(self, program: Program, optimum: Floats) -> Program:
        """A program over the movable columns, in which `optimum` is feasible."""
        part = sparse.vstack([program.matrix, program.cost[None]], format="csc")
        value, part = part @ optimum, part[:, self.movable].tocsr()
        lower = np.append(program.row_lower, -np.inf)
        upper = np.append(program.row_upper, value[-1])
        own, has_room = part @ optimum[self.movable], lower < upper
        rows = np.flatnonzero(np.diff(part.indptr))
        return Program(
            np.isin(self.movable, self.smallest).astype(float),
            part[rows].tocsc(),
            (own - has_room * (value - lower).clip(min=0))[rows],
            (own + has_room * (upper - value).clip(min=0))[rows],
            program.lower[self.movable],
            program.upper[self.movable],
        )
