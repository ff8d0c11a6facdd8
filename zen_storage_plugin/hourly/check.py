"""Check an answer on every row and column of the year, one family at a time."""

import logging
from collections.abc import Iterator
from itertools import chain
from typing import Any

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
    scaling = scaling_of(program)
    units = np.append(1 / scaling.row_factor, scaling.column_unit)
    prices = chain(((price, abs(price)) for price in dual), program.each_column(dual))
    families: Iterator[tuple[Any, ...]] = (
        (*family, *price)
        for family, price in zip(
            _bounds_and_values(program, primal), prices, strict=True
        )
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
    terms = program.absolute_cost(primal)
    size = objective_size(program.objective(primal), terms, scaling.cost_unit)
    if program.integer.any():
        # An integer optimum has no prices to prove it with.
        return Errors(worst[0], 0, 0)
    return Errors(worst[0], worst[1], gap / size)


def primal_error(program: Repeating, primal: Values, units: Scaling) -> float:
    """Return the largest relative miss of a row or a bound, in any hour."""
    of_values = np.append(1 / units.row_factor, units.column_unit)
    families = zip(_bounds_and_values(program, primal), of_values, strict=True)
    misses = (
        np.max(np.maximum(lower - value, value - upper) / (unit + size))
        for (lower, upper, value, size), unit in families
    )
    return float(np.max([0.0, *misses]))


def _bounds_and_values(program: Repeating, primal: Values) -> Iterator[tuple[Any, ...]]:
    """Yield each row's and column's bounds, value and size, one family at a time."""
    values = chain(program.each_row(primal), ((value, abs(value)) for value in primal))
    lower, upper = (
        [*program.row_lower, *program.lower],
        [*program.row_upper, *program.upper],
    )
    for *bounds, value in zip(lower, upper, values, strict=True):
        yield *bounds, *value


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
    given = program.row_values(np.where(is_given, program.lower, 0.0))
    of_given = [
        -total(price * value, program.hours_of(timed))
        for price, value, timed in zip(ray, given, program.timed_row, strict=True)
    ]
    reduced = np.where(is_given, 0.0, program.without_costs.reduced_costs(ray))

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
