"""How far a point is from optimal."""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats, Ints
from ..check import LEAST_OBJECTIVE
from .blocks.block import LIMITS, RUNS, Limits
from .blocks.runs import COLUMN, EQUATION, FIXED_COLUMN, bounds_of, nodes_of
from .form import BarrierForm
from .iterate import Iterate, Point
from .kernels.compiled import kernel
from .workspace import OF_BOUNDS, OF_NODES, SIZES


@dataclass(frozen=True)
class Residuals:
    """Sums up what a point misses of feasibility and optimality."""

    objective: float
    dual_objective: float
    unit: float
    """The objective's size, which `gap` and `objective_error` are relative to."""
    primal: float
    dual: float
    complementarity: float
    """The mean of slack times multiplier, which the method drives to 0."""
    gap: float
    objective_error: float
    """The sum of each residual times its value or dual, over the objective."""
    column_error: float
    """The columns' part in that."""
    wrong_sign: float
    """The largest reduced cost that no bound explains, which is what the check sees."""

    @property
    def error(self) -> float:
        """The largest of the relative errors, which the method must bring down."""
        return float(np.max([self.primal, self.dual, self.gap + self.objective_error]))

    @classmethod
    def at(cls, form: BarrierForm, point: Point) -> "Residuals":
        """Measure a point, and write its residuals into the workspace."""
        step = _measure, (RUNS, LIMITS, point, OF_NODES, OF_BOUNDS, SIZES)
        found = form.multiply(point.unknowns, OF_NODES, SIZES, then=step)
        parts, offset = np.reshape(found, (-1, 8)), form.timeless.program.offset
        primal, dual, wrong_sign = parts[:, :3].max(axis=0, initial=0)
        of_columns, of_others, products, objective, dual_objective = parts[:, 3:].sum(0)
        unit = float(max(abs(offset + objective), LEAST_OBJECTIVE))
        return cls(
            offset + objective,
            offset + dual_objective,
            unit=unit,
            primal=primal,
            dual=dual,
            complementarity=products / max(form.bounds, 1),
            gap=products / unit,
            objective_error=(of_columns + of_others) / unit,
            column_error=of_columns / unit,
            wrong_sign=wrong_sign,
        )


@kernel
def _measure(
    runs: Ints,
    limits: Limits,
    point: Iterate,
    of_nodes: Floats,
    of_bounds: Floats,
    sizes: Floats,
) -> tuple[float, ...]:
    """Turn the matrix's totals and sizes into the residuals', and sum those up."""
    primal = dual = wrong = 0.0
    of_columns = of_others = products = objective = dual_objective = 0.0
    for run in range(len(runs)):
        nodes, kind = nodes_of(runs[run])
        unknowns, missing, size = point.unknowns[nodes], of_nodes[nodes], sizes[nodes]
        has_goal = kind <= FIXED_COLUMN or kind == EQUATION
        if has_goal:
            goal, paid = (limits.lower if kind == EQUATION else limits.cost)[nodes], 0.0
            for at in range(len(goal)):
                missing[at] = goal[at] - missing[at]
                size[at] += abs(goal[at])
                paid += goal[at] * unknowns[at]
            objective += paid * (kind != EQUATION)
            dual_objective += paid * (kind == EQUATION)
        for side in range(2 * (kind == COLUMN)):
            bounds, sign = bounds_of(runs[run], side)
            if bounds.start == bounds.stop:
                wrong = _largest_share(wrong, sign, missing, size)
        for side in range(2):
            bounds, sign = bounds_of(runs[run], side)
            slack, multiplier = point.slack[bounds], point.multiplier[bounds]
            bound, miss = (
                (limits.upper if side else limits.lower)[nodes],
                of_bounds[bounds],
            )
            value, terms = (unknowns, unknowns) if has_goal else (missing, size)
            above = 0
            for at in range(len(miss)):
                miss[at] = sign * (value[at] - bound[at]) - slack[at]
                of_others += abs(miss[at] * multiplier[at])
                products += slack[at] * multiplier[at]
                dual_objective += sign * multiplier[at] * bound[at]
                above += abs(miss[at]) > primal * (1 + abs(terms[at]) + abs(bound[at]))
            for at in range(len(miss) if above else 0):
                primal = max(
                    primal, abs(miss[at]) / (1 + abs(terms[at]) + abs(bound[at]))
                )
            for at in range(len(miss) * has_goal):
                missing[at] -= sign * multiplier[at]
        if kind == COLUMN:
            dual, error = _summed_up(dual, missing, size, unknowns)
            of_columns += error
        elif kind == EQUATION:
            primal, error = _summed_up(primal, missing, size, unknowns)
            of_others += error
        else:
            for at in range(len(missing) * has_goal):
                dual_objective += missing[at] * unknowns[at]
            missing[:] = 0
    sums = of_columns, of_others, products, objective, dual_objective
    return (primal, dual, wrong, *sums)


@kernel
def _summed_up(
    largest: float, missing: Floats, size: Floats, unknowns: Floats
) -> tuple[float, float]:
    """Return the largest relative residual so far, and these ones' objective error."""
    error, above = 0.0, 0
    for at in range(len(missing)):
        error += abs(missing[at] * unknowns[at])
        above += abs(missing[at]) > largest * (1 + size[at])
    # Few runs hold a new largest one, and divisions are slow.
    for at in range(len(missing) if above else 0):
        largest = max(largest, abs(missing[at]) / (1 + size[at]))
    return largest, error


@kernel
def _largest_share(largest: float, sign: float, costs: Floats, size: Floats) -> float:
    """Return the largest relative reduced cost of this sign so far."""
    above = 0
    for at in range(len(costs)):
        above += sign * costs[at] > largest * (1 + size[at])
    for at in range(len(costs) if above else 0):
        largest = max(largest, sign * costs[at] / (1 + size[at]))
    return largest
