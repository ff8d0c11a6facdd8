"""A point of the barrier method, or a direction from one."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import daxpy

from ...arrays import Floats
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
        x, y = slice(form.columns), slice(form.columns, None)
        for own, other, factor in (
            (self.unknowns[x], change.unknowns[x], primal),
            (self.slack, change.slack, primal),
            (self.unknowns[y], change.unknowns[y], dual),
            (self.multiplier, change.multiplier, dual),
        ):
            if len(own):
                daxpy(other, own, a=factor)

    def moved(
        self, form: Form, along: "Iterate", primal: float, dual: float
    ) -> "Iterate":
        point = Iterate(*(part.copy() for part in self))
        point.add(form, along, primal, dual)
        # An inequality's price is that of its bounds, whatever rounding did.
        prices = form.by_node(form.bounds.sign * point.multiplier)
        np.copyto(point.unknowns, prices, where=form.is_inequality)
        return point
