"""Weigh the bounds in the barrier, so that the central path allows long steps.

A storage has a level wherever the step changes, but only one flow for each step. With
10 steps, its thousands of limits have 10 degrees of freedom between them. Each limit
pushes the central path away from itself, so together they bend it, and the steps along
it get short. Lee and Sidford (2014, FOCS) weight each bound by its leverage. Here
that is estimated from how often the flows in a level's balances come back.
"""

import numpy as np
from scipy import sparse

from ...common.arrays import Floats, largest_in_slices
from ..presolve.sums import short_equations
from ..program import TIMELESS, Program

_IN_A_CHAIN = 2  # the balances that a level is in


def node_weights(program: Program) -> Floats:
    """Return a weight for each column, and then for each row."""
    pattern = program.matrix.astype(bool).astype(float).tocsr()
    balances = pattern[short_equations(program)]
    uses = balances.sum(axis=0)
    repeats = _largest_by_row(balances, uses)
    is_level = uses == _IN_A_CHAIN
    of_column = _largest_by_row(balances.T.tocsr(), _IN_A_CHAIN / repeats).clip(max=1)
    of_column = np.where(is_level, of_column, 1)
    weights = np.append(of_column, 1 / _largest_by_row(pattern, 1 / of_column))
    if (hours := program.hours) is not None:
        # Beside hours, a step or an investment stands for many. With the weight of one
        # hour it would meet its bounds early, and block the steps.
        weights[hours.place == TIMELESS] *= np.sqrt(hours.count)
    return weights


def _largest_by_row(pattern: sparse.csr_array, values: Floats) -> Floats:
    """Return for each row of `pattern` the largest of its columns' `values`, or 1."""
    return largest_in_slices(values[pattern.indices], pattern.indptr, if_empty=1)
