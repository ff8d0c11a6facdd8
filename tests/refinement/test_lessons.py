import numpy as np
import pandas as pd
import pytest

from zen_storage_plugin.refinement.lessons import Lessons
from zen_storage_plugin.refinement.sensitivities import Sensitivities, scarcity
from zen_storage_plugin.refinement.trial import Design, Trial

HOURS = 200
WEATHER = np.random.default_rng(0).uniform(size=(HOURS, 4))
NO_STORAGE = np.zeros((HOURS, 0)), np.zeros(0)
FAILING, HOLDING = Design(100, 200), Design(100, 100)


def taught(lessons, *trials):
    return lessons.after(lessons.steps(12, {}).common, list(trials), [])


def shares_a_step_with_others(lessons, hours):
    sequence = lessons.steps(12, {}).common
    return bool(np.isin(np.delete(sequence, hours), sequence[hours]).any())


def test_dear_hours_get_steps_of_their_own_and_keep_them():
    peaks = [np.argsort(WEATHER[:, column])[-3:] for column in (0, 1)]
    lessons = Lessons.first([WEATHER])
    for column, hours in enumerate(peaks):
        assert shares_a_step_with_others(lessons, hours)
        price = np.ones_like(WEATHER)
        price[hours, column] = 1000
        found = Sensitivities(WEATHER, price, *NO_STORAGE)
        lessons = taught(lessons, Trial(FAILING, found))
    assert not any(shares_a_step_with_others(lessons, hours) for hours in peaks)


def test_the_units_of_a_series_do_not_matter():
    sequences = []
    for units in (1, np.array([1, 1024, 1 / 1024, 4])):
        found = Sensitivities(WEATHER * units, WEATHER**4 / units, *NO_STORAGE)
        lessons = taught(Lessons.first([WEATHER * units]), Trial(FAILING, found))
        sequences.append(lessons.steps(12, {}).common.tolist())
    assert sequences[0] == sequences[1]


def test_a_level_made_of_the_steps_flows_stays_near_the_hourly_level():
    level = np.sin(np.arange(HOURS + 1) / 2)
    stored = np.diff(level) / np.ptp(level)
    found = Sensitivities(WEATHER, 0 * WEATHER, stored[:, None], np.ones(1))
    first = Lessons.first([WEATHER])

    def drift(lessons):
        flows = (
            pd.Series(stored).groupby(lessons.steps(12, {}).common).transform("mean")
        )
        return np.ptp(np.cumsum(flows - stored))

    assert drift(first) > 1
    assert (
        drift(first.with_operations(first.steps(12, {}).common, [found]))
        < drift(first) / 4
    )


def test_scarce_hours_weigh_more_and_most_after_a_design_that_fails():
    prices, ratios = np.where(np.arange(HOURS) == 7, 100.0, 1), []
    series = {"A": WEATHER / WEATHER.mean(axis=0) - 1}
    for design in (HOLDING, FAILING):
        lessons = taught(Lessons.first([WEATHER]), Trial(design, None, {"A": prices}))
        steps = lessons.steps(12, series)
        in_step = steps.weights["A"][steps.common == steps.common[7]]
        ratios.append(steps.weights["A"][7] / np.median(in_step))
    assert 1 < ratios[0] < ratios[1] / 2


@pytest.mark.parametrize(("cost", "stays"), [(100, False), (105, True), (200, False)])
def test_a_design_that_nearly_holds_keeps_its_steps(cost, stays):
    first, series = Lessons.first([WEATHER]), {"A": WEATHER - WEATHER.mean(axis=0)}
    found = Sensitivities(WEATHER, WEATHER**4, *NO_STORAGE)
    after = taught(first, Trial(Design(100, cost), found, {"A": WEATHER[:, 0]}))
    before = first.steps(12, {}).common
    assert np.array_equal(after.steps(12, series).common, before) is stays
    assert not np.array_equal(after.steps(12, {}).common, before), "plain means move on"


def test_weights_with_which_no_design_can_be_planned_are_weakened():
    scarce = Trial(FAILING, None, {"A": WEATHER[:, 0]})
    impossible = Trial(Design(failure="infeasible"))
    before = taught(Lessons.first([WEATHER]), scarce, impossible)
    for trials, share in (((Trial(HOLDING), impossible), 1), ([impossible] * 2, 0.5)):
        after = taught(before, *trials).log_weights["A"]
        assert after == pytest.approx(share * before.log_weights["A"])


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_scarcity_is_each_nodes_bill_over_its_planned_one(unit):
    # Node 0 has two demands, with means 2 and 1; node 1 has one; node 2 has none.
    demand = np.array([[1, 3], [1, 1], [5, 5]])
    hourly = unit * np.array([[-4, 30], [10, 20], [2, 0]])
    planned = unit * np.array([[1, 3], [6, 6], [2, 2]])
    found = scarcity(hourly, planned, demand, np.array([0, 0, 1]), 3)
    np.testing.assert_allclose(found, [[1, 8], [1, 0], [1, 4]])
    assert not scarcity(hourly, 0 * planned, demand, np.array([0, 0, 1]), 3).any()
