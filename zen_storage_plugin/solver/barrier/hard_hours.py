"""Give the hours that block a step more weight in the barrier.

A few hours decide the capacities, and which ones they are shows only late. With equal
weights they have met their bounds by then, and block the steps of all other hours.
"""

import numpy as np

from ...common.arrays import Floats
from . import tuning
from .form import BarrierForm
from .iterate import Iterate
from .kernels.compiled import kernel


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
