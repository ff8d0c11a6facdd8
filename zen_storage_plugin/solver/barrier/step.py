"""One iteration: a predictor, correctors, and how far to go.

Mehrotra (1992), SIAM Journal on Optimization 2; Colombo and Gondzio (2008),
Computational Optimization and Applications 41.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...common.arrays import Floats
from . import tuning
from .blocks.block import NOTHING, Attribute, Bundle
from .blocks.runs import all_bounds_of
from .form import BarrierForm
from .hard_bounds import ask_for_weights
from .iterate import Iterate, Point, Products, add_in_run, add_products, in_run
from .kernels.compiled import kernel
from .long_steps import centring_to_hold_gap, is_ending, lengthened, should_lengthen
from .newton import Equations, NewtonSystem, expand, write_right_side
from .residuals import Residuals
from .weights import Weights
from .workspace import RIGHT_SIDE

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
    of_predictor = predict(system, direction)
    if not form.bounds:
        return direction.step_from(form, point, 1, 1)
    # These are all found in the pass that ends the predictor.
    sizes = form.ask(_size_in_rows, *_TILES, point.unknowns)
    is_weighed = form.tuning.favours_hard_bounds and not is_ending(residuals, aim)
    weights = ask_for_weights(form, point, direction) if is_weighed else None
    max_steps, products = of_predictor()
    predicted = products.after(max_steps[:, 0])
    target = _centring(form, residuals, predicted, aim) * complementarity
    weighed = weights() if weights else form.weights

    form.ask(
        _aim_at_target, system.equations(CORRECTOR), direction, *weighed.times(target)
    )
    _pull_to_origin(form, point, sum(sizes()), target)
    max_step = _corrected(system, direction, weighed.times(target))
    if form.tuning.takes_long_steps and should_lengthen(max_step, residuals, aim):
        plain = tuning.MIN_STEP_SHARE * max_step
        lengths = lengthened(form, point, direction, plain, residuals, weighed)
    else:
        lengths = _lengths(form, point, direction, max_step, weighed)
    direction.step_from(form, point, *lengths)


def predict(
    system: NewtonSystem, direction: Point
) -> Callable[[], tuple[Floats, Products]]:
    """Write the direction that would remove all residuals, and the whole gap.

    Returns a way to get its longest steps, and its products.
    """
    equations = system.equations(direction, removes_residuals=True)
    system.form.ask(_aim_at_target, equations, system.point, NOTHING, 0.0)
    system.solve(direction, removes_residuals=True)
    return _expand(system.form, equations, direction, np.zeros(1))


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


def _corrected(
    system: NewtonSystem, direction: Point, target: tuple[Any, float]
) -> Floats:
    """Add Mehrotra's corrector, whose right side is written, and then Gondzio's.

    Returns the longest primal and dual steps.
    """
    form, equations, added = system.form, system.equations(CORRECTOR), np.ones(2)
    system.solve(CORRECTOR)
    max_step = _expand(form, equations, direction, np.ones(1))()[0][:, 0]
    for _ in range(_correctors(system)):
        if max_step.min() > tuning.MIN_STEP_SHARE:
            break
        trial = np.minimum(
            tuning.CORRECTOR_STRETCH * max_step + tuning.CORRECTOR_REACH, 1
        )
        form.ask(_add_and_recentre, equations, direction, added, trial, *target)
        system.solve(CORRECTOR)
        shares = np.linspace(1, max_step.prod(), tuning.CORRECTOR_SHARES)
        max_steps = _expand(form, equations, direction, shares)()[0]
        gains = max_steps.max(axis=1) > tuning.CORRECTOR_GAIN * max_step
        if not gains.any():
            return max_step
        added = shares[max_steps.argmax(axis=1)] * gains
        max_step = np.where(gains, max_steps.max(axis=1), max_step)
    direction.add(form, CORRECTOR, added)
    return max_step


def warm_up_correctors(system: NewtonSystem, direction: Point) -> None:
    """Compile the kernel of Gondzio's correctors, which no tiny program needs."""
    given = system.equations(CORRECTOR), direction, np.ones(2), np.ones(2), NOTHING, 1.0
    system.form.each(_add_and_recentre, *given)


@kernel
def _aim_at_target(
    equations: Equations, whole: Iterate, weights: Floats, target: float
) -> None:
    """Write the right side that makes up for the shortfall of `whole`'s products."""
    for number in range(len(equations.runs)):
        run = equations.runs[number]
        pairs, weight = in_run(run, whole), weights[all_bounds_of(run)]
        products = in_run(run, equations.change).multiplier
        for at in range(len(products)):
            goal = target * weight[at] if len(weight) else target
            products[at] = goal - pairs.slack[at] * pairs.multiplier[at]
        write_right_side(run, equations)


@kernel
def _add_and_recentre(
    equations: Equations,
    direction: Iterate,
    added: Floats,
    trial: Floats,
    weights: Floats,
    target: float,
) -> None:
    """Add the last corrector to the direction, and write the next one's right side.

    It moves the products that the longer `trial` steps would give towards `target`.
    """
    primal, dual = trial[0], trial[1]
    for number in range(len(equations.runs)):
        run = equations.runs[number]
        add_in_run(run, direction, equations.change, added)
        point, change = in_run(run, equations.point), in_run(run, direction)
        weight, products = (
            weights[all_bounds_of(run)],
            in_run(run, equations.change).multiplier,
        )
        for at in range(len(products)):
            goal = target * weight[at] if len(weight) else target
            low, high = goal * (1 / tuning.CENTRAL_RANGE), goal * tuning.CENTRAL_RANGE
            product = (point.slack[at] + primal * change.slack[at]) * (
                point.multiplier[at] + dual * change.multiplier[at]
            )
            products[at] = max(min(max(product, low), high) - product, -high)
        write_right_side(run, equations)


def _pull_to_origin(
    form: BarrierForm, point: Point, size: float, target: float
) -> None:
    """Add a cost that draws each column towards 0, and that vanishes with the gap.

    Without it, the barrier pushes a column that costs nothing towards infinity, and
    its rows lose their digits (Wächter and Biegler 2006, Mathematical Programming 106).
    """
    # Each row that a column is in pushes it. In all, the pull costs less than the
    # gap, so that large values can still be reached.
    strength = min(tuning.PULL_TO_ORIGIN, form.bounds / (1 + 2 * size))
    form.ask(_pull, *_TILES, point.unknowns, float(strength * target), RIGHT_SIDE)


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
    products, lengths = (
        Products.of(form, form.each(_sums, point, direction)),
        np.ones(2),
    )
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


def _sums(point: Iterate, direction: Iterate) -> Floats:
    add_products(point, direction, sums := np.zeros(4))
    return sums


@kernel
def _steepest(
    point: Iterate, direction: Iterate, side: int, weights: Floats, factor: float
) -> tuple[float, ...]:
    """Return the steepest fall of a slack (0) or multiplier (1), and its pair."""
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


def _expand(
    form: BarrierForm, equations: Bundle, direction: Point, shares: Floats
) -> Callable[[], tuple[Floats, Products]]:
    """Finish a solve. Ask for the longest steps with each share, and its products."""
    found = form.ask(_max_steps, equations, direction, shares)

    def results() -> tuple[Floats, Products]:
        max_steps, sums = zip(*found(), strict=True)
        return np.min(max_steps, axis=0), Products.of(form, sums)

    return results


def _max_steps(
    equations: Equations, direction: Iterate, shares: Floats
) -> tuple[Floats, Floats]:
    found = np.ones((2, len(shares))), np.zeros(4)
    _expand_and_shorten(equations, direction, shares, *found)
    return found


@kernel
def _expand_and_shorten(
    equations: Equations,
    direction: Iterate,
    shares: Floats,
    max_step: Floats,
    sums: Floats,
) -> None:
    for number in range(len(equations.runs)):
        run = equations.runs[number]
        expand(run, equations)
        point, change = in_run(run, equations.point), in_run(run, direction)
        added = in_run(run, equations.change)
        add_products(point, added, sums)
        _shorten(point.slack, change.slack, added.slack, shares, max_step[0])
        _shorten(
            point.multiplier, change.multiplier, added.multiplier, shares, max_step[1]
        )


@kernel
def _shorten(
    value: Floats, change: Floats, correction: Floats, shares: Floats, max_step: Floats
) -> None:
    # Few runs come near blocking, and no share is outside 0 to 1.
    longest, near = 0.0, 0
    for share in range(len(shares)):
        longest = max(longest, max_step[share])
    for at in range(len(value)):
        near += value[at] + longest * (change[at] + min(correction[at], 0.0)) < 0
    for at in range(len(value) if near else 0):
        if value[at] + longest * (change[at] + min(correction[at], 0.0)) < 0:
            for share in range(len(shares)):
                total = change[at] + shares[share] * correction[at]
                if value[at] + max_step[share] * total < 0:
                    max_step[share] = -value[at] / total
