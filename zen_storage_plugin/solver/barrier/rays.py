"""See whether the iterates run off along a ray that rules out an optimum."""

import numpy as np

from ...common.arrays import Floats
from ...common.status import Status
from ..check import AIM, Proof, without_remnants
from . import tuning
from .blocks.block import BLOCK, Block, Vector
from .form import BarrierForm
from .residuals import Residuals
from .step import CORRECTOR
from .workspace import RIGHT_SIDE, SPARE

# These vectors are idle between two iterations.
_RAY, _TOTALS, _SIZES = CORRECTOR.unknowns, RIGHT_SIDE, SPARE


def divergence(
    form: BarrierForm, unknowns: Vector, residuals: Residuals
) -> tuple[Status, bool] | None:
    """Return what is suspected if the iterates run off, and whether it is proven."""
    if (excess := residuals.dual_objective - residuals.objective) > 0:
        if residuals.primal > AIM and proves_infeasible(form, unknowns):
            return Status.INFEASIBLE, True
        if residuals.dual > AIM and _proves_unbounded(form, unknowns):
            return Status.UNBOUNDED, True
        # The dual objective says nothing while the duals are far from feasible.
        is_bound = residuals.dual < tuning.NEARLY_FEASIBLE
        is_far = excess > tuning.RUNNING_OFF * residuals.unit
        if is_bound and residuals.primal > AIM and is_far:
            return Status.INFEASIBLE, False
    return None


def proves_infeasible(form: BarrierForm, ray: Vector, is_elastic: bool = False) -> bool:
    """Return whether the rows' prices in `ray` sum the rows to a contradiction.

    The proof is for an elastic program without its misses, which alone have a cost.
    """
    step = _of_infeasibility, (BLOCK, ray, _TOTALS, _SIZES, is_elastic)
    return Proof.holds(form.multiply(ray, _TOTALS, _SIZES, then=step))


def _of_infeasibility(
    block: Block, ray: Floats, totals: Floats, sizes: Floats, is_elastic: bool
) -> Proof:
    (lower, upper, cost), is_column = block.limits, block.is_column
    multiplier = np.where(is_column, -totals, ray) * ~(is_elastic & (cost != 0))
    size = np.where(is_column, sizes, abs(ray))
    return Proof.of_infeasibility(lower, upper, multiplier, size)


def _proves_unbounded(form: BarrierForm, unknowns: Vector) -> bool:
    largest = max(form.each(_largest_value, BLOCK, unknowns))
    form.ask(_write_ray, BLOCK, unknowns, largest, _RAY)
    step = _of_unboundedness, (BLOCK, _RAY, _TOTALS, _SIZES)
    return Proof.holds(form.multiply(_RAY, _TOTALS, _SIZES, then=step))


def _largest_value(block: Block, unknowns: Floats) -> float:
    return float(abs(block.of_columns(unknowns)).max(initial=0))


def _write_ray(block: Block, unknowns: Floats, largest: float, ray: Floats) -> None:
    ray[:] = without_remnants(unknowns, largest) * block.is_column


def _of_unboundedness(
    block: Block, ray: Floats, totals: Floats, sizes: Floats
) -> Proof:
    # Without prices in the ray, each node has a value either there or in `totals`.
    return Proof.of_unboundedness(*block.limits, ray + totals, abs(ray) + sizes)
