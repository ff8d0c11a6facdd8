"""Give the bounds that block a step more weight in the barrier.

A few hours or steps decide the capacities, and which ones they are shows only late.
With equal weights they have met their bounds by then, and block all other progress. A
bound's *shortfall* is how far its product of slack and multiplier would fall below 0 in
a full step.
"""

import numpy as np

from ...common.arrays import Floats, starts_of
from . import tuning
from .blocks.block import NOTHING, Attribute, Vector
from .blocks.share import ForEach
from .factorisation.chains.cuts import Span
from .form import BarrierForm
from .iterate import Iterate, Point
from .kernels.compiled import kernel
from .weights import Weights

WEIGHTS = Vector("weights", "bounds")
_HOUR_OF_BOUND = Attribute("hour_of_bound")


def hard_weights(form: BarrierForm, point: Point, predictor: Point) -> Weights:
    """Write each bound's weight in this step.

    A bound counts for more with its own shortfall, and with those of its hour. Long
    steps reach their targets, so the weights would swing if they forgot the last ones.
    """
    given = point, predictor, _HOUR_OF_BOUND
    found = form.each(_sums_of_block, *given, Attribute("hours"))
    shortfalls, by_hour = zip(*found, strict=True)
    if not sum(shortfalls):
        return form.weights
    of_hours = ForEach(_by_stretch(form, by_hour), NOTHING)
    usual = form.weights.times(tuning.DOUBLING_SHORTFALL)
    per_shortfall = float(form.bounds / sum(shortfalls))
    totals = form.each(_weigh, *given, of_hours, *usual, per_shortfall, WEIGHTS)
    return Weights(WEIGHTS, form.bounds / sum(totals))


def _by_stretch(form: BarrierForm, by_hour: tuple[Floats, ...]) -> dict[Span, Floats]:
    """Return the factors of each stretch's hours, given every block's sums."""
    if not form.hourly:
        return {}
    by_hour = by_hour[len(form.timeless.blocks) :]
    ends = starts_of(np.array([len(sums) for sums in by_hour]))
    factors = np.split(hour_factors(*np.vstack(by_hour).T), ends[1:-1])
    return dict(zip(form.hourly.spans, factors, strict=True))


def hour_factors(bounds: Floats, products: Floats, squares: Floats) -> Floats:
    """Return a factor for each hour. All together count for as much as before."""
    hardness = np.sqrt(squares)
    if not hardness.any():
        return np.ones(len(bounds))
    wanted = (
        tuning.MIN_HOUR_WEIGHT + (hardness / hardness.mean()) ** tuning.HARDNESS_POWER
    )
    present = products / bounds.clip(min=1)
    factors = wanted ** (1 - tuning.WEIGHT_INERTIA) * present**tuning.WEIGHT_INERTIA
    return factors / np.average(factors, weights=bounds)


def _sums_of_block(
    point: Iterate, predictor: Iterate, hour: np.ndarray, hours: int
) -> tuple[float, Floats]:
    """Return the shortfall, and by hour the bounds, products and squared shortfalls."""
    by_hour = np.zeros((hours, 3))
    return _sum_by_hour(point, predictor, hour, by_hour), by_hour


@kernel
def _sum_by_hour(
    point: Iterate, predictor: Iterate, hour: np.ndarray, by_hour: Floats
) -> float:
    total = 0.0
    for at in range(len(point.slack)):
        shortfall = max(-predictor.slack[at] * predictor.multiplier[at], 0.0)
        total += shortfall
        if len(hour):
            sums = by_hour[hour[at]]
            sums[0] += 1
            sums[1] += point.slack[at] * point.multiplier[at]
            sums[2] += shortfall**2
    return total


@kernel
def _weigh(
    point: Iterate,
    predictor: Iterate,
    hour: np.ndarray,
    of_hours: Floats,
    fixed: Floats,
    factor: float,
    per_shortfall: float,
    weights: Floats,
) -> float:
    """Write the geometric means of wanted and present weights. Return their sum."""
    total = 0.0
    for at in range(len(weights)):
        usual = factor * (of_hours[hour[at]] if len(hour) else 1.0)
        usual *= fixed[at] if len(fixed) else 1.0
        shortfall = max(-predictor.slack[at] * predictor.multiplier[at], 0.0)
        wanted = usual + per_shortfall * shortfall
        weights[at] = np.sqrt(wanted * point.slack[at] * point.multiplier[at])
        total += weights[at]
    return total
