"""The switch: the real command, scenarios, bad input and leaks."""

import inspect
import json

import numpy as np
import pytest
import zen_garden
from zen_garden import EventPublisher, Results
from zen_garden.workflow import optimization_workflow, runner

from zen_storage_plugin import InputError, hourly_storage_level
from zen_storage_plugin.host.overrides import aggregation, step, workflow
from zen_storage_plugin.host.overrides import constructor as components
from zen_storage_plugin.host.overrides.hourly_saving import HourlyPostprocess
from zen_storage_plugin.host.overrides.saving import StepPostprocess
from zen_storage_plugin.host.run.scenario import ScenarioRun
from zen_storage_plugin.host.version import require_supported_host

from ..support.cases import (
    call,
    objective,
    record,
    run,
    seeded_case,
    table,
    time_steps,
    write_config,
    write_scenarios,
    write_sequence,
)
from ..support.pyomo_model import optimum


def test_real_command_with_a_json_config_a_sweep_and_a_job_index(tmp_path):
    case = seeded_case()
    dataset = case.write(tmp_path, 48)
    sweep = {"value": ["chrono", "minmax"], "value_fmt": "m_{}"}
    capped = {"max_storage_steps": 50}
    write_scenarios(
        dataset,
        {
            "capped": {"system": capped},
            "methods": {"system": {"storage_representation": sweep}},
        },
    )
    config = {"plugins": {"zen_storage": {}}, "solver": {"name": "barrier"}}
    (tmp_path / "config.json").write_text(json.dumps(config))
    done = call(
        "zen-garden",
        "--config",
        "config.json",
        "--dataset",
        "model",
        "--job_index",
        "2,0",
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    assert (
        "zen_storage: minmax, 48 steps, 96 storage steps, solver barrier" in done.stdout
    )

    root = tmp_path / "outputs/model"
    assert not (root / "scenario_methods/scenario_m_chrono").exists()
    minmax = root / "scenario_methods/scenario_m_minmax"
    expected = optimum(case, time_steps(minmax)["operation"], 24)
    assert objective(minmax) == pytest.approx(expected, rel=1e-5)
    later = record(root / "scenario_capped")
    assert later["storage_representation"] == "reduced_rh"
    assert later["storage_steps"] <= 50
    results = Results(str(root))
    named = hourly_storage_level(results, "scenario_methods_m_minmax")
    stock = results.get_full_ts(
        "storage_level", scenario_name="scenario_methods_m_minmax"
    )
    np.testing.assert_allclose(named, stock, atol=1e-9)
    assert hourly_storage_level(results).shape == (4, 96)
    # As if this scenario had been interrupted while saving.
    (root / "scenario_capped/system.json").unlink()
    assert hourly_storage_level(root).equals(named)


@pytest.mark.thorough
def test_runs_in_one_process_equal_runs_in_their_own(tmp_path):
    # Without periodicity stock differs from the plugin, so a leak would show.
    dataset = seeded_case(hours=48).write(tmp_path, 24, storage_periodicity=False)
    first = objective(run(dataset, tmp_path / "first", "minmax"))
    stock = run(dataset, tmp_path / "stock", None)
    assert runner.OptimizationWorkflow is optimization_workflow.OptimizationWorkflow
    assert runner.prepare_scenarios.__module__ == runner.__name__
    assert not (stock / "zen_storage.json").exists()
    EventPublisher.deregister_all()
    assert objective(run(dataset, tmp_path / "again", "minmax")) == first

    config = write_config(tmp_path / "alone", None)
    assert call("zen-garden", "--config", config, "--dataset", dataset).returncode == 0
    assert objective(tmp_path / "alone/outputs/model") == objective(stock) != first


@pytest.mark.thorough
def test_one_sequence_serves_a_scenario_with_more_series_and_outlives_a_failure(
    tmp_path,
):
    case = seeded_case(hours=48, shed_price="inf")
    prices = table(200 + 50 * np.sin(np.arange(48)))
    dataset = case.write(tmp_path, 6)
    prices.to_csv(dataset / "set_carriers/fuel/volatile.csv")
    sequence = np.arange(48) // 3 % 8
    write_sequence(dataset / "steps.csv", sequence)
    nothing = {"max_load": {"default_op": 0, "file_op": 0}}
    scenarios = {
        "a_infeasible": {"solar": nothing, "engine": dict(nothing)},
        "b_volatile": {"fuel": {"price_import": {"file": "volatile"}}},
    }
    write_scenarios(dataset, scenarios)
    results = run(
        dataset,
        tmp_path / "out",
        solver="barrier",
        settings={"sequence_file": "steps.csv"},
    )
    assert not (results / "scenario_a_infeasible").exists()
    assert time_steps(results / "scenario_b_volatile")["operation"] == sequence.tolist()
    assert list(Results(str(results)).scenarios) == ["scenario_b_volatile"]


HOURS_IN_TURN = {"sequence_file": "turns.csv"}


@pytest.mark.parametrize(
    ("settings", "aggregation", "system", "message"),
    [
        (
            {"storage_representation": "kotzur"},
            {},
            {},
            "'kotzur'.*reduced_rh, full_resolution",
        ),
        (
            {"storage_representaton": "minmax"},
            {},
            {},
            "'storage_representaton'.*sequence_file",
        ),
        (
            {"max_storage_steps": "many"},
            {},
            {},
            "max_storage_steps: 'many'.*whole number",
        ),
        ({"storage_representation": "minmax"}, {}, {}, "30 is no multiple.*24 or 48"),
        (
            {"storage_representation": "chrono"},
            {"clusterMethod": "kmeans"},
            {},
            "'kmeans'.*contiguous",
        ),
        (
            {"storage_representation": "chrono"},
            {"hoursPerPeriod": 6},
            {},
            "hoursPerPeriod: 6 contra",
        ),
        (
            {"storage_representation": "chrono", "max_storage_steps": 40},
            {},
            {},
            "no meaning for chrono",
        ),
        ({"period_cyclic_storages": ["battery"]}, {}, {}, "superposition or minmax"),
        (
            {
                "storage_representation": "minmax",
                "period_cyclic_storages": ["flywheel"],
            },
            {},
            {},
            "'flywheel'.*battery, cavern",
        ),
        ({}, {"clusterMethod": "k_means"}, {}, "clusterMethod: 'k_means'.*kmeans"),
        ({}, {"representationMethod": "median"}, {}, "'median'.*medoid"),
        ({}, {"extremePeriodMethod": "yes"}, {}, "'yes'.*append"),
        ({}, {"resolution": 2}, {}, "resolution: 2"),
        ({"sequence_file": "absent.csv"}, {}, {}, "cannot read .*absent.csv"),
        (
            {"storage_representation": "chrono", **HOURS_IN_TURN},
            {},
            {},
            "line 7.*chronological",
        ),
        (
            {"storage_representation": "minmax", **HOURS_IN_TURN},
            {},
            {},
            "line 7.*whole periods",
        ),
        ({"max_storage_steps": 40, **HOURS_IN_TURN}, {}, {}, "96 storage steps"),
        (
            {},
            {},
            {
                "multiyear_periodicity": True,
                "use_rolling_horizon": True,
                "optimized_years": 2,
            },
            "use_rolling_horizon",
        ),
        (
            {},
            {},
            {"multiyear_periodicity": True, "interval_between_years": 5},
            "interval_between_years: 5",
        ),
    ],
)
def test_bad_input_is_named_and_loses_nothing(
    tmp_path, settings, aggregation, system, message
):
    dataset = seeded_case().write(tmp_path, 30, **system)
    write_sequence(dataset / "turns.csv", np.arange(96) % 5)
    earlier = tmp_path / "outputs/model/variables.nc"
    earlier.parent.mkdir(parents=True)
    earlier.write_text("earlier")
    with pytest.raises(InputError, match=message):
        zen_garden.run(
            write_config(tmp_path, settings, aggregation=aggregation), dataset
        )
    assert earlier.read_text() == "earlier"


@pytest.mark.parametrize("key", ["storage_representation", "storage_method"])
def test_a_bad_last_scenario_stops_the_first(tmp_path, key):
    dataset = seeded_case().write(tmp_path, 24)
    write_scenarios(dataset, {"a": {}, "z": {"system": {key: "best"}}})
    with pytest.raises(InputError, match=f"scenario 'z'.*{key}"):
        run(dataset, tmp_path / "out")
    assert not (tmp_path / "out/model").exists()


def test_a_scenarios_solver_options_are_shown_as_they_must_be_written(tmp_path):
    dataset = seeded_case().write(tmp_path, 24)
    write_scenarios(dataset, {"z": {"solver": {"solver_options": {"threads": 1}}}})
    fix = r"scenario 'z'.*solver_options: \{value: \{'threads': 1\}\}"
    with pytest.raises(InputError, match=fix):
        run(dataset, tmp_path / "out")


@pytest.mark.parametrize("file", ["config.yaml", "model/system.yaml"])
def test_the_stock_command_refuses_a_repeated_key(tmp_path, file):
    dataset, config = seeded_case().write(tmp_path), write_config(tmp_path, {})
    (tmp_path / file).write_text(2 * (tmp_path / file).read_text())
    with pytest.raises(
        InputError, match=rf"{file[-11:]}: \w+ is given twice, in lines"
    ):
        zen_garden.run(config, dataset)


@pytest.mark.parametrize("version", ["3.3.1", "3.5.0", "3.40.0"])
def test_other_host_releases_are_refused(version):
    with pytest.raises(InputError, match=f"3.4.x, but {version} is installed"):
        require_supported_host(version)


@pytest.mark.parametrize(
    "substitute",
    [
        aggregation.StorageAggregation,
        components.StorageConstructor,
        components.ChargeBinaryByStep,
        step.StorageStep,
        ScenarioRun,
        workflow.Services,
    ],
)
def test_host_still_has_every_method_that_is_replaced(substitute):
    replaced = [
        name
        for name, _ in inspect.getmembers(substitute, inspect.isfunction)
        if name in vars(substitute) and not name.startswith("_")
    ]
    added = {"explain", "save"} if substitute is step.StorageStep else set()
    moved = {n for n in replaced if not hasattr(substitute.__base__, n)} - added
    assert replaced
    assert not moved, f"ZEN-garden's {substitute.__base__.__name__} has lost {moved}"


def test_host_still_looks_up_every_name_that_is_replaced():
    replaced = {"OptimizationWorkflow", "prepare_scenarios"}
    assert replaced <= set(runner.run.__code__.co_names)
    for substitute, private in (
        (workflow.StorageWorkflow, "_validate_dataset"),
        (workflow.StorageWorkflow, "_load_parameters"),
        (workflow.StorageWorkflow, "_get_optimization_horizon"),
        (HourlyPostprocess, "_write_netcdf_file"),
        (StepPostprocess, "_write_h5_file"),
    ):
        assert hasattr(substitute.__base__, private)
    assert "config" in inspect.signature(runner.run).parameters
