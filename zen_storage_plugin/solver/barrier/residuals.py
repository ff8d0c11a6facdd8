"""How far an iterate is from the conditions of optimality."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ..check import LEAST_OBJECTIVE
from .compiled import kernel
from .form import Bounds, Form
from .iterate import Iterate


@dataclass(frozen=True)
class Residuals:
    """What a point misses of feasibility and optimality, in full and summed up."""

    of_nodes: Floats
    """For a column, what is missing of its cost; for an equation, of its side."""
    of_bounds: Floats
    size: Floats
    """For each node, the sum of the terms that its residual is judged against."""
    objective: float
    dual_objective: float
    unit: float
    """The objective's size, which `gap` and `worth` are relative to."""
    primal: float
    dual: float
    gap: float
    worth: float
    """What the residuals would cost at the current values and prices."""

    @property
    def error(self) -> float:
        return float(np.max([self.primal, self.dual, self.gap + self.worth]))

    @classmethod
    def at(cls, form: Form, point: Iterate) -> "Residuals":
        """Measure a point. The arrays hold until the next point is measured."""
        columns = form.columns
        of_nodes, size = form.for_nodes("residuals"), form.for_nodes("sizes")
        of_bounds = form.for_bounds("residuals of bounds")
        form.couple(point.unknowns, of_nodes, size)
        given = columns, form.bounds, form.goal, point, of_nodes, of_bounds, size
        parts = np.array(form.team.over(len(size), _measure, *given))
        primal, dual = parts[:, :2].max(axis=0)
        worth, of_limits = parts[:, 2:].sum(axis=0)
        objective = form.offset + float(form.goal[:columns] @ point.unknowns[:columns])
        of_sides = form.goal[columns:] @ point.unknowns[columns:]
        unit = float(max(abs(objective), LEAST_OBJECTIVE))
        return cls(
            of_nodes,
            of_bounds,
            size,
            objective,
            dual_objective=form.offset + of_sides + of_limits,
            unit=unit,
            primal=primal,
            dual=dual,
            gap=np.dot(point.slack, point.multiplier) / unit,
            worth=worth / unit,
        )


@kernel
def _measure(
    first: int,
    stop: int,
    columns: int,
    bounds: Bounds,
    goal: Floats,
    point: Iterate,
    of_nodes: Floats,
    of_bounds: Floats,
    size: Floats,
) -> tuple[float, float, float, float]:
    """Turn the sums of `Form.couple` into residuals, and return their summaries."""
    primal = dual = worth = of_limits = 0.0
    for node in range(first, stop):
        is_column, unknown = node < columns, point.unknowns[node]
        value = unknown if is_column else of_nodes[node]
        size[node] += abs(goal[node])
        value_size = 1 + (abs(value) if is_column else size[node])
        missing = goal[node] - of_nodes[node]
        for at in range(bounds.start[node], bounds.start[node + 1]):
            signed, bound = bounds.sign[at] * point.multiplier[at], bounds.bound[at]
            of_bounds[at] = bounds.sign[at] * (value - bound) - point.slack[at]
            primal = max(primal, abs(of_bounds[at]) / (value_size + abs(bound)))
            worth += abs(of_bounds[at] * signed)
            of_limits += signed * bound
            missing = missing - signed if is_column else 0.0
        of_nodes[node] = missing
        worth += abs(missing * unknown)
        if is_column:
            dual = max(dual, abs(missing) / (1 + size[node]))
        else:
            primal = max(primal, abs(missing) / (1 + size[node]))
    return primal, dual, worth, of_limits
