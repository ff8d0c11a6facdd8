"""Scale a program so that PIQP's regularisation disturbs all variables alike.

PIQP damps every step by the same small amounts. They are negligible for a flow of
10 and stall a seasonal level of 100,000, and the coefficients alone do not tell the
two apart. A rough solution does.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..aggregation.sequence import Floats
from .program import Program

_TYPICAL_BOUND = 0.1


@dataclass(frozen=True)
class Scaling:
    """The original primal and dual values are the scaled ones times these units."""

    column_unit: Floats
    row_factor: Floats
    cost_unit: float

    def apply(self, program: Program) -> Program:
        rows, columns = self.row_factor, self.column_unit
        matrix = sparse.diags_array(rows) @ program.matrix @ sparse.diags_array(columns)
        return Program(
            program.cost * columns / self.cost_unit,
            matrix.tocsc(),
            program.row_lower * rows,
            program.row_upper * rows,
            program.lower / columns,
            program.upper / columns,
        )

    def undo(self, primal: Floats, dual: Floats) -> tuple[Floats, Floats]:
        return primal * self.column_unit, dual * self.row_factor * self.cost_unit


def by_coefficients(program: Program) -> Scaling:
    """Bring entries near 1, and typical costs to 1, whatever the dataset's units."""
    entries = program.matrix.tocoo()
    rows, columns = entries.shape
    # A level that has all but decayed says nothing about its row's scale.
    size = np.log2(abs(entries.data)).clip(-20, 20)
    per_row = np.bincount(entries.row, minlength=rows).clip(min=1)
    per_column = np.bincount(entries.col, minlength=columns).clip(min=1)
    row, column = np.zeros(rows), np.zeros(columns)
    for _ in range(8):
        row = -np.bincount(entries.row, size + column[entries.col], rows) / per_row
        column = (
            -np.bincount(entries.col, size + row[entries.row], columns) / per_column
        )
    row, column = np.exp2(row), np.exp2(column)
    bounds = [program.row_lower * row, program.row_upper * row]
    bounds += [program.lower / column, program.upper / column]
    amount = _typical(np.concatenate(bounds)) / _TYPICAL_BOUND
    return Scaling(
        column * amount, row / amount, _typical(program.cost * column * amount)
    )


def by_solution(
    program: Program, first: Scaling, rough: Floats, floor: float, cost: float
) -> Scaling:
    """Bring the variables near 1, given their `rough` values under `first`.

    No variable counts as smaller than `floor` times the median, and the mean cost
    per variable becomes `cost`.
    """
    rough = abs(rough)
    # Where nearly all variables are levels, the median is far above any flow.
    median = min(float(np.median(rough)), 16 * _TYPICAL_BOUND)
    size = first.column_unit * np.maximum(rough, max(floor * median, 1e-9))
    entries = abs(program.matrix).tocoo()
    largest_term = np.zeros(entries.shape[0])
    np.maximum.at(largest_term, entries.row, entries.data * size[entries.col])
    row_factor = 1 / np.where(largest_term > 0, largest_term, 1)
    # A free variable may happen to be near 0; its rows show how large it can get.
    weight = np.zeros(entries.shape[1])
    np.maximum.at(weight, entries.col, entries.data * row_factor[entries.row])
    column_unit = 1 / np.where(weight > 0, weight, 1 / size)
    mean_cost = float(np.mean(abs(program.cost) * size)) or 1.0
    return Scaling(column_unit, row_factor, mean_cost / cost)


def _typical(values: Floats) -> float:
    sizes = abs(values[np.isfinite(values) & (values != 0)])
    return float(np.quantile(sizes, 0.8)) if len(sizes) else 1.0
