"""Steps past the bounds that block them, against sums worked out on paper."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from zen_storage_plugin.solver.barrier.form import Form
from zen_storage_plugin.solver.barrier.iterate import Iterate
from zen_storage_plugin.solver.barrier.long_steps import lengthened
from zen_storage_plugin.solver.barrier.residuals import Residuals
from zen_storage_plugin.solver.barrier.team import Team
from zen_storage_plugin.solver.barrier.workspace import Workspace
from zen_storage_plugin.solver.program import Program

PAIRS = 1000


def step(falling, gap=1.0):
    """All slacks and multipliers are 1, and some slacks would be 0 after a fifth."""
    one, zeros = np.ones(1), np.zeros(PAIRS)
    matrix = sparse.csc_array(np.ones((1, PAIRS)))
    program = Program(zeros, matrix, one, one, zeros, zeros + np.inf)
    point = Iterate(np.zeros(PAIRS + 1), zeros + 1, zeros + 1)
    change = np.where(np.arange(PAIRS) < falling, -5.0, 0)
    direction = Iterate(np.zeros(PAIRS + 1), change, zeros.copy())
    with Team(1) as team:
        form, strict = Form(program, team), np.array([0.19, 1])
        residuals = replace(Residuals.at(form, point), gap=gap)
        lengths = lengthened(form, point, direction, strict, residuals, np.zeros(0))
        return lengths, point.moved(form, direction, *lengths)


def test_a_few_bounds_are_passed_until_their_debt_is_worth_its_share_of_the_gap():
    # Two debts of 5 * length - 0.9 may be worth 2 of the 1000 products.
    lengths, after = step(falling=2)
    assert lengths == pytest.approx([0.38, 1])
    assert after.slack[:2] == pytest.approx(0.5, rel=0.01)
    assert (after.slack[2:] == 1).all()
    assert (after.multiplier == 1).all()


def test_many_bounds_block_the_step_as_always():
    lengths, after = step(falling=500)
    assert lengths == pytest.approx([0.19, 1])
    assert after.slack[:500] == pytest.approx(0.05)


def test_the_largest_debt_falls_with_the_gap():
    lengths, after = step(falling=2, gap=1e-4)
    assert lengths == pytest.approx([1.1 / 5, 1])
    assert after.slack[:2] == pytest.approx(0.1)


def test_a_vector_is_handed_out_again_only_when_no_part_of_it_is_held():
    workspace = Workspace()
    part = workspace.unused(9)[:3]
    address, other = part.ctypes.data, workspace.unused(9)
    assert not np.shares_memory(part, other)
    del part
    assert workspace.unused(9).ctypes.data == address
