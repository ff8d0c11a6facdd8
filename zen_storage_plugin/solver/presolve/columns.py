"""Remove the columns whose optimal value is known."""

import numpy as np

from ..program import Program
from ..scaling import OUTLIER
from .point import Point, Reduction, column_of_entries, difference, merged


def fix_columns(program: Program, linked: int = 0) -> Reduction | None:
    """Fix a column if its bounds meet, or if going to one of them can do no harm.

    The first `linked` columns stay.
    """
    matrix, cost, lower, upper = (
        program.matrix,
        program.cost,
        program.lower,
        program.upper,
    )
    column, is_positive = column_of_entries(program), matrix.data > 0
    has_lower = np.isfinite(program.row_lower)[matrix.indices]
    has_upper = np.isfinite(program.row_upper)[matrix.indices]
    may_fall, may_rise = cost >= 0, cost <= 0
    may_fall[column[np.where(is_positive, has_lower, has_upper)]] = False
    may_rise[column[np.where(is_positive, has_upper, has_lower)]] = False
    value = np.select(
        [lower == upper, may_fall & may_rise, may_fall, may_rise],
        [lower, np.clip(0, lower, upper), lower, upper],
        np.inf,
    )
    # A huge bound stands for none, and would cost the rows their digits.
    is_kept = (
        ((abs(value) > OUTLIER) & (lower < upper)) | np.isinf(value) | (lower > upper)
    )
    is_kept[:linked] = True
    if is_kept.all():
        return None
    value, entries, removed_cost = value[~is_kept], matrix[:, ~is_kept], cost[~is_kept]
    shift = entries @ value

    def undo(point: Point) -> Point:
        reduced_cost = point.weight * removed_cost - entries.T @ point.dual
        return point._replace(
            primal=merged(is_kept, point.primal, point.weight * value),
            reduced_cost=merged(is_kept, point.reduced_cost, reduced_cost),
        )

    smaller = Program(
        cost[is_kept],
        matrix[:, is_kept],
        difference(program.row_lower, shift),
        difference(program.row_upper, shift),
        lower[is_kept],
        upper[is_kept],
        offset=program.offset + float(removed_cost @ value),
    )
    return smaller, undo
