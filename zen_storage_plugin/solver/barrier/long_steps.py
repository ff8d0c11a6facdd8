"""Step past the few bounds that block all others, and leave the excess as a residual.

Among millions of bounds, a few thousand keep every step short. A slack is an unknown of
its own, so it can stay positive while its value passes the bound. The difference is a
residual like any other, which the next steps remove. A multiplier is treated alike.
"""

from typing import Any

import numpy as np

from ...common.arrays import Floats, Ints
from ..check import TOLERANCE
from . import tuning
from .blocks.block import RUNS
from .form import BarrierForm
from .iterate import Iterate, Point, Products, add_products, in_run
from .kernels.compiled import kernel
from .residuals import Residuals
from .weights import Weights


def should_lengthen(max_step: Floats, residuals: Residuals, aim: float) -> bool:
    """Return whether a step is short, and there is still time to remove residuals."""
    return bool(max_step.min() <= tuning.SHORT_STEP and residuals.gap > aim)


def is_ending(form: BarrierForm, residuals: Residuals, aim: float) -> bool:
    """Return whether the gap is so near its aim that the bounds must weigh the same.

    Changing weights would block the full steps that remove the last residuals.
    """
    return residuals.gap < form.tuning.ending_gap * aim


def centring_to_hold_gap(residuals: Residuals, aim: float) -> float:
    """Return the least centring at which the gap waits for the residuals."""
    if max(residuals.primal, residuals.dual) <= max(aim, TOLERANCE / 2):
        return 0
    return min(tuning.HELD_GAP * aim / residuals.gap, 1)


def lengthened(
    form: BarrierForm,
    point: Point,
    direction: Point,
    lengths: Floats,
    residuals: Residuals,
    weights: Weights,
) -> Floats:
    """Return longer primal and dual steps, and bend `direction` so that they fit."""
    max_residuals = np.array(tuning.MAX_RESIDUAL_PER_GAP) * min(residuals.gap, 1)
    found = form.each(_overshoots, RUNS, point, direction, lengths, max_residuals)
    errors, longests, sums = zip(*found, strict=True)
    slope, offset = np.sum(errors, axis=0).cumsum(axis=2).transpose(1, 0, 2)
    allowed = tuning.NEW_ERROR_PER_GAP * form.bounds * residuals.complementarity
    # The objective's error is convex and piecewise linear in the length.
    with np.errstate(divide="ignore"):
        affordable = ((allowed + offset) / slope).min(axis=1)
    longer = np.minimum(affordable, np.min(longests, axis=0))
    max_residuals *= longer > lengths
    longer = np.maximum(longer, lengths)
    least = weights.times(
        tuning.CENTRED_PRODUCT * Products.of(form, sums).after(longer)
    )
    form.ask(_bend, point, direction, tuple(longer), tuple(max_residuals), *least)
    return longer


def _overshoots(runs: Ints, *given: Any) -> tuple[Floats, ...]:
    """Return the errors and the longest steps of both sides, and the products' sums."""
    found = np.zeros((2, 2, tuning.TRIED_LENGTHS + 1)), np.ones(2), np.zeros(4)
    _sum_overshoots(runs, *given, *found)
    return found


@kernel
def _sum_overshoots(
    runs: Ints,
    whole: Iterate,
    direction: Iterate,
    lengths: Floats,
    max_residuals: Floats,
    error: Floats,
    longest: Floats,
    sums: Floats,
) -> None:
    for run in range(len(runs)):
        point, change = in_run(runs[run], whole), in_run(runs[run], direction)
        add_products(point, change, sums)
        pairs = (point.slack, change.slack), (point.multiplier, change.multiplier)
        for side in range(2):
            (value, its), (other, others) = pairs[side], pairs[1 - side]
            given = lengths[1 - side], max_residuals[side], error[side]
            found = _measure_overshoots(value, its, other, others, *given)
            longest[side] = min(longest[side], found)


@kernel
def _measure_overshoots(
    value: Floats,
    change: Floats,
    partner: Floats,
    its_change: Floats,
    its_length: float,
    max_residual: float,
    error: Floats,
) -> float:
    """Return the longest step at which no new residual is too large.

    Each adds to the objective's `error` a slope and an offset, from some length on.
    """
    longest, near = 1.0, 0
    for at in range(len(value)):
        near += (1 - tuning.KEPT_SHARE) * value[at] + change[at] < 0
    for at in range(len(value) if near else 0):
        room = value[at] - min(tuning.KEPT_SHARE * value[at], max_residual)
        if room + change[at] < 0:
            longest = min(longest, (value[at] + max_residual) / -change[at])
            price = partner[at] + its_length * max(its_change[at], 0.0)
            begins = min(
                max(int(tuning.TRIED_LENGTHS * room / -change[at]), 0),
                tuning.TRIED_LENGTHS,
            )
            error[0, begins] -= price * change[at]
            error[1, begins] += price * room
    return longest


@kernel
def _bend(
    point: Iterate,
    direction: Iterate,
    lengths: tuple[float, float],
    max_residuals: tuple[float, float],
    weights: Floats,
    least_product: float,
) -> None:
    """Change the direction of each value that would end too near its bound, or past."""
    for at in range(len(point.slack)):
        slack, multiplier = point.slack[at], point.multiplier[at]
        new_slack = slack + lengths[0] * direction.slack[at]
        new_multiplier = multiplier + lengths[1] * direction.multiplier[at]
        least_slack = min(tuning.KEPT_SHARE * slack, max_residuals[0])
        least_multiplier = min(tuning.KEPT_SHARE * multiplier, max_residuals[1])
        if new_slack < least_slack or new_multiplier < least_multiplier:
            product = least_product * (weights[at] if len(weights) else 1.0)
            if new_slack < least_slack:
                centred = product / max(new_multiplier, least_multiplier)
                new_slack = min(max(least_slack, centred), max_residuals[0])
                direction.slack[at] = (new_slack - slack) / lengths[0]
            if new_multiplier < least_multiplier:
                centred = product / new_slack
                new_multiplier = min(max(least_multiplier, centred), max_residuals[1])
                direction.multiplier[at] = (new_multiplier - multiplier) / lengths[1]
