"""Capacities that rounding has put beyond a diffusion limit, worked out on paper."""

import numpy as np

from zen_storage_plugin.common.status import Status
from zen_storage_plugin.hourly.pathway.reachable import within_reach
from zen_storage_plugin.hourly.repeating import Repeating, as_values
from zen_storage_plugin.solver.program import Solution
from zen_storage_plugin.solver.scaling import Scaling


def test_a_capacity_is_lowered_to_what_its_growth_allows():
    """A plant of at most 2 GW may grow by half, and the hours need all of that."""
    program = Repeating(
        hours=2,
        timed_row=np.array([False, True]),  # second <= 1.5 first, output <= second
        timed_column=np.array([False, False, True]),  # first, second, output
        row=np.array([0, 0, 1, 1]),
        column=np.array([1, 0, 2, 1]),
        lag=np.zeros(4, int),
        entry=as_values([1.0, -1.5, 1.0, -1.0]),
        row_lower=as_values([-np.inf] * 2),
        row_upper=as_values([0.0] * 2),
        lower=as_values([0.0] * 3),
        upper=as_values([2.0, np.inf, np.inf]),
        cost=as_values([0.0] * 3),
        integer=np.zeros(3, bool),
    )
    rounded = Solution(
        Status.OPTIMAL, "", as_values([2.0, 3 + 1e-6, np.array([1.0, 3])])
    )
    units = Scaling(np.full(3, 4.0), np.full(2, 0.25), 1.0)
    reached = within_reach(rounded, program, ~program.timed_column, units)
    assert 3 - 1e-7 < reached.primal[1] < 3
