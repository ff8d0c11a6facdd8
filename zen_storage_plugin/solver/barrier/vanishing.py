"""Hurry the storages that the optimum does not build on their way to 0.

Every bound of such a storage, in every hour, pushes its capacity up by its share of the
gap. So the capacity falls only as fast as the gap does, which near the end is slowly.
With less weight on those bounds, it falls while the gap waits for the residuals.
"""

import numpy as np

from ...common.arrays import Floats, Ints
from ..hours import Hours
from . import tuning
from .blocks.block import BLOCK, Block, Vector
from .blocks.runs import list_bounds
from .form import BarrierForm
from .hard_bounds import WEIGHTS
from .weights import Weights


def ending_weights(form: BarrierForm, unknowns: Vector, earlier: Vector) -> Weights:
    """Write the weights of the last steps. `earlier` has the values at a larger gap."""
    if form.hours is None:
        return form.weights
    values = form.timeless.whole[unknowns], form.timeless.whole[earlier]
    if not len(families := vanishing_families(form.hours, *values)):
        return form.weights
    totals = form.each(_weigh, BLOCK, families, form.weights.vector, WEIGHTS)
    return Weights(WEIGHTS, form.bounds / sum(totals))


def vanishing_families(hours: Hours, now: Floats, earlier: Floats) -> Ints:
    """Return the storages' limits that tend to 0, and the columns that they hold."""
    links = hours.limits_storage
    rows, capacities = hours.family[links], hours.partner[links]
    stays = abs(now[capacities]) >= tuning.SHRINKING * abs(earlier[capacities])
    # A capacity that exists already may have become a side of its limit.
    for side in (hours.lower.factor[rows], hours.upper.factor[rows]):
        stays |= np.isfinite(side) & (side != 0)
    rows = np.setdiff1d(rows, rows[stays])
    return np.union1d(rows, hours.column[np.isin(hours.row, rows)])


def _weigh(block: Block, families: Ints, usual: Floats, weights: Floats) -> float:
    is_vanishing = np.isin(block.families, families, kind="table")
    weights[:] = usual if len(usual) else 1
    weights[is_vanishing[list_bounds(block.runs)[0]]] *= tuning.VANISHING_WEIGHT
    return float(weights.sum())
