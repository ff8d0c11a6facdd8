"""The Newton system. With the slacks and multipliers eliminated it is

    [ -W   A' ] [dx]
    [  A   R  ] [dy]  =  right side,

where a node's weight is the sum of multiplier over slack of its bounds. `W` holds the
columns' weights, and `R` the inverse of the inequalities' and 0 for equations.

Both get a proximal term (Friedlander and Orban 2012, Mathematical Programming
Computation 4), which makes the matrix quasi-definite and vanishes with the step. It is
relative to each node's own terms, so it assumes no unit.
"""

import math
from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats
from ...common.machine import return_free_memory
from ..check import TOLERANCE
from . import tuning
from .factorisation.choice import choose_factorisation
from .form import BarrierForm, Bounds, Entries, span
from .iterate import Iterate, Residuals, write_sum
from .kernels.compiled import kernel


class _ErrorWeights(NamedTuple):
    """Holds what the nodes' residuals are judged against."""

    size: Floats
    unknowns: Floats
    per_objective: float


class NewtonSystem:
    """Factorises the Newton system at a point, and solves it for directions.

    Short bounded columns are eliminated first, as in the normal equations. Long
    columns, such as capacities, would make those dense, and so they wait.
    """

    def __init__(self, form: BarrierForm) -> None:
        self.form, coupling = form, form.coupling
        is_short = np.diff(coupling.indptr) <= tuning.SHORT_COLUMN
        leading = form.is_column & ~form.is_free & is_short
        self.factor = choose_factorisation(form, leading)
        return_free_memory()

    def factorise(
        self, point: Iterate, residuals: Residuals, enough: float = 0.0
    ) -> None:
        """Factorise the system at a point, for the directions that follow.

        Their solves are not refined beyond an error that is `enough`.
        """
        form, diagonal = self.form, self.form.for_nodes("diagonal")
        self._point = point
        self._error_weights = _ErrorWeights(
            residuals.size, point.unknowns, 1 / residuals.unit
        )
        given = form.columns, form.bounds, point, residuals.size
        damping, inverse = _damping(form, point, residuals), form.for_nodes("inverse")
        form.team.over(len(diagonal), _weigh, *given, damping, diagonal, inverse)
        self.factor.factorise(diagonal)
        # What a solve leaves over becomes the next iterate's infeasibility, so it must
        # be small beside this iterate's error.
        error = min(residuals.error, tuning.SOLVE_ACCURACY)
        self._enough = max(enough, tuning.SOLVE_ACCURACY * error)

    def direction(
        self,
        name: str,
        products: Floats,
        residuals: Residuals | None = None,
        costs: Floats | None = None,
    ) -> Iterate:
        """Change slack times multiplier by `products`, and remove any `residuals`.

        In place of those, `costs` may be added to the columns'. The result is in the
        workspace, under `name`.
        """
        form, none = self.form, np.zeros(0)
        change, side = Iterate.in_workspace(form, name), form.for_nodes("right side")
        of_nodes, of_bounds = none if costs is None else costs, none
        if residuals is not None:
            of_nodes, of_bounds = residuals.of_nodes, residuals.of_bounds
        of_rows = form.for_nodes("inverse"), side
        given = form.columns, form.bounds, self._point, products, of_bounds, *of_rows
        form.team.over(len(side), _right_side, *given, of_nodes)
        self.factor.solve(side, change.unknowns)
        # A corrector is as accurate as the predictor was, and checking takes time.
        if residuals is not None:
            self._is_rough = self._refine(change.unknowns, side)
        elif self._is_rough:
            self._refine(change.unknowns, side)
        form.team.over(len(products), _expand, *given, change)
        return change

    def warm_up(self) -> None:
        """Compile the kernel that only a refinement needs."""
        vector = self.form.for_nodes("spare")
        _unweighted(0, 0, self._error_weights, vector, vector)

    def _refine(self, solution: Floats, side: Floats) -> bool:
        """Undo the factorisation's rounding by generalised conjugate residuals.

        Returns whether there was any to speak of.
        """
        form, left = self.form, self.form.for_nodes("spare")
        error = math.sqrt(self._weighted_excess(solution, side, left))
        steps: list[tuple[Floats, Floats, float]] = []
        while len(steps) < tuning.MAX_REFINEMENTS and error > self._enough:
            step, effect = (self._scratch(2 * len(steps) + each) for each in (0, 1))
            form.team.over(len(left), _unweighted, self._error_weights, left, effect)
            self.factor.solve(effect, step)
            self._weighted_excess(step, np.zeros(0), effect)
            for earlier, its_effect, its_square in steps:
                overlap = float(effect @ its_effect) / its_square
                self._subtract(overlap, (step, earlier), (effect, its_effect))
            square = float(effect @ effect)
            if not square > 0:
                break
            steps.append((step, effect, square))
            self._subtract(
                float(left @ effect) / square, (solution, step), (left, effect)
            )
            error = float(np.linalg.norm(left))
        return bool(steps)

    def _scratch(self, number: int) -> Floats:
        """Return a vector by node, in the factor's idle memory if that has room."""
        size = len(self.form.goal)
        idle = self.factor.idle[number * size :][:size]
        return idle if len(idle) == size else self.form.for_nodes(f"scratch {number}")

    def _subtract(self, factor: float, *pairs: tuple[Floats, Floats]) -> None:
        for vector, other in pairs:
            self.form.team.over(len(vector), write_sum, vector, vector, other, -factor)

    def _weighted_excess(self, vector: Floats, side: Floats, excess: Floats) -> float:
        """Write by how much `vector` misses `side`, and return the sum of squares.

        An empty `side` stands for zeros.
        """
        form = self.form
        given = (
            form.entries,
            form.for_nodes("diagonal"),
            self._error_weights,
            vector,
            side,
        )
        return sum(form.team.over(len(vector), _excess, *given, excess))


def _damping(
    form: BarrierForm, point: Iterate, residuals: Residuals
) -> tuple[float, float]:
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
    missing, values = residuals.of_nodes[: form.columns], point.unknowns[: form.columns]
    column_error = abs(missing) @ abs(values) / residuals.unit
    rest = residuals.gap + abs(residuals.objective_error - column_error)
    shift = float(
        np.clip(column_error / rest / tuning.HELD_BACK, 1, tuning.MAX_DAMPING_SHIFT)
    )
    return of_columns / shift, of_rows * shift


@kernel
def _weigh(
    first: int,
    stop: int,
    columns: int,
    bounds: Bounds,
    point: Iterate,
    size: Floats,
    damping: tuple[float, float],
    diagonal: Floats,
    inverse: Floats,
) -> None:
    """Write the diagonal, and for each row the inverse of its weight or else 0."""
    for node in range(np.uint64(first), np.uint64(stop)):
        weight = 0.0
        for at in span(bounds.start, node):
            weight += point.multiplier[at] / point.slack[at]
        natural = (tuning.NEAR_ZERO + size[node]) / (
            tuning.NEAR_ZERO + abs(point.unknowns[node])
        )
        if node < np.uint64(columns):
            diagonal[node] = -damping[0] * natural - weight
        else:
            inverse[node] = of_row = (
                1 / weight if len(span(bounds.start, node)) else 0.0
            )
            diagonal[node] = damping[1] * natural + of_row


@kernel
def _right_side(
    first: int,
    stop: int,
    columns: int,
    bounds: Bounds,
    point: Iterate,
    products: Floats,
    of_bounds: Floats,
    inverse: Floats,
    side: Floats,
    of_nodes: Floats,
) -> None:
    """Write the right side. `of_bounds` may be empty, and `of_nodes` may end early."""
    for node in range(np.uint64(first), np.uint64(stop)):
        pull = 0.0
        for at in span(bounds.start, node):
            wanted = products[at]
            if len(of_bounds):
                wanted -= point.multiplier[at] * of_bounds[at]
            pull += bounds.sign[at] * wanted / point.slack[at]
        pull = -pull if node < np.uint64(columns) else pull * inverse[node]
        side[node] = of_nodes[node] + pull if node < np.uint64(len(of_nodes)) else pull


@kernel
def _expand(
    first: int,
    stop: int,
    columns: int,
    bounds: Bounds,
    point: Iterate,
    products: Floats,
    of_bounds: Floats,
    inverse: Floats,
    side: Floats,
    change: Iterate,
) -> None:
    for at in range(np.uint64(first), np.uint64(stop)):
        node = bounds.node[at]
        value = change.unknowns[node]
        if node >= columns:
            # From the row's price: a tight limit's own sum would cancel.
            value = side[node] - inverse[node] * value
        slack = bounds.sign[at] * value + (of_bounds[at] if len(of_bounds) else 0.0)
        change.slack[at], rest = slack, products[at] - point.multiplier[at] * slack
        change.multiplier[at] = rest / point.slack[at]


@kernel
def _importance(error_weights: _ErrorWeights, node: int) -> float:
    """Return what a unit of a node's residual adds to the iterate's error."""
    size, unknowns, per_objective = error_weights
    return 1 / (1 + size[node]) + abs(unknowns[node]) * per_objective


@kernel
def _excess(
    first: int,
    stop: int,
    entries: Entries,
    diagonal: Floats,
    error_weights: _ErrorWeights,
    vector: Floats,
    side: Floats,
    excess: Floats,
) -> float:
    squares = 0.0
    for node in range(np.uint64(first), np.uint64(stop)):
        total = diagonal[node] * vector[node] - (side[node] if len(side) else 0.0)
        for at in span(entries.start, node):
            total += entries.value[at] * vector[entries.other[at]]
        excess[node] = total = total * _importance(error_weights, node)
        squares += total * total
    return squares


@kernel
def _unweighted(
    first: int, stop: int, error_weights: _ErrorWeights, excess: Floats, plain: Floats
) -> None:
    for node in range(np.uint64(first), np.uint64(stop)):
        plain[node] = excess[node] / _importance(error_weights, node)
