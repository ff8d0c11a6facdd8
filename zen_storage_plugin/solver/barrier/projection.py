"""Finish early, by projecting an iterate onto the face of the optimal solutions.

Near the end, each iteration only shrinks the slacks that are 0 at the optimum by a
small factor. Newton's step shows which those are, and one more solve takes them to 0
while all rows keep holding (Mehrotra and Ye 1993, Mathematical Programming 62).
"""

from dataclasses import replace

import numpy as np

from ...common.arrays import Floats
from . import tuning
from .iterate import Iterate, Residuals
from .newton import NewtonSystem


def projected(system: NewtonSystem, point: Iterate, residuals: Residuals) -> Floats:
    """Return the columns' values on the face that the iterates are heading for.

    If the face is guessed wrongly, they are not feasible, and fail the caller's check.
    """
    form = system.form
    system.factorise(point, residuals)
    step = system.direction("direction", -point.slack * point.multiplier, residuals)
    holds = step.slack / point.slack < step.multiplier / point.multiplier

    firm = point._replace(
        multiplier=point.multiplier * np.where(holds, tuning.PROJECTION_WEIGHT, 1)
    )
    system.factorise(firm, residuals)
    of_rows = replace(residuals, of_nodes=residuals.of_nodes * ~form.is_column)
    step = system.direction("direction", -firm.slack * firm.multiplier * holds, of_rows)
    return point.unknowns[: form.columns] + step.unknowns[: form.columns]
