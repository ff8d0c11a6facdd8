"""What the memory estimates count. The benchmarks set them beside real peaks."""

import csv
import re
from dataclasses import replace

import pandas as pd
import pytest

from zen_storage_plugin import InputError
from zen_storage_plugin.common.machine import MEMORY_VARIABLE
from zen_storage_plugin.common.memory import ModelSize, require_memory
from zen_storage_plugin.host.config.datasets import Dataset
from zen_storage_plugin.solver.options import SolverOptions
from zen_storage_plugin.solver.solve import solve

from ..support.cases import run, seeded_case
from ..support.programs import random_program


@pytest.mark.parametrize(
    "estimate",
    [
        ModelSize.built_by_host,
        lambda size: size.from_pattern(size.hours * size.years),
        ModelSize.to_operate,
    ],
)
def test_an_estimate_follows_what_is_in_memory_at_once(tmp_path, estimate):
    case = seeded_case()
    writer = case.writer(tmp_path, list("ABC"), links=[("A", "B"), ("B", "C")])
    writer.transport("line", "power")
    system = Dataset.load(writer.finish(**case.system()), None).system()

    def of(**changes):
        return estimate(ModelSize.of(tmp_path, system | changes))

    # A node has five places, and each of the four edges has one: 5, 10, 12 and 19.
    one, apart, joined, every = (of(set_nodes=list(n)) for n in ("A", "AC", "AB", ""))
    per_place = (apart - one) / 5
    assert per_place > 0
    assert (joined - one, every - one) == pytest.approx((7 * per_place, 14 * per_place))
    edges = tmp_path / "energy_system/set_edges.csv"
    pd.read_csv(edges).to_csv(edges, index=False, quoting=csv.QUOTE_ALL)
    assert of() == every
    rolling = {"use_rolling_horizon": True, "years_in_rolling_horizon": 2}
    assert of() < of(optimized_years=9, **rolling) < of(optimized_years=9)
    assert of() < of(unaggregated_time_steps_per_year=8760)


def test_the_user_can_raise_the_limit(monkeypatch):
    with pytest.raises(
        InputError, match=f"Work needs an estimated 9000.0 GB.*{MEMORY_VARIABLE}"
    ):
        require_memory(9000, "Work", "Do less.")
    monkeypatch.setenv(MEMORY_VARIABLE, "9001")
    require_memory(9000, "Work", "Do less.")
    monkeypatch.setenv(MEMORY_VARIABLE, "16G")
    with pytest.raises(InputError, match="'16G' is not valid"):
        require_memory(1, "Work", "Do less.")


@pytest.mark.parametrize(
    ("places", "storages", "steps", "years", "storage_steps", "measured"),
    [
        (1424, 112, 384, 1, 2265, 3.1),
        (1424, 112, 192, 15, 2064, 18.7),
        (1424, 112, 96, 15, 1925, 11.7),
        (2952, 140, 10, 15, 1583, 7.2),
    ],
)
def test_the_estimate_is_near_measured_peaks(
    places, storages, steps, years, storage_steps, measured
):
    """They are of `reduced_rh` on 28 countries. Too high an estimate refuses a run."""
    levels = {"level_constraints": 3 * storage_steps, "level_variables": storage_steps}
    size = ModelSize(places, storages, 8760, years, **levels)
    assert size.aggregated(steps) == pytest.approx(measured, rel=0.1)


def test_a_refusal_names_the_most_steps_and_years_that_fit(monkeypatch):
    size = ModelSize(1300, 112, 8760, years=15, level_constraints=6000)
    monkeypatch.setenv(MEMORY_VARIABLE, "16")
    with pytest.raises(InputError, match="480 steps in 15 years needs") as refusal:
        size.require_room(480, steps_per_period=24)
    steps, years = (
        int(re.search(rf"{key}: (\d+)", str(refusal.value))[1])
        for key in ("steps_per_year", "rolling_horizon")
    )
    assert steps % 24 == 0
    size.require_room(steps, 24)
    replace(size, years=years).require_room(480, 24)
    with pytest.raises(InputError):
        size.require_room(steps + 24, 24)
    with pytest.raises(InputError):
        replace(size, years=years + 1).require_room(480, 24)


def test_an_aggregated_run_that_cannot_fit_is_refused_before_any_data_is_read(
    tmp_path, monkeypatch
):
    dataset = seeded_case().write(tmp_path, 48, optimized_years=40)
    (dataset / "set_carriers/power/demand.csv").write_text("unreadable")
    earlier = tmp_path / "out" / dataset.name / "variables.nc"
    earlier.parent.mkdir(parents=True)
    earlier.touch()
    system = Dataset.load(dataset, None).system()
    room = ModelSize.of(dataset, system).aggregated(24)
    monkeypatch.setenv(MEMORY_VARIABLE, str(room))
    with pytest.raises(InputError, match=r"per_year: 24; or with .*horizon: (19|20)"):
        run(dataset, tmp_path / "out", solver="barrier")
    assert earlier.exists()


def test_levels_count_once_the_clustering_has_shown_them(tmp_path, monkeypatch):
    dataset = seeded_case().write(tmp_path, 4)
    system = Dataset.load(dataset, None).system()
    without_levels = ModelSize.of(dataset, system).aggregated(4)
    monkeypatch.setenv(MEMORY_VARIABLE, str(without_levels))
    with pytest.raises(InputError, match="4 steps in 1 year needs"):
        run(dataset, tmp_path / "out")


def test_the_barrier_refuses_a_factorisation_that_cannot_fit(monkeypatch):
    monkeypatch.setenv(MEMORY_VARIABLE, "0.001")
    with pytest.raises(InputError, match=r"factorisation of [\d,]+ entries"):
        solve(random_program(0), SolverOptions())
