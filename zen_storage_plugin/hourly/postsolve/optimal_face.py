"""Among a repeating program's optima, find one in which some columns are smallest."""

import statistics
from dataclasses import replace

import numpy as np

from ...solver.postsolve.sliding import Slide, least_in_groups, room
from ...solver.postsolve.ties import TieBreak, sides_around
from ...solver.program import Solution
from ...solver.scaling import Scaling
from ..check import scaling_of
from ..repeating import Repeating, Values, as_values


def among_optima(
    program: Repeating, optimum: Values, ties: TieBreak
) -> tuple[Repeating, Scaling]:
    """Return a program over the movable columns, in which `optimum` is feasible.

    It comes with the units of `program`, in which its answer will be checked. Its own
    sides are mostly traces of the optimum, and would give units that are far too small.
    """
    units = scaling_of(program)
    units = Scaling(
        units.column_unit,
        np.append(units.row_factor, 1 / units.cost_unit),
        statistics.median_low(units.column_unit[ties.smallest]),
    )
    program = program.with_cost_limit(program.objective(optimum))
    columns = np.isin(np.arange(len(optimum)), ties.movable)
    rows = rows_with(program, columns)
    part = program.part(rows, columns)
    rest = program.part(rows, ~columns).row_values(optimum[~columns])[0]
    of_movable = part.row_values(optimum[columns])[0]
    sides = list(map(sides_around, of_movable, rest, part.row_lower, part.row_upper))
    least = replace(
        part,
        row_lower=as_values(lower for lower, _ in sides),
        row_upper=as_values(upper for _, upper in sides),
        cost=as_values((np.isin(ties.movable, ties.smallest) * 1.0).tolist()),
        offset=0.0,
    )
    return least, units.part(rows, columns)


def slid(program: Repeating, optimum: Solution, slides: list[Slide]) -> Solution:
    """Return the optimum after each slide. A column moves alike in all hours."""
    for slide in slides:
        optimum = _after(slide, program, optimum)
    return optimum


def _after(slide: Slide, program: Repeating, optimum: Solution) -> Solution:
    is_moved = np.isin(np.arange(len(optimum.primal)), slide.columns)
    rows = rows_with(program, is_moved)
    touched = program.part(rows, np.ones_like(is_moved))
    part, values = program.part(rows, is_moved), optimum.primal[is_moved]
    direction = as_values([slide.direction] * len(values))

    def least_rooms(*families: Values) -> np.ndarray:
        each = zip(*families, strict=True)
        return np.array([room(*map(np.asarray, family)).min() for family in each])

    of_rows = least_rooms(
        touched.row_values(optimum.primal)[0],
        part.row_values(direction)[0],
        part.row_lower,
        part.row_upper,
    )
    of_columns = least_rooms(values, direction, part.lower, part.upper)
    of_columns[[bool(np.any(cost)) for cost in part.cost]] = 0
    primal = optimum.primal.copy()
    distance = least_in_groups(part.row, part.column, of_rows, of_columns)
    primal[is_moved] += slide.direction * distance
    return replace(optimum, primal=primal)


def rows_with(program: Repeating, columns: np.ndarray) -> np.ndarray:
    """Return a mask of the rows that hold any of the columns in a mask."""
    rows = program.row[columns[program.column]]
    return np.isin(np.arange(len(program.timed_row)), rows)
