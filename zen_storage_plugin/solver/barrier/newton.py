"""The Newton system. With the slacks and multipliers eliminated it is

    [ -W   A' ] [dx]
    [  A   R  ] [dy]  =  right side,

where a node's weight is the sum of multiplier over slack of its bounds. `W` holds the
columns' weights, and `R` the inverse of the inequalities' and 0 for equations.

Both get a proximal term (Friedlander and Orban 2012, Mathematical Programming
Computation 4), which makes the matrix quasi-definite and vanishes with the step. It is
relative to each node's own terms, so it assumes no unit.
"""

import numpy as np

from ...arrays import Floats
from .choice import choose_factorisation
from .compiled import kernel
from .form import Bounds, Entries, Form
from .iterate import Iterate
from .residuals import Residuals

_SHORT_COLUMN = 9
# Their product is the precision of a float, the least that keeps any order stable.
_COLUMN_DAMPING, _ROW_DAMPING = 1e-7, 1e-9
_MOST_REFINEMENTS = 4
_NEAR_ZERO = 1e-4  # of a typical amount or cost


class NewtonSystem:
    """Short bounded columns are eliminated first, as in the normal equations.

    Long columns, such as capacities, would make those dense, and so they wait.
    """

    def __init__(self, form: Form) -> None:
        self.form, coupling = form, form.coupling
        is_short = np.diff(coupling.indptr) <= _SHORT_COLUMN
        leading = form.is_column & ~form.is_free & is_short
        self.factor = choose_factorisation(form, leading)
        self._damping = np.where(form.is_column, -_COLUMN_DAMPING, _ROW_DAMPING)

    def factorise(self, point: Iterate, residuals: Residuals) -> None:
        form, columns = self.form, self.form.columns
        self._point = point
        weight = form.by_node(point.multiplier / point.slack)
        self._inverse = np.zeros(len(weight))
        np.divide(1, weight, out=self._inverse, where=form.is_inequality)
        unknowns = abs(point.unknowns)
        natural = (_NEAR_ZERO + residuals.size) / (_NEAR_ZERO + unknowns)
        self._diagonal = self._damping * natural + self._inverse
        self._diagonal[:columns] -= weight[:columns]
        self.factor.factorise(self._diagonal)
        # What a solve leaves over becomes the next iterate's infeasibility. So it is
        # weighed as that will be, and must be small beside this iterate's error.
        self._importance = 1 / (1 + residuals.size) + unknowns / residuals.unit
        self._enough = 0.01 * min(residuals.error, 0.01)

    def direction(
        self, products: Floats, residuals: Residuals | None = None
    ) -> Iterate:
        """Change slack times multiplier by `products`, and remove any `residuals`."""
        form = self.form
        side, of_bounds = np.zeros(len(form.goal)), np.zeros(len(products))
        if residuals is not None:
            side[:], of_bounds = residuals.of_nodes, residuals.of_bounds
        given = form.bounds, self._point, products, of_bounds, self._inverse, side
        form.team.over(len(side), _right_side, *given)
        change = Iterate(self._refined(side), *np.empty((2, len(products))))
        form.team.over(len(products), _expand, *given, change)
        return change

    def _refined(self, side: Floats) -> Floats:
        """Undo the factorisation's rounding by generalised conjugate residuals."""
        solution = self.factor.solve(side)
        left = self._weighted_excess(solution, side)
        steps: list[tuple[Floats, Floats]] = []
        while len(steps) < _MOST_REFINEMENTS and np.linalg.norm(left) > self._enough:
            step = self.factor.solve(left / self._importance)
            effect = self._weighted_excess(step, np.zeros(len(side)))
            for earlier, its_effect in steps:
                overlap = effect @ its_effect
                step -= overlap * earlier
                effect -= overlap * its_effect
            length = np.linalg.norm(effect)
            if not length > 0:
                break
            step, effect = step / length, effect / length
            steps.append((step, effect))
            gain = left @ effect
            solution -= gain * step
            left -= gain * effect
        return solution

    def _weighted_excess(self, vector: Floats, side: Floats) -> Floats:
        excess = np.empty(len(side))
        given = self.form.entries, self._diagonal, vector, side, self._importance
        self.form.team.over(len(side), _excess, *given, excess)
        return excess


@kernel
def _right_side(
    first: int,
    stop: int,
    bounds: Bounds,
    point: Iterate,
    products: Floats,
    of_bounds: Floats,
    inverse: Floats,
    side: Floats,
) -> None:
    for node in range(np.uint64(first), np.uint64(stop)):
        pull = 0.0
        for at in range(bounds.start[node], bounds.start[1:][node]):
            wanted = products[at] - point.multiplier[at] * of_bounds[at]
            pull += bounds.sign[at] * wanted / point.slack[at]
        side[node] += pull * inverse[node] if inverse[node] > 0 else -pull


@kernel
def _expand(
    first: int,
    stop: int,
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
        if inverse[node] > 0:
            # From the row's price: a tight limit's own sum would cancel.
            value = side[node] - inverse[node] * value
        change.slack[at] = bounds.sign[at] * value + of_bounds[at]
        rest = products[at] - point.multiplier[at] * change.slack[at]
        change.multiplier[at] = rest / point.slack[at]


@kernel
def _excess(
    first: int,
    stop: int,
    entries: Entries,
    diagonal: Floats,
    vector: Floats,
    side: Floats,
    importance: Floats,
    excess: Floats,
) -> None:
    for node in range(np.uint64(first), np.uint64(stop)):
        total = diagonal[node] * vector[node] - side[node]
        for at in range(entries.start[node], entries.start[1:][node]):
            total += entries.value[at] * vector[entries.other[at]]
        excess[node] = total * importance[node]
