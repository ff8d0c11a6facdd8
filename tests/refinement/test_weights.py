import numpy as np
import pandas as pd
import pytest

from zen_storage_plugin.commands.refine.method.weights import (
    weights_of_hours,
)


def step_means(series, sequence, weights):
    """By hour, the weighted mean of its step."""
    sums = pd.DataFrame(series * weights[:, None]).groupby(sequence).transform("sum")
    return sums.div(
        pd.Series(weights).groupby(sequence).transform("sum"), axis=0
    ).values


def scaled(series):
    return series / series.mean(axis=0) - 1


@pytest.mark.parametrize("seed", range(30))
def test_no_prices_can_move_the_totals(seed):
    random = np.random.default_rng(seed)
    hours, steps, count = 300, random.integers(1, 40), random.integers(1, 12)
    series = random.uniform(size=(hours, count)) ** random.uniform(1, 6, count)
    series[:, -1] += series[:, 0] * random.choice([0, 1000])  # nearly the same series
    sequence = random.permutation(hours) % steps
    prices = [
        random.normal(size=count) * series[:, :1] ** random.choice([1, 10, 40])
        for _ in range(random.integers(1, 20))
    ]
    share = random.choice([1, 8, 2**14])  # the last after 15 rounds that all fail
    weights = weights_of_hours(sequence, scaled(series), prices, share)
    assert weights.min() > 0
    totals = step_means(series, sequence, weights).sum(axis=0)
    assert totals == pytest.approx(series.sum(axis=0), rel=0.0005)


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
@pytest.mark.parametrize("share", [1, 0.5])
def test_the_plentiful_step_makes_up_for_the_scarce_one(unit, share):
    # At prices of 1 and 4, the first step's demand costs as much as 9.6 in both hours
    # would. What its mean of 9 gains, the second step's mean of 3 must give up.
    demand, sequence = np.array([[8.0], [10], [1], [5]]), np.array([0, 0, 1, 1])
    price = unit * np.array([[1.0], [4], [0], [0]])
    weights = weights_of_hours(sequence, scaled(demand), [price], share)
    gained, lost = step_means(demand, sequence, weights)[::2, 0] - [9, 3]
    assert gained == pytest.approx(-lost, abs=0.003)
    assert 0.3 * share < gained < 0.6 * share


def test_the_steps_come_to_show_the_hourly_bill_of_designs_that_keep_failing():
    random = np.random.default_rng(0)
    series, sequence = random.uniform(size=(400, 3)), np.arange(400) // 20
    prices = []
    for design in range(4):  # each is short in its own steps, when one series is high
        is_short = (sequence // 2 == design) * series[:, design % 3] ** 3
        prices.append(np.outer(is_short, np.arange(3) == design % 3))

    def shown(failures):
        weights = weights_of_hours(sequence, scaled(series), prices * failures, 1)
        means = step_means(series, sequence, weights)
        return np.array([(own * means).sum() / (own * series).sum() for own in prices])

    assert shown(0).max() < 0.8 < shown(1).min()
    assert shown(30) == pytest.approx(1, abs=0.02)


def test_steps_that_hide_nothing_need_no_weights():
    series = scaled(np.array([[1.0], [1], [5], [5]]))
    price = np.array([[1.0], [2], [3], [9]])
    assert set(weights_of_hours(np.array([0, 0, 1, 1]), series, [price], 1)) == {1}
