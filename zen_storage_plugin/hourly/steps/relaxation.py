"""A smaller program whose optimum cannot lie above the hourly one.

Rows are summed over groups of hours, and each column becomes its mean over a group.
Every hourly solution meets such sums. Where a coefficient varies within a group, each
side of the row takes the value that is kindest to it. Levels are kept at the ends of
periods only, so within a period a storage may charge and discharge in any order.
"""

from collections import defaultdict

import numpy as np
import pandas as pd
from scipy import sparse

from ...common.arrays import Floats, Ints
from ...solver.program import Program
from ..labelled import Levels
from ..repeating import Repeating, Value, starts
from .grouping import Grouping, MatrixBuilder


def relax(
    program: Repeating, levels: Levels, step: Ints, periods: int
) -> Program | None:
    """Return the relaxation, or None if the dataset has no valid one.

    Its groups of hours are the steps within each of `periods` stretches of the year.
    """
    hours = np.arange(program.hours)
    period = hours * periods // program.hours
    is_end = np.append(np.diff(period) > 0, True)
    cells, whole, ends, nothing = (
        Grouping(np.unique(key, return_inverse=True)[1])
        for key in (
            period * program.hours + step,
            period,
            2 * period + is_end,
            0 * hours,
        )
    )
    of_row = [
        (cells if not of_level else ends if np.isnan(kept) else whole)
        if timed
        else nothing
        for timed, of_level, kept in zip(
            program.timed_row, levels.is_row, levels.retention, strict=True
        )
    ]
    of_column = [
        (ends if of_level else cells) if timed else nothing
        for timed, of_level in zip(program.timed_column, levels.is_column, strict=True)
    ]
    rows, columns = (
        starts(np.array(True), np.array([groups.count for groups in axis]))
        for axis in (of_row, of_column)
    )
    least, most = (MatrixBuilder(program, rows, columns) for _ in range(2))
    pairs: dict[tuple[int, int], dict[int, Value]] = defaultdict(dict)
    for row, column, lag, value in least.timed_entries():
        pairs[row, column][lag] = value
    for (row, column), by_lag in pairs.items():
        row_groups, column_groups = of_row[row], of_column[column]
        if column_groups is nothing or (
            row_groups is column_groups and _is_plain(by_lag)
        ):
            at, of = row_groups.each, row_groups.each * (column_groups is row_groups)
            low = high = row_groups.mean(by_lag[0])
        else:
            at, of, low, high = _range(by_lag, row_groups, column_groups)
            if (low < high).any() and np.min(program.lower[column]) < 0:
                return None
            share = column_groups.size[of] / (
                row_groups.size[at] if program.timed_row[row] else 1
            )
            low, high = low * share, high * share
        least.add(row, at, column, of, low)
        most.add(row, at, column, of, high)

    def means(values: np.ndarray, axis: list[Grouping]) -> Floats:
        return np.hstack(
            [groups.mean(v) for v, groups in zip(values, axis, strict=True)]
        )

    if any(np.any(cost) for cost in program.cost[program.timed_column]):
        return None
    lower, upper = means(program.row_lower, of_row), means(program.row_upper, of_row)
    smallest, largest = least.finished().tocsr(), most.finished().tocsr()
    split = np.diff((largest - smallest).tocsr().indptr) > 0
    return Program(
        means(program.cost, of_column),
        sparse.vstack([largest, smallest[split]], format="csc"),
        np.append(lower, np.full(split.sum(), -np.inf)),
        np.append(np.where(split, np.inf, upper), upper[split]),
        means(program.lower, of_column),
        means(program.upper, of_column),
    )


def _is_plain(by_lag: dict[int, Value]) -> bool:
    return list(by_lag) == [0] and not np.ndim(by_lag[0])


def _range(
    by_lag: dict[int, Value], rows: Grouping, columns: Grouping
) -> tuple[Ints, Ints, Floats, Floats]:
    """Return for pairs of groups the least and most that a column's hour adds."""
    count = len(rows.of_hour)
    hours = np.arange(count)
    if _is_plain(by_lag):
        pairs, size = np.unique(
            rows.of_hour * count + columns.of_hour, return_counts=True
        )
        low = high = np.full(len(pairs), by_lag[0])
    else:
        keys = [rows.of_hour * count + (hours + lag) % count for lag in by_lag]
        values = [np.broadcast_to(value, count) for value in by_lag.values()]
        sums = pd.Series(np.hstack(values)).groupby(np.hstack(keys)).sum()
        at, hour = np.divmod(sums.index.to_numpy(), count)
        table = sums.groupby(at * count + columns.of_hour[hour]).agg(
            ["min", "max", "size"]
        )
        pairs, (low, high, size) = table.index.to_numpy(), table.to_numpy().T
    at, of = np.divmod(pairs, count)
    # The group's other hours add nothing to this sum.
    partly = size < columns.size[of]
    return (
        at,
        of,
        np.where(partly, low.clip(max=0), low),
        np.where(partly, high.clip(min=0), high),
    )
