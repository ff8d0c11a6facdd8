"""Judge an answer on the whole program, whatever the solver says of it.

The program must be in scaled units (`scaling.py`), where 1 is a typical amount and a
typical cost. Rows and columns are judged alike: a value, its bounds and its multiplier.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ..common.arrays import Floats
from .program import Program, Solution

logger = logging.getLogger(__name__)

TOLERANCE = 1e-6
AIM = 1e-9
"""Where the barrier stops, well inside what the check accepts."""
LEAST_OBJECTIVE = 1e-3
"""What an error is measured against where the optimum is 0."""
_ROUNDING = 1e-11
_AT_ONCE = 1 << 15  # rows or columns, so that the check needs little memory of its own


@dataclass(frozen=True)
class Errors:
    """An answer's relative errors. It is accepted if none is above `TOLERANCE`."""

    primal: float
    dual: float
    gap: float

    @property
    def acceptable(self) -> bool:
        """Whether all errors are within the tolerance."""
        return all(error <= TOLERANCE for error in (self.primal, self.dual, self.gap))

    def judged(
        self, answer: Solution, shape: tuple[int, int], is_integer: bool
    ) -> Solution | None:
        """Return the answer with a record of these errors, or None if it fails."""
        check = {"rows": shape[0], "columns": shape[1], "primal": self.primal}
        check |= {} if is_integer else {"dual": self.dual, "gap": self.gap}
        return replace(answer, check=check) if self.acceptable else None

    def __str__(self) -> str:
        return f"primal {self.primal:.0e}, dual {self.dual:.0e}, gap {self.gap:.0e}"


def checked(program: Program, solution: Solution) -> Solution | None:
    """Return the answer with its errors if it is accepted as optimal, and log them."""
    if program.is_integer:
        # An integer optimum has no prices to prove it with.
        errors = measure(program, solution.primal, np.zeros(len(program.row_lower)))
        errors = replace(errors, dual=0, gap=0)
    else:
        errors = measure(program, solution.primal, solution.dual)
    verdict = "passed" if errors.acceptable else "failed"
    logger.info(f"The answer of {solution.solver} {verdict} the check: {errors}.")
    return errors.judged(solution, program.matrix.shape, program.is_integer)


def measure(program: Program, primal: Floats, dual: Floats) -> Errors:
    """Return how far a primal and dual pair is from proving itself optimal."""
    rows, columns = program.matrix.shape
    shaped = primal.shape == (columns,) and dual.shape == (rows,)
    if not (shaped and np.isfinite(primal).all() and np.isfinite(dual).all()):
        return Errors(np.inf, np.inf, np.inf)
    # The rows' vectors are let go before the columns' are made.
    of_rows = _summed_errors(
        program.row_lower,
        program.row_upper,
        *_row_values(program, primal),
        dual,
        abs(dual),
    )
    of_columns = _summed_errors(
        program.lower,
        program.upper,
        primal,
        abs(primal),
        *_reduced_costs(program, program.cost, dual),
    )
    of_values, of_prices, _ = np.maximum(of_rows, of_columns).tolist()
    terms = float(abs(program.cost) @ abs(primal))
    size = objective_size(program.objective(primal), terms)
    return Errors(of_values, of_prices, float(of_rows[2] + of_columns[2]) / size)


def _summed_errors(*vectors: Floats) -> Floats:
    """Return the largest of the first two `kkt_errors`, and the sum of the third."""
    found = np.zeros(3)
    for first in range(0, len(vectors[0]), _AT_ONCE):
        primal, dual, gap = kkt_errors(*(v[first : first + _AT_ONCE] for v in vectors))
        found[:2] = np.maximum(found[:2], [primal.max(), dual.max()])
        found[2] += gap.sum()
    return found


def objective_size(objective: float, terms: float, unit: float = 1) -> float:
    """Return what the gap is measured against. `terms` is the sum without cancelling.

    If nearly all costs are penalties, then they set the `unit`, and all that is paid
    may be far less than a share of it.
    """
    return max(abs(objective), LEAST_OBJECTIVE * min(terms or unit, unit))


def kkt_errors(
    lower: Floats,
    upper: Floats,
    value: Floats,
    value_size: Floats,
    multiplier: Floats,
    multiplier_size: Floats,
    *,
    units: tuple[float, float] = (1, 1),
) -> tuple[Floats, Floats, Floats]:
    """Return each row's or column's primal error, dual error and part in the gap.

    Summed without cancelling, and with each infeasibility times its dual, the terms of
    the duality gap bound the objective's error to first order. `units` are those of a
    value and of a multiplier.
    """
    violation = np.maximum(np.maximum(lower - value, value - upper), 0)
    bound, wrong_sign = bounds_in_force(lower, upper, multiplier)
    # A multiplier this small may have the wrong sign where there is no bound. A far
    # bound must not judge it more harshly, or a huge one would magnify rounding.
    is_noise = abs(multiplier) <= TOLERANCE * (units[1] + multiplier_size)
    distance = np.minimum(abs(value - bound), np.where(is_noise, abs(value), np.inf))
    return (
        violation / (units[0] + value_size),
        wrong_sign / (units[1] + multiplier_size),
        abs(multiplier) * (distance + violation),
    )


class Proof(NamedTuple):
    """Holds what some rows and columns add to the proof that a ray gives."""

    total: float
    size: float
    """The same sum without cancelling."""
    errors: float
    """What the ray gets wrong, beyond rounding."""
    largest: float
    """The largest need or cost. Errors may be exploited by a million times that."""

    @classmethod
    def of_infeasibility(
        cls, lower: Floats, upper: Floats, multiplier: Floats, size: Floats
    ) -> Self:
        """Return the part in a sum of the rows that is a contradiction (Farkas)."""
        bound, wrong_sign = bounds_in_force(lower, upper, multiplier)
        return cls._of(multiplier * bound, wrong_sign, size, np.maximum(lower, -upper))

    @classmethod
    def of_unboundedness(
        cls, lower: Floats, upper: Floats, cost: Floats, value: Floats, size: Floats
    ) -> Self:
        """Return the part in a direction that lowers the cost, and meets no bound."""
        blocked = abs(value) * np.isfinite(np.where(value > 0, upper, lower))
        return cls._of(-cost * value, blocked, size, abs(cost))

    @classmethod
    def _of(cls, terms: Floats, errors: Floats, size: Floats, scale: Floats) -> Self:
        beyond_rounding = (errors - _ROUNDING * size).clip(min=0).sum()
        return cls(terms.sum(), abs(terms).sum(), beyond_rounding, scale.max(initial=1))

    @staticmethod
    def holds(parts: Sequence["Proof"]) -> bool:
        """Return whether the parts' total is positive beyond any doubt from errors."""
        total, size, errors, _ = np.sum(parts, axis=0)
        largest = max(part.largest for part in parts)
        return bool(total > errors * largest / TOLERANCE + 1e3 * _ROUNDING * size)


def proves_infeasible(program: Program, ray: Floats) -> bool:
    """Return whether the rows, weighted with `ray`, sum to a contradiction."""
    multipliers = _multipliers_of_ray(program, ray)
    return Proof.holds([Proof.of_infeasibility(*program.all_bounds, *multipliers)])


def proves_unbounded(program: Program, ray: Floats) -> bool:
    """Return whether going along `ray` lowers the cost and never meets a bound."""
    ray = without_remnants(ray, abs(ray).max(initial=0))
    value, size = np.hstack([_row_values(program, ray), (ray, abs(ray))])
    cost = np.pad(program.cost, (len(program.row_lower), 0))
    return Proof.holds([Proof.of_unboundedness(*program.all_bounds, cost, value, size)])


def without_remnants(values: Floats, largest: float) -> Floats:
    """Return an iterate that has run off along a ray, less the point it came from."""
    return values * (abs(values) > _ROUNDING * largest)


def proof_terms(program: Program, ray: Floats) -> Floats:
    """Return each row's and column's part in a proof of infeasibility.

    The parts sum to the proof. What asks for something is positive, and what limits it
    is negative.
    """
    multiplier = _multipliers_of_ray(program, ray)[0]
    return multiplier * bounds_in_force(*program.all_bounds, multiplier)[0]


def _row_values(program: Program, primal: Floats) -> tuple[Floats, Floats]:
    """Return the rows' values, and the same sums without cancelling."""
    return program.matrix @ primal, program.sizes_of_rows(primal)


def _reduced_costs(
    program: Program, cost: Floats | float, dual: Floats
) -> tuple[Floats, Floats]:
    """Return each column's cost less what the rows pay, and without cancelling."""
    return cost - program.matrix.T @ dual, np.abs(cost) + program.sizes_of_columns(dual)


def _multipliers_of_ray(program: Program, ray: Floats) -> Floats:
    """Return the multipliers of all rows and then all columns, and their sizes."""
    return np.hstack([(ray, abs(ray)), _reduced_costs(program, 0.0, ray)])


def bounds_in_force(
    lower: Floats, upper: Floats, multiplier: Floats
) -> tuple[Floats, Floats]:
    """Return the bound that each multiplier belongs to, and its size if it has none."""
    bound = np.where(multiplier > 0, lower, upper)
    exists = np.isfinite(bound)
    return np.where(exists, bound, 0), np.where(exists, 0, abs(multiplier))
