"""Derive the `reduced_rh` program of any sequence from the hourly program.

Rebuilding the model in ZEN-garden for each round of a refinement would take longer
than solving it. Averaging rows and merging columns gives the same program.
"""

import numpy as np

from ..aggregation.sequence import count_steps, number_runs
from ..aggregation.sequence_file import Sequences
from ..arrays import Floats, Ints
from ..hourly.repeating import Repeating, Value, starts
from ..hourly.years import Levels, Nodes
from ..representations.decay import accumulated, remaining
from ..solver.program import Program
from .grouping import Grouping, MatrixBuilder


def coarsen(
    program: Repeating, levels: Levels, nodes: Nodes, sequences: Sequences
) -> tuple[Program, Ints, Ints]:
    """Return the aggregated program, and where each hourly row and column begins."""
    step = sequences.common
    steps, run = Grouping(step), number_runs(step)
    if _links_years(program, levels) and not run[:2].any():
        # A level taken over from a year with more capacity must fit after one hour.
        run[1:] += 1
    weights = [sequences.weights.get(name) for name in nodes.names] + [None]
    first = np.unique(run, return_index=True)[1]
    length, runs = np.bincount(run), np.arange(count_steps(run))
    last, step_of_run = first + length - 1, step[first]
    rows, columns = (
        starts(timed, np.where(of_level, len(runs), steps.count))
        for timed, of_level in (
            (program.timed_row, levels.is_row),
            (program.timed_column, levels.is_column),
        )
    )

    def at(value: Value, hours: Ints) -> Floats:
        return np.broadcast_to(value, program.hours)[hours]

    def mean(value: Value, node: int) -> Floats:
        return steps.mean(value, weights[node])

    def by_run(means: Floats, kept: float) -> Floats:
        """A flow in a storage's balance adds up over the run."""
        gain = 1 if np.isnan(kept) else accumulated(np.array(1 - kept), length)
        return gain * means[step_of_run]

    matrix = MatrixBuilder(program, rows, columns)
    for row, column, lag, value in matrix.timed_entries():
        kept = levels.retention[row]
        means = mean(
            value,
            nodes.of_row[row] if program.timed_row[row] else nodes.of_column[column],
        )
        if not program.timed_row[row]:
            matrix.add(row, 0, column, steps.each, steps.size * means)
        elif not levels.is_row[row]:
            own = steps.each * program.timed_column[column]
            matrix.add(row, steps.each, column, own, means)
        elif program.timed_column[column] and not levels.is_column[column]:
            matrix.add(row, runs, column, step_of_run, by_run(means, kept))
        elif np.isnan(kept) or (levels.is_column[column] and not lag):
            matrix.add(
                row, runs, column, runs * levels.is_column[column], at(value, last)
            )
        else:  # the level before the run
            before = np.roll(runs, 1) * levels.is_column[column]
            decay = remaining(np.array(1 - kept), length - 1)
            matrix.add(row, runs, column, before, at(value, first) * decay)

    def of_rows(sides: np.ndarray) -> Floats:
        return np.hstack(
            [
                (by_run(mean(side, node), kept) if of_level else mean(side, node))
                if timed
                else side
                for side, node, timed, of_level, kept in zip(
                    sides,
                    nodes.of_row,
                    program.timed_row,
                    levels.is_row,
                    levels.retention,
                    strict=True,
                )
            ]
        )

    def of_columns(values: np.ndarray, weight: Ints | int = 1) -> Floats:
        return np.hstack(
            [
                (at(v, last) if of_level else weight * mean(v, node)) if timed else v
                for v, node, timed, of_level in zip(
                    values,
                    nodes.of_column,
                    program.timed_column,
                    levels.is_column,
                    strict=True,
                )
            ]
        )

    coarse = Program(
        of_columns(program.cost, steps.size),
        matrix.finished(),
        of_rows(program.row_lower),
        of_rows(program.row_upper),
        of_columns(program.lower),
        of_columns(program.upper),
    )
    return coarse, rows, columns


def _links_years(program: Repeating, levels: Levels) -> bool:
    """Return whether some storage's balance holds the levels of two years."""
    own = levels.is_row[program.row] & levels.is_column[program.column]
    rows = np.unique([program.row[own], program.column[own]], axis=1)[0]
    return len(rows) > len(np.unique(rows))
