"""Programs that always have an optimum, which proves that another program has none."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..program import TIMELESS, Hours, Program


def without_costs(program: Program) -> Program:
    """Return the program in which every feasible point is optimal."""
    return replace(program, cost=0 * program.cost, offset=0)


def of_rays(program: Program) -> Program:
    """Return the program of the directions that never meet a bound, cut off at 1."""
    return replace(
        program,
        row_lower=np.where(np.isinf(program.row_lower), -np.inf, 0),
        row_upper=np.where(np.isinf(program.row_upper), np.inf, 0),
        lower=np.where(np.isinf(program.lower), -1.0, 0),
        upper=np.where(np.isinf(program.upper), 1.0, 0),
        offset=0,
    )


def elastic_program(program: Program) -> Program:
    """Return a program in which every row may be missed, at a cost of 1 per unit.

    The misses are appended to the columns, so the program's own come first. If some
    are needed, the duals prove that the program is infeasible.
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
