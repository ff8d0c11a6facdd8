"""Steps past the bounds that block them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from zen_storage_plugin.hourly.repeating import Repeating, as_values
from zen_storage_plugin.hourly.solve import Solver
from zen_storage_plugin.solver.barrier.form import BarrierForm
from zen_storage_plugin.solver.barrier.iterate import Point
from zen_storage_plugin.solver.barrier.kernels.team import ThreadTeam
from zen_storage_plugin.solver.barrier.long_steps import lengthened
from zen_storage_plugin.solver.barrier.residuals import Residuals
from zen_storage_plugin.solver.options import SolverOptions
from zen_storage_plugin.solver.program import Program

from ..support.programs import filled

PAIRS = 1000


def step(falling, gap=1.0):
    """All slacks and multipliers are 1, and some slacks would be 0 after a fifth."""
    one, zeros = np.ones(1), np.zeros(PAIRS)
    matrix = sparse.csc_array(np.ones((1, PAIRS)))
    program = Program(zeros, matrix, one, one, zeros, zeros + np.inf)
    change = np.where(np.arange(PAIRS) < falling, -5.0, 0)
    with ThreadTeam(1) as team:
        form, strict = BarrierForm(program, team), np.array([0.19, 1])
        point = filled(form, Point.named("point"), 0, 1, 1)
        direction = filled(form, Point.named("direction"), 0, change, 0)
        residuals = replace(Residuals.at(form, point), gap=gap)
        lengths = lengthened(form, point, direction, strict, residuals, form.weights)
        direction.step_from(form, point, *lengths)
        return lengths, direction.of(form.timeless.blocks[0])


def test_a_few_bounds_are_passed_and_their_slacks_stay_positive():
    lengths, after = step(falling=2)
    assert lengths[0] > 0.2
    assert (after.slack[:2] > 0).all()
    assert (after.slack[2:] == 1).all()
    assert (after.multiplier == 1).all()


def test_many_bounds_block_the_step_as_always():
    lengths, after = step(falling=500)
    assert lengths == pytest.approx([0.19, 1])
    assert after.slack[:500] == pytest.approx(0.05)


def test_a_bound_is_passed_by_less_as_the_gap_closes():
    early, late, last = (step(falling=2, gap=gap)[0][0] for gap in (1, 1e-5, 1e-12))
    assert early > late > last
    assert last == pytest.approx(0.2, abs=1e-4)


def test_long_steps_reach_the_optimum_of_many_hours(monkeypatch):
    """The cheapest mix of a base plant and a peaker follows from the duration curve."""
    hours, gains = 17_000, []
    demand = np.random.default_rng(0).lognormal(0, 0.5, hours)
    program = Repeating(
        hours,
        timed_row=np.ones(3, bool),  # the balance, and each plant's limit
        timed_column=np.array([True, True, False, False]),  # outputs, and sizes
        row=np.array([0, 0, 1, 1, 2, 2]),
        column=np.array([0, 1, 0, 2, 1, 3]),
        lag=np.zeros(6, int),
        entry=as_values([1.0, 1.0, 1.0, -1.0, 1.0, -1.0]),
        row_lower=as_values([demand, -np.inf, -np.inf]),
        row_upper=as_values([demand, 0.0, 0.0]),
        lower=as_values([0.0] * 4),
        upper=as_values([np.inf] * 4),
        cost=as_values([1.0, 3.0, 9000.0, 1000.0]),
        integer=np.zeros(4, bool),
    )

    def watched(form, point, direction, plain, *rest):
        longer = lengthened(form, point, direction, plain, *rest)
        gains.append(max(longer - plain))
        return longer

    monkeypatch.setattr("zen_storage_plugin.solver.barrier.step.lengthened", watched)
    answer = Solver(SolverOptions()).solve(program)
    base = np.sort(demand)[-4000]  # from 4000 hours on, fuel outweighs the investment
    fuel = demand.sum() + 2 * (demand - base).clip(min=0).sum()
    cost = fuel + 9000 * base + 1000 * (demand.max() - base)
    assert answer.solver == "barrier"
    assert program.objective(answer.primal) == pytest.approx(cost)
    assert max(gains) > 0
