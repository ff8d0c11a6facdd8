import numpy as np
import pytest

from zen_storage_plugin.refinement.regrouping import Regrouping
from zen_storage_plugin.refinement.sensitivities import Sensitivities

HOURS = 200
WEATHER = np.random.default_rng(0).uniform(size=(HOURS, 4))


def scarce(column, hours):
    """Prices that are 1, but 1000 in the given hours of one series."""
    price = np.ones_like(WEATHER)
    price[hours, column] = 1000
    return Sensitivities(WEATHER, price)


def shares_a_step_with_others(sequence, hours):
    return bool(np.isin(np.delete(sequence, hours), sequence[hours]).any())


def test_dear_hours_get_steps_of_their_own_and_keep_them():
    peaks = [np.argsort(WEATHER[:, column])[-3:] for column in (0, 1)]
    earlier_features = []
    for column, hours in enumerate(peaks):
        regrouping = Regrouping(WEATHER, earlier_features)
        before = regrouping.sequence(12)
        assert shares_a_step_with_others(before, hours)
        earlier_features.append(
            regrouping.new_features(before, scarce(column, hours), gap=1)
        )
    after = Regrouping(WEATHER, earlier_features).sequence(12)
    assert set(after) == set(range(12))
    assert not any(shares_a_step_with_others(after, hours) for hours in peaks)


def test_the_units_of_a_series_do_not_matter():
    found = Sensitivities(WEATHER, WEATHER**4)
    units = np.array([1, 1024, 1 / 1024, 4])
    sequences = []
    for each in (found, Sensitivities(found.quantity * units, found.price / units)):
        plain = Regrouping(WEATHER, [])
        features = plain.new_features(plain.sequence(12), each, gap=1)
        sequences.append(Regrouping(WEATHER, [features]).sequence(12).tolist())
    assert sequences[0] == sequences[1]


@pytest.mark.parametrize(
    "found",
    [
        Sensitivities(np.zeros((HOURS, 0)), np.zeros((HOURS, 0))),
        Sensitivities(WEATHER, np.ones_like(WEATHER)),
        Sensitivities(0.1 * (np.arange(HOURS) % 3)[:, None], WEATHER[:, :1]),
    ],
    ids=["no_series", "flat_prices", "exact_means"],
)
def test_nothing_is_learnt_where_nothing_is_hidden(found):
    assert (
        not Regrouping(WEATHER, [])
        .new_features(np.arange(HOURS) % 3, found, gap=1)
        .size
    )
