"""A run of every hour from its pattern, against stock's run of every hour."""

import logging
import os
import shutil

import numpy as np
import pytest
import xarray as xr
from zen_garden import Results

import zen_storage_plugin
from zen_storage_plugin import InputError, ModelError

from ..hourly.test_routes import HOURS, WAVE, pathway
from ..support.cases import (
    HOST_CASES,
    Case,
    Store,
    add_filter,
    by_year,
    crystal_ball,
    hourly_host_case,
    objective,
    record,
    run,
    seeded_case,
    table,
    variables,
    write_config,
    write_scenarios,
)
from ..support.pyomo_model import optimum
from ..support.replay import assert_replays
from ..support.stock import assert_same_folder, assert_solves, run_stock


def linked_years(folder):
    case = seeded_case(hours=HOURS)
    writer = case.writer(folder, price_carbon_emissions=300)
    features = {"optimized_years": 2, "multiyear_periodicity": True}
    return writer.finish(**case.system(**features, **add_filter(writer)))


def no_storage(folder):
    case = seeded_case(hours=HOURS, stores={})
    return case.writer(folder).finish(**case.system())


@pytest.mark.thorough
@pytest.mark.parametrize("write", [pathway, linked_years, no_storage])
def test_the_result_folder_is_stocks(tmp_path, write):
    dataset = write(tmp_path / "model")
    stock, model = run_stock(dataset, tmp_path / "stock", save_duals=True)
    ours = run(dataset, tmp_path / "out", solver="barrier", save_duals=True)
    assert record(ours)["hourly_model"] == "pattern"
    assert_same_folder(ours, stock)
    assert_solves(ours, model, duals=True)
    for name in ("demand", "cost_total"):
        found, expected = (Results(str(each)).get_total(name) for each in (ours, stock))
        np.testing.assert_allclose(found, expected, rtol=1e-5)
    assert not (tmp_path / "out/.checkpoints").exists()


@pytest.mark.thorough
def test_scenarios_in_a_rolling_horizon(tmp_path):
    case = seeded_case(hours=HOURS)
    growth = {"demand_yearly_variation": by_year([2030, 2031], A=[1, 1.4])}
    writer = case.writer(
        tmp_path / "model", carrier=growth, carbon_emissions_budget=9e3
    )
    horizon = {"use_rolling_horizon": True, "years_in_rolling_horizon": 2}
    dataset = writer.finish(**case.system(optimized_years=2, **horizon))
    write_scenarios(dataset, {"more": {"power": {"demand": {"file_op": 2}}}})
    stock, model = run_stock(dataset, tmp_path / "stock")
    ours = run(dataset, tmp_path / "out", "chrono", "barrier")
    assert record(ours / "scenario_more")["hourly_model"] == "pattern"
    assert_same_folder(ours, stock)
    assert_solves(ours / "scenario_more/MF_1", model)


# `ZEN_STORAGE_HOST_CASES=all` takes all of them, which adds a few minutes.
CASES = ["5a"]
if os.environ.get("ZEN_STORAGE_HOST_CASES") == "all":
    CASES = HOST_CASES.split()


@pytest.mark.thorough
@pytest.mark.parametrize("name", CASES)
def test_a_dataset_of_the_host(tmp_path, name):
    """Each gets 100 hours, in most of which a short series has its default."""
    changes = {"unaggregated_time_steps_per_year": 100}
    if name == "4c":  # its scenario minimises emissions, and so has no one cost
        changes["conduct_scenario_analysis"] = False
    dataset = hourly_host_case(name, tmp_path, **changes)
    stock, model = run_stock(dataset, tmp_path / "stock")
    ours = run(dataset, tmp_path / "out", solver="barrier")
    last = max(
        (p.parent for p in ours.rglob("variables.nc")), key=lambda p: p.stat().st_mtime
    )
    has_integers = len(model.integers) or len(model.binaries)
    if record(last)["hourly_model"] != "pattern":
        assert has_integers
    assert_same_folder(ours, stock)
    assert_solves(last, model)


@pytest.mark.thorough
def test_two_countries_of_crystal_ball(tmp_path):
    flags = ["--nodes=DK,NL", "--hours=100", "--steps=100"]
    dataset = crystal_ball(tmp_path / "paper", *flags)
    stock, model = run_stock(dataset, tmp_path / "stock", save_duals=True)
    ours = run(dataset, tmp_path / "out", solver="barrier", save_duals=True)
    assert record(ours)["hourly_model"] == "pattern"
    assert_same_folder(ours, stock)
    assert_solves(ours, model, duals=True)


@pytest.mark.thorough
def test_levels_that_do_not_wrap_around_and_a_free_store(tmp_path):
    case = seeded_case(hours=HOURS)
    dataset = case.write(tmp_path, storage_periodicity=False)
    results = run(dataset, tmp_path / "out", "full_resolution", "barrier")
    best = optimum(case, range(HOURS), periodic=False)
    assert objective(results) == pytest.approx(best, rel=1e-6)
    assert_replays(results)

    # It takes 2 GW for one hour, and gives them back in the next.
    pairs = (np.tile(hours, 50) for hours in ([1.0, 2], [1.0, 0]))
    case = Case(*pairs, {"free": Store(0, 0, 1, 1), "dear": Store(9e4, 9e4)})
    results = run(case.write(tmp_path / "free"), tmp_path / "free", solver="barrier")
    capacity = variables(results).capacity
    np.testing.assert_allclose(capacity.sel(set_technologies="free"), 2, rtol=1e-5)
    assert (capacity.sel(set_technologies="dear") == 0).all()


@pytest.fixture(scope="module")
def stock_runs():
    """Holds stock's results for the cases below that share a dataset."""
    return {}


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("settings", "plant", "solver", "reason"),
    [
        ({"hourly_build": "host"}, {}, {}, "hourly_build is host"),
        ({}, {"min_load": 0.5}, {}, "the model has integers"),
        (
            {"storage_representation": "superposition"},
            {},
            {},
            "superposition keeps its own formulation",
        ),
        ({}, {}, {"keep_files": True}, "keep_files needs"),
    ],
    ids=["asked", "integers", "periods", "files"],
)
def test_the_host_builds_what_has_no_pattern(
    tmp_path, caplog, stock_runs, settings, plant, solver, reason
):
    caplog.set_level(logging.INFO)
    case = seeded_case(hours=HOURS, stores={})
    writer = case.writer(tmp_path / "model")
    limit = {"max_load": table(WAVE / 4 + 0.5), "capacity_limit": 4.0}
    writer.conversion("unit", "power", "fuel", 1.5, **limit, **plant)
    dataset = writer.finish(**case.system())
    results = run(
        dataset, tmp_path / "out", solver="barrier", settings=settings, **solver
    )
    assert record(results)["hourly_model"] == "host"
    assert reason in record(results)["why_host_built"]
    assert f"ZEN-garden builds every hour, because {reason}" in caplog.text
    if (kind := bool(plant)) not in stock_runs:
        stock_runs[kind] = run(dataset, tmp_path / "stock", None)
    stock = stock_runs[kind]
    assert objective(results) == pytest.approx(objective(stock), rel=1e-4)
    for name in ("demand", "max_load"):
        xr.testing.assert_equal(
            *(xr.load_dataset(e / "parameters.nc")[name] for e in (results, stock))
        )


@pytest.mark.thorough
def test_an_infeasible_year_is_explained(tmp_path):
    case = seeded_case(hours=HOURS, shed_price="inf")
    writer = case.writer(
        tmp_path / "model",
        solar={"capacity_limit": 1.0},
        carbon_emissions_annual_limit=0,
    )
    dataset = writer.finish(**case.system())
    with pytest.raises(ModelError, match=r"balance of power at A in 2030 .* solar"):
        zen_storage_plugin.run(write_config(tmp_path, {}, "barrier"), dataset)


@pytest.mark.parametrize("build", ["auto", "host"])
def test_what_cannot_fit_is_refused_before_any_data_is_read(
    tmp_path, monkeypatch, build
):
    monkeypatch.setenv("ZEN_STORAGE_MEMORY_LIMIT", "2")
    dataset = seeded_case().write(tmp_path, unaggregated_time_steps_per_year=10**6)
    shutil.rmtree(dataset / "set_carriers/fuel")
    with pytest.raises(InputError, match=r"every hour.* needs an estimated \d+\.\d GB"):
        run(
            dataset,
            tmp_path / "out",
            solver="barrier",
            settings={"hourly_build": build},
        )
