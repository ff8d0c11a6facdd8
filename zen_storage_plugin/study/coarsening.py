"""Derive the aggregated program of any sequence from the hourly program.

Rebuilding the model in ZEN-garden for each round of a refinement would take longer
than solving it. Averaging rows and merging columns gives the same program.
"""

import numpy as np
from scipy import sparse

from ..aggregation.sequence import count_steps, number_runs
from ..arrays import Floats, Ints
from ..host.hourly import Axis
from ..solver.program import Program

_ROUNDING = 1e-12


def coarsen(
    hourly: Program, rows: Axis, columns: Axis, retention: Floats, step: Ints
) -> tuple[Program, Ints]:
    """The `reduced_rh` program, and each hourly column's column in it (or -1).

    `step` gives each hour's step, through all years.
    """
    run = number_runs(step)
    hours_left = np.searchsorted(run, run, side="right") - 1 - np.arange(len(run))

    # Levels and their limits remain only at the end of a run of equal steps.
    column = _groups(columns, step, run)
    column[columns.of_level & (hours_left[columns.hour] > 0)] = -1
    kept = np.flatnonzero(column >= 0)
    column[kept] = np.unique(column[kept], return_inverse=True)[1]
    merge = sparse.csr_array(
        (np.ones(len(kept)), (kept, column[kept])),
        shape=(len(column), count_steps(column)),
    )
    members = merge.sum(axis=0)

    row = _groups(rows, step, run)
    weight = 1 / np.bincount(row)[row]
    weight[rows.of_level] = hours_left[rows.hour[rows.of_level]] == 0
    # With these weights the levels inside a run cancel from its balances.
    balance = np.isfinite(retention)
    weight[balance] = retention[balance] ** hours_left[rows.hour[balance]]
    used = np.flatnonzero(weight > 0)
    combine = sparse.csr_array(
        (weight[used], (row[used], used)), shape=(count_steps(row), len(row))
    )

    same_step = _groups(rows, step, step)
    total_inflow = np.bincount(same_step, np.where(balance, hourly.row_lower, 0))
    inflow = (total_inflow / np.bincount(same_step))[same_step]
    matrix = (combine @ hourly.matrix @ merge).tocsc()
    # What rounding leaves of terms that cancel is no entry.
    terms = combine @ abs(hourly.matrix) @ merge
    matrix = sparse.csc_array(matrix * (abs(matrix) > _ROUNDING * terms))
    matrix.eliminate_zeros()
    program = Program(
        merge.T @ hourly.cost,
        matrix,
        combine @ np.where(balance, inflow, hourly.row_lower),
        combine @ np.where(balance, inflow, hourly.row_upper),
        merge.T @ hourly.lower / members,
        merge.T @ hourly.upper / members,
    )
    return program, column


def _groups(axis: Axis, step: Ints, level_step: Ints) -> Ints:
    """Number the rows or columns so that those which become one are equal."""
    time = np.where(axis.of_level, level_step[axis.hour], step[axis.hour])
    timeless = -1 - np.arange(len(time))
    key = np.where(axis.hour >= 0, axis.family * len(step) + time, timeless)
    return np.unique(key, return_inverse=True)[1]
