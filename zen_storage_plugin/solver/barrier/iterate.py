"""A point of the barrier method, or a direction from one."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from .compiled import kernel
from .form import Form


class Iterate(NamedTuple):
    unknowns: Floats
    """By node: `x` for the columns, and the price `y` for the rows."""
    slack: Floats
    multiplier: Floats

    @property
    def barrier(self) -> float:
        """The mean of slack times multiplier, which the method drives to 0."""
        return float(self.slack @ self.multiplier) / max(len(self.slack), 1)

    def add(self, form: Form, change: "Iterate", primal: float, dual: float) -> None:
        """In place, with one factor for values and slacks and one for prices."""
        self._write_sum(form, self, change, primal, dual)

    def moved(
        self, form: Form, along: "Iterate", primal: float, dual: float
    ) -> "Iterate":
        point = Iterate(*map(np.empty_like, self))
        point._write_sum(form, self, along, primal, dual)
        # An inequality's price is that of its bounds, whatever rounding did.
        rows = slice(form.columns, None)
        prices = form.by_node(form.bounds.sign * point.multiplier)[rows]
        np.copyto(point.unknowns[rows], prices, where=form.is_inequality[rows])
        return point

    def _write_sum(
        self, form: Form, base: "Iterate", change: "Iterate", primal: float, dual: float
    ) -> None:
        for part, span, factor in (
            (0, slice(form.columns), primal),
            (0, slice(form.columns, None), dual),
            (1, slice(None), primal),
            (2, slice(None), dual),
        ):
            vectors = [iterate[part][span] for iterate in (self, base, change)]
            form.team.over(len(vectors[0]), _sum, *vectors, float(factor))


@kernel
def _sum(
    first: int, stop: int, total: Floats, base: Floats, change: Floats, factor: float
) -> None:
    for at in range(np.uint64(first), np.uint64(stop)):
        total[at] = base[at] + factor * change[at]
