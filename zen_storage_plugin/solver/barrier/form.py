"""A program as the barrier sees it.

Columns and rows are treated alike, as nodes, the columns first. A node has a value,
`x[j]` or `(A @ x)[i]`. An equation fixes that value; otherwise it has up to two bounds,

    sign * (value - bound) = slack >= 0,

each with a slack and a multiplier of its own, so that no start need be feasible.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...common.arrays import Floats
from ..program import TIMELESS, Program
from .kernels.compiled import kernel
from .kernels.team import ThreadTeam, Workspace
from .tuning import tuning_for
from .weights import node_weights


# Indices are unsigned, which spares the compiled loops a test for negative ones.
class Entries(NamedTuple):
    """The matrix's entries, listed for each column and then for each row."""

    start: np.ndarray
    other: np.ndarray
    value: Floats


class Bounds(NamedTuple):
    """All finite bounds, each as `sign * (value of node - bound) >= 0`."""

    node: np.ndarray
    sign: np.ndarray
    bound: Floats
    start: np.ndarray
    """With `start[k + 1]`, the range of node k's bounds."""


class BarrierForm:
    """Holds a program's entries and bounds by node, and the threads that work on it."""

    def __init__(self, program: Program, team: ThreadTeam) -> None:
        self.team, self.workspace, self.offset = team, Workspace(), program.offset
        self.columns, self.tuning = len(program.cost), tuning_for(program)
        # A row without bounds becomes the equation 0 = 0.
        binds = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
        self.hours, self.coupling = program.hours, _symmetric(program.matrix, binds)
        self.entries = Entries(
            self.coupling.indptr.view(f"u{self.coupling.indptr.itemsize}"),
            self.coupling.indices.astype(np.int32, copy=False).view(np.uint32),
            self.coupling.data,
        )
        lower = np.concatenate([program.lower, np.where(binds, program.row_lower, 0)])
        upper = np.concatenate([program.upper, np.where(binds, program.row_upper, 0)])
        self.is_column = np.arange(len(lower)) < self.columns
        self.is_equation = ~self.is_column & (lower == upper)
        self.is_inequality = ~self.is_column & ~self.is_equation
        self.goal = np.where(self.is_equation, lower, 0)
        """What `coupling @ (x, y)` must be: the costs, and the equations' sides."""
        self.goal[: self.columns] = program.cost

        self.bounds = _finite_bounds(lower, upper, self.is_equation)
        node = self.bounds.node
        self.weights = np.zeros(0)
        """Each bound's weight in the barrier, 1 on average. Empty stands for ones."""
        if self.tuning.weighs_bounds and len(node):
            self.weights = node_weights(program)[node]
            self.weights /= self.weights.mean()
        self.weight_by_hour: np.ndarray = np.zeros(1)
        self.hour_of_bound = np.zeros(0, np.uint32)
        """The hour after the last stands for none. Without hours, none is listed."""
        if (hours := program.hours) is not None:
            place = hours.place[node]
            hour = np.where(place == TIMELESS, hours.count, place // hours.families)
            self.hour_of_bound = hour.astype(np.uint32)
            self.weight_by_hour = np.bincount(
                hour, self.weights if len(self.weights) else None, hours.count + 1
            )
        self.is_free = self.is_column & (np.diff(self.bounds.start) == 0)

    def for_nodes(self, name: str) -> Floats:
        """Return the workspace's vector of that name, with an entry for each node."""
        return self.workspace.vector(name, len(self.goal))

    def for_bounds(self, name: str) -> Floats:
        """Return the workspace's vector of that name, with an entry for each bound."""
        return self.workspace.vector(name, len(self.bounds.node))


def _finite_bounds(lower: Floats, upper: Floats, is_equation: np.ndarray) -> Bounds:
    limits = np.stack([lower, upper], axis=1)
    exists = np.isfinite(limits) & ~is_equation[:, None]
    places = np.flatnonzero(exists)
    start = np.zeros(len(lower) + 1, np.uint32)
    start[1:] = np.cumsum(exists, dtype=np.uint32)[1::2]
    sign = np.where(places & 1, np.int8(-1), np.int8(1))
    return Bounds((places >> 1).astype(np.uint32), sign, limits.take(places), start)


def _symmetric(matrix: sparse.csc_array, binds: np.ndarray) -> sparse.csr_array:
    """Return `[[0, A'], [A, 0]]` for the rows that bind, with few copies of `A`."""
    if not binds.all():
        matrix = (sparse.diags_array(binds.astype(float)) @ matrix).tocsc()
    by_rows, size = matrix.tocsr(), sum(matrix.shape)
    kind = sparse.get_index_dtype(maxval=max(2 * matrix.nnz, size))
    lengths = np.concatenate([[0], np.diff(matrix.indptr), np.diff(by_rows.indptr)])
    index = np.concatenate(
        [matrix.indices + matrix.shape[1], by_rows.indices], dtype=kind
    )
    values = np.append(matrix.data, by_rows.data)
    return sparse.csr_array((values, index, lengths.cumsum(dtype=kind)), (size, size))


@kernel
def span(start: np.ndarray, node: int) -> range:
    """Return the places of a node's entries or bounds, given their `start`."""
    return range(np.uint64(start[node]), np.uint64(start[1:][node]))
