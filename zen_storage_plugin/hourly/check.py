"""Check an answer on every row and column of the year, one family at a time."""

import logging
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..common.arrays import Floats
from ..solver.check import (
    TOLERANCE,
    Errors,
    bounds_in_force,
    kkt_errors,
    objective_size,
)
from ..solver.program import Program, Solution
from ..solver.scaling import Scaling, by_coefficients
from .repeating import Repeating, Values, total

logger = logging.getLogger(__name__)

OTHER_DATASET = 100 * TOLERANCE
"""An error beyond what any solver's tolerance explains."""


def checked(program: Repeating, answer: Solution) -> Solution | None:
    """Return the answer with its errors if it is accepted as optimal, and log them."""
    errors = measure(program, answer)
    verdict = "passed" if errors.acceptable else "failed"
    logger.info(f"The answer {verdict} the check in every hour: {errors}.")
    return errors.judged(answer, program.shape, bool(program.integer.any()))


def measure(program: Repeating, answer: Solution) -> Errors:
    """Return how far an answer is from proving itself optimal, in any hour."""
    primal, dual = answer.primal, answer.dual
    value, value_size = program.row_values(primal)
    cost, cost_size = program.reduced_costs(dual)
    scaling = scaling_of(program)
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
        *errors, gap_terms = kkt_errors(*family, units=(unit, scaling.cost_unit / unit))
        worst = np.maximum(worst, [np.max(error) for error in errors])
        gap += total(
            gap_terms if np.ndim(gap_terms) else float(gap_terms),
            program.hours_of(is_timed),
        )
    at_full_cost = replace(program, cost=abs(program.cost), offset=0)
    terms = at_full_cost.objective(abs(primal))
    size = objective_size(program.objective(primal), terms, scaling.cost_unit)
    if program.integer.any():
        # An integer optimum has no prices to prove it with.
        return Errors(worst[0], 0, 0)
    return Errors(worst[0], worst[1], gap / size)


def primal_error(program: Repeating, primal: Values, units: Scaling) -> float:
    """Return the largest relative miss of a row or a bound, in any hour."""
    value, size = program.row_values(primal)
    families = zip(
        [*program.row_lower, *program.lower],
        [*program.row_upper, *program.upper],
        [*value, *primal],
        [*size, *map(abs, primal)],
        np.append(1 / units.row_factor, units.column_unit),
        strict=True,
    )
    misses = (
        np.max(np.maximum(lower - value, value - upper) / (unit + size))
        for lower, upper, value, size, unit in families
    )
    return float(np.max([0.0, *misses]))


def proof_terms(program: Repeating, ray: Values) -> tuple[Floats, Floats]:
    """Return the rows' and the columns' parts in a proof of infeasibility.

    A capacity that is given counts as a part of the limits that it enters.
    """
    is_given = [
        not timed and lower == upper
        for timed, lower, upper in zip(
            program.timed_column, program.lower, program.upper, strict=True
        )
    ]
    given = program.row_values(np.where(is_given, program.lower, 0.0))[0]
    of_given = [
        -total(price * value, program.hours_of(timed))
        for price, value, timed in zip(ray, given, program.timed_row, strict=True)
    ]
    reduced = np.where(is_given, 0.0, program.without_costs.reduced_costs(ray)[0])

    def parts(timed: np.ndarray, *family: Values) -> Floats:
        terms = (
            (dual * bounds_in_force(lower, upper, dual)[0], program.hours_of(each))
            for each, lower, upper, dual in zip(timed, *family, strict=True)
        )
        return np.array([np.broadcast_to(term, count).sum() for term, count in terms])

    return (
        parts(program.timed_row, program.row_lower, program.row_upper, ray) + of_given,
        parts(program.timed_column, program.lower, program.upper, reduced),
    )


def scaling_of(program: Repeating) -> Scaling:
    """Return the units that errors are judged in."""
    return by_coefficients(at_its_largest(program))


def at_its_largest(program: Repeating) -> Program:
    """Return a single hour in which every number has its largest size."""

    def largest(values: Values) -> Floats:
        """Return each one's finite number of the largest size, with its sign."""
        return np.array(
            [
                value[np.where(np.isfinite(value), abs(value), -1).argmax()]
                if np.ndim(value)
                else value
                for value in values
            ],
            dtype=float,
        )

    shape = len(program.timed_row), len(program.timed_column)
    places = program.row, program.column
    matrix = sparse.csc_array((abs(largest(program.entry)), places), shape, dtype=float)
    matrix.eliminate_zeros()
    sides = largest(program.row_lower), largest(program.row_upper)
    bounds = largest(program.lower), largest(program.upper)
    return Program(largest(program.cost), matrix, *sides, *bounds)
