import numpy as np
import pytest

from zen_storage_plugin.refinement.weighting import (
    plain_means_fall_short,
    scarcity,
    weights,
)


@pytest.mark.parametrize(
    ("gaps", "falls_short"),
    [
        ([9], False),
        ([9, 3], True),
        ([9, 0.9], False),
        ([9, 0.9, 0.6], True),
        ([9, 0.9, 0.4], False),
        ([9, 0.02, *[0.5] * 12], False),
        ([9, 0.025, *[0.5] * 5], False),
        ([9, 0.025, *[0.5] * 6], True),
    ],
)
def test_plain_means_stay_while_they_make_progress(gaps, falls_short):
    assert plain_means_fall_short(gaps) is falls_short


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_scarcity_is_each_nodes_bill_over_its_planned_one(unit):
    # Node 0 has two demands, with means 2 and 1; node 1 has one; node 2 has none.
    demand = np.array([[1, 3], [1, 1], [5, 5]])
    hourly = unit * np.array([[-4, 30], [10, 20], [2, 0]])
    planned = unit * np.array([[1, 3], [6, 6], [2, 2]])
    found = scarcity(hourly, planned, demand, np.array([0, 0, 1]), 3)
    np.testing.assert_allclose(found, [[1, 8], [1, 0], [1, 4]])
    assert not scarcity(hourly, 0 * planned, demand, np.array([0, 0, 1]), 3).any()


def test_rounds_multiply_the_weights():
    rounds = [np.array([[3, 15, 3]]), np.array([[0, 8, 1]])]
    assert weights(rounds).tolist() == [[1, 6, 1.41]]


def test_a_known_optimum_gives_the_first_weights():
    at_optimum = np.array([[0, 1, 3]])
    assert weights([], at_optimum).tolist() == [[1, 2, 4]]
    # Sixteen times the optimum's 1 + p doubles a weight, and less than it does nothing.
    assert weights([np.array([[0, 31, 0]])], at_optimum).tolist() == [[1, 4, 4]]
