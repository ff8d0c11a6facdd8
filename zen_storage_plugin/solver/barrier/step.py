"""One iteration's direction: a predictor, and correctors.

Mehrotra (1992), SIAM Journal on Optimization 2; Colombo and Gondzio (2008),
Computational Optimization and Applications 41.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...common.arrays import Floats
from . import tuning
from .blocks.block import NOTHING, Vector
from .blocks.runs import all_bounds_of
from .form import BarrierForm
from .hard_bounds import hard_weights
from .iterate import Iterate, Point, Products, add_in_run, in_run
from .kernels.compiled import kernel
from .lengths import ask_for_max_steps, step_lengths
from .long_steps import centring_to_hold_gap, is_ending, lengthened, should_lengthen
from .newton import Equations, NewtonSystem, write_right_side
from .pull import ask_for_pull
from .residuals import Residuals
from .vanishing import ending_weights

CORRECTOR = Point.named("corrector")


def advance(
    system: NewtonSystem,
    point: Point,
    direction: Point,
    residuals: Residuals,
    aim: float,
    earlier: Vector,
) -> None:
    """Write the next iterate into `direction`. The system is factorised at `point`.

    The solve may end at a gap of `aim`. `earlier` has the columns' values at a far
    larger gap.
    """
    form, complementarity = system.form, residuals.complementarity
    of_predictor = predict(system, direction)
    if not form.bounds:
        return direction.step_from(form, point, 1, 1)
    # The pull and the weights are found in the pass that ends the predictor.
    add_pull, weights = ask_for_pull(form, point), form.weights
    if form.tuning.favours_hard_bounds:
        if not is_ending(form, residuals, aim):
            weights = hard_weights(form, point, direction)
        elif is_ending(form, residuals, tuning.NEAR_ENOUGH):
            weights = ending_weights(form, point.unknowns, earlier)
    max_steps, products = of_predictor()
    predicted = products.after(max_steps[:, 0])
    target = _centring(form, residuals, predicted, aim) * complementarity
    targets = weights.times(target)

    form.ask(_aim_at_target, system.equations(CORRECTOR), direction, *targets)
    add_pull(target)
    max_step = _corrected(system, direction, targets)
    if form.tuning.takes_long_steps and should_lengthen(max_step, residuals, aim):
        plain = tuning.MIN_STEP_SHARE * max_step
        lengths = lengthened(form, point, direction, plain, residuals, weights)
    else:
        lengths = step_lengths(form, point, direction, max_step, weights)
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
    return ask_for_max_steps(system.form, equations, direction, np.zeros(1))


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
    max_step = ask_for_max_steps(form, equations, direction, np.ones(1))()[0][:, 0]
    for _ in range(_correctors(system)):
        if max_step.min() > tuning.MIN_STEP_SHARE:
            break
        trial = np.minimum(
            tuning.CORRECTOR_STRETCH * max_step + tuning.CORRECTOR_REACH, 1
        )
        form.ask(_add_and_recentre, equations, direction, added, trial, *target)
        system.solve(CORRECTOR)
        shares = np.linspace(1, max_step.prod(), tuning.CORRECTOR_SHARES)
        max_steps = ask_for_max_steps(form, equations, direction, shares)()[0]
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


def _correctors(system: NewtonSystem) -> int:
    """Return how many correctors to try: more, the dearer a factorisation is."""
    per_entry = system.factor.operations / system.factor.entries
    more = per_entry / system.form.tuning.operations_per_corrector
    return int(min(tuning.MIN_CORRECTORS + more, tuning.MAX_CORRECTORS))
