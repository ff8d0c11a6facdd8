import numpy as np
import pandas as pd
import pytest

from zen_storage_plugin.refinement.totals import with_true_totals


def step_means(series, sequence, weights):
    """By hour, the weighted mean of its step."""
    sums = pd.DataFrame(series * weights[:, None]).groupby(sequence).transform("sum")
    return sums.div(
        pd.Series(weights).groupby(sequence).transform("sum"), axis=0
    ).values


def scaled(series):
    return series / series.mean(axis=0) - 1


@pytest.mark.parametrize("seed", range(30))
def test_any_weights_can_be_made_to_keep_the_totals(seed):
    random = np.random.default_rng(seed)
    hours, steps, count = 300, random.integers(1, 40), random.integers(1, 12)
    series = random.uniform(size=(hours, count)) ** random.uniform(1, 6, count)
    series[:, -1] += series[:, 0] * random.choice([0, 1000])  # nearly the same series
    sequence = random.permutation(hours) % steps
    logs = random.choice([1, 10, 60]) * series[:, 0] + random.exponential(size=hours)
    weights = with_true_totals(logs, sequence, scaled(series))
    assert weights.min() > 0
    totals = step_means(series, sequence, weights).sum(axis=0)
    assert totals == pytest.approx(series.sum(axis=0), rel=0.005)


def test_the_plentiful_step_makes_up_for_the_scarce_one():
    # The weights raise the first step's mean demand from 9 to 9.8, so the second
    # step's must fall from 3 to about 2.2.
    demand, sequence = np.array([[8.0], [10], [1], [5]]), np.array([0, 0, 1, 1])
    weights = with_true_totals(np.log([1e3, 9e3, 1, 1]), sequence, scaled(demand))
    means = step_means(demand, sequence, weights)[::2, 0]
    assert means[0] == pytest.approx(9.8, abs=1e-3)
    assert means[1] == pytest.approx(2.2, abs=0.06)
