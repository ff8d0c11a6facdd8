"""What the optimum leaves free is the least that will do, at any range of prices."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml
import zen_garden

from zen_storage_plugin import validate

from ..support.annual import assert_least_overshoots
from ..support.cases import (
    DISCOUNT_RATE,
    LIFETIME,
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
    write_config,
)
from ..support.replay import assert_replays

EMISSIONS = "total_carbon_emissions"
ZEROS = "capacity", "flow_storage_charge", "flow_transport", "storage_level"


def every_hour(dataset, **changes):
    path = next(dataset.glob("system.*"))
    system = yaml.safe_load(path.read_text()) | changes
    path.write_text(json.dumps(system | {"conduct_time_series_aggregation": False}))


@pytest.mark.thorough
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


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("method", "hours", "steps", "system"),
    [
        ("reduced_rh", 48, 6, {"storage_periodicity": False}),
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


def opposed(found):
    """Return the most that a storage, and that a line, runs both ways at once."""
    lines = found.flow_transport
    back = ["-".join(edge.split("-")[::-1]) for edge in lines.set_edges.values]
    return (
        float(
            np.minimum(found.flow_storage_charge, found.flow_storage_discharge).max()
        ),
        float(np.minimum(lines, lines.sel(set_edges=back).to_numpy()).max()),
    )


def sunny_pair(folder, hours, steps=None, carrier=None, **system):
    """Two linked nodes with more old panels and batteries than they can use."""
    nodes = ["A", "B"]
    battery = Store(60, 60, other=existing(nodes, 2029, power=30, energy=400))
    case = seeded_case(hours=hours, stores={"battery": battery})
    solar = existing(nodes, 2029, power=150)
    writer = case.writer(folder / "model", nodes, carrier, solar, [("A", "B")])
    size = pd.DataFrame(
        {"year_construction": 2029, "capacity_existing": 5},
        pd.Index(["A-B", "B-A"], name="edge"),
    )
    writer.transport(
        "line",
        "power",
        transport_loss_factor_linear=1e-3,
        capex_per_distance_transport=100,
        capacity_existing=size,
    )
    return writer.finish(**case.system(steps, **system))


@pytest.mark.parametrize(
    ("hours", "steps", "settings"),
    [
        (48, 12, {}),
        (100, None, {}),
        pytest.param(100, None, {"lookahead_steps": 6}, marks=pytest.mark.thorough),
    ],
    ids=["aggregated", "hourly", "lookahead"],
)
def test_free_energy_is_curtailed_and_not_burnt(tmp_path, hours, steps, settings):
    dataset = sunny_pair(tmp_path, hours, steps, optimized_years=1 + bool(settings))
    results = run(dataset, tmp_path / "out", solver="barrier", settings=settings)
    found = variables(results)
    assert opposed(found) == (0, 0)
    assert found.flow_storage_discharge.max() > 5
    assert not any(np.signbit(found[name].fillna(0)).any() for name in ZEROS)
    assert_replays(results)


@pytest.mark.thorough
def test_a_surplus_that_has_no_other_way_out_is_still_burnt(tmp_path):
    """1 GW must be taken up in each hour, and half of what is charged is lost."""
    case = Case(-np.ones(2), np.zeros(2), {"battery": Store(60, 60, 0.5, 1)})
    found = variables(run(case.write(tmp_path), tmp_path / "out", solver="barrier"))
    assert found.flow_storage_charge.values.ravel() == pytest.approx([2, 2])
    assert found.flow_storage_discharge.values.ravel() == pytest.approx([1, 1])


@pytest.mark.thorough
def test_validate_settles_what_a_run_settles(tmp_path):
    dataset = sunny_pair(tmp_path, 48, 6, optimized_years=2, interval_between_years=5)
    path = dataset / "energy_system/attributes.yaml"
    limits = yaml.safe_load(path.read_text())
    limits["carbon_emissions_budget"]["default_value"] = 1e6
    limits["price_carbon_emissions_budget_overshoot"]["default_value"] = 3000
    path.write_text(yaml.safe_dump(limits))
    results = run(dataset, tmp_path / "out", solver="barrier")
    operated = variables(validate(results, dataset, out=tmp_path / "check").results)
    assert not operated.carbon_emissions_budget_overshoot.any()
    assert opposed(operated) == (0, 0)


@pytest.mark.parametrize(
    ("hours", "solver"),
    [(4, "highs"), pytest.param(100, "barrier", marks=pytest.mark.thorough)],
)
def test_the_least_emissions_come_with_the_cheapest_design(tmp_path, hours, solver):
    """The sun alone emits nothing, and 4 GW of it cost less than any shedding."""
    case = Case(np.full(hours, 2.0), np.resize([0.5, 1], hours), {})
    config = write_config(tmp_path, {}, solver)
    content = yaml.safe_load(config.read_text())
    config.write_text(json.dumps(content | {"analysis": {"objective": EMISSIONS}}))
    zen_garden.run(config, case.write(tmp_path), folder_output=tmp_path / "out")
    found = variables(tmp_path / "out/model")
    annuity = DISCOUNT_RATE / (1 - (1 + DISCOUNT_RATE) ** -LIFETIME)
    cost = 4 * 400 * annuity * hours / 8760
    assert found.net_present_cost.item() == pytest.approx(cost, rel=1e-6)
    assert found.carbon_emissions_annual.item() == pytest.approx(0, abs=1e-9)


@pytest.mark.thorough
def test_what_an_hourly_run_does_not_build_is_zero(tmp_path):
    dataset = europe(tmp_path / "model", "--nodes=DE,DK", "--hours=730", "--steps=730")
    found = variables(run(dataset, tmp_path / "out", solver="barrier"))
    sizes = found.capacity.to_series().dropna()
    # Denmark's rivers have a potential of 1 MW.
    assert sizes[sizes.between(0, 0.9e-3, "neither")].to_dict() == {}
    assert max(opposed(found)) < 1e-6


@pytest.mark.thorough
@pytest.mark.parametrize("hours", [4, 100], ids=["host", "pattern"])
def test_a_run_takes_odd_inputs_as_validate_does(tmp_path, hours):
    """A `max_load` below 0 counts as 0, and a demand below 0 cannot be shed."""
    demand, sun = np.resize([2.0, 2, 2, -1], hours), np.resize([1, 1, -1e-4, 1], hours)
    case = Case(demand, sun, {}, fuel_price=1e4)
    writer = case.writer(tmp_path / "model", carrier={"availability_export": "inf"})
    results = run(writer.finish(**case.system()), tmp_path / "out", solver="barrier")
    found = variables(results)
    assert found.capacity.sel(set_technologies="solar").sum() == pytest.approx(2)
    shed = found.shed_demand.sel(set_carriers="power").values.ravel()
    assert shed == pytest.approx(np.resize([0, 0, 2, 0], hours))
    assert "below 0 in some hours for solar at A" in record(results)["notes"][0]
