"""Remove the columns whose optimal value is known, and rows that bounds can replace."""

from dataclasses import replace

import numpy as np

from ...common.arrays import Floats, Ints
from ..program import Program
from ..scaling import OUTLIER
from .point import (
    Point,
    Reduction,
    column_of_entries,
    difference,
    merged,
    ranges_of_terms,
)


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


def drop_rows(program: Program) -> Reduction | None:
    """Remove the rows that always hold, and turn two kinds of row into bounds.

    A *singleton* has one column. A *forcing* row holds only with all its columns at a
    bound. Rows that contradict each other stay, for the solver to prove that.
    """
    matrix, rows = program.matrix, len(program.row_lower)
    row, column, entry = matrix.indices, column_of_entries(program), matrix.data
    terms = ranges_of_terms(entry, program.lower[column], program.upper[column])
    least, most = (np.bincount(row, term, rows) for term in terms)
    always_holds = (least >= program.row_lower) & (most <= program.row_upper)
    # +1 forces every term to its least, and -1 to its most.
    forces = (least == program.row_upper) * 1 - (most == program.row_lower)
    is_singleton = np.bincount(row, minlength=rows) == 1
    is_bound = (is_singleton | (forces != 0)) & ~always_holds
    if not (is_bound | always_holds).any():
        return None

    at = np.flatnonzero(is_bound[row])
    row, column, entry = row[at], column[at], entry[at]
    low, high = ranges_of_terms(
        1 / entry, program.row_lower[row], program.row_upper[row]
    )
    pull = np.sign(entry) * forces[row] * ~is_singleton[row]
    low = np.select([pull < 0, pull > 0], [program.upper[column], -np.inf], low)
    high = np.select([pull > 0, pull < 0], [program.lower[column], np.inf], high)
    lower, upper = _tightest(program, column, low, high)
    is_bound[row[(difference(lower, upper) > 0)[column]]] = False
    row, column, entry, low, high = (
        part[is_bound[row]] for part in (row, column, entry, low, high)
    )
    lower, upper = _tightest(program, column, low, high)

    # Of the rows that give a column the same new bound, the first takes its price.
    raises = _first_for_each(
        column, (low == lower[column]) & (low > program.lower[column])
    )
    lowers = _first_for_each(
        column, (high == upper[column]) & (high < program.upper[column])
    )
    is_kept = ~(is_bound | always_holds)

    def undo(point: Point) -> Point:
        cost = point.reduced_cost[column]
        asked = np.where((raises & (cost > 0)) | (lowers & (cost < 0)), cost / entry, 0)
        # A forcing row takes the largest price that one of its columns asks for.
        highest, lowest = np.zeros((2, rows))
        np.maximum.at(highest, row, asked)
        np.minimum.at(lowest, row, asked)
        dual = merged(is_kept, point.dual, 0.0) + highest + lowest
        paid = np.bincount(column, entry * dual[row], len(point.primal))
        return point._replace(dual=dual, reduced_cost=point.reduced_cost - paid)

    smaller = replace(
        program,
        matrix=matrix[is_kept],
        row_lower=program.row_lower[is_kept],
        row_upper=program.row_upper[is_kept],
        lower=np.where(difference(lower, upper) == 0, upper, lower),
        upper=upper,
    )
    return smaller, undo


def _tightest(
    program: Program, column: Ints, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    lower, upper = program.lower.copy(), program.upper.copy()
    np.maximum.at(lower, column, low)
    np.minimum.at(upper, column, high)
    return lower, upper


def _first_for_each(column: Ints, is_candidate: np.ndarray) -> np.ndarray:
    """Return a mask of each column's first candidate. `column` is sorted."""
    at = np.flatnonzero(is_candidate)
    is_first = np.zeros_like(is_candidate)
    is_first[at[np.diff(column[at], prepend=-1) > 0]] = True
    return is_first
