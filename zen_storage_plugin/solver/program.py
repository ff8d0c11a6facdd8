"""A linear program as plain arrays, and its solution."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from ..arrays import Floats

TIMELESS = -1
PROGRESS_LINE = "barrier iteration"
"""How the lines begin in which a solve logs its progress."""


@dataclass(frozen=True)
class Hours:
    """Which of a program's columns and rows are the same one in different hours."""

    count: int
    families: int
    """The columns and rows of one hour."""
    place: np.ndarray
    """For the columns and then the rows, `hour * families + family`, or `TIMELESS`."""

    def among(self, columns: np.ndarray, rows: np.ndarray) -> "Hours":
        """Return the hours of the columns and rows that two masks choose."""
        return replace(self, place=self.place[np.append(columns, rows)])


@dataclass(frozen=True)
class Program:
    """Minimise `cost @ x` with `row_lower <= matrix @ x <= row_upper`."""

    cost: Floats
    matrix: sparse.csc_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: np.ndarray | None = None
    offset: float = 0.0
    hours: Hours | None = None
    """Given for a program that repeats every hour, which the barrier exploits."""

    @property
    def is_integer(self) -> bool:
        return self.integer is not None and bool(self.integer.any())

    @property
    def all_bounds(self) -> tuple[Floats, Floats]:
        """The lower and the upper bounds of the rows, then of the columns."""
        return (
            np.concatenate([self.row_lower, self.lower]),
            np.concatenate([self.row_upper, self.upper]),
        )

    def objective(self, primal: Floats) -> float:
        return float(self.cost @ primal + self.offset)


@dataclass(frozen=True)
class Solution:
    """`dual[r]` is the objective's change per unit of row r's right-hand side."""

    status: str
    """A termination condition as linopy names them, such as optimal or infeasible."""
    solver: str
    primal: Floats = field(default_factory=lambda: np.zeros(0))
    dual: Floats = field(default_factory=lambda: np.zeros(0))
    highs: object = None
    is_ray: bool = False
    """Whether `dual` proves that it is infeasible, or `primal` that it is unbounded."""

    @property
    def solved(self) -> bool:
        """Suboptimal is optimal within looser tolerances that the user has set."""
        return self.status in ("optimal", "suboptimal")
