"""Weigh the bounds in the barrier, so that the central path allows long steps.

A storage has a level wherever the step changes, but only one flow for each step. With
10 steps, its thousands of limits have 10 degrees of freedom between them. Each limit
pushes the central path away from itself, so together they bend it, and the steps along
it get short. Lee and Sidford (2014, FOCS) weight each bound by its leverage. Here
that is estimated from how often the flows in a level's balances come back.

A few hours decide the capacities, and which ones they are shows only late. With equal
weights they have met their bounds by then, and block the steps of all other hours.
"""

import numpy as np
from scipy import sparse

from ...common.arrays import Floats, largest_in_slices
from ..presolve.sums import short_equations
from ..program import TIMELESS, Program
from . import tuning
from .form import BarrierForm
from .iterate import Iterate
from .kernels.compiled import kernel

_IN_A_CHAIN = 2  # the balances that a level is in


def node_weights(program: Program) -> Floats:
    """Return a weight for each column, and then for each row."""
    pattern = program.matrix.astype(bool).astype(float).tocsr()
    balances = pattern[short_equations(program)]
    uses = balances.sum(axis=0)
    repeats = _largest_by_row(balances, uses)
    is_level = uses == _IN_A_CHAIN
    of_column = _largest_by_row(balances.T.tocsr(), _IN_A_CHAIN / repeats).clip(max=1)
    of_column = np.where(is_level, of_column, 1)
    weights = np.append(of_column, 1 / _largest_by_row(pattern, 1 / of_column))
    if (hours := program.hours) is not None:
        # Beside hours, a step or an investment stands for many. With the weight of one
        # hour it would meet its bounds early, and block the steps.
        weights[hours.place == TIMELESS] *= np.sqrt(hours.count)
    return weights


def _largest_by_row(pattern: sparse.csr_array, values: Floats) -> Floats:
    """Return for each row of `pattern` the largest of its columns' `values`, or 1."""
    return largest_in_slices(values[pattern.indices], pattern.indptr, if_empty=1)


def bound_weights(form: BarrierForm, point: Iterate, predictor: Iterate) -> Floats:
    """Return each bound's weight in this iteration. Empty stands for ones.

    An hour counts for more, the further its products of slack and multiplier would
    fall below 0 in a full step. All hours together count for as much as before.
    """
    if not form.tuning.favours_hard_hours:
        return form.weights
    mass = form.weight_by_hour

    def piece(first: int, stop: int) -> Floats:
        sums = np.zeros((2, len(mass)))
        _sum_by_hour(first, stop, point, predictor, form.hour_of_bound, *sums)
        return sums

    products, squares = np.sum(form.team.over(len(point.slack), piece), axis=0)[:, :-1]
    hardness = np.sqrt(squares)
    if not hardness.any():
        return form.weights
    factors = (
        tuning.MIN_HOUR_WEIGHT + (hardness / hardness.mean()) ** tuning.HARDNESS_POWER
    )
    if form.tuning.takes_long_steps:
        present = products / np.where(mass[:-1] > 0, mass[:-1], 1)
        factors = (
            factors ** (1 - tuning.WEIGHT_INERTIA) * present**tuning.WEIGHT_INERTIA
        )
    factors = np.append(factors / np.average(factors, weights=mass[:-1]), 1)
    weights = form.for_bounds("weights")
    form.team.over(
        len(weights), _weigh, form.weights, form.hour_of_bound, factors, weights
    )
    return weights


@kernel
def _sum_by_hour(
    first: int,
    stop: int,
    point: Iterate,
    predictor: Iterate,
    hour: np.ndarray,
    products: Floats,
    squares: Floats,
) -> None:
    """Sum each hour's products, and the squares of their shortfalls in a full step."""
    # Neighbours share their hour. With a sum in memory, each would wait for the last.
    at = np.uint64(first)
    while at < stop:
        current, product, square = hour[at], 0.0, 0.0
        while at < stop and hour[at] == current:
            product += point.slack[at] * point.multiplier[at]
            square += min(predictor.slack[at] * predictor.multiplier[at], 0.0) ** 2
            at += np.uint64(1)
        products[current] += product
        squares[current] += square


@kernel
def _weigh(
    first: int,
    stop: int,
    fixed: Floats,
    hour: np.ndarray,
    factors: Floats,
    weights: Floats,
) -> None:
    for at in range(np.uint64(first), np.uint64(stop)):
        weights[at] = factors[hour[at]] * (fixed[at] if len(fixed) else 1.0)
