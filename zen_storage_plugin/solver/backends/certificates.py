"""Programs that always have an optimum, which proves that another program has none."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..hours import Hours
from ..program import Program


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
    ones = np.ones(misses.shape[1])
    return Program(
        np.append(0 * program.cost, ones),
        sparse.hstack([program.matrix, misses], format="csc"),
        program.row_lower,
        program.row_upper,
        np.append(program.lower, 0 * ones),
        np.append(program.upper, np.inf * ones),
    )


def hours_without_costs(hours: Hours) -> Hours:
    """Return the hours of `without_costs`."""
    return replace(hours, cost=hours.cost._replace(factor=0 * hours.cost.factor))


def elastic_hours(hours: Hours) -> Hours:
    """Return the hours of `elastic_program`. The misses are further families."""
    rows = [
        np.flatnonzero(~hours.is_column & np.isfinite(side.factor))
        for side in (hours.lower, hours.upper)
    ]
    signs = np.repeat([1.0, -1.0], list(map(len, rows)))
    ones = abs(signs)
    return replace(
        hours,
        is_column=np.append(hours.is_column, ones > 0),
        lower=hours.lower.followed_by(0 * ones),
        upper=hours.upper.followed_by(np.inf * ones),
        cost=hours_without_costs(hours).cost.followed_by(ones),
        row=np.concatenate([hours.row, *rows]),
        column=np.append(hours.column, len(hours.is_column) + np.arange(len(ones))),
        is_earlier=np.append(hours.is_earlier, ones < 0),
        entry=hours.entry.followed_by(signs),
    )
