"""Many steps of `chrono` from the pattern of an hour, against models of all steps."""

import logging

import numpy as np
import pandas as pd
import pytest

from zen_storage_plugin import InputError
from zen_storage_plugin.common import memory
from zen_storage_plugin.host.config import builders
from zen_storage_plugin.host.pattern import window as hourly_window

from ..hourly.test_routes import HOURS, WAVE, pathway
from ..support.cases import objective, record, run, seeded_case, table
from ..support.pyomo_model import optimum
from ..support.replay import assert_replays
from ..support.stock import assert_same_folder

DERIVED = "the model of every step is derived from its pattern"


@pytest.mark.parametrize(
    "periodic", [True, pytest.param(False, marks=pytest.mark.thorough)]
)
def test_the_cost_is_that_of_the_pyomo_model(tmp_path, caplog, periodic):
    caplog.set_level(logging.INFO)
    case = seeded_case(hours=960)
    dataset = case.write(tmp_path, steps=390, storage_periodicity=periodic)
    results = run(dataset, tmp_path / "out", "chrono", "barrier")
    assert DERIVED in caplog.text
    sequence = pd.read_csv(results / "sequence.csv").step
    assert np.bincount(sequence).max() > 4
    best = optimum(case, sequence, periodic=periodic)
    assert objective(results) == pytest.approx(best, rel=1e-6)
    assert_replays(results)
    assert record(results)["representative_steps"] == 390
    assert record(results)["hourly_model"] is None


def with_one_pattern(folder):
    return pathway(folder, 5.0, "price_import", steps=30)


def with_a_year_of_its_own(folder):
    case = seeded_case(hours=HOURS)
    writer = case.writer(folder, carrier={"demand_2031": table(5 + WAVE)})
    return writer.finish(**case.system(30, optimized_years=2))


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("write", "has_pattern"),
    [
        (with_one_pattern, True),
        (with_a_year_of_its_own, False),
    ],
)
def test_the_result_folder_is_that_of_the_model_of_all_steps(
    tmp_path, caplog, monkeypatch, write, has_pattern
):
    caplog.set_level(logging.INFO)
    for module in (builders, hourly_window):
        monkeypatch.setattr(module, "LONG_CHAIN", 20)
    dataset = write(tmp_path / "model")
    by_host = {"hourly_build": "host"}
    whole = run(dataset, tmp_path / "a", "chrono", "highs", by_host, save_duals=True)
    ours = run(dataset, tmp_path / "b", "chrono", "barrier", save_duals=True)
    assert (DERIVED in caplog.text) == has_pattern
    assert_same_folder(ours, whole)
    assert (ours / "sequence.csv").read_text() == (whole / "sequence.csv").read_text()


@pytest.mark.thorough
def test_a_chain_that_is_left_to_the_host_must_fit_as_the_host_builds_it(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(builders, "LONG_CHAIN", 20)
    monkeypatch.setattr(memory, "_BYTES_PER_LEVEL_VARIABLE", 1e15)
    dataset = with_a_year_of_its_own(tmp_path / "model")
    with pytest.raises(InputError, match="The model with 30 steps in 2 years needs"):
        run(dataset, tmp_path / "out", "chrono", "barrier")
