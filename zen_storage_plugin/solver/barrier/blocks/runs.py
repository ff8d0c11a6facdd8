"""List a block's nodes in runs, so that loops over them need no index for each node.

A *run* is some consecutive nodes of one kind, which all have a lower bound or none, and
all an upper bound or none. The vectors of bounds have a run's lower bounds, then its
upper ones, and then the next run's.
"""

import numpy as np

from ....common.arrays import Ints
from ..kernels.compiled import kernel

COLUMN, FIXED_COLUMN, INEQUALITY, EQUATION, IDLE_ROW = range(5)
"""The kinds of node. Fixed columns and idle rows keep their values throughout."""
_FIRST, _STOP, _KIND, _BOUNDS = range(4)  # a run's fields; three follow for its bounds
_LONGEST = 1024  # so that a run stays in the first cache from one loop to the next


def find_runs(kind: np.ndarray, has_lower: np.ndarray, has_upper: np.ndarray) -> Ints:
    """Return a table with a row for each run."""
    begins = np.diff(4 * kind + 2 * has_upper + has_lower, prepend=-1) != 0
    begins[::_LONGEST] = True
    first = np.flatnonzero(begins)
    length = np.diff(first, append=len(kind))
    of_lower, of_upper = length * has_lower[first], length * has_upper[first]
    end = np.cumsum(of_lower + of_upper)
    bounds = end - of_upper - of_lower, end - of_upper, end
    return np.stack([first, first + length, kind[first], *bounds], axis=1)


def count_bounds(runs: Ints) -> int:
    """Return the number of bounds in all runs."""
    return int(runs[:, -1].max(initial=0))


def kinds_of_nodes(runs: Ints) -> np.ndarray:
    """Return each node's kind."""
    return np.repeat(runs[:, _KIND].astype(np.int8), runs[:, _STOP] - runs[:, _FIRST])


def list_bounds(runs: Ints) -> tuple[Ints, np.ndarray]:
    """Return each bound's node, and its sign: 1 for a lower and -1 for an upper one."""
    lengths = np.diff(runs[:, _BOUNDS:]).ravel()
    shifts = (runs[:, _FIRST, None] - runs[:, _BOUNDS:-1]).ravel()
    node = np.repeat(shifts, lengths) + np.arange(lengths.sum())
    return node, np.repeat(np.tile(np.array([1, -1], np.int8), len(runs)), lengths)


@kernel
def nodes_of(run: Ints) -> tuple[slice, int]:
    """Return the places of a run's nodes, and their kind."""
    return slice(run[_FIRST], run[_STOP]), run[_KIND]


@kernel
def all_bounds_of(run: Ints) -> slice:
    """Return the places of a run's lower and upper bounds together."""
    return slice(run[_BOUNDS], run[_BOUNDS + 2])


@kernel
def bounds_of(run: Ints, side: int) -> tuple[slice, float]:
    """Return the places and the sign of a run's lower (0) or upper (1) bounds."""
    return slice(run[_BOUNDS + side], run[_BOUNDS + side + 1]), 1.0 - 2 * side
