"""Undo the factorisation's rounding, by generalised conjugate residuals."""

import math
from collections import deque
from dataclasses import dataclass

from ...common.arrays import Floats, Ints
from . import tuning
from .blocks.block import NOTHING, RUNS, Vector
from .blocks.runs import FIXED_COLUMN, IDLE_ROW, nodes_of
from .factorisation.whole import WholeFactor
from .form import BarrierForm
from .iterate import add_multiple
from .kernels.compiled import kernel
from .workspace import DIAGONAL, SIZES, SPARE

_LEFT = SPARE


@dataclass(frozen=True)
class Refinement:
    """Refines solves at one point, each node by what it adds to the iterate's error."""

    form: BarrierForm
    factor: WholeFactor
    unknowns: Vector
    per_objective: float
    enough: float

    def refine(self, solution: Vector, side: Vector) -> bool:
        """Improve a solution, and return whether it had an error to speak of."""
        form, error = self.form, math.sqrt(self._weighted_excess(solution, side, _LEFT))
        earlier = deque[tuple[Vector, Vector, float]](maxlen=tuning.KEPT_REFINEMENTS)
        for number in range(tuning.MAX_REFINEMENTS):
            if not error > self.enough:
                break
            turn = number % (tuning.KEPT_REFINEMENTS + 1)
            step, effect = self._scratch(2 * turn), self._scratch(2 * turn + 1)
            form.ask(
                _unweighted, SIZES, self.unknowns, self.per_objective, _LEFT, effect
            )
            self.factor.solve(effect, step)
            self._weighted_excess(step, NOTHING, effect)
            for its_step, its_effect, its_square in earlier:
                overlap = sum(form.each(_dot, effect, its_effect)) / its_square
                form.ask(add_multiple, step, its_step, -overlap)
                form.ask(add_multiple, effect, its_effect, -overlap)
            squares, overlaps = (
                form.ask(_dot, effect, effect),
                form.ask(_dot, _LEFT, effect),
            )
            if not (square := sum(squares())) > 0:
                break
            earlier.append((step, effect, square))
            length = sum(overlaps()) / square
            form.ask(add_multiple, solution, step, -length)
            form.ask(add_multiple, _LEFT, effect, -length)
            error = math.sqrt(sum(form.each(_dot, _LEFT, _LEFT)))
        return bool(earlier)

    def _scratch(self, number: int) -> Vector:
        """Return a vector, in the factor's idle memory if that has room."""
        vector, timeless = Vector(f"scratch {number}"), self.form.timeless
        idle = self.factor.idle[number * timeless.nodes :][: timeless.nodes]
        if len(idle) == timeless.nodes:
            timeless.whole.setdefault(vector, idle)
        return vector

    def _weighted_excess(
        self, vector: Vector, side: Vector | Floats, excess: Vector
    ) -> float:
        """Write by how much `vector` misses `side`, and return the sum of squares."""
        given = RUNS, DIAGONAL, SIZES, self.unknowns, self.per_objective
        step = _excess, (*given, vector, side, excess)
        return sum(self.form.multiply(vector, excess, then=step))


@kernel
def _importance(size: float, unknown: float, per_objective: float) -> float:
    """Return what a unit of a node's residual adds to the iterate's error."""
    return 1 / (1 + size) + abs(unknown) * per_objective


@kernel
def _excess(
    runs: Ints,
    diagonals: Floats,
    sizes: Floats,
    of_point: Floats,
    per_objective: float,
    vector: Floats,
    right_side: Floats,
    totals: Floats,
) -> float:
    """Turn the matrix's totals into the weighted excess. `right_side` may be empty."""
    squares = 0.0
    for run in range(len(runs)):
        nodes, kind = nodes_of(runs[run])
        excess, side, size = totals[nodes], right_side[nodes], sizes[nodes]
        diagonal, value, unknown = diagonals[nodes], vector[nodes], of_point[nodes]
        if kind in (FIXED_COLUMN, IDLE_ROW):
            excess[:] = 0
            continue
        for at in range(len(side)):
            excess[at] -= side[at]
        for at in range(len(excess)):
            total = excess[at] + diagonal[at] * value[at]
            excess[at] = total = total * _importance(
                size[at], unknown[at], per_objective
            )
            squares += total * total
    return squares


@kernel
def _unweighted(
    sizes: Floats, of_point: Floats, per_objective: float, excess: Floats, plain: Floats
) -> None:
    for at in range(len(plain)):
        plain[at] = excess[at] / _importance(sizes[at], of_point[at], per_objective)


@kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for at in range(len(first)):
        total += first[at] * second[at]
    return total
