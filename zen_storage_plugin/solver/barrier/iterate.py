"""A point of the barrier method, and the ways to move it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ...common.arrays import Floats, Ints
from .blocks.block import RUNS, Block, Handle, Vector
from .blocks.runs import FIXED_COLUMN, INEQUALITY, all_bounds_of, bounds_of, nodes_of
from .form import BarrierForm
from .kernels.compiled import kernel


class Iterate(NamedTuple):
    """A block's unknowns, and a slack and a multiplier for each of its bounds."""

    unknowns: Floats
    """By node: `x` for the columns, and the price `y` for the rows."""
    slack: Floats
    multiplier: Floats


@dataclass(frozen=True)
class Point(Handle):
    """Names the three vectors of an `Iterate`, or of a change to one."""

    unknowns: Vector
    slack: Vector
    multiplier: Vector

    @classmethod
    def named(cls, name: str) -> Self:
        """Return the point whose vectors' names begin with `name`."""
        of_bounds = (Vector(f"{name} {part}", "bounds") for part in Iterate._fields[1:])
        return cls(Vector(f"{name} unknowns"), *of_bounds)

    @property
    def vectors(self) -> tuple[Vector, Vector, Vector]:
        """The three, in the order of an `Iterate`."""
        return self.unknowns, self.slack, self.multiplier

    def of(self, block: Block) -> Iterate:
        return Iterate(*(vector.of(block) for vector in self.vectors))

    def add(self, form: BarrierForm, change: "Point", lengths: Floats) -> None:
        """Add a change, with a primal and a dual step length."""
        form.ask(_add, RUNS, self, change, lengths)

    def step_from(
        self, form: BarrierForm, point: "Point", primal: float, dual: float
    ) -> None:
        """Turn this direction into the point that it leads to from `point`."""
        form.ask(_step_from, RUNS, self, point, float(primal), float(dual))


class Products(NamedTuple):
    """Holds the means from which the complementarity follows along a direction."""

    now: float
    by_primal: float
    by_dual: float
    by_both: float

    @classmethod
    def of(cls, form: BarrierForm, sums: Sequence[Floats]) -> Self:
        """Return the means, given each block's sums from `add_products`."""
        return cls(*np.sum(sums, axis=0) / max(form.bounds, 1))

    def after(self, lengths: Floats) -> float:
        """Return the mean of slack times multiplier after a primal and a dual step."""
        primal, dual = lengths
        of_dual = dual * (self.by_dual + primal * self.by_both)
        return float(max(self.now + primal * self.by_primal + of_dual, 0))


@kernel
def add_products(point: Iterate, direction: Iterate, sums: Floats) -> None:
    """Add some bounds to the four sums whose means are the `Products`."""
    now = by_primal = by_dual = by_both = 0.0
    for at in range(len(point.slack)):
        now += point.slack[at] * point.multiplier[at]
        by_primal += direction.slack[at] * point.multiplier[at]
        by_dual += point.slack[at] * direction.multiplier[at]
        by_both += direction.slack[at] * direction.multiplier[at]
    for at, total in enumerate((now, by_primal, by_dual, by_both)):
        sums[at] += total


@kernel
def add_multiple(vector: Floats, change: Floats, factor: float) -> None:
    """Add a multiple of `change` to a vector."""
    for at in range(len(vector)):
        vector[at] += factor * change[at]


@kernel
def in_run(run: Ints, whole: Iterate) -> Iterate:
    """Return a run's part of an iterate."""
    nodes, bounds = nodes_of(run)[0], all_bounds_of(run)
    return Iterate(whole.unknowns[nodes], whole.slack[bounds], whole.multiplier[bounds])


@kernel
def add_in_run(run: Ints, whole: Iterate, added: Iterate, lengths: Floats) -> None:
    """Add a run's part of a change, with a primal and a dual step length."""
    point, change, is_row = (
        in_run(run, whole),
        in_run(run, added),
        nodes_of(run)[1] > FIXED_COLUMN,
    )
    add_multiple(point.unknowns, change.unknowns, lengths[int(is_row)])
    add_multiple(point.slack, change.slack, lengths[0])
    add_multiple(point.multiplier, change.multiplier, lengths[1])


@kernel
def _add(runs: Ints, point: Iterate, change: Iterate, lengths: Floats) -> None:
    for run in range(len(runs)):
        add_in_run(runs[run], point, change, lengths)


@kernel
def _arrive(change: Floats, start: Floats, length: float) -> None:
    for at in range(len(change)):
        change[at] = start[at] + length * change[at]


@kernel
def _step_from(
    runs: Ints, change: Iterate, point: Iterate, primal: float, dual: float
) -> None:
    """An inequality's price becomes the signed sum of its bounds' multipliers."""
    _arrive(change.slack, point.slack, primal)
    for run in range(len(runs)):
        nodes, kind = nodes_of(runs[run])
        unknowns = change.unknowns[nodes]
        if kind == INEQUALITY:
            unknowns[:] = 0
        else:
            _arrive(
                unknowns, point.unknowns[nodes], dual if kind > INEQUALITY else primal
            )
        for side in range(2):
            bounds, sign = bounds_of(runs[run], side)
            _arrive(change.multiplier[bounds], point.multiplier[bounds], dual)
            if kind == INEQUALITY and bounds.start < bounds.stop:
                add_multiple(unknowns, change.multiplier[bounds], sign)
