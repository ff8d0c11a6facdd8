"""Give the bounds that block a step more weight in the barrier.

A few hours or steps decide the capacities, and which ones they are shows only late.
With equal weights they have met their bounds by then, and block all other progress. A
bound's *shortfall* is how far its product of slack and multiplier would fall below 0 in
a full step.
"""

import numpy as np

from ...common.arrays import Floats
from . import tuning
from .form import BarrierForm
from .iterate import Iterate
from .kernels.compiled import kernel


def bound_weights(form: BarrierForm, point: Iterate, predictor: Iterate) -> Floats:
    """Return each bound's weight for this step, 1 on average. Empty stands for ones.

    A bound counts for more with its own shortfall, and with those of its hour. Long
    steps reach their targets, so the weights would swing if they forgot the last ones.
    """
    count, hours = len(point.slack), len(form.weight_by_hour)

    def piece(first: int, stop: int) -> Floats:
        sums = np.zeros((3, hours))
        _sum_by_hour(first, stop, point, predictor, form.hour_of_bound, *sums)
        return sums

    products, shortfalls, squares = np.sum(form.team.over(count, piece), axis=0)
    if not shortfalls.any():
        return form.weights
    of_hours = _hour_factors(form.weight_by_hour[:-1], products[:-1], squares[:-1])
    weights = form.for_bounds("weights")
    given = point, predictor, form.weights, form.hour_of_bound, of_hours
    per_shortfall = float(count / shortfalls.sum())
    total = sum(form.team.over(count, _weigh, *given, per_shortfall, weights))
    form.team.over(count, _multiply, weights, count / total)
    return weights


def _hour_factors(mass: Floats, products: Floats, squares: Floats) -> Floats:
    """Return a factor for each hour, and then a 1 for the bounds that have no hour.

    All hours together count for as much as before.
    """
    hardness = np.sqrt(squares)
    if not hardness.any():
        return np.ones(len(mass) + 1)
    wanted = (
        tuning.MIN_HOUR_WEIGHT + (hardness / hardness.mean()) ** tuning.HARDNESS_POWER
    )
    present = products / np.where(mass > 0, mass, 1)
    factors = wanted ** (1 - tuning.WEIGHT_INERTIA) * present**tuning.WEIGHT_INERTIA
    return np.append(factors / np.average(factors, weights=mass), 1)


@kernel
def _sum_by_hour(
    first: int,
    stop: int,
    point: Iterate,
    predictor: Iterate,
    hour: np.ndarray,
    products: Floats,
    shortfalls: Floats,
    squares: Floats,
) -> None:
    """Sum each hour's products, shortfalls and their squares. `hour` may be empty."""
    # Neighbours share their hour. With a sum in memory, each would wait for the last.
    at = np.uint64(first)
    while at < stop:
        current, product, total, square = hour[at] if len(hour) else 0, 0.0, 0.0, 0.0
        while at < stop and (len(hour) == 0 or hour[at] == current):
            shortfall = max(-predictor.slack[at] * predictor.multiplier[at], 0.0)
            product += point.slack[at] * point.multiplier[at]
            total, square = total + shortfall, square + shortfall**2
            at += np.uint64(1)
        products[current] += product
        shortfalls[current] += total
        squares[current] += square


@kernel
def _weigh(
    first: int,
    stop: int,
    point: Iterate,
    predictor: Iterate,
    fixed: Floats,
    hour: np.ndarray,
    of_hours: Floats,
    per_shortfall: float,
    weights: Floats,
) -> float:
    """Write the geometric means of wanted and present weights. Return their sum."""
    total = 0.0
    for at in range(np.uint64(first), np.uint64(stop)):
        usual = fixed[at] if len(fixed) else 1.0
        usual *= of_hours[hour[at]] if len(hour) else 1.0
        shortfall = max(-predictor.slack[at] * predictor.multiplier[at], 0.0)
        wanted = tuning.DOUBLING_SHORTFALL * usual + per_shortfall * shortfall
        weights[at] = np.sqrt(wanted * point.slack[at] * point.multiplier[at])
        total += weights[at]
    return total


@kernel
def _multiply(first: int, stop: int, vector: Floats, factor: float) -> None:
    for at in range(np.uint64(first), np.uint64(stop)):
        vector[at] *= factor
