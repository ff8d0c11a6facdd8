"""Subtract one equation from another wherever that removes entries.

A year's capacity is the sum of all additions that still stand. These sums overlap, and
would join all years in one dense block of the factorisation. The difference of two
years' sums has only the capacities, what is added and what retires. HiGHS's presolve
has such a rule too (Achterberg et al. 2020, INFORMS Journal on Computing 32).
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...common.arrays import Floats, Ints
from ..program import Program
from .point import Point, Reduction, difference, less_product

_FEWEST_ENTRIES = 3  # a shorter equation is substituted


def subtract_equations(program: Program) -> Reduction | None:
    """Replace each equation by its shortest difference from an earlier one."""
    matrix = program.matrix.tocsr()
    length = np.diff(matrix.indptr)
    equations = np.flatnonzero(
        (program.row_lower == program.row_upper) & (length >= _FEWEST_ENTRIES)
    )
    earlier, later, ratio = _similar_pairs(matrix[equations])
    earlier, later = equations[earlier], equations[later]
    multiples = sparse.diags_array(ratio, format="csr")
    left = np.diff(less_product(matrix[later], multiples, matrix[earlier]).indptr)
    order = np.lexsort((-earlier, left, later))
    best = order[np.diff(later[order], prepend=-1) > 0]
    # An equation that repeats another stays, for the solver to judge their sides.
    best = best[(left[best] > 0) & (left[best] < length[later[best]])]
    if not len(best):
        return None
    taken = sparse.csr_array(
        (ratio[best], (later[best], earlier[best])), (len(length),) * 2
    )

    def undo(point: Point) -> Point:
        return point._replace(dual=point.dual - taken.T @ point.dual)

    shift = taken @ program.row_lower
    sparser = replace(
        program,
        matrix=less_product(matrix, taken, matrix).tocsc(),
        row_lower=difference(program.row_lower, shift),
        row_upper=difference(program.row_upper, shift),
    )
    return sparser, undo


def _similar_pairs(equations: sparse.csr_array) -> tuple[Ints, Ints, Floats]:
    """Return pairs of rows that are worth trying, and the ratio that cancels an entry.

    A row is tried on the later rows of like length that have one of its two rarest
    shared columns. The rarest alone may be just the addition that retires.
    """
    by_column, length = equations.tocsc(), np.diff(equations.indptr)
    uses = np.diff(by_column.indptr)
    row = np.repeat(np.arange(len(length)), length)
    shared = np.flatnonzero(uses[equations.indices] > 1)
    column = equations.indices[shared]
    order = shared[np.lexsort((-column, uses[column], row[shared]))]
    rank = np.arange(len(order)) - np.searchsorted(row[order], row[order])
    rarest = order[rank < 2]

    others = by_column[:, equations.indices[rarest]].tocoo()
    earlier, later = row[rarest][others.col], others.row
    is_tried = (later > earlier) & (length[later] < 2 * length[earlier])
    ratio = (others.data / equations.data[rarest][others.col])[is_tried]
    earlier, later = earlier[is_tried], later[is_tried]
    once = np.unique(earlier * len(length) + later, return_index=True)[1]
    return earlier[once], later[once], ratio[once]
