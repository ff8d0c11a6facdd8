"""Choose among a repeating program's optima, as `solver.postsolve` does for any other.

To remove flows that undo each other, only the hours that can change are written out.
"""

import statistics
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..common.arrays import Floats, Ints
from ..common.stored_series import Keep, in_memory
from ..solver.postsolve.free_values import FreeValues, TieBreak, sides_around
from ..solver.postsolve.opposed_flows import least_flows, least_price, runs_both_ways
from ..solver.postsolve.sliding import Slide, least_in_groups, room
from ..solver.program import Program, Solution
from ..solver.scaling import Scaling
from .check import scaling_of
from .repeating import Repeating, Value, Values, as_values, later

Masks = dict[int, np.ndarray]
"""For some columns, the hours that are meant. A timeless column has a single one."""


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
    rest = program.part(rows, ~columns).row_values(optimum[~columns])
    of_movable = part.row_values(optimum[columns])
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
        touched.row_values(optimum.primal),
        part.row_values(direction),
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


def one_way(
    program: Repeating,
    optimum: Solution,
    free: FreeValues,
    units: Scaling,
    keep: Keep = in_memory,
) -> Solution:
    """Return an optimum with the least opposed flows, or `optimum` if it has none."""
    primal, dual = optimum.primal, optimum.dual
    if not (opposed := _opposed_hours(program, primal, free, units)):
        return optimum
    terms = program.absolute_cost(primal)
    prices = sum(map(np.count_nonzero, dual))
    least = least_price(terms, prices) * units.row_factor
    movable = _in_use(program, primal, free.operation)
    for row, column, lag, _ in program.entries():
        if column in movable:
            is_priced = later(abs(dual[row]) > least[row], -lag)
            is_timed = program.timed_column[column]
            movable[column] &= np.logical_not(
                is_priced if is_timed else np.any(is_priced)
            )
    for column, hours in opposed.items():
        movable[column] |= hours
    return _with_least_flows(program, optimum, free, units, movable, opposed, keep)


def one_way_mix(
    program: Repeating,
    mix: Solution,
    free: FreeValues,
    units: Scaling,
    totals: Ints,
) -> Solution:
    """Return a mean of several optima without the flows that its parts ran each way.

    The energy that this saves has a price. So in those hours all flows may fall, and
    with them the year's sums. The columns of `totals` must not rise.
    """
    if not (opposed := _opposed_hours(program, mix.primal, free, units)):
        return mix
    hours = np.any(list(opposed.values()), axis=0)
    columns = np.arange(len(program.cost))
    is_sum = ~program.timed_column & (program.lower != program.upper)
    in_use = _in_use(program, mix.primal, columns[program.timed_column])
    movable = dict.fromkeys(in_use, np.asarray(hours))
    movable |= dict.fromkeys(columns[is_sum].tolist(), np.ones(1, bool))
    upper = program.upper.copy()
    for column in movable:
        is_flow = program.timed_column[column] and np.all(program.lower[column] == 0)
        if is_flow or column in totals:
            upper[column] = mix.primal[column]
    falling = replace(program, upper=upper)
    return _with_least_flows(falling, mix, free, units, movable, opposed)


def _opposed_hours(
    program: Repeating, primal: Values, free: FreeValues, units: Scaling
) -> Masks:
    opposed: Masks = {}
    for pair in free.opposed.T.tolist():
        flows = (primal[column] / units.column_unit[column] for column in pair)
        if (hours := runs_both_ways(*flows)).any():
            opposed |= dict.fromkeys(pair, np.broadcast_to(hours, program.hours))
    return opposed


def _in_use(program: Repeating, primal: Values, columns: Ints) -> Masks:
    """Return all hours of the columns, but for those that are integers or always 0."""
    return {
        column: np.ones(program.hours_of(program.timed_column[column]), bool)
        for column in columns.tolist()
        if np.any(primal[column]) and not program.integer[column]
    }


def _with_least_flows(
    program: Repeating,
    answer: Solution,
    free: FreeValues,
    units: Scaling,
    movable: Masks,
    opposed: Masks,
    keep: Keep = in_memory,
) -> Solution:
    hours = {column: np.flatnonzero(movable[column]) for column in sorted(movable)}
    hours = {column: at for column, at in hours.items() if len(at)}
    family = np.repeat(list(hours), [len(at) for at in hours.values()])

    def of_columns(values: Values | dict[int, np.ndarray]) -> Floats:
        return np.concatenate([_at(values[j], at) for j, at in hours.items()])

    matrix, row_hours = _matrix(program, hours)
    row_family = np.repeat(list(row_hours), [len(at) for at in row_hours.values()])
    touched = np.isin(np.arange(len(program.timed_row)), list(row_hours))
    part = program.part(touched, np.ones(len(program.cost), bool))
    rows = zip(
        part.each_row(answer.primal),
        part.row_lower,
        part.row_upper,
        row_hours.values(),
        strict=True,
    )
    value, lower, upper = np.hstack(
        [[_at(each, at) for each in (found[0], *sides)] for found, *sides, at in rows]
    )
    present = of_columns(answer.primal)
    of_movable = matrix @ present
    flows = Program(
        np.zeros(len(present)),
        matrix,
        *sides_around(of_movable, value - of_movable, lower, upper),
        of_columns(program.lower),
        of_columns(program.upper),
    )
    unit = units.column_unit[family]
    flows = replace(
        Scaling(unit, units.row_factor[row_family], 1.0).apply(flows),
        cost=np.isin(family, free.opposed).astype(float),
    )
    is_opposed = of_columns(dict.fromkeys(hours, np.array(False)) | opposed)
    least = unit * least_flows(flows, present / unit, is_opposed)

    primal = answer.primal.copy()
    ends = np.cumsum([len(at) for at in hours.values()])
    for (column, at), values in zip(
        hours.items(), np.split(least, ends[:-1]), strict=True
    ):
        if program.timed_column[column]:
            series = np.full(program.hours, primal[column], dtype=float)
            series[at] = values
            primal[column] = keep(series)
        else:
            primal[column] = values.item()
    return replace(answer, primal=primal)


def _matrix(
    program: Repeating, hours: dict[int, Ints]
) -> tuple[sparse.csc_array, dict[int, Ints]]:
    """Return the entries of some hours of some columns, and the hours of their rows."""
    counts = [len(at) for at in hours.values()]
    first = dict(zip(hours, np.cumsum([0, *counts]).tolist(), strict=False))
    parts = []
    for row, column, lag, entry in program.entries():
        if column not in hours:
            continue
        at, place = hours[column], first[column] + np.arange(len(hours[column]))
        if not program.timed_row[row]:
            row_hour = 0 * at
        elif program.timed_column[column]:
            row_hour = at = (at - lag) % program.hours
        else:
            row_hour = at = np.arange(program.hours)
        key = row * program.hours + row_hour
        parts.append(np.broadcast_arrays(key, place, _at(entry, at)))
    key, place, value = map(np.concatenate, zip(*parts, strict=True))
    keys, rows = np.unique(key, return_inverse=True)
    matrix = sparse.csc_array((value, (rows, place)), (len(keys), sum(counts)))
    matrix.eliminate_zeros()
    families, starts = np.unique(keys // program.hours, return_index=True)
    by_row = np.split(keys % program.hours, starts[1:])
    return matrix, dict(zip(families.tolist(), by_row, strict=True))


def _at(value: Value, hours: Ints) -> Floats:
    return np.asarray(value)[hours] if np.ndim(value) else np.full(len(hours), value)
