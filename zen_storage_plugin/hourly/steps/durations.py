"""Let each hour of a repeating program last several, as the steps of `chrono` do.

Those steps follow each other as hours do. So their program has the pattern of an hourly
one, and differs only where time adds up: in the year's sums, and in storage balances.
"""

from dataclasses import replace

import numpy as np

from ...common.arrays import Ints
from ..labelled import LabelledHourlyProgram

_DURATIONS = "time_steps_operation_duration", "time_steps_storage_duration"


def with_durations(
    labelled: LabelledHourlyProgram, durations: Ints
) -> LabelledHourlyProgram:
    """Return the model in which each of the hours of `labelled` lasts its duration."""
    program, levels = labelled.program, labelled.levels
    entry = program.entry.copy()
    for at, (row, column, lag, value) in enumerate(program.entries()):
        is_timed, is_level = program.timed_column[column], levels.is_column[column]
        if is_timed and not program.timed_row[row]:
            entry[at] = value * durations
        elif lag or not is_level:  # all but the level after the step
            entry[at] = value * levels.lasting(row, durations, is_level or not is_timed)
    row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
    for row in np.flatnonzero(levels.is_row).tolist():
        gain = levels.lasting(row, durations)
        row_lower[row], row_upper[row] = row_lower[row] * gain, row_upper[row] * gain
    cost = program.cost.copy()
    for column in np.flatnonzero(program.timed_column).tolist():
        if np.any(cost[column]):
            cost[column] = cost[column] * durations
    values = labelled.series.values.copy()
    for name in set(_DURATIONS) & set(labelled.series.positions):
        for at in labelled.series.positions[name].to_numpy().ravel():
            values[at] = durations.astype(float)
    return replace(
        labelled,
        program=replace(
            program, entry=entry, row_lower=row_lower, row_upper=row_upper, cost=cost
        ),
        series=replace(labelled.series, values=values),
    )
