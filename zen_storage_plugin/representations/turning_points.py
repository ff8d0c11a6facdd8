"""Find the storage steps at which a level can be the year's highest or lowest.

A level is linear in the net flows of the representative steps. Its coefficients count
how long each step has lasted so far, and so trace a path through the year. Whatever the
flows are, the extreme levels lie at corners of that path's convex hull. The limits at
all other storage steps are implied. With few steps, those are more than half.

With self-discharge k, hour t counts k**-t. The level is then a positive multiple of
the linear function, and so is the room that is left below the capacity.
"""

import numpy as np
from scipy.optimize import nnls

from ..common.arrays import Floats, Ints
from .decay import accumulated, remaining

_NEIGHBOURS = 48  # on each side; further ones imply few more limits
_LEAST_KEPT = 1e-3  # of a level, over the hours to a neighbour
_ROUNDING = 1e-12


def implied_levels(step: Ints, hours: Ints, self_discharge: float) -> np.ndarray:
    """Return a mask of one year's storage steps whose limits follow from the others'.

    `step` has each storage step's representative step, and `hours` its length. For
    example, where two steps of an hour take turns, only the outermost turns count:

    >>> implied_levels(np.array([0, 1] * 4), np.ones(8, int), 0.0).astype(int).tolist()
    [0, 0, 1, 1, 1, 1, 0, 0]
    """
    end = np.cumsum(hours)
    gain = accumulated(self_discharge, hours)
    corners = [0]
    for candidate in range(1, len(step) - 1):
        after = np.arange(candidate + 1, min(candidate + 1 + _NEIGHBOURS, len(step)))
        others = np.append(corners[-_NEIGHBOURS:], after)
        is_near = (
            remaining(self_discharge, abs(end[others] - end[candidate])) >= _LEAST_KEPT
        )
        others = others[is_near]
        if len(others) < 2 or not others[0] < candidate < others[-1]:
            corners.append(candidate)
            continue
        span = np.arange(others[0], others[-1] + 1)
        kinds, kind = np.unique(step[span], return_inverse=True)
        path = np.zeros((len(kinds), len(span)))
        growth = remaining(self_discharge, end[candidate] - end[span])
        path[kind, span - span[0]] = gain[span] * growth
        path = path.cumsum(axis=1)
        if not _surround_origin(
            path[:, others - span[0]] - path[:, [candidate - span[0]]]
        ):
            corners.append(candidate)
    return ~np.isin(np.arange(len(step)), [*corners, len(step) - 1])


def _surround_origin(points: Floats) -> bool:
    """Return whether the origin is a weighted mean of the columns of `points`."""
    system = np.vstack([points / abs(points).sum(axis=0), np.ones(points.shape[1])])
    wanted = np.append(np.zeros(len(points)), 1)
    try:
        return nnls(system, wanted, maxiter=30 * points.shape[1])[1] < _ROUNDING
    except RuntimeError:  # its iterations ran out, and keeping a limit is always safe
        return False
