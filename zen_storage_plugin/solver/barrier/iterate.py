"""A point of the barrier method, and how far it is from optimal."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats
from ..check import LEAST_OBJECTIVE
from .form import BarrierForm, Bounds, Entries, span
from .kernels.compiled import kernel


class Iterate(NamedTuple):
    """The unknowns, and a slack and a multiplier for each bound."""

    unknowns: Floats
    """By node: `x` for the columns, and the price `y` for the rows."""
    slack: Floats
    multiplier: Floats

    def complementarity_after(
        self, form: BarrierForm, direction: "Iterate", lengths: Floats
    ) -> float:
        """Return the mean of slack times multiplier after a primal and a dual step."""
        parts = form.team.over(len(self.slack), _products, self, direction, *lengths)
        return max(sum(parts), 0) / len(self.slack)

    @classmethod
    def in_workspace(cls, form: BarrierForm, name: str) -> "Iterate":
        """Return the workspace's vectors of that name, to be overwritten."""
        slack, multiplier = (form.for_bounds(f"{name} {each}") for each in "sm")
        return cls(form.for_nodes(name), slack, multiplier)

    def add(
        self, form: BarrierForm, change: "Iterate", primal: float, dual: float
    ) -> None:
        """Add a change in place, with a primal and a dual step length."""
        self._write_sum(form, self, change, primal, dual)

    def moved(
        self, form: BarrierForm, along: "Iterate", primal: float, dual: float
    ) -> "Iterate":
        """Return a new point. This one stays whole, for a checkpoint to save."""
        point = Iterate(*(form.workspace.unused(len(part)) for part in self))
        point._write_sum(form, self, along, primal, dual)
        given = form.bounds, form.is_inequality, point
        form.team.over(len(point.unknowns), _price_inequalities, *given)
        return point

    def _write_sum(
        self,
        form: BarrierForm,
        base: "Iterate",
        change: "Iterate",
        primal: float,
        dual: float,
    ) -> None:
        for part, places, factor in (
            (0, slice(form.columns), primal),
            (0, slice(form.columns, None), dual),
            (1, slice(None), primal),
            (2, slice(None), dual),
        ):
            vectors = [iterate[part][places] for iterate in (self, base, change)]
            form.team.over(len(vectors[0]), write_sum, *vectors, float(factor))


@kernel
def _products(
    first: int,
    stop: int,
    point: Iterate,
    direction: Iterate,
    primal: float,
    dual: float,
) -> float:
    total = 0.0
    for at in range(np.uint64(first), np.uint64(stop)):
        total += (point.slack[at] + primal * direction.slack[at]) * (
            point.multiplier[at] + dual * direction.multiplier[at]
        )
    return total


@kernel
def _price_inequalities(
    first: int, stop: int, bounds: Bounds, is_inequality: np.ndarray, point: Iterate
) -> None:
    """Set each inequality's dual to the signed sum of its bounds' multipliers."""
    for node in range(np.uint64(first), np.uint64(stop)):
        if is_inequality[node]:
            price = 0.0
            for at in span(bounds.start, node):
                price += bounds.sign[at] * point.multiplier[at]
            point.unknowns[node] = price


@kernel
def write_sum(
    first: int, stop: int, total: Floats, base: Floats, change: Floats, factor: float
) -> None:
    """Write `total = base + factor * change`, from `first` to `stop`."""
    for at in range(np.uint64(first), np.uint64(stop)):
        total[at] = base[at] + factor * change[at]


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
    """The objective's size, which `gap` and `objective_error` are relative to."""
    primal: float
    dual: float
    complementarity: float
    """The mean of slack times multiplier, which the method drives to 0."""
    gap: float
    objective_error: float
    """The sum of each residual times its value or dual, over the objective."""

    @property
    def error(self) -> float:
        """The largest of the relative errors, which the method must bring down."""
        return float(np.max([self.primal, self.dual, self.gap + self.objective_error]))

    @classmethod
    def at(cls, form: BarrierForm, point: Iterate) -> "Residuals":
        """Measure a point. The arrays hold until the next point is measured."""
        of_nodes, size = form.for_nodes("residuals"), form.for_nodes("sizes")
        of_bounds = form.for_bounds("residuals of bounds")
        given = form.columns, form.entries, form.bounds, form.goal, point
        parts = np.array(
            form.team.over(len(size), _measure, *given, of_nodes, of_bounds, size)
        )
        primal, dual = parts[:, :2].max(axis=0)
        objective_error, products, objective, dual_objective = parts[:, 2:].sum(axis=0)
        unit = float(max(abs(form.offset + objective), LEAST_OBJECTIVE))
        return cls(
            of_nodes,
            of_bounds,
            size,
            form.offset + objective,
            form.offset + dual_objective,
            unit=unit,
            primal=primal,
            dual=dual,
            complementarity=products / max(len(of_bounds), 1),
            gap=products / unit,
            objective_error=objective_error / unit,
        )


@kernel
def _measure(
    first: int,
    stop: int,
    columns: int,
    entries: Entries,
    bounds: Bounds,
    goal: Floats,
    point: Iterate,
    of_nodes: Floats,
    of_bounds: Floats,
    size: Floats,
) -> tuple[float, ...]:
    """Write the residuals and their sizes, and return their summaries."""
    primal = dual = objective_error = products = objective = dual_objective = 0.0
    for node in range(np.uint64(first), np.uint64(stop)):
        total, terms = 0.0, abs(goal[node])
        for at in span(entries.start, node):
            term = entries.value[at] * point.unknowns[entries.other[at]]
            total += term
            terms += abs(term)
        is_column, unknown = node < np.uint64(columns), point.unknowns[node]
        value, missing = unknown if is_column else total, goal[node] - total
        value_size = 1 + (abs(value) if is_column else terms)
        for at in span(bounds.start, node):
            signed, bound = bounds.sign[at] * point.multiplier[at], bounds.bound[at]
            of_bounds[at] = miss = bounds.sign[at] * (value - bound) - point.slack[at]
            primal = _larger(primal, abs(miss), value_size + abs(bound))
            objective_error += abs(miss * signed)
            products += point.slack[at] * point.multiplier[at]
            dual_objective += signed * bound
            missing = missing - signed if is_column else 0.0
        of_nodes[node], size[node] = missing, terms
        objective_error += abs(missing * unknown)
        if is_column:
            objective += goal[node] * unknown
            dual = _larger(dual, abs(missing), 1 + terms)
        else:
            dual_objective += goal[node] * unknown
            primal = _larger(primal, abs(missing), 1 + terms)
    return primal, dual, objective_error, products, objective, dual_objective


@kernel
def _larger(largest: float, miss: float, size: float) -> float:
    """Return the larger of `largest` and `miss / size`, with few divisions."""
    return miss / size if miss > largest * size else largest
