"""Situations from public reports. The right values are stock's, solved hourly."""

import pandas as pd
import pytest
import yaml

from zen_storage_plugin import InputError, ModelError, refine

from ..support.cases import europe, objective, run, seeded_case
from .test_invariance import operated

NUCLEAR_AND_GAS = ["nuclear", "gas_turbine"]


def country(folder, node, hours, plants=None, storages=(), **system):
    """With `plants`, it has only those and the `storages`."""
    flags = [f"--nodes={node}", f"--hours={hours}", "--variant=electricity_only"]
    dataset = europe(folder / "model", *flags)
    system["conduct_time_series_aggregation"] = False
    if plants:
        system["set_conversion_technologies"] = plants
        system["set_storage_technologies"] = list(storages)
    settings = yaml.safe_load((dataset / "system.yaml").read_text()) | system
    (dataset / "system.yaml").write_text(yaml.safe_dump(settings))
    return dataset


def change(dataset, element, **values):
    """Set an element's attributes, without the tables that would override them."""
    path = next(dataset.rglob(f"{element}/attributes.*"))
    attributes = yaml.safe_load(path.read_text())
    for name, value in values.items():
        attributes[name]["default_value"] = value
        path.with_name(f"{name}.csv").unlink(missing_ok=True)
    path.unlink()
    path.with_suffix(".yaml").write_text(yaml.safe_dump(attributes))
    return path.parent


def built(folder, name, year, size):
    (folder / f"{name}.csv").write_text(
        f"node,year_construction,{name}\nCH,{year},{size}\n"
    )


def assert_validates_to_itself(dataset, folder, cost):
    results = run(dataset, folder / "out", None)
    assert objective(results) == pytest.approx(cost, rel=1e-5)
    assert operated(dataset, folder, results=results).gap == pytest.approx(0, abs=1e-6)


@pytest.mark.thorough
def test_a_plant_that_expires_runs_as_long_as_it_did_in_the_run(tmp_path):
    dataset = country(tmp_path, "CH", 120, NUCLEAR_AND_GAS, optimized_years=4)
    change(dataset, "energy_system", carbon_emissions_annual_limit="inf")
    built(
        change(dataset, "nuclear", min_load=0.3, capacity_limit=0),
        "capacity_existing",
        2004,
        8,
    )
    assert_validates_to_itself(dataset, tmp_path, 253.527)


@pytest.mark.thorough
def test_a_battery_that_expires_is_allowed_as_long_as_it_was_in_the_run(tmp_path):
    years = {"optimized_years": 3, "interval_between_years": 5}
    dataset = country(tmp_path, "CH", 120, NUCLEAR_AND_GAS, ["battery"], **years)
    battery = change(dataset, "battery", capacity_limit=0, capacity_limit_energy=0)
    built(battery, "capacity_existing", 2050, 1)
    built(battery, "capacity_existing_energy", 2050, 4)
    assert_validates_to_itself(dataset, tmp_path, 399.189)


@pytest.mark.thorough
def test_a_negative_demand_that_may_not_be_shed(tmp_path):
    dataset = country(tmp_path, "CH", 168)
    path = change(dataset, "electricity", price_shed_demand="inf") / "demand.csv"
    demand = pd.read_csv(path, index_col=0)
    demand.loc[[60, 61], "CH"] = -0.5
    demand.to_csv(path)
    assert_validates_to_itself(dataset, tmp_path, 52.7032)


@pytest.mark.thorough
def test_refine_ends_with_a_sequence_under_a_tight_annual_limit(tmp_path):
    dataset = country(tmp_path, "UK", 336, ["wind_onshore", "gas_turbine"])
    change(dataset, "wind_onshore", capacity_limit=80)
    change(dataset, "electricity", price_shed_demand="inf")
    change(dataset, "energy_system", carbon_emissions_annual_limit="inf")
    gas = {"availability_import": "inf", "availability_import_yearly": 916}
    change(dataset, "natural_gas", **gas)
    result = refine(dataset, 3, rounds=5, out=tmp_path / "refined")
    assert result.lower_bound == pytest.approx(321.296, rel=1e-5)
    assert not result.rounds.failure[result.best_round - 1]
    assert len(set(result.sequence)) <= 3


@pytest.mark.thorough
def test_refine_goes_on_when_a_design_misses_its_full_load_hours(tmp_path):
    dataset = country(tmp_path, "CH", 168, NUCLEAR_AND_GAS)
    change(dataset, "nuclear", min_full_load_hours_fraction=0.97)
    result = refine(dataset, 6, out=tmp_path / "refined")
    assert result.lower_bound == pytest.approx(135.227, rel=1e-5)
    assert "min_full_load_hours_fraction of nuclear at CH" in result.rounds.failure[0]
    assert result.validation.hourly_cost >= result.lower_bound


@pytest.mark.thorough
def test_a_design_that_breaks_a_limit_names_it(tmp_path):
    case = seeded_case(hours=24, stores={}, solar_cost=9e4)
    writer = case.writer(tmp_path / "model")
    always = {"min_full_load_hours_fraction": 0.99, "capex_specific_conversion": 1}
    writer.conversion("base", "power", **always)
    message = "the min_full_load_hours_fraction of base at A in 2030 cannot be met"
    with pytest.raises(ModelError, match=message):
        operated(writer.finish(**case.system(1)), tmp_path)


@pytest.mark.thorough
def test_a_capacity_that_the_dataset_does_not_allow_is_named(tmp_path):
    case = seeded_case(hours=24, stores={})
    results = run(case.write(tmp_path), tmp_path / "out", None)
    for limit in (0.0, 0.5):
        other = case.writer(tmp_path / "other", solar={"capacity_limit": limit})
        message = (
            rf"capacity of [\d.]+ for solar, power, A in 2030, .* at most {limit:g}\."
        )
        with pytest.raises(InputError, match=message):
            operated(other.finish(**case.system()), tmp_path, results=results)
