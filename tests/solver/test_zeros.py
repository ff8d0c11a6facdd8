"""Setting what is unused to exactly 0 must not break a row."""

import numpy as np
import pytest
from scipy import sparse

from zen_storage_plugin.solver.barrier.blocks.block import Vector
from zen_storage_plugin.solver.barrier.form import BarrierForm
from zen_storage_plugin.solver.barrier.kernels.team import ThreadTeam
from zen_storage_plugin.solver.barrier.zeros import Zeros
from zen_storage_plugin.solver.program import Program


@pytest.mark.parametrize(("hours", "stays"), [(1, False), (50, True)])
def test_a_trace_of_a_net_flow_stays_if_a_long_balance_would_miss_it(hours, stays):
    """The columns are a charge, the net flow that it makes, and two levels."""
    matrix = sparse.csc_array([[1.0, -1, 0, 0], [0, hours, 1, -1]])
    lower, sides = np.array([0, -np.inf, 0, 0]), np.zeros(2)
    program = Program(np.zeros(4), matrix, sides, sides, lower, np.full(4, np.inf))
    primal = np.array([6e-8, 6e-8, 0.3, 0.3 + hours * 6e-8])
    with ThreadTeam(1) as team:
        form, vectors = BarrierForm(program, team), list(map(Vector, "abc"))
        now, earlier, answer = (form.timeless.whole[vector][:4] for vector in vectors)
        now[:], earlier[:] = primal, primal * [100, 100, 1, 1]
        assert Zeros(form).settle(*vectors) != stays
    assert answer[0] == 0
    assert (answer[1] != 0) == stays
    assert abs(matrix @ answer).max() < 1e-7
