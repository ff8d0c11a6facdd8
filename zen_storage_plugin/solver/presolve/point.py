"""What the rules of presolve share: the way back, and sums without rounding noise."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...common.arrays import Floats, Ints
from ..program import Program

ROUNDING = 1e-14


class Point(NamedTuple):
    """A solution on its way back through the rules."""

    primal: Floats
    dual: Floats
    reduced_cost: Floats
    weight: float
    """What costs and right-hand sides count for: 1 in a solution, and 0 in a ray."""


Undo = Callable[[Point], Point]
Reduction = tuple[Program, Undo]
"""The program after a rule, and the function that takes its points back."""


def merged(is_kept: np.ndarray, kept: Floats, removed: Floats | float) -> Floats:
    """Return one vector from the values of the kept and of the removed places."""
    values = np.empty(len(is_kept))
    values[is_kept], values[~is_kept] = kept, removed
    return values


def difference(first: Floats, second: Floats) -> Floats:
    """Return `first - second`, and exactly 0 where the two cancel but for rounding."""
    result = first - second
    return np.where(abs(result) < ROUNDING * abs(first), 0.0, result)


def less_product(
    matrix: sparse.sparray, left: sparse.sparray, right: sparse.sparray
) -> sparse.sparray:
    """Return `matrix - left @ right`, without the entries that are rounding noise."""
    product, size = (
        each.asformat(matrix.format) for each in (left @ right, abs(left) @ abs(right))
    )
    met = matrix.multiply(size.astype(bool))
    left_over = met - product
    left_over = left_over.multiply(abs(left_over) > ROUNDING * size)
    result = matrix - met + left_over
    result.sum_duplicates()
    return result


def column_of_entries(program: Program) -> Ints:
    """Return the column of each entry in `matrix.data`."""
    lengths = np.diff(program.matrix.indptr)
    return np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)


def ranges_of_terms(
    entry: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """Return the least and the most of `entry * x`, for `lower <= x <= upper`."""
    at_lower, at_upper = entry * lower, entry * upper
    return np.minimum(at_lower, at_upper), np.maximum(at_lower, at_upper)
