"""Operating a design with a job for each year, against operating all years together."""

import logging

import pytest
import xarray as xr

from zen_storage_plugin import validate

from ..support.cases import run
from ..support.clusters import cluster
from ..support.pathways import budgeted_pathway, peak_in_the_last_year
from ..support.stock import assert_same_folder

# Less than twice what any operation is estimated at, so that the years become jobs.
SMALL_MACHINE = {"memory_limit": 2}


@pytest.mark.thorough
def test_years_that_overshoot_the_budget_take_one_pass_on_a_cluster(tmp_path, caplog):
    """One step builds no engine, so the nights are unserved, and nothing is emitted."""
    caplog.set_level(logging.INFO)
    budget = {
        "carbon_emissions_budget": -3,
        "price_carbon_emissions_budget_overshoot": 9,
    }
    dataset = peak_in_the_last_year(tmp_path / "model", 1, **budget)
    results = run(dataset, tmp_path / "out", solver="barrier")
    with cluster(tmp_path, workers=1) as (address, _):
        found = validate(
            results, dataset, out=tmp_path / "check", scheduler=address, **SMALL_MACHINE
        )
    assert "2031, pass 1: ok" in caplog.text
    assert "pass 2" not in caplog.text
    assert found.unserved_energy == {"power": pytest.approx(11)}
    assert found.emissions_above_budget == pytest.approx(3)
    assert found.hourly_cost - found.objective == pytest.approx(10 + 100 / 1.06)


@pytest.mark.thorough
def test_a_price_for_the_budget_gives_the_least_cost(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    dataset = budgeted_pathway(tmp_path / "model", 24, 4)
    results = run(dataset, tmp_path / "out", solver="barrier", save_duals=True)
    together = validate(results, dataset, out=tmp_path / "together")
    apart = validate(results, dataset, out=tmp_path / "apart", **SMALL_MACHINE)
    assert "2032, pass 2: ok" in caplog.text
    assert "in one job" not in caplog.text
    assert apart.hourly_cost == pytest.approx(together.hourly_cost, rel=2e-6)
    assert apart.unserved_energy == pytest.approx(together.unserved_energy, rel=1e-2)
    assert_same_folder(apart.results, together.results, within=2e-6)
    found, expected = (
        xr.load_dataset(
            each.results / "duals.nc"
        ).constraint_carbon_emissions_cumulative
        for each in (apart, together)
    )
    xr.testing.assert_allclose(found, expected, rtol=0.05)

    caplog.clear()
    (tmp_path / "apart/runs/years/scenario_/pass_1/2032/outcome.json").unlink()
    again = validate(results, dataset, out=tmp_path / "apart", **SMALL_MACHINE)
    assert again.hourly_cost == apart.hourly_cost
    assert caplog.text.count(": ok") == 1
    assert "2032, pass 1: ok" in caplog.text
