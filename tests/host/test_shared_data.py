"""ZEN-garden's own test datasets, and real European series."""

import json
import os
from itertools import cycle, product

import pytest
import yaml

from zen_storage_plugin import InputError

from ..support.cases import (
    HOST_CASES,
    METHODS,
    PERIOD_METHODS,
    TOLERANCE,
    europe,
    objective,
    record,
    run,
    shared,
)
from ..support.replay import assert_replays

# The methods take turns. `ZEN_STORAGE_HOST_CASES=all` gives each dataset all five.
CASES = list(zip(HOST_CASES.split(), cycle(METHODS[::-1])))
if os.environ.get("ZEN_STORAGE_HOST_CASES") == "all":
    CASES = list(product(HOST_CASES.split(), METHODS))


@pytest.mark.thorough
@pytest.mark.parametrize(("name", "method"), CASES)
def test_a_method_on_a_dataset_of_the_host(tmp_path, name, method):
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
    if name == "4c":  # its scenario has one step, and minimises emissions at a corner
        solver = "highs"
        if method in PERIOD_METHODS:
            with pytest.raises(InputError, match=r"scenario '1'.* no multiple of"):
                run(dataset, tmp_path, method, solver)
            return
    results = run(dataset, tmp_path, method, solver, aggregation=periods)

    for folder, value in expected.items():
        if method in METHODS[:2] or not (aggregated or method == "minmax"):
            assert objective(results / folder) == pytest.approx(
                value, rel=TOLERANCE[solver]
            )
        elif not aggregated:
            assert objective(results / folder) >= value - 1e-6 * abs(value)
        assert_replays(results if folder.startswith("MF") else results / folder)


@pytest.mark.thorough
def test_germany_has_the_optimum_that_stock_finds(tmp_path):
    dataset = europe(tmp_path / "europe", "--nodes=DE", "--steps=96")
    results = run(dataset, tmp_path / "out", solver="barrier")
    assert objective(results) == pytest.approx(58276.553, rel=1e-6)
    assert record(results)["solver"] == "barrier"
