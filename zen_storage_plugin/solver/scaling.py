"""Scale a program, so that nothing depends on the dataset's units.

In *scaled units*, a typical entry, a typical amount and a typical cost are all near 1.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from ..common.arrays import Floats
from .program import Program, Solution

OUTLIER = 1e7
"""In scaled units, a penalty or a number that stands for infinity."""
_BALANCING_ROUNDS = 30
_OUTLYING = 1e3  # times the numbers that certainly matter


@dataclass(frozen=True)
class Scaling:
    """The units in which a program's numbers are near 1.

    The original primal and dual values are the scaled ones times these units. All are
    powers of two, so scaling loses no digit.
    """

    column_unit: Floats
    row_factor: Floats
    cost_unit: float

    @classmethod
    def neutral(cls, program: Program) -> "Scaling":
        """Return the scaling that leaves a program as it is."""
        return cls(np.ones(len(program.cost)), np.ones(len(program.row_lower)), 1.0)

    @property
    def inverse(self) -> "Scaling":
        """The scaling that takes a scaled program back to its original units."""
        return Scaling(1 / self.column_unit, 1 / self.row_factor, 1 / self.cost_unit)

    def part(self, rows: np.ndarray, columns: np.ndarray) -> "Scaling":
        """Return the scaling of the rows and columns that two masks choose."""
        return Scaling(self.column_unit[columns], self.row_factor[rows], self.cost_unit)

    def apply(self, program: Program) -> Program:
        """Return the scaled program."""
        rows, columns, matrix = self.row_factor, self.column_unit, program.matrix
        data = matrix.data * rows[matrix.indices]
        data *= np.repeat(columns, np.diff(matrix.indptr))
        return Program(
            program.cost * columns / self.cost_unit,
            sparse.csc_array((data, matrix.indices, matrix.indptr), matrix.shape),
            program.row_lower * rows,
            program.row_upper * rows,
            program.lower / columns,
            program.upper / columns,
            program.integer,
            program.offset / self.cost_unit,
        )

    def undo(self, scaled: Solution) -> Solution:
        """Return a solution of the scaled program in the original units."""
        return _times(scaled, self.column_unit, self.row_factor * self.cost_unit)

    def of(self, solution: Solution) -> Solution:
        """Return a solution of the original program in the scaled units."""
        return self.inverse.undo(solution)


def _times(solution: Solution, primal: Floats, dual: Floats) -> Solution:
    if not (solution.solved or solution.is_ray):
        return solution
    return replace(solution, primal=solution.primal * primal, dual=solution.dual * dual)


def by_coefficients(program: Program) -> Scaling:
    """Bring the entries, a typical bound and a typical cost near 1.

    A limit may be a huge number that stands for none, and a cost may be a penalty that
    is never paid. However many those are, they must not set the units. What certainly
    matters are the bounds that rule out 0, such as demands, and the lower costs.
    """
    row, column = _balance(program.matrix)
    lower, upper = (
        bounds * np.append(row, 1 / column) for bounds in program.all_bounds
    )
    needs, bounds = _sizes(np.maximum(lower, -upper).clip(min=0)), _sizes(lower, upper)
    amount = _typical(bounds, np.median(needs) if len(needs) else None)
    column *= amount
    if program.integer is not None:
        column[program.integer] = 1
    return Scaling(column, row / amount, _typical(_sizes(program.cost * column)))


def without_huge_limits(scaled: Program) -> Program | None:
    """Return the program with infinity for its outlying limits, if it has any."""
    limits: dict[str, Any] = {}
    for name, sign in {
        "lower": -1,
        "upper": 1,
        "row_lower": -1,
        "row_upper": 1,
    }.items():
        values = getattr(scaled, name)
        if (is_huge := np.isfinite(values) & (sign * values > OUTLIER)).any():
            limits[name] = np.where(is_huge, sign * np.inf, values)
    return replace(scaled, **limits) if limits else None


def _balance(matrix: sparse.csc_array) -> tuple[Floats, Floats]:
    """Return the factors of rows and columns that bring the entries nearest to 1.

    This is least squares on the entries' logarithms (Curtis and Reid 1972).
    """
    rows, columns = matrix.shape
    if not matrix.nnz:
        return np.ones(rows), np.ones(columns)
    shape = (matrix.indices, matrix.indptr)
    pattern = sparse.csc_array((np.ones(matrix.nnz), *shape), matrix.shape)
    size = sparse.csc_array((np.log2(abs(matrix.data)), *shape), matrix.shape)
    per_row = pattern.sum(axis=1).clip(min=1)
    per_column = pattern.sum(axis=0).clip(min=1)
    row_mean, transposed = size.sum(axis=1) / per_row, pattern.T

    def normal(column: Floats) -> Floats:
        return per_column * column - transposed @ (pattern @ column / per_row)

    column = cg(
        LinearOperator((columns, columns), normal, dtype=float),
        transposed @ row_mean - size.sum(axis=0),
        rtol=0,
        atol=1e-2,
        maxiter=_BALANCING_ROUNDS,
        M=sparse.diags_array(1 / per_column),
    )[0].round()
    return np.exp2(-(row_mean + pattern @ column / per_row).round()), np.exp2(column)


def _sizes(*parts: Floats) -> Floats:
    values = np.concatenate(parts)
    return abs(values[np.isfinite(values) & (values != 0)])


def _typical(sizes: Floats, matters: float | None = None) -> float:
    """Return the median of the sizes that are not far above one that `matters`.

    By default, that is the lowest decile.
    """
    if not len(sizes):
        return 1.0
    matters = matters or np.quantile(sizes, 0.1, method="lower")
    return float(
        np.exp2(np.log2(np.median(sizes[sizes <= _OUTLYING * matters])).round())
    )
