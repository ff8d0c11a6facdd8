import numpy as np
import pandas as pd
import pytest

from zen_storage_plugin.refinement.clustering import clustered, clustering_features
from zen_storage_plugin.refinement.lessons import Method
from zen_storage_plugin.refinement.sensitivities import Sensitivities
from zen_storage_plugin.refinement.trial import Design

HOURS = 200
WEATHER = np.random.default_rng(0).uniform(size=(HOURS, 4))
AT_A, NO_STORAGE = np.array(["A"] * 4), np.zeros((HOURS, 0))
SERIES = {"A": WEATHER / WEATHER.mean(axis=0) - 1}
ORDINARY = clustered([WEATHER], 12, [])
FAILS, HOLDS, UNPLANNED = Design(100, 900), Design(100, 101), Design(failure="none")
CAUTIOUS = Design(100, 97)


def short_of(column):
    """Return an operation whose price rises steeply with one series."""
    price = WEATHER**8 * (np.arange(4) == column)
    return Sensitivities(WEATHER, price, AT_A, NO_STORAGE)


def after(method, *rounds):
    """Return the steps after each round, which is its designs and their operations."""
    lessons, found = [], []
    for designs, operations in rounds:
        sequence = found[-1].common if found else ORDINARY
        lessons.append(method.lesson(sequence, designs, operations))
        found.append(method.steps(12, lessons))
    return found


def test_dear_hours_get_steps_of_their_own_and_keep_them():
    peaks, rounds = [np.argsort(WEATHER[:, column])[-3:] for column in (0, 1)], []
    for column, hours in enumerate(peaks):
        price = np.ones_like(WEATHER)
        price[hours, column] = 1000
        rounds.append(([FAILS], [Sensitivities(WEATHER, price, AT_A, NO_STORAGE)]))
    refined = after(Method(WEATHER, {}, []), *rounds)[-1].common
    for sequence, is_shared in ((ORDINARY, True), (refined, False)):
        for hours in peaks:
            others = np.delete(sequence, hours)
            assert np.isin(others, sequence[hours]).any() == is_shared


def test_the_units_of_a_series_do_not_matter():
    found = []
    for units in (1, np.array([1, 1024, 1 / 1024, 4])):
        own = Sensitivities(WEATHER * units, WEATHER**4 / units, AT_A, NO_STORAGE)
        found += after(Method(WEATHER * units, SERIES, []), ([FAILS], [own]))
    assert found[0].common.tolist() == found[1].common.tolist()
    assert found[0].weights["A"] == pytest.approx(found[1].weights["A"], rel=0.01)


def test_a_level_made_of_the_steps_flows_stays_near_the_optimums_level():
    level = np.sin(np.arange(HOURS + 1) / 2)
    stored = np.diff(level) / np.ptp(level)
    optimum = Sensitivities(WEATHER, 0 * WEATHER, AT_A, stored[:, None])
    features = [WEATHER, clustering_features(WEATHER, ORDINARY, [optimum], 3)]

    def drift(*optima):
        sequence = clustered(features, 12, list(optima))
        flows = pd.Series(stored).groupby(sequence).transform("mean")
        return np.ptp(np.cumsum(flows - stored))

    assert drift(optimum) < drift() / 2


def test_storage_leads_the_steps_only_where_weights_show_the_scarce_hours():
    stored = np.random.default_rng(1).normal(size=(HOURS, 1))
    own = Sensitivities(WEATHER, short_of(0).price, AT_A, stored)

    def merged_flows(by_node):
        [steps] = after(Method(WEATHER, by_node, []), ([FAILS], [own]))
        return pd.Series(stored[:, 0]).groupby(steps.common).transform("var").mean()

    assert merged_flows(SERIES) < merged_flows({}) / 2


def test_a_nodes_quantities_give_the_prices_of_its_series():
    series = SERIES["A"][:, :2]
    quantity = np.transpose([7 + 3 * series[:, 0], series @ [1, -2], series[:, 1]])
    found = Sensitivities(quantity, WEATHER[:, :3], np.array([*"AAB"]), NO_STORAGE)
    expected = WEATHER[:, :2] @ [[3, 0], [1, -2]]
    assert found.price_of(series, "A") == pytest.approx(expected, abs=1e-5)
    assert not found.price_of(series, "C").any()


@pytest.mark.parametrize(
    ("designs", "by_node", "stays"),
    [
        ([HOLDS, HOLDS], SERIES, True),
        ([HOLDS, FAILS], SERIES, False),
        ([HOLDS, UNPLANNED], SERIES, False),
        ([HOLDS, HOLDS], {}, False),
        ([CAUTIOUS, CAUTIOUS], SERIES, False),
        ([CAUTIOUS, HOLDS], SERIES, True),
    ],
)
def test_steps_stay_if_weights_can_mend_every_scenario(designs, by_node, stays):
    rounds = ([HOLDS, HOLDS], [short_of(0)]), (designs, [short_of(1)])
    second, third = after(Method(WEATHER, by_node, []), *rounds)
    assert not np.array_equal(second.common, ORDINARY)
    assert np.array_equal(third.common, second.common) is stays


@pytest.mark.parametrize(
    ("design", "share"), [(UNPLANNED, 0.5), (CAUTIOUS, 0.8), (FAILS, 2)]
)
def test_the_weights_aim_lower_if_too_strong_and_higher_if_too_weak(design, share):
    def shown(design):
        rounds = ([FAILS], [short_of(0)]), ([design], [])
        steps = after(Method(WEATHER, SERIES, []), *rounds)[-1]
        price = pd.Series(short_of(0).price[:, 0]).groupby(steps.common)
        return price.transform("mean") @ (WEATHER[:, 0] * (steps.weights["A"] - 1))

    assert shown(HOLDS) > 0
    assert shown(design) == pytest.approx(share * shown(HOLDS), rel=0.1)
