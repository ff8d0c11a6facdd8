"""Situations that broke similar tools."""

import numpy as np
import pytest

from ..support.cases import (
    Case,
    Store,
    each_method,
    objective,
    record,
    run,
    seeded_case,
    table,
    time_steps,
    variables,
    write_sequence,
)
from ..support.pyomo_model import optimum
from ..support.replay import assert_replays


def solve_and_check(case, tmp_path, method, steps, **options):
    results = run(
        case.write(tmp_path, steps), tmp_path / "out", method, "barrier", **options
    )
    sequence = time_steps(results)["operation"]
    expected = optimum(case, sequence, 24 if method == "minmax" else None)
    assert objective(results) == pytest.approx(expected, rel=1e-5)
    assert np.bincount(sequence).min() > 0
    return results, assert_replays(results)


@pytest.mark.parametrize("method", each_method(methods=["reduced_rh", "minmax"]))
def test_short_last_period_with_every_self_discharge(tmp_path, method):
    losses = {"none": 0, "tiny": 1e-9, "some": 0.05, "all": 1}
    stores = {
        name: Store(50, 80 - 70 * min(1, 20 * loss), self_discharge=loss)
        for name, loss in losses.items()
    }
    results, _ = solve_and_check(
        seeded_case(hours=100, stores=stores), tmp_path, method, 48
    )
    assert (
        sum(map(int, time_steps(results)["time_steps_operation_duration"].values()))
        == 100
    )


@pytest.mark.thorough
def test_leap_year(tmp_path):
    case = seeded_case(hours=8784)
    dataset = case.write(tmp_path, 48, total_hours_per_year=8784)
    results = run(dataset, tmp_path / "out", "minmax", "barrier")
    assert assert_replays(results).shape == (2, 8784)
    assert len(time_steps(results)["operation"]) == 8784


@pytest.mark.parametrize("method", each_method(methods=["chrono", "superposition"]))
def test_one_step_or_one_period(tmp_path, method):
    steps = 24 if method in ("superposition", "minmax") else 1
    results, _ = solve_and_check(seeded_case(hours=72), tmp_path, method, steps)
    assert record(results)["representative_steps"] == steps


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("method", "sun"), [("reduced_rh", [0.3]), ("minmax", [0, 0.6])]
)
def test_fewer_distinct_hours_than_steps(tmp_path, method, sun):
    case = Case(np.full(72, 5.0), np.resize(sun, 72), {"battery": Store(50, 50)})
    results, _ = solve_and_check(case, tmp_path, method, 48)
    assert np.isfinite(variables(results).storage_level).all()


@pytest.mark.thorough
def test_no_storage(tmp_path):
    results, levels = solve_and_check(
        seeded_case(stores={}), tmp_path, "superposition", 24
    )
    assert levels.empty
    assert record(results)["storage_variables"] == 0


@pytest.mark.thorough
def test_storage_without_a_source_or_room_at_a_node(tmp_path):
    case = seeded_case(hours=72, fuel_price=9e3)
    room = table([1e3], ["A", "B", "C"]).iloc[0] * [1, 1, 0]
    case.stores["cavern"].other = {
        "capacity_limit": room,
        "capacity_limit_energy": room,
    }
    sun = table(case.sun, ["A", "B", "C"]) * [1, 0, 1]
    writer = case.writer(tmp_path / "model", ["A", "B", "C"], solar={"max_load": sun})
    results = run(writer.finish(**case.system(48)), tmp_path / "out", "full_resolution")
    fullest = assert_replays(results).max(axis=1)
    assert fullest["battery", "A"] > 1
    assert fullest["battery", "B"] == pytest.approx(0, abs=1e-7)
    assert ("cavern", "C") not in fullest


@pytest.mark.parametrize("method", each_method())
def test_energy_crosses_the_seasons_on_repeated_periods(tmp_path, method):
    # Five equal sunny days, then five dark ones: the store takes half the demand.
    summer = np.arange(240) < 120
    cavern = Store(10, 1, charge=1, discharge=1)
    case = Case(np.full(240, 2.0), summer * 0.5, {"cavern": cavern}, fuel_price=5e3)
    days = np.arange(240) % 24 + 24 * ~summer
    path = write_sequence(
        tmp_path / "steps.csv", ~summer * 1 if method == "chrono" else days
    )
    results, levels = solve_and_check(
        case, tmp_path, method, None, settings={"sequence_file": path}
    )
    assert variables(results).capacity.sel(
        set_technologies="cavern"
    ).max() == pytest.approx(240, rel=1e-4)
    assert levels.iloc[0, [23, 119, 239]].tolist() == pytest.approx(
        [48, 240, 0], abs=0.05
    )


@pytest.mark.thorough
def test_weights_cost_and_durations_fill(tmp_path):
    # Dark for 2 + 3 hours: power for the weight of 5, energy for the longer stretch.
    sequence = np.array([0, 1, 1, 0, 0, 1, 1, 1, 0, 0])
    battery = Store(1, 1, charge=1, discharge=1)
    case = Case(1.0 * sequence, 1.0 - sequence, {"battery": battery})
    path = write_sequence(tmp_path / "steps.csv", sequence)
    results, _ = solve_and_check(
        case, tmp_path, "reduced_rh", None, settings={"sequence_file": path}
    )
    sizes = variables(results).capacity.sel(set_technologies="battery")
    assert sizes.squeeze().to_series().to_dict() == pytest.approx(
        {"power": 1, "energy": 3}, rel=1e-4
    )


@pytest.mark.thorough
def test_a_step_across_new_year_is_two_storage_steps(tmp_path):
    dataset = seeded_case(hours=24).write(
        tmp_path, optimized_years=2, multiyear_periodicity=True
    )
    path = write_sequence(tmp_path / "steps.csv", np.repeat([0, 1, 0], 8))
    results = run(dataset, tmp_path / "out", settings={"sequence_file": path})
    assert time_steps(results)["storage"] == np.repeat(range(6), 8).tolist()
    assert_replays(results)
