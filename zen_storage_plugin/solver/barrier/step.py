"""One iteration: a predictor, correctors, and how far to go.

Mehrotra (1992), SIAM Journal on Optimization 2; Colombo and Gondzio (2008),
Computational Optimization and Applications 41.
"""

import numpy as np

from ...arrays import Floats
from .compiled import kernel
from .form import Form, span
from .hard_hours import bound_weights
from .iterate import Iterate
from .long_steps import (
    centring_to_hold_gap,
    is_ending,
    is_worth_lengthening,
    lengthened,
)
from .newton import NewtonSystem
from .residuals import Residuals

_MOST_CENTRING = 0.25
_CENTRAL_RANGE = 10
_MOST_GROWTH = 10  # of the barrier in one step
_PULL = 3e-6  # a column that costs nothing settles at the inverse, in its own unit
_LEAST_SHARE, _MOST_SHARE = 0.9, 0.9999  # of the way to the boundary


def advance(
    system: NewtonSystem, point: Iterate, residuals: Residuals, aim: float
) -> Iterate:
    """Return the next iterate. `aim` is the gap at which the solve may end."""
    form, barrier = system.form, residuals.barrier
    system.factorise(point, residuals)
    products = form.for_bounds("products")
    form.team.over(len(products), _shortfall, point, 0.0, form.weights, products)
    direction = system.direction("direction", products, residuals)
    if not len(point.slack):
        return point.moved(form, direction, 1, 1)
    reach = _reach(form, point, direction, direction, np.zeros(1))[:, 0]
    centring = (point.barrier_after(form, direction, reach) / barrier) ** 3
    # A barrier far below what the residuals are worth would jam the method.
    centring = max(centring, 0.01 * residuals.worth / residuals.gap)
    centring = min(centring, _MOST_CENTRING)
    goes_far = form.tuning.takes_long_steps
    if goes_far:
        centring = max(centring, centring_to_hold_gap(residuals, aim))
    target = centring * barrier

    is_even = goes_far and is_ending(residuals, aim)
    weights = form.weights if is_even else bound_weights(form, point, direction)
    form.team.over(
        len(products), _shortfall, direction, float(target), weights, products
    )
    pull = _pull_to_origin(form, point, target)
    corrector = system.direction("corrector", products, costs=pull)
    reach = _reach(form, point, direction, corrector, np.ones(1))[:, 0]
    direction.add(form, corrector, 1, 1)
    for _ in range(_correctors(system)):
        if reach.min() > _LEAST_SHARE:
            break
        hoped = np.minimum(1.5 * reach + 0.3, 1)
        form.team.over(
            len(products),
            _recentre,
            point,
            direction,
            *hoped,
            target,
            weights,
            products,
        )
        corrector = system.direction("corrector", products)
        shares = np.linspace(1, reach.prod(), 5)
        reaches = _reach(form, point, direction, corrector, shares)
        gains = reaches.max(axis=1) > 1.01 * reach
        if not gains.any():
            break
        direction.add(form, corrector, *shares[reaches.argmax(axis=1)] * gains)
        reach = np.where(gains, reaches.max(axis=1), reach)
    if goes_far and is_worth_lengthening(reach, residuals, aim):
        plain = _LEAST_SHARE * reach
        lengths = lengthened(form, point, direction, plain, residuals, weights)
    else:
        lengths = np.array(_lengths(form, point, direction, reach, weights))
    # One leap to a huge bound or price would leave the other pairs far off centre.
    while (
        form.tuning.limits_growth
        and point.barrier_after(form, direction, lengths) > _MOST_GROWTH * barrier
    ):
        lengths /= 2
    return point.moved(form, direction, *lengths)


def warm_up_steps(form: Form, point: Iterate, residuals: Residuals) -> None:
    """Compile the kernels that only a further corrector or a long step needs."""
    products = form.for_bounds("products")
    _recentre(0, 0, point, point, 1.0, 1.0, 1.0, form.weights, products)
    direction = Iterate(*map(np.negative, point))
    lengthened(form, point, direction, np.full(2, 0.5), residuals, form.weights)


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
        own = target * weights[at] if len(weights) else target
        products[at] = own - pairs.slack[at] * pairs.multiplier[at]


def _pull_to_origin(form: Form, point: Iterate, target: float) -> Floats:
    """Return a cost that draws each column towards 0, and that vanishes with the gap.

    Without it, the barrier pushes a column that costs nothing towards infinity, and
    its rows lose their digits (Wächter and Biegler 2006, Mathematical Programming 106).
    """
    costs, given = form.for_nodes("spare"), (form.entries.start, point.unknowns)
    # Each row that a column is in pushes it. In all, the pull is worth less than the
    # gap, so that large values can still be reached.
    size = sum(form.team.over(form.columns, _size_in_rows, *given))
    strength = min(_PULL, len(point.slack) / (1 + 2 * size))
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
    return int(min(2 + per_entry / system.form.tuning.operations_per_corrector, 6))


def _lengths(
    form: Form, point: Iterate, direction: Iterate, reach: Floats, weights: Floats
) -> list[float]:
    """Stop where the blocking pair keeps a share of the mean product."""
    barrier = point.barrier_after(form, direction, reach)
    sides = [
        (point.slack, direction.slack),
        (point.multiplier, direction.multiplier),
    ]
    lengths = []
    for own, (value, change) in enumerate(sides):
        blocking = min(form.team.over(len(value), _steepest, value, change))[1]
        if not change[blocking] < 0:
            lengths.append(1.0)
            continue
        other, its_change = sides[1 - own]
        partner = other[blocking] + reach[1 - own] * its_change[blocking]
        usual = barrier * (weights[blocking] if len(weights) else 1)
        kept = 0.1 * usual / partner / value[blocking] if partner > 0 else 1
        share = np.clip(1 - kept, _LEAST_SHARE, _MOST_SHARE)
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


def _reach(
    form: Form, point: Iterate, direction: Iterate, corrector: Iterate, weights: Floats
) -> Floats:
    """Return the longest primal and dual steps, for each weight of the corrector."""

    def piece(first: int, stop: int) -> Floats:
        reach = np.ones((2, len(weights)))
        for side in (1, 2):
            parts = (
                iterate[side][first:stop] for iterate in (point, direction, corrector)
            )
            _shorten(*parts, weights, reach[side - 1])
        return reach

    return np.min(form.team.over(len(point.slack), piece), axis=0)


@kernel
def _shorten(
    value: Floats, change: Floats, correction: Floats, weights: Floats, reach: Floats
) -> None:
    longest = 1.0
    for at in range(len(value)):
        # Few come near blocking, and no weight is outside 0 to 1.
        if value[at] + longest * (change[at] + min(correction[at], 0.0)) < 0:
            longest = 0.0
            for own in range(len(weights)):
                total = change[at] + weights[own] * correction[at]
                if value[at] + reach[own] * total < 0:
                    reach[own] = -value[at] / total
                longest = max(longest, reach[own])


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
        own = target * weights[at] if len(weights) else target
        low, high = own / _CENTRAL_RANGE, own * _CENTRAL_RANGE
        product = (point.slack[at] + primal * direction.slack[at]) * (
            point.multiplier[at] + dual * direction.multiplier[at]
        )
        products[at] = max(min(max(product, low), high) - product, -high)
