"""The weights of the hours in the barrier."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from zen_storage_plugin.solver.barrier.form import BarrierForm
from zen_storage_plugin.solver.barrier.hard_bounds import bound_weights
from zen_storage_plugin.solver.barrier.iterate import Iterate
from zen_storage_plugin.solver.barrier.kernels.team import ThreadTeam
from zen_storage_plugin.solver.program import TIMELESS, Hours, Program


def weights_after(products, has_hours=True, present=None):
    """A capacity and three hours, each with one bound, that share one equation."""
    one, zeros = np.ones(1), np.zeros(4)
    hours = Hours(3, 1, np.array([TIMELESS, 0, 1, 2, TIMELESS], np.int32))
    matrix = sparse.csc_array(np.ones((1, 4)))
    program = Program(
        zeros + 1,
        matrix,
        one,
        one,
        zeros,
        zeros + np.inf,
        hours=hours if has_hours else None,
    )
    with ThreadTeam(1) as team:
        form = BarrierForm(program, team)
        predictor = Iterate(np.zeros(5), np.array(products, float), np.ones(4))
        point = Iterate(np.zeros(5), np.array(present or [1.0] * 4), np.ones(4))
        form.tuning = replace(form.tuning, takes_long_steps=present is not None)
        return bound_weights(form, point, predictor), form.weights


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_the_hours_share_their_weight_by_how_far_they_would_overshoot(unit):
    weights, _ = weights_after(unit * np.array([-1000, -32, -1, 5]))
    assert weights == pytest.approx(weights_after([-1000, -32, -1, 5])[0])
    assert weights[1] > weights[0] == 1 > weights[2] > weights[3]
    assert weights.sum() == pytest.approx(4)
    assert weights.min() > 0


def test_with_long_steps_an_hour_keeps_some_of_its_present_weight():
    weights, _ = weights_after([5, -1, -1, -1], present=[1.0, 1024, 1, 1])
    assert 1024 > weights[1] / weights[2] > 1
    assert weights[2] == pytest.approx(weights[3])
    assert weights.sum() == pytest.approx(4)


@pytest.mark.parametrize(
    ("products", "has_hours"), [([-9, 1, 0, 5], True), ([-9, -32, -1, 5], False)]
)
def test_without_a_hard_hour_the_weights_stay_as_they_are(products, has_hours):
    np.testing.assert_array_equal(*weights_after(products, has_hours))
