"""One hourly year at a time, against stock's model of all years together."""

import logging
import re

import numpy as np
import pytest
import xarray as xr

import zen_storage_plugin
from zen_storage_plugin import InputError, ModelError, refine, validate
from zen_storage_plugin.commands.compare.planning import DatasetPlan
from zen_storage_plugin.common.machine import MEMORY_VARIABLE
from zen_storage_plugin.host.config.datasets import Dataset

from ..hourly.test_routes import pathway
from ..support.cases import (
    europe,
    objective,
    record,
    run,
    seeded_case,
    variables,
    write_config,
    write_scenarios,
)
from ..support.pathways import BUDGET, budgeted_pathway, peak_in_the_last_year
from ..support.replay import assert_replays
from ..support.stock import assert_same_folder, assert_solves, run_stock

AHEAD = {"lookahead_steps": 6}


class StopAt(logging.Handler):
    """Presses Ctrl-C when a line is logged."""

    def __init__(self, line):
        super().__init__()
        self.line = line

    def emit(self, logged):
        if logged.getMessage().startswith(self.line):
            raise KeyboardInterrupt


@pytest.mark.thorough
def test_a_stopped_pathway_goes_on_and_is_feasible_in_stocks_model(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    dataset, out = budgeted_pathway(tmp_path / "model"), tmp_path / "out"
    logger = logging.getLogger("zen_storage_plugin")
    logger.addHandler(stop := StopAt("Year 2034 (3 of 3), pass 1, about"))
    try:
        with pytest.raises(KeyboardInterrupt):
            run(dataset, out, solver="barrier", settings=AHEAD, save_duals=True)
    finally:
        logger.removeHandler(stop)
    first, second = sorted(out.glob(".checkpoints/**/year_*.npz"))
    second.write_bytes(second.read_bytes()[:-99])
    assert first.name == "year_0.npz"

    ours = run(dataset, out, solver="barrier", settings=AHEAD, save_duals=True)
    assert "Year 2030 (1 of 3), pass 1: finished earlier" in caplog.text
    assert caplog.text.count("finished earlier") == 1
    assert "not proven optimal" in caplog.text
    assert not (out / ".checkpoints").exists()
    stock, model = run_stock(dataset, tmp_path / "stock", save_duals=True)
    assert_same_folder(ours, stock, within=0.01)
    assert_solves(ours, model, within=0.01)
    assert_replays(ours)
    emitted = variables(ours).carbon_emissions_cumulative[-1]
    assert emitted == pytest.approx(BUDGET, rel=0.01)

    found = record(ours)
    assert found["resumed"]
    assert found["lookahead"]["is_proven_optimal"] is False
    assert sum(each["share"] for each in found["lookahead"]["passes"]) == pytest.approx(
        1
    )
    ours, stock = (
        xr.load_dataset(each / "duals.nc").constraint_carbon_emissions_budget.sum()
        for each in (ours, stock)
    )
    assert ours == pytest.approx(-found["lookahead"]["budget_price"])
    assert ours == pytest.approx(float(stock), rel=0.2)


@pytest.mark.thorough
def test_two_nodes_from_a_pattern_hold_when_they_are_validated(tmp_path):
    dataset = pathway(tmp_path / "model", unlimited=9)
    stock, model = run_stock(dataset, tmp_path / "stock")
    ours = run(dataset, tmp_path / "out", solver="barrier", settings=AHEAD)
    assert record(ours)["hourly_model"] == "pattern"
    assert_same_folder(ours, stock, within=0.01)
    assert_solves(ours, model, within=0.01)
    found = validate(ours, dataset, out=tmp_path / "check")
    assert -0.01 < found.gap < 1e-6

    plan = DatasetPlan("model", Dataset(dataset, {}), tmp_path / "study")
    plan.add_reference(ours)
    assert "not proven optimal" in plan.reference_label
    with pytest.raises(InputError, match="has lookahead_steps, and so is not the"):
        refine(dataset, steps=4, reference=ours, out=tmp_path / "refined")


@pytest.mark.thorough
def test_a_scenario_overshoots_its_budget_at_the_price_of_that(tmp_path):
    budget = {
        "carbon_emissions_budget": 3,
        "price_carbon_emissions_budget_overshoot": 50,
    }
    dataset = peak_in_the_last_year(tmp_path / "model", **budget)
    write_scenarios(dataset, {"ahead": {"system": {"lookahead_steps": 1}}})
    ours = run(dataset, tmp_path / "out", solver="barrier") / "scenario_ahead"
    found = variables(ours)
    np.testing.assert_allclose(found.carbon_emissions_budget_overshoot, [0, 1.4], 1e-6)
    assert found.cost_carbon_emissions_total[1] == pytest.approx(1.4 * 0.05)
    assert record(ours)["lookahead"]["budget_price"] == pytest.approx(0.05 / 1.06)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("limit", "message"),
    [
        # The engine emits 0.4 kt for each GWh at night, of which there are 1 and 10.
        ({"carbon_emissions_budget": 3}, r"budget cannot be kept.* about 1\.4\. Raise"),
        (
            {"carbon_emissions_annual_limit": 8760 / 4},
            "2031 cannot be served after the earlier years.* balance of power at A in "
            "2031 .* carbon_emissions_annual_limit in 2031",
        ),
    ],
    ids=["budget", "annual"],
)
def test_the_limit_that_only_the_hours_break_is_named(tmp_path, limit, message):
    dataset = peak_in_the_last_year(tmp_path / "model", **limit)
    config = write_config(tmp_path, {"lookahead_steps": 1}, "barrier")
    with pytest.raises(ModelError, match=message):
        zen_storage_plugin.run(config, dataset)


@pytest.mark.thorough
def test_a_rolling_window_without_a_budget_takes_one_pass(tmp_path):
    horizon = {"use_rolling_horizon": True, "years_in_rolling_horizon": 2}
    dataset = peak_in_the_last_year(tmp_path / "model", system=horizon)
    ours = run(dataset, tmp_path / "out", settings={"lookahead_steps": 1}) / "MF_0"
    assert len(record(ours)["lookahead"]["passes"]) == 1
    engine = variables(ours).capacity.sel(set_technologies="engine").max("set_location")
    np.testing.assert_allclose(engine.sel(set_capacity_types="power"), [1, 10], 1e-6)


@pytest.mark.parametrize(
    ("system", "settings", "message"),
    [
        ({"steps": 12}, {}, "aggregates to 12 steps. Set conduct_time_series"),
        ({}, {"lookahead_steps": 96}, "96 is not below the year's 96 hours"),
        ({}, {"lookahead_steps": 0}, "0 is not valid. Give a positive whole number"),
        (
            {"multiyear_periodicity": True},
            {},
            "multiyear_periodicity: True contradicts",
        ),
        ({}, {"storage_representation": "chrono"}, "'chrono' contradicts lookahead"),
    ],
)
def test_what_it_cannot_serve_is_refused_by_name(tmp_path, system, settings, message):
    dataset = seeded_case().write(tmp_path, optimized_years=2, **system)
    with pytest.raises(InputError, match=message):
        run(dataset, tmp_path / "out", settings=AHEAD | settings)


@pytest.mark.thorough
def test_integers_are_refused(tmp_path):
    case = seeded_case(hours=8, stores={})
    writer = case.writer(tmp_path / "model", solar={"capacity_addition_min": 1.0})
    dataset = writer.finish(**case.system(optimized_years=2))
    with pytest.raises(InputError, match="needs a linear model"):
        run(dataset, tmp_path / "out", settings=AHEAD)


def test_it_is_offered_where_an_hourly_pathway_does_not_fit(tmp_path, monkeypatch):
    monkeypatch.setenv("ZEN_STORAGE_MEMORY_LIMIT", "2")
    long = {"unaggregated_time_steps_per_year": 10**6, "optimized_years": 2}
    dataset = seeded_case().write(tmp_path, **long)
    with pytest.raises(InputError, match="lookahead_steps: 24 solves one hourly year"):
        run(dataset, tmp_path / "out", solver="barrier")


def test_a_year_is_refused_if_the_memory_is_already_taken(tmp_path, monkeypatch):
    dataset = budgeted_pathway(tmp_path / "model")
    taken = np.ones(1_200_000_000, np.uint8)
    monkeypatch.setenv(MEMORY_VARIABLE, str(taken.nbytes / 1e9))
    message = r"program of 2030, .* [1-9][\d,]* for the years ahead, .* lookahead_steps"
    with pytest.raises(InputError, match=message):
        run(dataset, tmp_path / "out", settings=AHEAD)


@pytest.mark.thorough
def test_italy_gets_an_answer_near_its_optimum(tmp_path):
    """Its late years need all that the limits allow, to within rounding."""
    flags = "--case=pathway --nodes=IT --years=8 --interval=4 --hours=1095 --steps=1095"
    dataset = europe(tmp_path / "model", *flags.split(), source="europe_pi")
    ahead = {"lookahead_steps": 24}
    results = run(dataset, tmp_path / "out", solver="barrier", settings=ahead)
    assert 99_108 < objective(results) < 1.002 * 99_108.8
    found = variables(results)
    both = np.minimum(found.flow_storage_charge, found.flow_storage_discharge)
    assert both.max() < 1e-3, "the passes' mean must not run both ways"


@pytest.mark.thorough
def test_steps_that_hide_much_do_not_send_the_second_price_astray(tmp_path, caplog):
    """A budget lowered by all that three steps hide has over four times the price."""
    caplog.set_level(logging.INFO)
    dataset = budgeted_pathway(tmp_path / "model", carbon_emissions_budget=300)
    logger = logging.getLogger("zen_storage_plugin")
    logger.addHandler(stop := StopAt("Year 2030 (1 of 3), pass 3"))
    try:
        with pytest.raises(KeyboardInterrupt):
            run(dataset, tmp_path, solver="barrier", settings={"lookahead_steps": 3})
    finally:
        logger.removeHandler(stop)
    first, second = map(float, re.findall(r"at a price of ([\d.]+)", caplog.text))
    assert first < second < 3.5 * first
