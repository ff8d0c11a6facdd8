"""The Newton system. With the slacks and multipliers eliminated it is

    [ -W   A' ] [dx]
    [  A   R  ] [dy]  =  right side,

where a node's weight is the sum of multiplier over slack of its bounds. `W` holds the
columns' weights, and `R` the inverse of the inequalities' and 0 for equations.

Both get a proximal term (Friedlander and Orban 2012, Mathematical Programming
Computation 4), which makes the matrix quasi-definite and vanishes with the step. It is
relative to each node's own terms, so it assumes no unit.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.machine import return_free_memory
from ..check import TOLERANCE
from . import tuning
from .blocks.block import NOTHING, RUNS, Bundle, Vector
from .blocks.runs import (
    COLUMN,
    EQUATION,
    FIXED_COLUMN,
    IDLE_ROW,
    INEQUALITY,
    bounds_of,
    nodes_of,
)
from .factorisation.pivots import HELD
from .factorisation.whole import WholeFactor
from .form import BarrierForm
from .iterate import Iterate, Point
from .kernels.compiled import kernel
from .refinement import Refinement
from .residuals import Residuals
from .workspace import DIAGONAL, OF_BOUNDS, OF_NODES, RIGHT_SIDE, SIZES

_INVERSE = Vector("inverse")


class Equations(NamedTuple):
    """Holds a block's part of what one direction is found from."""

    runs: Ints
    point: Iterate
    change: Iterate
    """At first, its multipliers hold the changes that the products are to have."""
    of_nodes: Floats
    of_bounds: Floats
    """The residuals that the direction is to remove. Both may be empty."""
    inverses: Floats
    right_side: Floats


class NewtonSystem:
    """Factorises the Newton system at a point, and solves it for directions."""

    def __init__(self, form: BarrierForm) -> None:
        self.form, self.factor = form, WholeFactor(form)
        self._is_rough = False
        return_free_memory()

    def factorise(
        self,
        point: Point,
        residuals: Residuals,
        enough: float = 0.0,
        iteration: int = 0,
    ) -> None:
        """Factorise the system at a point, for the directions that follow.

        Their solves are not refined beyond an error that is `enough`.
        """
        form, self.point = self.form, point
        damping = _damping(form, residuals)
        form.ask(_weigh, RUNS, point, SIZES, damping, DIAGONAL, _INVERSE)
        self.factor.factorise(DIAGONAL)
        # What a solve leaves over becomes the next iterate's infeasibility, so it must
        # be small beside this iterate's error.
        error = min(residuals.error, tuning.SOLVE_ACCURACY)
        least = form.tuning.least_solve_error * np.sqrt(form.size)
        enough = max(enough, least, tuning.SOLVE_ACCURACY * error)
        self._is_trusted = bool(
            form.tuning.takes_long_steps
            and min(residuals.primal, residuals.dual) > tuning.NEAR_OPTIMUM
            and iteration % form.tuning.iterations_per_refinement
        )
        self._refinement = Refinement(
            form, self.factor, point.unknowns, 1 / residuals.unit, enough
        )

    def equations(self, change: Point, removes_residuals: bool = False) -> Bundle:
        """Return the handle of a direction's `Equations`."""
        residuals = (OF_NODES, OF_BOUNDS) if removes_residuals else (NOTHING, NOTHING)
        fields = RUNS, self.point, change, *residuals, _INVERSE, RIGHT_SIDE
        return Bundle(Equations, fields)

    def solve(self, change: Point, removes_residuals: bool = False) -> None:
        """Write a direction's unknowns, between `write_right_side` and `expand`."""
        self.factor.solve(RIGHT_SIDE, change.unknowns)
        # A corrector is as accurate as the predictor was, and checking takes time.
        if removes_residuals and (self._is_rough or not self._is_trusted):
            self._is_rough = self._refinement.refine(change.unknowns, RIGHT_SIDE)
        elif self._is_rough:
            self._refinement.refine(change.unknowns, RIGHT_SIDE)


def _damping(form: BarrierForm, residuals: Residuals) -> tuple[float, float]:
    """Return the proximal terms of the columns and of the rows.

    A storage's levels move together, so their terms add up and can outweigh the cost of
    its capacity. The gap then closes while the objective only creeps. The rows take
    over some of the damping then, so that the product of both keeps the pivots stable.
    """
    of_columns, of_rows = form.tuning.damping
    if (
        residuals.gap > tuning.NEAR_OPTIMUM
        or residuals.objective_error < TOLERANCE / 10
    ):
        return of_columns, of_rows
    rest = residuals.gap + abs(residuals.objective_error - residuals.column_error)
    held_back = residuals.column_error / rest / tuning.HELD_BACK
    shift = float(np.clip(held_back, 1, tuning.MAX_DAMPING_SHIFT))
    return of_columns / shift, of_rows * shift


@kernel
def _weigh(
    runs: Ints,
    point: Iterate,
    sizes: Floats,
    damping: tuple[float, float],
    diagonals: Floats,
    inverses: Floats,
) -> None:
    """Write the diagonal, and for each inequality the inverse of its weight."""
    for run in range(len(runs)):
        nodes, kind = nodes_of(runs[run])
        diagonal, inverse = diagonals[nodes], inverses[nodes]
        if kind in (FIXED_COLUMN, IDLE_ROW):
            diagonal[:] = -HELD if kind == FIXED_COLUMN else HELD
            continue
        diagonal[:] = 0
        for side in range(2):
            bounds = bounds_of(runs[run], side)[0]
            slack, multiplier = point.slack[bounds], point.multiplier[bounds]
            for at in range(len(slack)):
                diagonal[at] += multiplier[at] / slack[at]
        for at in range(len(inverse) * (kind == INEQUALITY)):
            diagonal[at] = inverse[at] = 1 / diagonal[at]
        sign, share = (-1.0, damping[0]) if kind == COLUMN else (1.0, damping[1])
        size, unknowns = sizes[nodes], point.unknowns[nodes]
        for at in range(len(diagonal)):
            natural = (tuning.NEAR_ZERO + size[at]) / (
                tuning.NEAR_ZERO + abs(unknowns[at])
            )
            diagonal[at] = sign * (diagonal[at] + share * natural)


@kernel
def write_right_side(run: Ints, equations: Equations) -> None:
    """Write a run's part of the right side."""
    _, point, change, of_nodes, of_bounds, inverses, right_side = equations
    nodes, kind = nodes_of(run)
    target, inverse = right_side[nodes], inverses[nodes]
    target[:] = 0
    for side in range(2):
        bounds, sign = bounds_of(run, side)
        sign = -sign if kind == COLUMN else sign
        slack, multiplier = point.slack[bounds], point.multiplier[bounds]
        wanted, miss = change.multiplier[bounds], of_bounds[bounds]
        for at in range(len(miss)):
            wanted[at] -= multiplier[at] * miss[at]
        for at in range(len(slack)):
            target[at] += sign * wanted[at] / slack[at]
    for at in range(len(target) * (kind == INEQUALITY)):
        target[at] *= inverse[at]
    missing = of_nodes[nodes]
    for at in range(len(missing) * (kind in (COLUMN, EQUATION))):
        target[at] += missing[at]


@kernel
def expand(run: Ints, equations: Equations) -> None:
    """Write a run's changes of the slacks and multipliers, given the unknowns'."""
    _, point, change, _, of_bounds, inverses, right_side = equations
    nodes, kind = nodes_of(run)
    unknowns, inverse = change.unknowns[nodes], inverses[nodes]
    if kind in (FIXED_COLUMN, IDLE_ROW):
        unknowns[:] = 0
    for side in range(2):
        bounds, sign = bounds_of(run, side)
        slack, multiplier = point.slack[bounds], point.multiplier[bounds]
        of_slack, of_multiplier = change.slack[bounds], change.multiplier[bounds]
        if kind == COLUMN:
            for at in range(len(slack)):
                of_slack[at] = sign * unknowns[at]
        else:
            # From the row's price: a tight limit's own sum would cancel.
            target = right_side[nodes]
            for at in range(len(slack)):
                of_slack[at] = sign * (target[at] - inverse[at] * unknowns[at])
        for at in range(len(slack)):
            rest = of_multiplier[at] - multiplier[at] * of_slack[at]
            of_multiplier[at] = rest / slack[at]
        miss = of_bounds[bounds]
        for at in range(len(miss)):
            of_slack[at] += miss[at]
