"""Datasets that combine ZEN-garden's features at random, against stock's hourly run.

`ZEN_STORAGE_SEEDS=0-150 pytest tests/test_drawn_datasets.py` tries other seeds.
"""

import os

import pytest
import yaml

from zen_storage_plugin import ModelError, refine
from zen_storage_plugin.results.saved import SavedRun

from .commands.test_invariance import operated
from .support.annual import assert_annual_values
from .support.cases import run
from .support.generator import drawn_dataset
from .support.replay import assert_replays
from .support.stock import run_stock

FIRST, STOP = map(int, os.environ.get("ZEN_STORAGE_SEEDS", "5-6").split("-"))
pytestmark = [pytest.mark.thorough] * ("ZEN_STORAGE_SEEDS" not in os.environ)


def test_a_row_that_the_host_has_dropped_does_not_stop_its_scaling(tmp_path):
    dataset, _ = drawn_dataset(tmp_path / "model", 14)
    results = run(dataset, tmp_path / "out", solver="highs", use_scaling=True)
    assert list(results.rglob("variables.nc"))


@pytest.mark.parametrize("seed", range(FIRST, STOP))
def test_a_drawn_dataset(tmp_path, seed):
    dataset, features = drawn_dataset(tmp_path / "model", seed)
    print("Drawn:", features)
    stock, model = run_stock(dataset, tmp_path / "stock")
    if model.termination_condition != "optimal":
        pytest.skip(f"stock finds it {model.termination_condition}")
    # HiGHS stops at a gap of 1e-4 where there are integers.
    tolerance = 3e-4 if "minimum load" in features else 1e-5

    ours = run(dataset, tmp_path / "hourly", solver="barrier", save_duals=True)
    assert SavedRun(ours).objective == pytest.approx(
        SavedRun(stock).objective, tolerance
    )
    assert_annual_values(ours, stock, tolerance)
    assert operated(dataset, tmp_path, results=stock).gap == pytest.approx(
        0, abs=tolerance
    )

    system = yaml.safe_load((dataset / "system.yaml").read_text())
    system |= {
        "conduct_time_series_aggregation": True,
        "aggregated_time_steps_per_year": 12,
    }
    (dataset / "system.yaml").write_text(yaml.safe_dump(system))
    # Half of the seeds take the optimum from the run, and the others solve it.
    reference = None if seed % 2 or system.get("use_rolling_horizon") else ours
    try:
        out = tmp_path / "refined"
        refined = refine(dataset, 12, rounds=2, reference=reference, out=out)
    except ModelError as error:
        assert "cannot be met. What limits it" in str(error)
        # That limit comes from the price that refine itself puts on shedding.
        assert "limit on shedding" not in str(error)
        print("Refine named a cause:", error)
        has_design = False
        settings, reduced = {}, run(dataset, tmp_path / "reduced", solver="barrier")
    else:
        assert len(set(refined.sequence)) <= 12
        assert not any("sums to" in note for note in refined.validation.notes)
        assert (refined.most_excess or 0) > -tolerance or any(
            refined.validation.unserved_energy.values()
        )
        settings = {"sequence_file": str(tmp_path / "refined/sequence.csv")}
        has_design, reduced = True, refined.results

    full = run(
        dataset, tmp_path / "full", "full_resolution", "barrier", settings=settings
    )
    costs = []
    for results in (reduced, full):
        last = results / f"MF_{system['optimized_years'] - 1}"
        is_solved = any((each / "variables.nc").exists() for each in (results, last))
        costs.append(SavedRun(results).objective if is_solved else None)
        if is_solved:
            assert_replays(results)
    if costs == [None, None] and not has_design:
        pytest.skip("its hourly run passed, but 12 plain steps make it infeasible")
    assert None not in costs
    assert costs[0] == pytest.approx(costs[1], tolerance)
