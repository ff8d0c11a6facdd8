import numpy as np
import pandas as pd
import pytest

from zen_storage_plugin.aggregation.sequence_file import Sequences
from zen_storage_plugin.commands.refine.method.clustering import (
    clustered,
    clustering_features,
)
from zen_storage_plugin.commands.refine.method.learning import Learner
from zen_storage_plugin.commands.refine.method.sensitivities import Sensitivities
from zen_storage_plugin.commands.refine.method.trial import Design

HOURS = 200
WEATHER = np.random.default_rng(0).uniform(size=(HOURS, 4))
AT_A, NO_STORAGE = np.array(["A"] * 4), np.zeros((HOURS, 0))
SERIES = {"A": WEATHER / WEATHER.mean(axis=0) - 1}
ORDINARY = clustered([WEATHER], 12, [])
HOLDS, FAILS, UNPLANNED = Design(100, 101), Design(100, 900), Design(failure="none")


def short_of(column):
    """Return an operation whose price rises steeply with one series."""
    price = WEATHER**8 * (np.arange(4) == column)
    return Sensitivities(WEATHER, price, AT_A, NO_STORAGE)


def after(learner, *rounds, designs=(HOLDS, HOLDS)):
    """Return the steps after each round, which is a list of its operations."""
    findings, found = [], []
    for operations, design in zip(rounds, designs, strict=False):
        steps = found[-1] if found else Sequences(ORDINARY)
        findings.append(learner.findings(steps, [design], operations))
        found.append(learner.steps(12, findings))
    return found


def test_dear_hours_get_steps_of_their_own_and_keep_them():
    peaks, rounds = [np.argsort(WEATHER[:, column])[-3:] for column in (0, 1)], []
    for column, hours in enumerate(peaks):
        price = np.ones_like(WEATHER)
        price[hours, column] = 1000
        rounds.append([Sensitivities(WEATHER, price, AT_A, NO_STORAGE)])
    refined = after(Learner({}, []), *rounds)[-1].common
    for sequence, is_shared in ((ORDINARY, True), (refined, False)):
        for hours in peaks:
            others = np.delete(sequence, hours)
            assert np.isin(others, sequence[hours]).any() == is_shared


def test_the_units_of_a_series_do_not_matter():
    found = []
    for units in (1, np.array([1, 1024, 1 / 1024, 4])):
        own = Sensitivities(WEATHER * units, WEATHER**4 / units, AT_A, NO_STORAGE)
        found += after(Learner(SERIES, []), [own])
    assert found[0].common.tolist() == found[1].common.tolist()
    assert found[0].weights["A"] == pytest.approx(found[1].weights["A"], rel=0.01)


def test_a_level_made_of_the_steps_flows_stays_near_the_optimums_level():
    level = np.sin(np.arange(HOURS + 1) / 2)
    stored = np.diff(level) / np.ptp(level)
    optimum = Sensitivities(WEATHER, 0 * WEATHER, AT_A, stored[:, None])
    features = [WEATHER, 0.5 * clustering_features(ORDINARY, [optimum])]

    def drift(*optima):
        sequence = clustered(features, 12, list(optima))
        flows = pd.Series(stored).groupby(sequence).transform("mean")
        return np.ptp(np.cumsum(flows - stored))

    assert drift(optimum) < drift() / 2


def test_hours_that_charge_and_hours_that_discharge_part_ways():
    stored = np.random.default_rng(1).choice([-1.0, 1], size=(HOURS, 1))
    operation = Sensitivities(WEATHER, short_of(0).price, AT_A, stored)
    [steps] = after(Learner({}, []), [operation])
    for sequence, is_mixed in ((ORDINARY, True), (steps.common, False)):
        kinds = pd.Series(stored[:, 0]).groupby(sequence).transform("nunique")
        assert ((kinds > 1).mean() > 0.1) == is_mixed


def test_steps_stay_if_no_price_varies():
    flat = Sensitivities(WEATHER, np.ones_like(WEATHER), AT_A, NO_STORAGE)
    [steps] = after(Learner(SERIES, []), [flat])
    assert steps.common.tolist() == ORDINARY.tolist()


def test_a_nodes_quantities_give_the_prices_of_its_series():
    series = SERIES["A"][:, :2]
    quantity = np.transpose([7 + 3 * series[:, 0], series @ [1, -2], series[:, 1]])
    found = Sensitivities(quantity, WEATHER[:, :3], np.array([*"AAB"]), NO_STORAGE)
    expected = WEATHER[:, :2] @ [[3, 0], [1, -2]]
    assert found.price_of(series, "A") == pytest.approx(expected, abs=1e-5)
    assert not found.price_of(series, "C").any()


def test_weights_ease_if_no_design_meets_them_and_sharpen_if_designs_keep_failing():
    def spread(second):
        learner, designs = Learner(SERIES, []), (FAILS, second)
        return after(learner, [short_of(0)], [], designs=designs)[1].weights["A"].std()

    assert 0 < spread(UNPLANNED) < spread(HOLDS) < spread(FAILS)


def test_weights_that_buy_too_much_are_softened_and_still_keep_the_totals():
    designs = FAILS, Design(105, 103), FAILS, FAILS
    rounds = [short_of(0)], [short_of(1)], [short_of(2)], [short_of(3)]
    first, softer, between, anew = after(Learner(SERIES, []), *rounds, designs=designs)
    assert first.common.tolist() == softer.common.tolist() == between.common.tolist()
    assert anew.common.tolist() != first.common.tolist()
    spreads = [each.weights["A"].std() for each in (softer, between, first)]
    assert 0 < spreads[0] < spreads[1] < spreads[2]
    hours, weights = softer.common, softer.weights["A"]
    means = np.bincount(hours, weights * WEATHER[:, 0]) / np.bincount(hours, weights)
    assert means[hours].sum() == pytest.approx(WEATHER[:, 0].sum(), rel=5e-4)
