"""What the optimum leaves free is the least that will do, at any range of prices."""

import json

import numpy as np
import pytest
import yaml

from zen_storage_plugin import validate

from ..support.annual import assert_least_overshoots
from ..support.cases import (
    Case,
    Store,
    crystal_ball,
    europe,
    existing,
    objective,
    record,
    run,
    seeded_case,
    variables,
)
from ..support.replay import assert_replays


def every_hour(dataset, **changes):
    path = next(dataset.glob("system.*"))
    system = yaml.safe_load(path.read_text()) | changes
    path.write_text(json.dumps(system | {"conduct_time_series_aggregation": False}))


@pytest.mark.parametrize(
    "hours", [24, 100], ids=["built_by_the_host", "from_a_pattern"]
)
def test_overshoots_trade_and_a_penalty_of_a_billion(tmp_path, hours):
    case = seeded_case(hours=hours, stores={}, shed_price=1e9)
    writer = case.writer(
        tmp_path / "model",
        carbon_emissions_budget=1e6,
        price_carbon_emissions_budget_overshoot=150,
        carbon_emissions_annual_limit=1e-3,
        price_carbon_emissions_annual_overshoot=0,
    )
    writer.carrier(
        "waste", availability_import="inf", availability_export="inf", demand=1
    )
    writer.conversion("burner", "power", "waste", 1, capacity_limit=0)
    dataset = writer.finish(**case.system(optimized_years=2, interval_between_years=5))
    results = run(dataset, tmp_path / "out", solver="barrier")
    found = variables(results)
    assert record(results)["solver"] == "barrier"
    assert_least_overshoots(results)
    assert not found.carbon_emissions_budget_overshoot.any()
    assert found.carbon_emissions_annual_overshoot.all()
    np.testing.assert_allclose(found.flow_import.sel(set_carriers="waste"), 1, 1e-6)
    assert not found.shed_demand.any()
    if hours == 24:
        stock = run(dataset, tmp_path / "stock", None)
        assert objective(results) == pytest.approx(objective(stock), rel=1e-6)


@pytest.mark.parametrize(
    ("method", "hours", "steps", "system"),
    [
        pytest.param(
            "reduced_rh",
            48,
            6,
            {"storage_periodicity": False},
            marks=pytest.mark.thorough,
        ),
        ("minmax", 48, 24, {}),
        ("reduced_rh", 100, None, {}),
    ],
    ids=["open_ended", "in_two_parts", "from_a_pattern"],
)
def test_a_storage_with_room_to_spare_is_empty_once(
    tmp_path, method, hours, steps, system
):
    old = existing(["A"], 2029, power=3, energy=5000)
    case = seeded_case(hours=hours, stores={"lake": Store(1e5, 1e5, other=old)})
    dataset = case.write(tmp_path, steps, **system)
    results = run(dataset, tmp_path / "out", method, "barrier")
    levels, found = assert_replays(results).to_numpy(), variables(results)
    assert levels.min() == pytest.approx(0, abs=1e-6)
    assert 1 < levels.max() < 1000
    if method == "minmax":
        changes = found.storage_level_intra
        assert found.storage_level_low.min() == pytest.approx(float(changes.min()))
        assert found.storage_level_high.max() == pytest.approx(float(changes.max()))


@pytest.mark.thorough
def test_a_budget_that_the_first_myopic_year_spends_can_be_operated(tmp_path):
    flags = "--variant=electricity_only --nodes=IE --hours=120 --years=2"
    dataset = europe(tmp_path / "model", *flags.split())
    myopic = {"use_rolling_horizon": True, "years_in_rolling_horizon": 1}
    every_hour(dataset, interval_between_years=5, **myopic)
    path = dataset / "energy_system/attributes.yaml"
    limits = yaml.safe_load(path.read_text())
    limits["carbon_emissions_annual_limit"]["default_value"] = "inf"
    limits["carbon_emissions_budget"] = {"default_value": 0.03, "unit": "megatons"}
    path.write_text(yaml.safe_dump(limits))
    results = run(dataset, tmp_path / "out", None)
    first = variables(results / "MF_0").carbon_emissions_annual.item()
    assert first > 1e6 * abs(variables(results / "MF_1").carbon_emissions_annual.item())
    assert validate(results, dataset, out=tmp_path / "check").gap == pytest.approx(
        0, abs=1e-5
    )


@pytest.mark.thorough
def test_an_hourly_pathway_saves_the_cavern_power_that_it_uses(tmp_path, caplog):
    flags = "--case=pathway --nodes=DE --years=2 --hours=120 --weather=2019"
    dataset = crystal_ball(tmp_path / "model", *flags.split())
    every_hour(dataset)
    found = variables(run(dataset, tmp_path / "out", solver="barrier"))
    assert "may be larger than needed" not in caplog.text
    cavern = "salt_cavern_storage"
    power = found.capacity.sel(set_technologies=cavern, set_capacity_types="power")
    flow = found.flow_storage_charge + found.flow_storage_discharge
    used = flow.sel(set_storage_technologies=cavern).max()
    assert float(power.max()) == pytest.approx(float(used), rel=1e-5, abs=1e-6)


@pytest.mark.thorough
def test_a_free_line_is_not_built_to_burn_a_stored_surplus(tmp_path):
    """Each node has more sun and battery than its night needs, and so needs no line."""
    nodes = ["A", "B"]
    battery = Store(60, 60, other=existing(nodes, 2029, power=8, energy=8))
    case = Case(np.ones(2), np.array([1.0, 0]), {"battery": battery})
    solar = existing(nodes, 2029, power=10)
    writer = case.writer(tmp_path / "model", nodes, solar=solar, links=[("A", "B")])
    writer.transport("line", "power", transport_loss_factor_linear=1e-3)
    results = run(writer.finish(**case.system()), tmp_path / "out", solver="barrier")
    assert variables(results).capacity.sel(set_technologies="line").max() < 1e-6
