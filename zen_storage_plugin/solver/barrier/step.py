"""One iteration: a predictor, correctors, and how far to go.

Mehrotra (1992), SIAM Journal on Optimization 2; Colombo and Gondzio (2008),
Computational Optimization and Applications 41.
"""

import numpy as np

from ...common.arrays import Floats
from . import tuning
from .form import BarrierForm, span
from .hard_bounds import bound_weights
from .iterate import Iterate, Residuals
from .kernels.compiled import kernel
from .long_steps import (
    centring_to_hold_gap,
    is_ending,
    lengthened,
    should_lengthen,
)
from .newton import NewtonSystem


def advance(
    system: NewtonSystem, point: Iterate, residuals: Residuals, aim: float
) -> Iterate:
    """Return the next iterate. `aim` is the gap at which the solve may end."""
    form, complementarity = system.form, residuals.complementarity
    system.factorise(point, residuals)
    products = form.for_bounds("products")
    form.team.over(len(products), _shortfall, point, 0.0, form.weights, products)
    direction = system.direction("direction", products, residuals)
    if not len(point.slack):
        return point.moved(form, direction, 1, 1)
    max_step = _step_to_boundary(form, point, direction, direction, np.zeros(1))[:, 0]
    centring = (
        point.complementarity_after(form, direction, max_step) / complementarity
    ) ** 3
    centring = max(
        centring,
        tuning.CENTRING_PER_OBJECTIVE_ERROR * residuals.objective_error / residuals.gap,
    )
    centring = min(centring, tuning.MAX_CENTRING)
    takes_long_steps = form.tuning.takes_long_steps
    if takes_long_steps:
        centring = max(centring, centring_to_hold_gap(residuals, aim))
    target = centring * complementarity

    weights = form.weights
    if form.tuning.favours_hard_bounds and not is_ending(residuals, aim):
        weights = bound_weights(form, point, direction)
    form.team.over(
        len(products), _shortfall, direction, float(target), weights, products
    )
    pull = _pull_to_origin(form, point, target)
    corrector = system.direction("corrector", products, costs=pull)
    max_step = _step_to_boundary(form, point, direction, corrector, np.ones(1))[:, 0]
    direction.add(form, corrector, 1, 1)
    for _ in range(_correctors(system)):
        if max_step.min() > tuning.MIN_STEP_SHARE:
            break
        trial_step = np.minimum(
            tuning.CORRECTOR_STRETCH * max_step + tuning.CORRECTOR_REACH, 1
        )
        form.team.over(
            len(products),
            _recentre,
            point,
            direction,
            *trial_step,
            target,
            weights,
            products,
        )
        corrector = system.direction("corrector", products)
        shares = np.linspace(1, max_step.prod(), tuning.CORRECTOR_SHARES)
        max_steps = _step_to_boundary(form, point, direction, corrector, shares)
        gains = max_steps.max(axis=1) > tuning.CORRECTOR_GAIN * max_step
        if not gains.any():
            break
        direction.add(form, corrector, *shares[max_steps.argmax(axis=1)] * gains)
        max_step = np.where(gains, max_steps.max(axis=1), max_step)
    if takes_long_steps and should_lengthen(max_step, residuals, aim):
        plain = tuning.MIN_STEP_SHARE * max_step
        lengths = lengthened(form, point, direction, plain, residuals, weights)
    else:
        lengths = np.array(_lengths(form, point, direction, max_step, weights))
    # One leap to a huge bound or price would leave the other pairs far off centre.
    while (
        form.tuning.limits_growth
        and point.complementarity_after(form, direction, lengths)
        > tuning.MAX_GROWTH * complementarity
    ):
        lengths /= 2
    return point.moved(form, direction, *lengths)


def warm_up_steps(form: BarrierForm, point: Iterate, residuals: Residuals) -> None:
    """Compile the kernels that only a further corrector or a long step needs."""
    products = form.for_bounds("products")
    _recentre(0, 0, point, point, 1.0, 1.0, 1.0, form.weights, products)
    direction = Iterate(*map(np.negative, point))
    lengthened(form, point, direction, np.full(2, 0.5), residuals, form.weights)
    bound_weights(form, point, point._replace(slack=-point.slack))


@kernel
def _shortfall(
    first: int,
    stop: int,
    pairs: Iterate,
    target: float,
    weights: Floats,
    products: Floats,
) -> None:
    """Write how far each slack times its multiplier is below its target."""
    for at in range(np.uint64(first), np.uint64(stop)):
        goal = target * weights[at] if len(weights) else target
        products[at] = goal - pairs.slack[at] * pairs.multiplier[at]


def _pull_to_origin(form: BarrierForm, point: Iterate, target: float) -> Floats:
    """Return a cost that draws each column towards 0, and that vanishes with the gap.

    Without it, the barrier pushes a column that costs nothing towards infinity, and
    its rows lose their digits (Wächter and Biegler 2006, Mathematical Programming 106).
    """
    costs, given = form.for_nodes("spare"), (form.entries.start, point.unknowns)
    # Each row that a column is in pushes it. In all, the pull costs less than the
    # gap, so that large values can still be reached.
    size = sum(form.team.over(form.columns, _size_in_rows, *given))
    strength = min(tuning.PULL_TO_ORIGIN, len(point.slack) / (1 + 2 * size))
    form.team.over(form.columns, _pull, *given, float(strength * target), costs)
    return costs[: form.columns]


@kernel
def _size_in_rows(first: int, stop: int, start: np.ndarray, x: Floats) -> float:
    total = 0.0
    for column in range(np.uint64(first), np.uint64(stop)):
        total += abs(x[column]) * len(span(start, column))
    return total


@kernel
def _pull(
    first: int, stop: int, start: np.ndarray, x: Floats, strength: float, costs: Floats
) -> None:
    for column in range(np.uint64(first), np.uint64(stop)):
        rows = len(span(start, column))
        costs[column] = strength * rows * x[column] / (1 + abs(x[column]))


def _correctors(system: NewtonSystem) -> int:
    """Return how many correctors to try: more, the dearer a factorisation is."""
    per_entry = system.factor.operations / system.factor.entries
    more = per_entry / system.form.tuning.operations_per_corrector
    return int(min(tuning.MIN_CORRECTORS + more, tuning.MAX_CORRECTORS))


def _lengths(
    form: BarrierForm,
    point: Iterate,
    direction: Iterate,
    max_step: Floats,
    weights: Floats,
) -> list[float]:
    """Stop where the blocking pair keeps a share of the mean product."""
    complementarity = point.complementarity_after(form, direction, max_step)
    sides = [
        (point.slack, direction.slack),
        (point.multiplier, direction.multiplier),
    ]
    lengths = []
    for side, (value, change) in enumerate(sides):
        blocking = min(form.team.over(len(value), _steepest, value, change))[1]
        if not change[blocking] < 0:
            lengths.append(1.0)
            continue
        other, its_change = sides[1 - side]
        partner = other[blocking] + max_step[1 - side] * its_change[blocking]
        usual = complementarity * (weights[blocking] if len(weights) else 1)
        kept = (
            tuning.BLOCKING_PRODUCT * usual / partner / value[blocking]
            if partner > 0
            else 1
        )
        share = np.clip(1 - kept, tuning.MIN_STEP_SHARE, tuning.MAX_STEP_SHARE)
        lengths.append(min(1.0, share * -value[blocking] / change[blocking]))
    return lengths


@kernel
def _steepest(
    first: int, stop: int, value: Floats, change: Floats
) -> tuple[float, int]:
    least, where = np.inf, first
    for at in range(first, stop):
        if change[at] < least * value[at]:
            least, where = change[at] / value[at], at
    return least, where


def _step_to_boundary(
    form: BarrierForm,
    point: Iterate,
    direction: Iterate,
    corrector: Iterate,
    weights: Floats,
) -> Floats:
    """Return the longest primal and dual steps, for each weight of the corrector."""

    def piece(first: int, stop: int) -> Floats:
        max_step = np.ones((2, len(weights)))
        for side in (1, 2):
            parts = (
                iterate[side][first:stop] for iterate in (point, direction, corrector)
            )
            _shorten(*parts, weights, max_step[side - 1])
        return max_step

    return np.min(form.team.over(len(point.slack), piece), axis=0)


@kernel
def _shorten(
    value: Floats, change: Floats, correction: Floats, weights: Floats, max_step: Floats
) -> None:
    longest = 1.0
    for at in range(len(value)):
        # Few come near blocking, and no weight is outside 0 to 1.
        if value[at] + longest * (change[at] + min(correction[at], 0.0)) < 0:
            longest = 0.0
            for share in range(len(weights)):
                total = change[at] + weights[share] * correction[at]
                if value[at] + max_step[share] * total < 0:
                    max_step[share] = -value[at] / total
                longest = max(longest, max_step[share])


@kernel
def _recentre(
    first: int,
    stop: int,
    point: Iterate,
    direction: Iterate,
    primal: float,
    dual: float,
    target: float,
    weights: Floats,
    products: Floats,
) -> None:
    """Move the products that a longer step would give into a range around `target`."""
    for at in range(np.uint64(first), np.uint64(stop)):
        goal = target * weights[at] if len(weights) else target
        low, high = goal / tuning.CENTRAL_RANGE, goal * tuning.CENTRAL_RANGE
        product = (point.slack[at] + primal * direction.slack[at]) * (
            point.multiplier[at] + dual * direction.multiplier[at]
        )
        products[at] = max(min(max(product, low), high) - product, -high)
