"""The weights of hard bounds and hours in the barrier."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from zen_storage_plugin.solver.barrier.form import BarrierForm
from zen_storage_plugin.solver.barrier.iterate import Iterate
from zen_storage_plugin.solver.barrier.kernels.team import ThreadTeam
from zen_storage_plugin.solver.hours import Hours
from zen_storage_plugin.solver.program import Program

# A capacity, and two hours with two columns each, that share one equation.
HOURS = Hours(2, 2, np.array([TIMELESS, 0, 1, 2, 3, TIMELESS], np.int32))


def weights_after(products, hours=None, present=(1, 1, 1, 1, 1)):
    """Return the weights, given each bound's product in the predictor, and now."""
    one, ones = np.ones(1), np.ones(5)
    matrix = sparse.csc_array([ones])
    program = Program(ones, matrix, one, one, 0 * ones, np.inf * ones)
    with ThreadTeam(1) as team:
        form = BarrierForm(replace(program, hours=hours), team)
        predictor = Iterate(np.zeros(6), np.array(products, float), ones)
        point = Iterate(np.zeros(6), np.array(present, float), ones)
        return bound_weights(form, point, predictor)


@pytest.mark.parametrize("hours", [None, HOURS])
@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_the_bounds_share_their_weight_by_how_far_they_would_overshoot(unit, hours):
    products = np.array([5, -1000, -32, -1, 5])
    weights = weights_after(unit * products, hours, unit * np.ones(5))
    assert weights == pytest.approx(weights_after(products, hours))
    assert weights[1] > weights[2] > weights[3] > weights[4] > 0
    assert weights.mean() == pytest.approx(1)


def test_a_bound_counts_for_more_in_a_hard_hour():
    products = [5, -1000, 5, -1, 5]
    alone, in_hours = weights_after(products), weights_after(products, HOURS)
    assert alone[2] == alone[4]
    assert in_hours[2] > 2 * in_hours[4]


def test_a_bound_keeps_some_of_its_present_weight():
    weights = weights_after([-1] * 5, present=[1, 1024, 1, 1, 1])
    assert weights[1] / weights[2] == pytest.approx(32)


def test_without_a_hard_bound_all_weigh_the_same():
    weights = weights_after([9, 1, 0, 5, 2], present=[1, 1024, 1, 1, 1])
    assert weights.tolist() == [1] * 5


def test_an_hour_keeps_some_of_its_present_weight():
    """Each bound keeps the root of its own product, and of its hour's to the 0.3."""
    weights = weights_after([0, -1, 0, -1, 0], HOURS, present=[1, *[2**20] * 2, 1, 1])
    assert weights[2] / weights[4] == pytest.approx(2**10 * 2**3)


def test_the_hours_take_no_weight_from_a_timeless_bound():
    """The hours' factors average 1, and a weight goes with the root of its factor."""
    weights = weights_after([0, -1000, 0, -1, 0], HOURS)
    assert weights[0] ** 2 == pytest.approx((weights[2] ** 2 + weights[4] ** 2) / 2)
