"""A linear program as plain arrays, and its solution."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from ..common.arrays import Floats
from ..common.status import Status

PROGRESS_LINE = "barrier iteration"
"""How the lines begin in which a solve logs its progress."""
BUILD_LINE = "built"
"""How those of a build begin."""


def left_in_words(seconds: float | None) -> str:
    """Return the end of a line of progress, which says how long is left."""
    if seconds is None:
        return ""
    if seconds < 90:
        return f", about {10 * math.ceil(seconds / 10)} s left"
    return f", about {seconds / 60:.0f} min left"


@dataclass(frozen=True)
class Program:
    """A linear program: minimise `cost @ x + offset` within limits on `x` and its rows.

    The limits are `lower <= x <= upper` and `row_lower <= matrix @ x <= row_upper`.
    For example, to minimise `x + 2 y` with `x + y >= 3` and `x <= 2`:

    >>> from zen_storage_plugin.solver.options import SolverOptions
    >>> from zen_storage_plugin.solver.solve import solve
    >>> program = Program(
    ...     cost=np.array([1.0, 2]),
    ...     matrix=sparse.csc_array([[1.0, 1]]),
    ...     row_lower=np.array([3.0]),
    ...     row_upper=np.array([np.inf]),
    ...     lower=np.zeros(2),
    ...     upper=np.array([2, np.inf]),
    ... )
    >>> solution = solve(program, SolverOptions())
    >>> solution.primal.round(6).tolist(), solution.dual.round(6).tolist()
    ([2.0, 1.0], [2.0])
    """

    cost: Floats
    matrix: sparse.csc_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: np.ndarray | None = None
    offset: float = 0.0

    @property
    def is_integer(self) -> bool:
        """Whether any column must be a whole number."""
        return self.integer is not None and bool(self.integer.any())

    @property
    def all_bounds(self) -> tuple[Floats, Floats]:
        """The lower and the upper bounds of the rows, then of the columns."""
        return (
            np.concatenate([self.row_lower, self.lower]),
            np.concatenate([self.row_upper, self.upper]),
        )

    def with_cost_limit(self, most: float) -> "Program":
        """Return the program with a last row that keeps its objective at most this."""
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, self.cost[None]], format="csc"),
            row_lower=np.append(self.row_lower, -np.inf),
            row_upper=np.append(self.row_upper, most - self.offset),
        )

    def part(self, rows: np.ndarray, columns: np.ndarray) -> "Program":
        """Return the plain program of some rows and columns, by mask or by number."""
        return Program(
            self.cost[columns],
            self.matrix[:, columns][rows],
            self.row_lower[rows],
            self.row_upper[rows],
            self.lower[columns],
            self.upper[columns],
            offset=self.offset,
        )

    def sizes_of_rows(self, primal: Floats) -> Floats:
        """Return each row's sum of terms at a point, without cancelling."""
        return self._absolute() @ abs(primal)

    def sizes_of_columns(self, dual: np.ndarray) -> Floats:
        """Return what the rows pay for each column, without cancelling."""
        return self._absolute().T @ abs(dual)

    def _absolute(self) -> sparse.csc_array:
        matrix = self.matrix  # its own `abs` would copy the indices too
        parts = abs(matrix.data), matrix.indices, matrix.indptr
        return sparse.csc_array(parts, matrix.shape)

    def objective(self, primal: Floats) -> float:
        """Return the cost of a point."""
        return float(self.cost @ primal + self.offset)


@dataclass(frozen=True)
class Solution:
    """How a solve ended, with the columns' values and the rows' duals.

    `dual[r]` is the objective's change per unit of row r's right-hand side. For a
    `Repeating` program, each entry of `primal` and `dual` is a float or a series.
    """

    status: Status
    solver: str = ""
    primal: np.ndarray = field(default_factory=lambda: np.zeros(0))
    dual: np.ndarray = field(default_factory=lambda: np.zeros(0))
    highs: object = None
    series: np.ndarray = field(default_factory=lambda: np.zeros(0, object))
    """Where the barrier is given `Hours`, each family's values or prices by hour."""
    beside: Floats = field(default_factory=lambda: np.zeros(0))
    """The duals of any plain program that was solved beside a `Repeating` one."""
    is_ray: bool = False
    """Whether `dual` proves that it is infeasible, or `primal` that it is unbounded."""
    is_resumed: bool = False
    """Whether the solve went on from a checkpoint."""
    check: dict[str, float] = field(default_factory=dict)
    """The `rows` and `columns` that were checked, and the errors that were found."""

    @property
    def solved(self) -> bool:
        """True if it is optimal, perhaps within looser tolerances set by the user."""
        return self.status.is_solved

    def within(self, rows: np.ndarray, columns: np.ndarray) -> "Solution":
        """Return the solution of a part as that of the whole, with 0 elsewhere."""
        primal, dual = (
            np.full(len(m), 0.0, self.primal.dtype) for m in (columns, rows)
        )
        primal[columns], dual[rows] = self.primal, self.dual
        return replace(self, primal=primal, dual=dual)
