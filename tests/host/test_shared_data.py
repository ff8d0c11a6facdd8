"""ZEN-garden's own test datasets, and real European series."""

import json
import shutil

import pytest
import yaml

from ..support.cases import (
    HOST_CASES,
    METHODS,
    TOLERANCE,
    europe,
    objective,
    record,
    run,
    shared,
)
from ..support.replay import assert_replays

BY_DEFAULT = {
    "3i": "full_resolution",
}


@pytest.mark.parametrize(
    ("name", "method"),
    [
        pytest.param(
            name, method, marks=[pytest.mark.slow] * (BY_DEFAULT.get(name) != method)
        )
        for name in HOST_CASES.split()
        for method in METHODS
    ],
)
def test_host_case(tmp_path, name, method):
    dataset = shared("host_cases") / f"test_{name}"
    expected = json.loads((dataset.parent / "objectives.json").read_text())[
        dataset.name
    ]
    system = yaml.safe_load(next(dataset.glob("system.*")).read_text())
    steps = system["aggregated_time_steps_per_year"]
    aggregated = system["conduct_time_series_aggregation"] and (
        steps < system["unaggregated_time_steps_per_year"]
    )
    # The datasets' step counts are no multiples of 24, so the period adapts.
    periods = (
        {"hoursPerPeriod": steps} if aggregated and method in METHODS[3:] else None
    )
    solver = "barrier" if METHODS.index(method) % 2 or name == "3a" else "highs"
    if name == "4c":
        # Its second scenario minimises emissions in one step. The cost is then that
        # of one optimum among many, and one step is less than a period.
        solver = "highs"
        if method in METHODS[3:]:
            dataset = shutil.copytree(
                dataset, tmp_path / "copy" / dataset.name, copy_function=shutil.copyfile
            )
            scenarios = json.loads((dataset / "scenarios.json").read_text())
            scenarios["1"]["system"]["aggregated_time_steps_per_year"] = 24
            (dataset / "scenarios.json").write_text(json.dumps(scenarios))
    results = run(dataset, tmp_path, method, solver, aggregation=periods)

    for folder, value in expected.items():
        aggregated |= (name, folder) == ("4c", "scenario_1")
        if method in METHODS[:2] or not (aggregated or method == "minmax"):
            assert objective(results / folder) == pytest.approx(
                value, rel=TOLERANCE[solver]
            )
        elif not aggregated:
            assert objective(results / folder) >= value - 1e-6 * abs(value)
        assert_replays(results if folder.startswith("MF") else results / folder)


@pytest.mark.parametrize(
    ("nodes", "steps", "expected"),
    [
        pytest.param("DE", 96, 58276.553, marks=pytest.mark.slow),
        pytest.param("DE,DK,NL", 96, 77238.756, marks=pytest.mark.slow),
        pytest.param("all", 24, 235819.18, marks=pytest.mark.slow),
        pytest.param("DE", 8760, 60110.154, marks=pytest.mark.slow),
    ],
)
def test_european_optimum(tmp_path, nodes, steps, expected):
    dataset = europe(tmp_path / "europe", f"--nodes={nodes}", f"--steps={steps}")
    results = run(dataset, tmp_path / "out", solver="barrier")
    assert objective(results) == pytest.approx(expected, rel=1e-6)
    assert record(results)["solver"] == "barrier"


@pytest.mark.slow
@pytest.mark.parametrize("rolling", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_three_year_pathway_for_germany(tmp_path, method, rolling):
    dataset = europe(tmp_path / "europe", "--nodes=DE", "--years=3", "--steps=48")
    with (dataset / "system.yaml").open("a") as system:
        system.write(f"use_rolling_horizon: {rolling}\nyears_in_rolling_horizon: 2\n")
    results = run(dataset, tmp_path / "out", method, "barrier")
    assert assert_replays(results).shape == (4, 3 * 8760)
