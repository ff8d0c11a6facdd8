"""Find how far a direction can be followed, and how far it should be."""

from collections.abc import Callable

import numpy as np

from ...common.arrays import Floats
from . import tuning
from .blocks.block import Bundle
from .form import BarrierForm
from .iterate import Iterate, Point, Products, add_products, in_run
from .kernels.compiled import kernel
from .newton import Equations, expand
from .weights import Weights


def step_lengths(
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


def ask_for_max_steps(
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
