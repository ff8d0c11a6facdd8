"""Weigh the bounds in the barrier, so that the central path allows long steps.

A storage has a level wherever the step changes, but only one flow for each step. With
10 steps, its thousands of limits have 10 degrees of freedom between them. Each limit
pushes the central path away from itself, so together they bend it, and the steps along
it get short. Lee and Sidford (2014, FOCS) weight each bound by its leverage. Here
that is estimated from how often the flows in a level's balances come back.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...common.arrays import Floats, Ints, largest_in_slices
from ..hours import Hours
from ..presolve.sums import short_equations
from ..program import Program
from .blocks.block import NOTHING, RUNS, Vector
from .blocks.runs import list_bounds
from .blocks.timeless import Timeless
from .workspace import SPARE

_IN_A_CHAIN = 2  # the balances that a level is in
_FIXED = Vector("fixed weights", "bounds")


class Weights(NamedTuple):
    """Names each bound's weight in the barrier. Times `factor`, they average 1."""

    vector: Vector | Floats = NOTHING
    """Without one, all bounds weigh the same."""
    factor: float = 1.0

    @property
    def vectors(self) -> list[Vector]:
        """The vector, if there is one."""
        return [self.vector] if isinstance(self.vector, Vector) else []

    def times(self, amount: float) -> tuple[Vector | Floats, float]:
        """Return the vector, and the factor that makes it average `amount`."""
        return self.vector, float(self.factor * amount)


def fixed_weights(
    each: Callable[..., list[Any]], timeless: Timeless, hours: Hours | None
) -> Weights:
    """Write the weights that hold for the whole solve, with the form's `each`."""
    each(np.copyto, SPARE, 1.0)
    # Beside hours, a step or an investment stands for many. With the weight of one
    # hour it would meet its bounds early, and block the steps.
    factor = np.sqrt(hours.count) if hours else 1
    timeless.whole[SPARE][:] = factor * node_weights(timeless.program)
    bounds, total = np.sum(each(_weigh_bounds, RUNS, SPARE, _FIXED), axis=0)
    return Weights(_FIXED, bounds / total)


def _weigh_bounds(runs: Ints, of_nodes: Floats, weights: Floats) -> tuple[int, float]:
    weights[:] = of_nodes[list_bounds(runs)[0]]
    return len(weights), weights.sum()


def node_weights(program: Program) -> Floats:
    """Return a weight for each column, and then for each row."""
    pattern = program.matrix.astype(bool).astype(float).tocsr()
    balances = pattern[short_equations(program)]
    uses = balances.sum(axis=0)
    repeats = _largest_by_row(balances, uses)
    is_level = uses == _IN_A_CHAIN
    of_column = _largest_by_row(balances.T.tocsr(), _IN_A_CHAIN / repeats).clip(max=1)
    of_column = np.where(is_level, of_column, 1)
    return np.append(of_column, 1 / _largest_by_row(pattern, 1 / of_column))


def _largest_by_row(pattern: sparse.csr_array, values: Floats) -> Floats:
    """Return for each row of `pattern` the largest of its columns' `values`, or 1."""
    return largest_in_slices(values[pattern.indices], pattern.indptr, if_empty=1)
