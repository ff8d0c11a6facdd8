"""Set what an interior point has all but left unused to exactly its bound."""

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints, largest_in_slices
from .check import TOLERANCE
from .program import TIMELESS, Program

_SHRINKING = 0.2
_UNRESOLVED = 1e-9  # in the program's own units, the barrier's accuracy
_NOTICED = TOLERANCE / 10


def onto_bounds(
    program: Program, primal: Floats, earlier: Floats
) -> tuple[Floats, bool]:
    """Return the values, and whether all have settled. `earlier` had a far larger gap.

    A slack times its multiplier falls with the gap. So the slack of a bound that holds
    at the optimum falls too, while any other settles, however small it is. This is
    Tapia's indicator, and needs no unit.
    """
    bound = np.where(
        primal - program.lower <= program.upper - primal, program.lower, program.upper
    )
    inside = primal.clip(program.lower, program.upper)
    bound = np.where(np.isfinite(bound), bound, inside)
    slack = abs(inside - bound)
    vanishes = (slack < _SHRINKING * abs(earlier - bound)) | (slack < _UNRESOLVED)

    size = abs(program.matrix)
    row_size = 1 + size @ abs(primal)
    size.data /= row_size[size.indices]
    allowed = _violation(program, inside) + _NOTICED * row_size

    # A capacity and its flows can vanish together. Where a row does miss a column,
    # all of that family stay which a row would miss if they vanished alone.
    moves, noticed = vanishes.copy(), None
    while True:
        values = np.where(moves, bound, inside) + 0.0
        is_broken = _violation(program, values) > allowed
        missed = moves & (slack * _largest_in_columns(size, is_broken) > _NOTICED)
        if not missed.any():
            return _without_lone_traces(program, values), not (vanishes & ~moves).any()
        if noticed is None:
            noticed = slack * _largest_in_columns(size, row_size > 0) > _NOTICED
            family = _families(program)
        moves &= ~(noticed & np.isin(family, family[missed]))


def _without_lone_traces(program: Program, values: Floats) -> Floats:
    """Set a free column to 0 if it is all that is left of an equation with side 0."""
    is_trace = np.isinf(program.lower) & np.isinf(program.upper)
    is_trace &= (values != 0) & (abs(values) < _NOTICED)
    if not is_trace.any():
        return values
    pattern = program.matrix.astype(bool)
    is_lone = pattern @ (values != 0).astype(float) == 1
    is_lone &= (program.row_lower == 0) & (program.row_upper == 0)
    return np.where(is_trace & (pattern.T @ is_lone), 0, values)


def _families(program: Program) -> Ints:
    """Return each column's family. Without hours, all columns are one."""
    columns = len(program.cost)
    if program.hours is None:
        return np.zeros(columns, np.int64)
    place = program.hours.place[:columns]
    own = -1 - np.arange(columns)
    return np.where(place == TIMELESS, own, place % program.hours.families)


def _largest_in_columns(size: sparse.csc_array, rows: np.ndarray) -> Floats:
    return largest_in_slices(size.data * rows[size.indices], size.indptr, if_empty=0)


def _violation(program: Program, primal: Floats) -> Floats:
    value = program.matrix @ primal
    return np.maximum(program.row_lower - value, value - program.row_upper).clip(min=0)
