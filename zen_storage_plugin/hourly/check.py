"""The solver's check, on every row and column of the year, one family at a time."""

import numpy as np
from scipy import sparse

from ..arrays import Floats
from ..solver.check import LEAST_OBJECTIVE, Errors, bounds_in_force, flaws
from ..solver.program import Program
from ..solver.scaling import Scaling, by_coefficients
from .repeating import Answer, Repeating, Value, Values, as_values, later, total


def measure(program: Repeating, answer: Answer) -> Errors:
    primal, dual = answer.primal, answer.dual
    value, value_size = (as_values([0.0] * len(dual)) for _ in range(2))
    cost, cost_size = list(program.cost), list(map(abs, program.cost))
    for row, column, lag, entry in program.entries():
        if not _is_zero(primal[column]):
            term = entry * later(primal[column], lag)
            value[row] = value[row] + program.into_row(row, column, term)
            value_size[row] = value_size[row] + program.into_row(
                row, column, np.abs(term)
            )
        if not _is_zero(dual[row]):
            term, place = entry * dual[row], (row, column, lag)
            cost[column] = cost[column] - program.into_column(*place, term)
            cost_size[column] = cost_size[column] + program.into_column(
                *place, np.abs(term)
            )

    scaling = own_units(program)
    units = np.append(1 / scaling.row_factor, scaling.column_unit)
    families = zip(
        [*program.row_lower, *program.lower],
        [*program.row_upper, *program.upper],
        [*value, *primal],
        [*value_size, *map(abs, primal)],
        [*dual, *cost],
        [*map(abs, dual), *cost_size],
        strict=True,
    )
    timed = np.append(program.timed_row, program.timed_column)
    worst, gap = np.zeros(2), 0.0
    for family, unit, is_timed in zip(families, units, timed, strict=True):
        *errors, worth = flaws(*family, units=(unit, scaling.cost_unit / unit))
        worst = np.maximum(worst, [np.max(error) for error in errors])
        gap += total(worth if np.ndim(worth) else float(worth), program.hours**is_timed)
    size = max(abs(program.objective(primal)), LEAST_OBJECTIVE * scaling.cost_unit)
    if program.integer.any():
        # An integer optimum has no prices to prove it with.
        return Errors(worst[0], 0, 0)
    return Errors(worst[0], worst[1], gap / size)


def blame(program: Repeating, ray: Values) -> tuple[Floats, Floats]:
    """Return the rows' and the columns' parts in a proof of infeasibility.

    A capacity that is given counts as a part of the limits that it enters.
    """
    reduced = as_values([0.0] * len(program.timed_column))
    of_given = np.zeros(len(ray))
    for row, column, lag, entry in program.entries():
        term = program.into_column(row, column, lag, entry * ray[row])
        if (
            program.timed_column[column]
            or program.lower[column] < program.upper[column]
        ):
            reduced[column] = reduced[column] - term
        else:
            of_given[row] -= term * program.lower[column]

    def parts(timed: np.ndarray, *family: Values) -> Floats:
        terms = (
            (own * bounds_in_force(lower, upper, own)[0], program.hours if each else 1)
            for each, lower, upper, own in zip(timed, *family, strict=True)
        )
        return np.array([np.broadcast_to(term, count).sum() for term, count in terms])

    return (
        parts(program.timed_row, program.row_lower, program.row_upper, ray) + of_given,
        parts(program.timed_column, program.lower, program.upper, reduced),
    )


def _is_zero(value: Value) -> bool:
    return not isinstance(value, np.ndarray) and value == 0


def own_units(program: Repeating) -> Scaling:
    """Return the units that errors are judged in.

    They are those of a single hour in which every number has its largest size.
    """

    def largest(values: Values) -> np.ndarray:
        return np.array(
            [
                abs(v).max(where=np.isfinite(v), initial=0) if np.ndim(v) else abs(v)
                for v in values
            ]
        )

    shape = len(program.timed_row), len(program.timed_column)
    places = program.row, program.column
    matrix = sparse.csc_array((largest(program.entry), places), shape, dtype=float)
    matrix.eliminate_zeros()
    sides = largest(program.row_lower), largest(program.row_upper)
    bounds = largest(program.lower), largest(program.upper)
    return by_coefficients(Program(largest(program.cost), matrix, *sides, *bounds))
