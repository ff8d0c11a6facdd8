import numpy as np
import pytest

from zen_storage_plugin.refinement.regrouping import Regrouping
from zen_storage_plugin.refinement.sensitivities import Sensitivities
from zen_storage_plugin.refinement.splitting import (
    split,
    split_for_a_round,
    steps_with_a_reserve,
)

HOURS = 240
WEATHER = np.random.default_rng(0).uniform(size=(HOURS, 3))
QUARTERS = np.arange(HOURS) % 4
VARIED = Sensitivities(WEATHER, WEATHER**4)


def test_the_hours_that_failed_get_the_new_step_and_no_other_hour_moves():
    own = np.flatnonzero(QUARTERS == 2)
    failed = own[np.argsort(WEATHER[own, 0])[-3:]]
    price = np.ones_like(WEATHER)
    price[failed, 0] = 1000
    after = split(QUARTERS, Sensitivities(WEATHER, price), 5)
    assert set(np.flatnonzero(after == after[failed[0]])) == set(failed)
    assert (after == QUARTERS)[QUARTERS != 2].all()
    assert set(after[own]) == {2, 4}


def test_steps_that_hide_nothing_stay_whole():
    flat = Sensitivities(WEATHER, np.ones_like(WEATHER))
    assert split(QUARTERS, flat, 9).tolist() == QUARTERS.tolist()
    single_hours = split(QUARTERS[:8], Sensitivities(WEATHER[:8], WEATHER[:8] ** 4), 20)
    assert sorted(single_hours) == list(range(8))


def test_the_units_of_a_series_do_not_change_the_cuts():
    units = np.array([1024, 1 / 1024, 4])
    other = Sensitivities(VARIED.quantity * units, VARIED.price / units)
    assert split(QUARTERS, VARIED, 12).tolist() == split(QUARTERS, other, 12).tolist()


@pytest.mark.parametrize("steps", [5, 48, 100])
def test_a_reserve_is_spent_bit_by_bit_on_splits_and_never_overspent(steps):
    sequence = steps_with_a_reserve(Regrouping(WEATHER, []), VARIED, steps)
    assert steps / 2 < len(set(sequence)) < steps
    while len(set(sequence)) < steps:
        finer = split_for_a_round(VARIED, sequence, steps)
        assert len(set(sequence)) < len(set(finer)) <= steps
        assert len(set(zip(finer, sequence, strict=True))) == len(set(finer))
        sequence = finer
    assert split_for_a_round(VARIED, sequence, steps).tolist() == sequence.tolist()
