"""Finish early, by projecting an iterate onto the face of the optimal solutions.

Near the end, each iteration only shrinks the slacks that are 0 at the optimum by a
small factor. Newton's step shows which those are, and a few more solves take them to 0
while all rows keep holding (Mehrotra and Ye 1993, Mathematical Programming 62).

Among millions of bounds, some guesses are always wrong. Bounds that cannot hold
together share the miss, so that some are broken and the others keep a slack. The next
round holds the broken ones more firmly, and lets the others go.
"""

from dataclasses import replace

import numpy as np

from ...common.arrays import Floats
from ..check import TOLERANCE
from . import tuning
from .iterate import Iterate, Residuals
from .newton import NewtonSystem


def projected(
    system: NewtonSystem, point: Iterate, residuals: Residuals
) -> Floats | None:
    """Return the columns' values on the face ahead, or None if it is not yet clear."""
    form = system.form
    system.factorise(point, residuals)
    step = system.direction("direction", -point.slack * point.multiplier, residuals)
    holds = step.slack / point.slack < step.multiplier / point.multiplier
    firmness = np.where(holds, tuning.PROJECTION_WEIGHT, 1)
    of_rows = replace(residuals, of_nodes=residuals.of_nodes * ~form.is_column)
    for _ in range(tuning.PROJECTION_ROUNDS):
        firm = point._replace(multiplier=point.multiplier * firmness)
        system.factorise(firm, residuals)
        face = _with_slacks_closed(system, firm, firmness > 1, of_rows)
        if not face.slack.min() < -tuning.BEARABLE_MISS:
            break
        least_open = np.maximum(tuning.OPEN_SHARE * point.slack, tuning.BROKEN_SLACK)
        firmness[face.slack > least_open] = 1
        firmness[face.slack < -tuning.BROKEN_SLACK] *= tuning.PROJECTION_WEIGHT
    is_inside = face.slack.min() > -TOLERANCE
    return face.unknowns[: form.columns] if is_inside else None


def _with_slacks_closed(
    system: NewtonSystem, firm: Iterate, holds: np.ndarray, of_rows: Residuals
) -> Iterate:
    """Return the nearest point at which the rows and the bounds in `holds` hold.

    Their weight is finite, so each solve leaves a small share for the next.
    """
    form = system.form
    face = Iterate(firm.unknowns.copy(), firm.slack.copy(), firm.multiplier)
    pull = -firm.multiplier * holds
    for residuals in [of_rows] + [None] * (tuning.PROJECTION_SOLVES - 1):
        step = system.direction("direction", pull * face.slack, residuals)
        face.unknowns[: form.columns] += step.unknowns[: form.columns]
        face.slack[:] += step.slack
    return face
