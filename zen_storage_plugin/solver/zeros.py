"""Set what an interior point has all but left unused to exactly its bound."""

import numpy as np

from ..arrays import Floats
from .check import TOLERANCE
from .program import Program

_SHRINKING = 0.2
_UNRESOLVED = 1e-9  # in the program's own units, the barrier's accuracy


def onto_bounds(
    program: Program, primal: Floats, earlier: Floats
) -> tuple[Floats, bool]:
    """The values, and whether all have settled. `earlier` had a far larger gap.

    A slack times its multiplier falls with the gap. So the slack of a bound that holds
    at the optimum falls too, while any other settles, however small it is. This is
    Tapia's indicator, and needs no unit.
    """
    bound = np.where(
        primal - program.lower <= program.upper - primal, program.lower, program.upper
    )
    inside = primal.clip(program.lower, program.upper)
    bound = np.where(np.isfinite(bound), bound, inside)
    slack = abs(inside - bound)
    vanishes = (slack < _SHRINKING * abs(earlier - bound)) | (slack < _UNRESOLVED)
    # One that is still on its way, and that some row would miss, stays.
    size = abs(program.matrix)
    size.data /= (1 + size @ abs(primal))[size.indices]
    effect = size.max(axis=0).toarray() if size.nnz else 0
    unnoticed = slack * effect < TOLERANCE / 10
    return np.where(vanishes & unnoticed, bound, inside) + 0.0, not (
        vanishes & ~unnoticed
    ).any()
