"""Judge an answer on the whole program, whatever the solver claims.

The program must be in its own units (`scaling.py`), where 1 is a typical amount and a
typical cost. Rows and columns are judged alike: a value, its bounds and its multiplier.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .program import Program

TOLERANCE = 1e-6
LEAST_OBJECTIVE = 1e-3
"""What an error is measured against where the optimum is 0."""
_ROUNDING = 1e-11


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
    lower, upper = program.all_bounds
    value, value_size = _values(program, primal)
    multiplier, multiplier_size = _multipliers(program, program.cost, dual)
    violation = np.maximum(np.maximum(lower - value, value - upper), 0)
    bound, wrong_sign = _bounds_in_force(program, multiplier)
    # Summed without cancelling, and with what the infeasibilities are worth, the
    # terms of the duality gap bound the objective's error to first order.
    gap = abs(multiplier) @ (abs(value - bound) + violation)
    return Errors(
        primal=float((violation / (1 + value_size)).max(initial=0)),
        dual=float((wrong_sign / (1 + multiplier_size)).max(initial=0)),
        gap=float(gap / max(abs(program.objective(primal)), LEAST_OBJECTIVE)),
    )


def proves_infeasible(program: Program, ray: Floats) -> bool:
    """Farkas's lemma: weighted with `ray`, the constraints say that 0 is positive."""
    multiplier, size = _multipliers(program, np.zeros(len(program.cost)), ray)
    bound, wrong_sign = _bounds_in_force(program, multiplier)
    lower, upper = program.all_bounds
    largest_need = np.maximum(lower, -upper).max(initial=1)
    return _outweighs(multiplier * bound, wrong_sign, size, largest_need)


def proves_unbounded(program: Program, ray: Floats) -> bool:
    """From any feasible point, `ray` lowers the cost and meets no bound."""
    lower, upper = program.all_bounds
    value, size = _values(program, ray)
    blocked = abs(value) * np.isfinite(np.where(value > 0, upper, lower))
    largest_cost = abs(program.cost).max(initial=1)
    return _outweighs(-program.cost * ray, blocked, size, largest_cost)


def blame(program: Program, ray: Floats) -> Floats:
    """Each row's and column's part in a proof of infeasibility, which is their sum.

    What asks for something is positive, and what limits it is negative.
    """
    multiplier = _multipliers(program, np.zeros(len(program.cost)), ray)[0]
    return multiplier * _bounds_in_force(program, multiplier)[0]


def _outweighs(terms: Floats, flaws: Floats, size: Floats, largest: float) -> bool:
    """Whether no values up to a million times `largest` could exploit the flaws."""
    beyond_rounding = (flaws - _ROUNDING * size).clip(min=0).sum()
    doubt = beyond_rounding * largest / TOLERANCE + 1e3 * _ROUNDING * abs(terms).sum()
    return bool(terms.sum() > doubt)


def _values(program: Program, primal: Floats) -> tuple[Floats, Floats]:
    return (
        np.concatenate([program.matrix @ primal, primal]),
        np.concatenate([abs(program.matrix) @ abs(primal), abs(primal)]),
    )


def _multipliers(program: Program, cost: Floats, dual: Floats) -> tuple[Floats, Floats]:
    return (
        np.concatenate([dual, cost - program.matrix.T @ dual]),
        np.concatenate([abs(dual), abs(cost) + abs(program.matrix).T @ abs(dual)]),
    )


def _bounds_in_force(program: Program, multiplier: Floats) -> tuple[Floats, Floats]:
    """The bound that each multiplier belongs to, and its size where there is none."""
    bound = np.where(multiplier > 0, *program.all_bounds)
    exists = np.isfinite(bound)
    return np.where(exists, bound, 0), np.where(exists, 0, abs(multiplier))
