"""Let each hour of a repeating program last several, as the steps of `chrono` do.

Those steps follow each other as hours do. So their program has the pattern of an hourly
one, and differs only where time adds up: in the year's sums, and in storage balances.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..representations.decay import accumulated, remaining
from .years import Years

_DURATIONS = "time_steps_operation_duration", "time_steps_storage_duration"


def with_durations(years: Years, durations: Ints) -> Years:
    """Return the model in which each of the hours of `years` lasts its duration."""
    program, levels = years.program, years.levels
    is_balance = ~np.isnan(levels.retention)
    gains: dict[int, Floats] = {
        row: accumulated(1 - levels.retention[row], durations)
        for row in np.flatnonzero(is_balance).tolist()
    }
    entry = program.entry.copy()
    for at, (row, column, lag, value) in enumerate(program.entries()):
        is_timed, is_level = program.timed_column[column], levels.is_column[column]
        if is_timed and not program.timed_row[row]:
            entry[at] = value * durations
        elif row in gains and is_timed and not is_level:  # a flow
            entry[at] = value * gains[row]
        elif row in gains and (lag or not is_timed):  # the level before the step
            entry[at] = value * remaining(1 - levels.retention[row], durations - 1)
    row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
    for row, gain in gains.items():
        row_lower[row], row_upper[row] = row_lower[row] * gain, row_upper[row] * gain
    cost = program.cost.copy()
    for column in np.flatnonzero(program.timed_column).tolist():
        if np.any(cost[column]):
            cost[column] = cost[column] * durations
    values = years.series.values.copy()
    for name in set(_DURATIONS) & set(years.series.positions):
        for at in years.series.positions[name].to_numpy().ravel():
            values[at] = durations.astype(float)
    return replace(
        years,
        program=replace(
            program, entry=entry, row_lower=row_lower, row_upper=row_upper, cost=cost
        ),
        series=replace(years.series, values=values),
    )
