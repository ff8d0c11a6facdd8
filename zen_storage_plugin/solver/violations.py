"""Make a program feasible by letting its rows be missed, at a cost."""

import numpy as np
from scipy import sparse

from .program import TIMELESS, Hours, Program


def with_violations(program: Program) -> Program:
    """Return a program in which every row may be missed, at a cost of 1 per unit.

    The misses are appended to the columns, so the program's own come first.
    """
    each = sparse.eye_array(len(program.row_lower), format="csc")
    sides = np.isfinite(program.row_lower), np.isfinite(program.row_upper)
    misses = sparse.hstack([each[:, sides[0]], -each[:, sides[1]]])
    ones, hours = np.ones(misses.shape[1]), program.hours
    if hours is not None:
        # Each family of rows gets two families of misses beside it.
        of_columns, of_rows = np.split(3 * hours.place, [len(program.cost)])
        parts = [of_columns, of_rows[sides[0]] + 1, of_rows[sides[1]] + 2, of_rows]
        place = np.concatenate(parts).clip(min=TIMELESS)
        hours = Hours(hours.count, 3 * hours.families, place)
    return Program(
        np.append(0 * program.cost, ones),
        sparse.hstack([program.matrix, misses], format="csc"),
        program.row_lower,
        program.row_upper,
        np.append(program.lower, 0 * ones),
        np.append(program.upper, np.inf * ones),
        hours=hours,
    )
