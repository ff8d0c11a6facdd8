"""The program that a round derives from the hourly one, against a real run's."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from zen_storage_plugin.aggregation.sequence_file import Sequences
from zen_storage_plugin.commands.refine.method.trial import try_sequence
from zen_storage_plugin.host.config.datasets import Dataset
from zen_storage_plugin.host.run.rebuilding import HourlyModel

from ..support.cases import (
    Store,
    by_year,
    objective,
    run,
    seeded_case,
    table,
    write_sequence,
)


@pytest.mark.thorough
@pytest.mark.parametrize("is_linked", [True, False])
def test_one_year_has_every_hour_and_the_other_a_few_steps(tmp_path, is_linked):
    case = seeded_case(hours=48)
    later = {"demand_2031": table(1.3 * case.demand[::-1])}
    dataset = case.writer(tmp_path / "model", carrier=later).finish(
        **case.system(optimized_years=2, multiyear_periodicity=is_linked)
    )
    hours = np.arange(48)
    steps = Sequences(hours // 3 % 5, {2031: hours})
    (tmp_path / "steps.csv").write_text(steps.to_csv())
    settings = {"sequence_file": str(tmp_path / "steps.csv")}
    expected = objective(run(dataset, tmp_path / "out", settings=settings))
    model = HourlyModel(Dataset.load(dataset, None), "", {})
    years = model.labelled()

    def planned(steps):
        return try_sequence(years, steps, model.options).design.objective

    assert planned(steps) == pytest.approx(expected, rel=1e-6)
    assert planned(replace(steps, by_year={})) != pytest.approx(expected, rel=1e-3)


@pytest.mark.thorough
def test_a_round_limits_the_level_that_a_shrinking_storage_takes_over(tmp_path):
    """A free store expires after the first year, full of what is dear in the second."""
    old = pd.DataFrame({"node": ["A"], "year_construction": [2011]}).set_index(
        ["node", "year_construction"]
    )
    other = {"capacity_existing_energy": old.assign(capacity_existing_energy=500)}
    case = seeded_case(hours=12, stores={"tank": Store(1, 30, other=other)})
    dear = {"price_import_yearly_variation": by_year([2030, 2031], A=[1, 50])}
    case.sun[:], case.engine_cost = 0, 1e6
    case.shed_price = 1e5
    carrier = {"availability_import": "inf", "price_import": 100, **dear}
    dataset = case.writer(tmp_path / "model", carrier=carrier).finish(
        **case.system(optimized_years=2, multiyear_periodicity=True)
    )
    sequence = np.arange(12) // 6
    settings = {"sequence_file": write_sequence(tmp_path / "steps.csv", sequence)}
    results = run(dataset, tmp_path / "out", "full_resolution", settings=settings)
    model = HourlyModel(Dataset.load(dataset, None), "", {})
    trial = try_sequence(model.labelled(), Sequences(sequence), model.options)
    assert trial.design.objective == pytest.approx(objective(results), rel=1e-6)


def test_a_step_of_negative_demand_can_be_planned_where_shedding_is_forbidden(tmp_path):
    case = seeded_case(hours=12, shed_price="inf")
    case.demand[5] = -0.3
    model = HourlyModel(Dataset.load(case.write(tmp_path), None), "", {})
    trial = try_sequence(model.labelled(), Sequences(np.arange(12)), model.options)
    assert not trial.design.failure
    assert trial.design.gap == pytest.approx(0, abs=1e-3)
