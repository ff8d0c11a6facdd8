"""What must hold between the five methods, through the real `zen_garden.run`."""

import numpy as np
import pandas as pd
import pytest
import zen_garden
from zen_garden import Results

from ..support.cases import (
    METHODS,
    TOLERANCE,
    Store,
    each_method,
    objective,
    record,
    run,
    seeded_case,
    time_steps,
    variables,
    write_config,
)
from ..support.pyomo_model import optimum
from ..support.replay import assert_replays


@pytest.mark.parametrize("method", METHODS)
def test_reaches_the_pyomo_optimum_and_stock_results_reads_it(tmp_path, method):
    case = seeded_case(hours=144)
    solver = "barrier" if METHODS.index(method) % 2 else "highs"
    results = run(
        case.write(tmp_path, 48), tmp_path / "out", method, solver, save_duals=True
    )

    sequence = pd.read_csv(results / "sequence.csv")
    assert list(sequence.columns) == ["hour", "step"]
    assert sequence.step.tolist() == time_steps(results)["operation"]
    expected = optimum(case, sequence.step, 24 if method == "minmax" else None)
    assert objective(results) == pytest.approx(expected, rel=TOLERANCE[solver])
    levels = assert_replays(results)
    assert levels.max(axis=1).min() > 1, "both storages must be in use"

    stock_reader = Results(str(results))
    read = stock_reader.get_full_ts("storage_level")
    ends = np.flatnonzero(np.diff(time_steps(results)["storage"], append=-1))
    np.testing.assert_allclose(read.iloc[:, ends], levels.iloc[:, ends], atol=1e-8)
    assert set(stock_reader.get_unit("storage_level")) == {"GW * h"}
    # In a linear system without limits, consumers pay exactly its cost.
    price = stock_reader.get_dual("constraint_nodal_energy_balance").loc["power"]
    paid = price.to_numpy() * stock_reader.get_full_ts("demand").loc["power"].to_numpy()
    assert paid.sum() == pytest.approx(expected, rel=1e-5)

    runs = 1 + np.count_nonzero(np.diff(sequence.step))
    saved = record(results)
    assert (saved["format_version"], saved["solver"]) == (1, solver)
    assert saved["representative_steps"] == 48
    sizes = (
        saved["storage_steps"],
        saved["storage_variables"],
        saved["storage_constraints"],
    )
    assert (
        sizes
        == {
            "reduced_rh": (runs, runs, 3 * runs),
            "full_resolution": (144, 144, 3 * 144),
            "chrono": (48, 48, 3 * 48),
            "superposition": (144, 6 + 48, 2 * 144 + 48 + 6),
            "minmax": (144, 6 + 48 + 2 * 2, 3 * 48 + 2 * 6),
        }[method]
    )


@pytest.mark.thorough
@pytest.mark.parametrize(("method", "count"), [("superposition", 34), ("minmax", 36)])
def test_period_methods_have_no_hourly_level_variables(tmp_path, method, count):
    dataset = seeded_case(hours=240).write(tmp_path, 24)
    config = write_config(tmp_path, {"storage_representation": method})
    workflow = zen_garden.run(config, dataset, no_solve=True)
    model = workflow.service_container.get("optimization_model").lp_model
    levels = [
        model.variables[n].labels for n in model.variables if "storage_level" in n
    ]
    assert sum(int((labels >= 0).sum()) for labels in levels) == 2 * count
    assert not list(tmp_path.rglob("variables.nc"))


@pytest.mark.thorough
def test_reduced_rh_is_stock(tmp_path):
    dataset = seeded_case().write(tmp_path, 12)
    stock, ours = (
        run(dataset, tmp_path / "stock", None),
        run(dataset, tmp_path / "ours"),
    )
    assert objective(ours) == pytest.approx(objective(stock), rel=1e-6)
    assert time_steps(ours) == time_steps(stock)
    assert_replays(stock)


@pytest.mark.parametrize("method", each_method(methods=["superposition", "minmax"]))
def test_more_steps_than_hours_give_the_hourly_optimum(tmp_path, method):
    case = seeded_case(hours=60)
    results = run(case.write(tmp_path, 61), tmp_path / "out", method, "barrier")
    hourly = optimum(case, range(60))
    if method == "minmax":
        assert objective(results) == pytest.approx(
            optimum(case, range(60), 24), rel=1e-5
        )
        assert objective(results) > hourly
    else:
        assert objective(results) == pytest.approx(hourly, rel=1e-5)


@pytest.mark.parametrize(
    ("method", "periodic"),
    [
        ("minmax", False),
        pytest.param("superposition", True, marks=pytest.mark.thorough),
    ],
)
def test_period_cyclic_storage_closes_every_period(tmp_path, method, periodic):
    case = seeded_case(hours=130)
    dataset = case.write(tmp_path, 48, storage_periodicity=periodic)
    settings = {"period_cyclic_storages": ["battery"]}
    results = run(dataset, tmp_path / "out", method, settings=settings)
    limits = 24 if method == "minmax" else None
    expected = optimum(
        case, time_steps(results)["operation"], limits, periodic, ["battery"]
    )
    assert objective(results) == pytest.approx(expected, rel=1e-6)
    inter = variables(results).storage_level_inter
    assert inter.sel(set_storage_technologies="battery").isnull().all()
    assert inter.sel(set_storage_technologies="cavern").notnull().all()
    assert np.ptp(assert_replays(results).loc["battery", "A"].to_numpy()[23::24]) < 1e-6


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("method", "clustering", "segments"),
    [
        ("reduced_rh", "kmeans", None),
        ("full_resolution", "kmedoids", 4),
        ("superposition", "kmaxoids", None),
        ("minmax", "kmeans", None),
    ],
)
def test_periods_of_half_a_day(tmp_path, method, clustering, segments):
    case, periods = seeded_case(), {"hoursPerPeriod": 12, "clusterMethod": clustering}
    dataset, settings = case.write(tmp_path, 24), {"segments_per_period": segments}
    results = run(
        dataset, tmp_path / "out", method, "highs", settings, aggregation=periods
    )
    sequence = np.array(time_steps(results)["operation"])
    assert [len(set(day)) for day in sequence.reshape(8, 12)] == [segments or 12] * 8
    expected = optimum(case, sequence, 12 if method == "minmax" else None)
    assert objective(results) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("method", "cyclic"),
    [
        ("superposition", []),
        *(
            pytest.param(*case, marks=pytest.mark.thorough)
            for case in [("minmax", ["battery"]), ("reduced_rh", [])]
        ),
    ],
)
def test_segments_of_days_with_a_short_last_day(tmp_path, method, cyclic):
    case = seeded_case(hours=157)
    dataset = case.write(tmp_path, 18)
    settings = {"segments_per_period": 6, "period_cyclic_storages": cyclic}
    results = run(dataset, tmp_path / "out", method, "barrier", settings)
    sequence = pd.read_csv(results / "sequence.csv").step
    assert (sequence.nunique(), sequence[:24].nunique()) == (18, 6)
    limits = 24 if method == "minmax" else None
    expected = optimum(case, sequence, limits, cyclic=cyclic)
    assert objective(results) == pytest.approx(expected, rel=1e-5)
    assert assert_replays(results).max(axis=1).max() > 1
    if method == "reduced_rh":
        saved = {"sequence_file": str(results / "sequence.csv")}
        again = run(dataset, tmp_path / "again", "superposition", settings=saved)
        assert objective(again) == pytest.approx(expected, rel=1e-5)


@pytest.mark.thorough
def test_the_barrier_solves_a_year_of_days_that_leak(tmp_path):
    case = seeded_case(hours=8760)
    case.stores = {
        f"store{at}": Store(60 + at, 60 - 5 * at, 0.95, 0.95, 0.002 + at / 5000)
        for at in range(3)
    }
    dataset = case.write(tmp_path, 24)
    results = run(dataset, tmp_path / "out", "minmax", "barrier")
    assert record(results)["solver"] == "barrier"
    expected = objective(run(dataset, tmp_path / "by_highs", "minmax"))
    assert objective(results) == pytest.approx(expected, rel=TOLERANCE["barrier"])
