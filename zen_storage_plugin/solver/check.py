"""Judge an answer on the original program, whatever the solver claims."""

from dataclasses import dataclass

import numpy as np

from ..aggregation.sequence import Floats
from .program import Program

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Errors:
    """All relative; an answer is accepted when none is above `TOLERANCE`."""

    primal: float
    dual: float
    gap: float

    @property
    def acceptable(self) -> bool:
        return all(error <= TOLERANCE for error in (self.primal, self.dual, self.gap))

    def __str__(self) -> str:
        return f"primal {self.primal:.0e}, dual {self.dual:.0e}, gap {self.gap:.0e}"


def measure(program: Program, primal: Floats, dual: Floats) -> Errors:
    """How far a primal and dual pair is from proving itself optimal."""
    rows, columns = program.matrix.shape
    shaped = primal.shape == (columns,) and dual.shape == (rows,)
    if not (shaped and np.isfinite(primal).all() and np.isfinite(dual).all()):
        return Errors(np.inf, np.inf, np.inf)
    size = abs(program.matrix)
    # Rows and columns are judged alike: a value, its bounds and its multiplier.
    value = np.concatenate([program.matrix @ primal, primal])
    lower = np.concatenate([program.row_lower, program.lower])
    upper = np.concatenate([program.row_upper, program.upper])
    multiplier = np.concatenate([dual, program.cost - program.matrix.T @ dual])
    value_size = np.concatenate([size @ abs(primal), abs(primal)])
    multiplier_size = np.concatenate(
        [abs(dual), abs(program.cost) + size.T @ abs(dual)]
    )

    violation = np.maximum(np.maximum(lower - value, value - upper), 0)
    bound = np.where(multiplier > 0, lower, upper)
    wrong_sign = np.where(np.isfinite(bound), 0, abs(multiplier))
    # Summed without cancelling, and with what the infeasibilities are worth, the
    # terms of the duality gap bound the objective's error to first order.
    slack = abs(value - np.where(np.isfinite(bound), bound, 0))
    gap = abs(multiplier) @ (slack + violation)
    price_unit = abs(program.cost).max(initial=0) or 1.0
    objective = max(abs(program.objective(primal)), 1e-3 * price_unit)
    return Errors(
        primal=float((violation / (1 + value_size)).max(initial=0)),
        dual=float((wrong_sign / (price_unit + multiplier_size)).max(initial=0)),
        gap=float(gap / objective),
    )
