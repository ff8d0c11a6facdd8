"""The weights of hard bounds and hours in the barrier."""

import numpy as np
import pytest

from zen_storage_plugin.hourly.repeating import Repeating, as_values
from zen_storage_plugin.solver.barrier.form import BarrierForm
from zen_storage_plugin.solver.barrier.hard_bounds import hard_weights
from zen_storage_plugin.solver.barrier.iterate import Point
from zen_storage_plugin.solver.barrier.kernels.team import ThreadTeam

from ..support.programs import in_blocks

# A capacity, and two hours with two columns each, that share one equation.
PROGRAM = Repeating(
    2,
    np.array([False]),
    np.array([False, True, True]),
    *np.array([[0, 0, 0], [0, 1, 2], [0, 0, 0]]),
    *map(as_values, ([1.0] * 3, [1.0], [1.0], [0.0] * 3, [np.inf] * 3, [1.0] * 3)),
    np.zeros(3, bool),
)


def weights_after(products, by_hour=False, present=(1, 1, 1, 1, 1)):
    """Return the weights, given each bound's product in the predictor, and now."""
    # The capacity's block is first. A stretch has both hours of one column together.
    places = [[0], [], [1, 3, 2, 4]] if by_hour else [[0, 1, 2, 3, 4], []]
    point, predictor, found = Point.named("point"), Point.named("predictor"), np.ones(5)

    def fill(iterate, slacks, of_blocks):
        iterate.slack[:] = np.array(slacks)[next(of_blocks)]
        iterate.multiplier[:] = 1

    with ThreadTeam(1) as team:
        form = (
            in_blocks(PROGRAM, team)
            if by_hour
            else BarrierForm(PROGRAM.written_out(), team)
        )
        form.each(fill, point, present, iter(places))
        form.each(fill, predictor, products, iter(places))
        weights = hard_weights(form, point, predictor)
        if weights.vectors:
            found[np.hstack(places).astype(int)] = np.hstack(
                form.each(np.copy, weights.vector)
            )
    return weights.factor * found


@pytest.mark.parametrize("by_hour", [False, True])
@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_the_bounds_share_their_weight_by_how_far_they_would_overshoot(unit, by_hour):
    products = np.array([5, -1000, -32, -1, 5])
    weights = weights_after(unit * products, by_hour, unit * np.ones(5))
    assert weights == pytest.approx(weights_after(products, by_hour))
    assert weights[1] > weights[2] > weights[3] > weights[4] > 0
    assert weights.mean() == pytest.approx(1)


def test_a_bound_counts_for_more_in_a_hard_hour():
    products = [5, -1000, 5, -1, 5]
    alone, in_hours = weights_after(products), weights_after(products, True)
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
    weights = weights_after([0, -1, 0, -1, 0], True, present=[1, *[2**20] * 2, 1, 1])
    assert weights[2] / weights[4] == pytest.approx(2**10 * 2**3)


def test_the_hours_take_no_weight_from_a_timeless_bound():
    """The hours' factors average 1, and a weight goes with the root of its factor."""
    weights = weights_after([0, -1000, 0, -1, 0], True)
    assert weights[0] ** 2 == pytest.approx((weights[2] ** 2 + weights[4] ** 2) / 2)
