"""What must not change a result: units, unrelated technologies, the solver."""

from types import SimpleNamespace

import numpy as np
import pytest

from zen_storage_plugin.commands.validate.job import operate_design, operation_job
from zen_storage_plugin.host.config.datasets import Dataset
from zen_storage_plugin.results.saved import find_runs

from ..support.cases import (
    METHODS,
    Case,
    Store,
    crystal_ball,
    existing,
    objective,
    record,
    run,
    seeded_case,
    set_base_units,
    table,
    variables,
)
from ..support.pyomo_model import optimum


def operated(dataset, folder, solver="barrier", results=None, shedding_price=1e4):
    """What `validate` runs as a job, without its processes and pages."""
    [saved, *_] = find_runs(results or run(dataset, folder / "out", None))
    config = {"solver": {"name": solver}}
    job = operation_job(
        saved, Dataset(dataset, config), "", {"*": shedding_price}, folder
    )
    return SimpleNamespace(**operate_design(folder, **job.inputs, **job.arguments))


@pytest.mark.thorough
def test_an_hourly_day_of_crystal_ball_has_no_gap(tmp_path):
    flags = ["--case=pathway", "--nodes=CH,DE", "--years=1", "--hours=24", "--steps=24"]
    found = operated(crystal_ball(tmp_path / "pathway", *flags), tmp_path)
    assert abs(found.gap) < 1e-6
    short = {carrier for carrier, amount in found.unserved_energy.items() if amount}
    assert short <= {"heat", "truck_mileage"}, "only these have a price"


@pytest.mark.thorough
def test_units_bystanders_and_solvers_change_nothing(tmp_path):
    case = seeded_case(hours=48, shed_price="inf")
    case.stores["battery"].other = {"capacity_limit_energy": 2}

    def write(name, bystanders=False):
        writer = case.writer(tmp_path / name, price_carbon_emissions=100)
        if bystanders:
            writer.carrier("gas")
            for store, size in (("huge", 1e7), ("tiny", 1e-5)):
                old = existing(["A"], 2029, power=0, energy=size)
                writer.storage(store, "gas", **old, capacity_limit_energy=size)
        return writer.finish(**case.system(3))

    plain = write("plain")
    results = run(plain, tmp_path / "out", None)
    first = operated(plain, tmp_path, results=results)
    assert first.unserved_energy["power"] > 1

    by_highs = operated(plain, tmp_path, "highs", results)
    hours = "hours_with_unserved_energy"
    assert by_highs.years[0][hours] == first.years[0][hours]
    crowded = operated(write("crowded", bystanders=True), tmp_path / "b")
    set_base_units(small := write("small"), GW="kW", kilotons="megatons")
    digits = {"rounding_decimal_points_units": 12}
    results = run(small, tmp_path / "c", solver="barrier", **digits)
    in_kilowatts = operated(small, tmp_path / "c", "highs", results)
    for other, unit in ((by_highs, 1), (crowded, 1), (in_kilowatts, 1e6)):
        assert other.hourly_cost == pytest.approx(first.hourly_cost, rel=1e-5)
        assert other.unserved_energy["power"] / unit == pytest.approx(
            first.unserved_energy["power"], rel=1e-5
        )


@pytest.mark.thorough
def test_a_huge_bystander_does_not_make_a_rolling_horizon_forget(tmp_path):
    case = seeded_case(hours=24)
    writer = case.writer(tmp_path / "model")
    writer.carrier("gas")
    writer.conversion("dummy", "gas", **existing(["A"], 2029, 1e8), capacity_limit=1e8)
    dataset = writer.finish(**case.system(optimized_years=2, use_rolling_horizon=True))
    results = run(dataset, tmp_path / "out", solver="barrier")
    first, second = (
        variables(results / f"MF_{year}").sel(set_technologies="battery")
        for year in (0, 1)
    )
    assert first.capacity_addition.max() > 1
    assert second.capacity_addition.max() < 1e-5 * first.capacity_addition.max()


@pytest.mark.thorough
def test_a_free_store_is_no_larger_than_it_is_used(tmp_path):
    # It takes 2 GW for one hour, and gives them back in the next.
    case = Case(np.array([1.0, 2]), np.array([1.0, 0]), {"free": Store(0, 0, 1, 1)})
    results = run(case.write(tmp_path), tmp_path / "out", solver="barrier")
    capacity = variables(results).capacity.sel(set_technologies="free")
    np.testing.assert_allclose(capacity.values.ravel(), 2, rtol=1e-5)


@pytest.mark.thorough
def test_forbidden_shedding_is_the_last_resort_at_any_price(tmp_path):
    # The engine for the mean of 4 GW runs, although its fuel costs more than shedding.
    case = Case(np.array([2.0, 2, 10, 2]), np.zeros(4), {}, shed_price="inf")
    found = operated(case.write(tmp_path, 1), tmp_path, shedding_price=0.001)
    assert found.unserved_energy == {"power": pytest.approx(6)}
    assert found.hourly_cost == pytest.approx(found.objective - 6 * 0.4, rel=1e-5)


@pytest.mark.thorough
def test_a_better_profit_is_a_negative_gap(tmp_path):
    case = Case(np.zeros(4), np.zeros(4), {})
    prices = table([100.0, 900, 100, 900])
    sales = {"availability_export": 1, "price_export": prices}
    writer = case.writer(tmp_path / "model", carrier=sales)
    found = operated(writer.finish(**case.system(1)), tmp_path)
    # Sold at the mean of 500 for fuel of 400 in four hours, or at 900 in two.
    assert found.objective < 0
    assert found.hourly_cost - found.objective == pytest.approx(0.4 - 1)
    assert found.gap == pytest.approx(0.6 / found.objective)


@pytest.mark.thorough
def test_a_negative_max_load_counts_as_zero_and_is_named(tmp_path):
    case = Case(np.ones(4), np.array([1, 1, -0.2, 1]), {}, fuel_price=1e4)
    found = operated(case.write(tmp_path, 1), tmp_path)
    assert found.unserved_energy == {"power": pytest.approx(1)}
    assert any("below 0 in some hours for solar at A" in note for note in found.notes)


@pytest.mark.thorough
@pytest.mark.parametrize("method", ["reduced_rh", "minmax"])
def test_gurobi_gives_the_same_objective(tmp_path, method):
    case = seeded_case(hours=12, battery_loss=0)
    periods = {"hoursPerPeriod": 4} if method in METHODS[3:] else None
    results = run(
        case.write(tmp_path, 8), tmp_path, method, "gurobi", aggregation=periods
    )
    sequence = np.loadtxt(results / "sequence.csv", int, delimiter=",", skiprows=1)[
        :, 1
    ]
    assert record(results)["solver"] == "gurobi"
    assert objective(results) == pytest.approx(optimum(case, sequence), rel=1e-6)


@pytest.mark.thorough
def test_gurobi_operates_a_design_too(tmp_path):
    found = operated(seeded_case(hours=12).write(tmp_path), tmp_path, "gurobi")
    assert abs(found.gap) < 1e-6
