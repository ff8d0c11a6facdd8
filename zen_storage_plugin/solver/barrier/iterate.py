"""A point of the barrier method, or a direction from one."""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats
from .form import BarrierForm, Bounds, span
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
