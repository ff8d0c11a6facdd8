"""One iteration: a predictor, correctors, and how far to go.

Mehrotra (1992), SIAM Journal on Optimization 2; Colombo and Gondzio (2008),
Computational Optimization and Applications 41.
"""

from collections.abc import Callable

import numpy as np

from ...common.arrays import Floats
from . import tuning
from .blocks.block import NOTHING, Attribute, Step
from .form import BarrierForm
from .hard_bounds import ask_for_weights
from .iterate import Iterate, Point, products_along
from .kernels.compiled import kernel
from .long_steps import centring_to_hold_gap, is_ending, lengthened, should_lengthen
from .newton import RIGHT_SIDE, NewtonSystem
from .residuals import Residuals
from .weights import Weights

CORRECTOR = Point.named("corrector")
_TILES = Attribute("tile_size"), Attribute("rows_of_column")


def advance(
    system: NewtonSystem,
    point: Point,
    direction: Point,
    residuals: Residuals,
    aim: float,
) -> None:
    """Write the next iterate into `direction`. The solve may end at a gap of `aim`."""
    form, complementarity = system.form, residuals.complementarity
    system.factorise(point, residuals)
    predict(system, point, direction)
    if not form.bounds:
        return direction.step_from(form, point, 1, 1)
    # These are all found in the pass that ends the predictor.
    max_steps = _ask_for_max_steps(form, point, direction, direction, np.zeros(1))
    sizes = form.ask(_size_in_rows, *_TILES, point.unknowns)
    if form.tuning.favours_hard_bounds and not is_ending(residuals, aim):
        weights = ask_for_weights(form, point, direction)
    else:
        weights = lambda: form.weights  # noqa: E731
    predicted = products_along(form, point, direction).after(max_steps()[:, 0])
    target = _centring(form, residuals, predicted, aim) * complementarity
    weighed = weights()

    form.ask(_shortfall, direction, *weighed.times(target), CORRECTOR.multiplier)
    system.direction(
        CORRECTOR, costs=_pull_to_origin(form, point, sum(sizes()), target)
    )
    max_steps = _ask_for_max_steps(form, point, direction, CORRECTOR, np.ones(1))
    direction.add(form, CORRECTOR, 1, 1)
    max_step = _recentred(system, point, direction, max_steps()[:, 0], weighed, target)
    if form.tuning.takes_long_steps and should_lengthen(max_step, residuals, aim):
        plain = tuning.MIN_STEP_SHARE * max_step
        lengths = lengthened(form, point, direction, plain, residuals, weighed)
    else:
        lengths = _lengths(form, point, direction, max_step, weighed)
    direction.step_from(form, point, *lengths)


def predict(system: NewtonSystem, point: Point, direction: Point) -> None:
    """Write the direction that would remove all residuals, and the whole gap."""
    system.form.ask(_shortfall, point, NOTHING, 0.0, direction.multiplier)
    system.direction(direction, removes_residuals=True)


def _centring(
    form: BarrierForm, residuals: Residuals, predicted: float, aim: float
) -> float:
    """Return the share of the complementarity to aim at, given the predictor's."""
    centring = max(
        np.float64(predicted / residuals.complementarity) ** 3,
        tuning.CENTRING_PER_OBJECTIVE_ERROR * residuals.objective_error / residuals.gap,
    )
    least = centring_to_hold_gap(residuals, aim) if form.tuning.takes_long_steps else 0
    return float(max(min(centring, tuning.MAX_CENTRING), least))


def _recentred(
    system: NewtonSystem,
    point: Point,
    direction: Point,
    max_step: Floats,
    weights: Weights,
    target: float,
) -> Floats:
    """Add Gondzio's correctors while they help, and return the longest steps."""
    form, goal = system.form, weights.times(target)
    for _ in range(_correctors(system)):
        if max_step.min() > tuning.MIN_STEP_SHARE:
            break
        trial = np.minimum(
            tuning.CORRECTOR_STRETCH * max_step + tuning.CORRECTOR_REACH, 1
        )
        form.ask(_recentre, point, direction, *trial, *goal, CORRECTOR.multiplier)
        system.direction(CORRECTOR)
        shares = np.linspace(1, max_step.prod(), tuning.CORRECTOR_SHARES)
        max_steps = _ask_for_max_steps(form, point, direction, CORRECTOR, shares)()
        gains = max_steps.max(axis=1) > tuning.CORRECTOR_GAIN * max_step
        if not gains.any():
            break
        direction.add(form, CORRECTOR, *shares[max_steps.argmax(axis=1)] * gains)
        max_step = np.where(gains, max_steps.max(axis=1), max_step)
    return max_step


@kernel
def _shortfall(
    pairs: Iterate, weights: Floats, target: float, products: Floats
) -> None:
    """Write how far each slack times its multiplier is below its target."""
    for at in range(len(products)):
        goal = target * weights[at] if len(weights) else target
        products[at] = goal - pairs.slack[at] * pairs.multiplier[at]


def _pull_to_origin(
    form: BarrierForm, point: Point, size: float, target: float
) -> Step:
    """Return a cost that draws each column towards 0, and that vanishes with the gap.

    Without it, the barrier pushes a column that costs nothing towards infinity, and
    its rows lose their digits (Wächter and Biegler 2006, Mathematical Programming 106).
    """
    # Each row that a column is in pushes it. In all, the pull costs less than the
    # gap, so that large values can still be reached.
    strength = min(tuning.PULL_TO_ORIGIN, form.bounds / (1 + 2 * size))
    return _pull, (*_TILES, point.unknowns, float(strength * target), RIGHT_SIDE)


@kernel
def _size_in_rows(tile_size: int, rows: Floats, unknowns: Floats) -> float:
    total = 0.0
    for first in range(0, len(unknowns), tile_size):
        x = unknowns[first:]
        for column in range(len(rows)):
            total += abs(x[column]) * rows[column]
    return total


@kernel
def _pull(
    tile_size: int, rows: Floats, unknowns: Floats, strength: float, right_side: Floats
) -> None:
    for first in range(0, len(unknowns), tile_size):
        x, costs = unknowns[first:], right_side[first:]
        for column in range(len(rows)):
            costs[column] += strength * rows[column] * x[column] / (1 + abs(x[column]))


def _correctors(system: NewtonSystem) -> int:
    """Return how many correctors to try: more, the dearer a factorisation is."""
    per_entry = system.factor.operations / system.factor.entries
    more = per_entry / system.form.tuning.operations_per_corrector
    return int(min(tuning.MIN_CORRECTORS + more, tuning.MAX_CORRECTORS))


def _lengths(
    form: BarrierForm,
    point: Point,
    direction: Point,
    max_step: Floats,
    weights: Weights,
) -> Floats:
    """Stop where the blocking pair keeps a share of the mean product."""
    steepest = [
        form.ask(_steepest, point, direction, side, *weights.times(1))
        for side in (0, 1)
    ]
    products, lengths = products_along(form, point, direction), np.ones(2)
    for side, found in enumerate(steepest):
        slope, value, other, its_change, weight = np.array(min(found()))
        if slope < 0:
            partner = other + max_step[1 - side] * its_change
            usual = tuning.BLOCKING_PRODUCT * products.after(max_step) * weight
            kept = usual / partner / value if partner > 0 else 1
            share = np.clip(1 - kept, tuning.MIN_STEP_SHARE, tuning.MAX_STEP_SHARE)
            lengths[side] = min(1.0, -share / slope)
    # One leap to a huge bound or price would leave the other pairs far off centre.
    most = tuning.MAX_GROWTH * products.now
    while form.tuning.limits_growth and products.after(lengths) > most:
        lengths /= 2
    return lengths


@kernel
def _steepest(
    point: Iterate, direction: Iterate, side: int, weights: Floats, factor: float
) -> tuple[float, ...]:
    """Return the slack's (0) or multiplier's (1) steepest fall, and that pair's numbers."""
    value, other = (
        (point.multiplier, point.slack) if side else (point.slack, point.multiplier)
    )
    change = direction.multiplier if side else direction.slack
    its_change = direction.slack if side else direction.multiplier
    least, where = 0.0, -1
    for at in range(len(value)):
        if change[at] < least * value[at]:
            least, where = change[at] / value[at], at
    if where < 0:
        return 0.0, 0.0, 0.0, 0.0, 0.0
    weight = factor * weights[where] if len(weights) else factor
    return least, value[where], other[where], its_change[where], weight


def _ask_for_max_steps(
    form: BarrierForm, point: Point, direction: Point, corrector: Point, shares: Floats
) -> Callable[[], Floats]:
    """Ask for the longest primal and dual steps, for each share of the corrector."""
    found = form.ask(_max_steps, point, direction, corrector, shares)
    return lambda: np.min(found(), axis=0)


def _max_steps(
    point: Iterate, direction: Iterate, corrector: Iterate, shares: Floats
) -> Floats:
    max_step = np.ones((2, len(shares)))
    for side in (1, 2):
        _shorten(
            point[side], direction[side], corrector[side], shares, max_step[side - 1]
        )
    return max_step


@kernel
def _shorten(
    value: Floats, change: Floats, correction: Floats, shares: Floats, max_step: Floats
) -> None:
    longest = 1.0
    for at in range(len(value)):
        # Few come near blocking, and no share is outside 0 to 1.
        if value[at] + longest * (change[at] + min(correction[at], 0.0)) < 0:
            longest = 0.0
            for share in range(len(shares)):
                total = change[at] + shares[share] * correction[at]
                if value[at] + max_step[share] * total < 0:
                    max_step[share] = -value[at] / total
                longest = max(longest, max_step[share])


@kernel
def _recentre(
    point: Iterate,
    direction: Iterate,
    primal: float,
    dual: float,
    weights: Floats,
    target: float,
    products: Floats,
) -> None:
    """Move the products that a longer step would give into a range around `target`."""
    for at in range(len(products)):
        goal = target * weights[at] if len(weights) else target
        low, high = goal * (1 / tuning.CENTRAL_RANGE), goal * tuning.CENTRAL_RANGE
        product = (point.slack[at] + primal * direction.slack[at]) * (
            point.multiplier[at] + dual * direction.multiplier[at]
        )
        products[at] = max(min(max(product, low), high) - product, -high)
