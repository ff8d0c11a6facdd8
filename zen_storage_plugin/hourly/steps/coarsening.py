"""Derive the program of any time steps from the hourly program.

Rebuilding the model in ZEN-garden for each choice of steps would take longer than
solving it. Averaging rows and merging columns gives the same program.

The steps of `chrono` follow each other as hours do. So their program keeps the hourly
pattern, and differs only where time adds up: in annual sums and in storage balances.
"""

from dataclasses import replace

import numpy as np

from ...aggregation.sequence_file import Sequences
from ...common.arrays import Floats, Ints
from ...representations.chain import ReducedHours
from ...solver.program import Program
from ..labelled import LabelledHourlyProgram
from ..repeating import Value, starts
from .grouping import Grouping, MatrixBuilder

_DURATIONS = "time_steps_operation_duration", "time_steps_storage_duration"


class _TimeSteps:
    """One year's time steps, and its runs of equal hours, which each have a level."""

    def __init__(self, sequence: Ints, links_years: bool) -> None:
        run = ReducedHours.storage_sequence(sequence)
        if links_years and not run[:2].any():
            # A level taken over from a year with more capacity must fit after one hour.
            run[1:] += 1
        self.steps, self.runs = Grouping(sequence), Grouping(run)
        self.first_hour = np.unique(run, return_index=True)[1]
        self.last_hour = self.first_hour + self.runs.size - 1
        self.step_of_run = sequence[self.first_hour]


def coarsen(
    labelled: LabelledHourlyProgram, sequences: Sequences
) -> tuple[Program, Ints, Ints]:
    """Return the aggregated program, and where each hourly row and column begins in it.

    Args:
        labelled: The program of every hour.
        sequences: Each hour's step, and any weights. A year may have steps of its own,
            which may also be all of its hours.
    """
    program, levels, nodes = labelled.program, labelled.levels, labelled.nodes
    of_row, of_column = _time_steps(labelled, sequences)
    weights = [sequences.weights.get(name) for name in nodes.names] + [None]

    def starts_of(timed: np.ndarray, of_level: Ints, times: list[_TimeSteps]) -> Ints:
        pairs = zip(times, of_level, strict=True)
        counts = [(t.runs if is_level else t.steps).count for t, is_level in pairs]
        return starts(timed, np.array(counts))

    def at(value: Value, hours: Ints) -> Floats:
        return np.broadcast_to(value, program.hours)[hours]

    rows = starts_of(program.timed_row, levels.is_row, of_row)
    columns = starts_of(program.timed_column, levels.is_column, of_column)
    matrix = MatrixBuilder(program, rows, columns)
    for row, column, lag, value in matrix.timed_entries():
        if not program.timed_row[row]:  # a sum over the year
            steps = of_column[column].steps
            means = steps.mean(value, weights[nodes.of_column[column]])
            matrix.add(row, 0, column, steps.each, steps.size * means)
            continue
        time, retention = of_row[row], levels.retention[row]
        steps, runs, is_level = time.steps, time.runs, levels.is_column[column]
        means = steps.mean(value, weights[nodes.of_row[row]])
        if not levels.is_row[row]:
            step = steps.each * program.timed_column[column]
            matrix.add(row, steps.each, column, step, means)
        elif program.timed_column[column] and not is_level:  # a flow
            gain = levels.lasting(row, runs.size) * means[time.step_of_run]
            matrix.add(row, runs.each, column, time.step_of_run, gain)
        elif np.isnan(retention) or (is_level and not lag):
            at_end = at(value, time.last_hour)
            matrix.add(row, runs.each, column, runs.each * is_level, at_end)
        else:  # the level before the run, which may be the last of another year
            before = of_column[column].runs.of_hour[time.first_hour - 1] * is_level
            kept = at(value, time.first_hour) * levels.lasting(row, runs.size, True)
            matrix.add(row, runs.each, column, before, kept)

    def side(row: int, value: Value) -> Value:
        if not program.timed_row[row]:
            return value
        means = of_row[row].steps.mean(value, weights[nodes.of_row[row]])
        if levels.is_row[row]:
            time = of_row[row]
            return levels.lasting(row, time.runs.size) * means[time.step_of_run]
        return means

    def bound_or_cost(column: int, value: Value, adds_up: bool = False) -> Value:
        if not program.timed_column[column]:
            return value
        time = of_column[column]
        if levels.is_column[column]:
            return at(value, time.last_hour)
        means = time.steps.mean(value, weights[nodes.of_column[column]])
        return time.steps.size * means if adds_up else means

    coarse = Program(
        np.hstack([bound_or_cost(*pair, True) for pair in enumerate(program.cost)]),
        matrix.finished(),
        np.hstack([side(*pair) for pair in enumerate(program.row_lower)]),
        np.hstack([side(*pair) for pair in enumerate(program.row_upper)]),
        np.hstack([bound_or_cost(*pair) for pair in enumerate(program.lower)]),
        np.hstack([bound_or_cost(*pair) for pair in enumerate(program.upper)]),
    )
    return coarse, rows, columns


def _time_steps(
    labelled: LabelledHourlyProgram, sequences: Sequences
) -> tuple[list[_TimeSteps], list[_TimeSteps]]:
    """Return the time steps of each row's year, and of each column's."""
    links_years = _links_years(labelled)
    common = _TimeSteps(sequences.common, links_years)
    by_number = {
        number: _TimeSteps(sequences.by_year[year], links_years)
        for number, year in enumerate(labelled.calendar)
        if year in sequences.by_year
    }
    return (
        [by_number.get(number, common) for number in labelled.year_of_row],
        [by_number.get(number, common) for number in labelled.year_of_column],
    )


def _links_years(labelled: LabelledHourlyProgram) -> bool:
    """Return whether some storage's balance holds the levels of two years."""
    program, levels = labelled.program, labelled.levels
    of_levels = levels.is_row[program.row] & levels.is_column[program.column]
    year_of_row = labelled.year_of_row[program.row[of_levels]]
    return bool(
        (year_of_row != labelled.year_of_column[program.column[of_levels]]).any()
    )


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
