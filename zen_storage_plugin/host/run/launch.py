"""Start ZEN-garden from a `Dataset`, whose settings need not be in any file."""

import copy
import logging
from pathlib import Path
from typing import Any

from zen_garden import Event, EventPublisher, ModelSchema
from zen_garden.config import Config
from zen_garden.input.scenario_dict import ScenarioDict
from zen_garden.plugin_system.loader import register_plugins
from zen_garden.utils.utils import setup_logger

from ...common.errors import ModelError
from ...config.settings import PLUGIN_NAME
from ..config.datasets import Dataset
from ..config.preflight import list_scenarios
from ..overrides.reading import blaming
from ..overrides.workflow import StorageWorkflow
from .batch import Batch
from .scenario import ScenarioRun
from .state import Ending

RESULTS_FOLDER = "results"


def start(dataset: Dataset) -> ModelSchema:
    """Return the schema with a copy of the config, as other plugins have left it.

    Every command of the plugin starts ZEN-garden this way. The plugin itself is not
    registered, because its hooks only serve ZEN-garden's own runner.
    """
    config = copy.deepcopy(dataset.config)
    del config.plugins[PLUGIN_NAME]
    schema = ModelSchema(config)
    if config.plugins:
        with blaming("the config's plugins"):
            register_plugins(config)
    EventPublisher.trigger(Event.after_model_schema_creation, model_schema=schema)
    config.plugins[PLUGIN_NAME] = dataset.settings.model_dump()
    return schema


def load_scenario(
    dataset: Dataset, scenario: str, system: dict[str, Any]
) -> tuple[StorageWorkflow, dict[str, Any]]:
    """Return a scenario's loaded data, and all scenarios as a run would save them.

    `system` replaces settings of the dataset, the scenario and the plugin.
    """
    schema = start(dataset)
    scenarios = dict(schema.config.scenarios)
    if system.get("conduct_scenario_analysis"):
        scenarios = dict(list_scenarios(copy.deepcopy(schema.config)))
    changes = copy.deepcopy(scenarios.get(scenario) or dataset.scenario(scenario))
    changes["system"] = changes.get("system", {}) | system
    workflow = StorageWorkflow(schema, changes)
    workflow.load_data()
    return workflow, scenarios


def run_like_the_host(
    dataset: Dataset,
    base: Path,
    folder_output: Path | None,
    job_index: list[int] | None,
    no_solve: bool,
    scheduler: str | None,
) -> tuple[Path, list[Ending]]:
    """Run as `zen-garden` does with a config in `base`, and return the folder too."""
    with blaming(dataset.folder):
        dataset.config.validate_configurations()
    schema = start(dataset)
    outputs = _set_folders(schema.config, dataset, base, folder_output)
    scenarios = list_scenarios(schema.config, job_index)
    results = outputs / dataset.folder.name
    return results, _run(schema, scenarios, results, no_solve, scheduler)


def run_alone(dataset: Dataset, scenario: str, folder: Path) -> None:
    """Run one scenario into `folder/results`, or raise `ModelError`.

    Without a name, that is whatever the dataset's settings ask for.
    """
    setup_logger(logging.INFO)
    schema = start(dataset)
    config = schema.config
    results = _set_folders(config, dataset, folder, folder) / RESULTS_FOLDER
    if scenario:
        config.system.run_default_scenario = False
        changes = copy.deepcopy(dataset.scenario(scenario))
        # The changes are expanded already, and lack only a single scenario's names.
        names = ScenarioDict.expand_lists({scenario: {}})[scenario]
        config.scenarios = {scenario: changes | names}
        scenarios = list(config.scenarios.items())
    else:
        scenarios = list_scenarios(config)
    for ending in _run(schema, scenarios, results, no_solve=False):
        if ending.failed:
            raise ModelError(ending.reason, ending.status)


def _set_folders(
    config: Config, dataset: Dataset, base: Path, folder_output: Path | None
) -> Path:
    """Make the folders for outputs and solver files absolute, and return the first."""
    for section, key in (("analysis", "folder_output"), ("solver", "solver_dir")):
        default = type(config[section]).model_fields[key].default
        path = folder_output or dataset.user_config[section].get(key, default)
        config[section][key] = str((base / path).resolve())
    return Path(config.analysis.folder_output)


def _run(
    schema: ModelSchema,
    scenarios: list[tuple[str, dict[str, Any]]],
    results: Path,
    no_solve: bool,
    scheduler: str | None = None,
) -> list[Ending]:
    batch = Batch(schema, results, len(scenarios))
    for name, changes in scenarios:
        run = ScenarioRun(schema, changes)
        run.scheduler = scheduler
        run.load_data()
        run.aggregate_time_series()
        batch.note(run.run_steps(name, results.name, no_solve))
    return batch.endings
