"""Switch the plugin on for a run, and leave every other run alone.

ZEN-garden has no hook for aggregating, building, solving or saving. So
`runner.OptimizationWorkflow` is replaced, and all such changes hang off that workflow.
`runner.prepare_scenarios` stands in for a hook before the output folder is emptied.
"""

import contextlib
import copy
import shutil
import sys
import traceback
from pathlib import Path
from typing import Any

from pydantic import ConfigDict
from zen_garden import ConfigBase, Event, EventPublisher, ModelSchema
from zen_garden.config import Config as HostConfig
from zen_garden.input.scenario_utils import ScenarioUtils
from zen_garden.utils.string_utils import StringUtils
from zen_garden.workflow import runner
from zen_garden.workflow.optimization_workflow import OptimizationWorkflow
from zen_garden.workflow.runner import prepare_scenarios

from ..errors import InputError
from ..files import write_whole
from ..mappings import read_mapping
from ..settings import PLUGIN_NAME, Settings
from .preflight import check_all_scenarios
from .run_state import NOT_SOLVED, Ending
from .scenario_run import ScenarioRun


class Config(ConfigBase):
    """What ZEN-garden validates `plugins.zen_storage` with; see `Settings`."""

    model_config = ConfigDict(extra="allow")

    @classmethod
    def model_validate(cls, values: Any, **options: Any) -> "Config":
        _shorten_our_errors()
        # Here and not on import, because `deregister_all()` forgets observers.
        event = Event.after_model_schema_creation
        if _before_run not in EventPublisher.observers().get(event, []):
            EventPublisher.register(event)(_before_run)
        return super().model_validate(Settings.parse(values).model_dump(), **options)


def _before_run(model_schema: ModelSchema) -> None:
    if PLUGIN_NAME in model_schema.config.plugins:
        _check_typed_files(model_schema)
        check_all_scenarios(model_schema)
        run = _Run(model_schema)
        runner.prepare_scenarios = run.prepare_scenarios
        runner.OptimizationWorkflow = run.workflow
    elif isinstance(getattr(runner.OptimizationWorkflow, "__self__", None), _Run):
        runner.prepare_scenarios = prepare_scenarios
        runner.OptimizationWorkflow = OptimizationWorkflow


def _check_typed_files(schema: ModelSchema) -> None:
    """ZEN-garden has read these files, and has taken the last of a repeated key.

    It does not keep the config's path, which only its runner's frame still has.
    """
    dataset = Path(schema.config.analysis.dataset)
    names = ["system", *["scenarios"] * schema.config.system.conduct_scenario_analysis]
    paths = [dataset / f"{n}.{end}" for n in names for end in ("yaml", "yml", "json")]
    if runner.Config is HostConfig:  # otherwise we have read the config ourselves
        paths += [
            Path(frame.f_locals["config"])
            for frame, _ in traceback.walk_stack(sys._getframe())
            if frame.f_code is runner.run.__code__
        ]
    for path in filter(Path.is_file, paths):
        read_mapping(path)


def endings_of_last_run() -> list[Ending]:
    return runner.OptimizationWorkflow.__self__.endings


def _shorten_our_errors() -> None:
    """Under the `zen-garden` command only, whose user has no use for a traceback."""
    script = Path(sys.argv[0])
    is_host = script.stem == "zen-garden" or script.parent.name == "zen_garden"
    if is_host and sys.excepthook is sys.__excepthook__:

        def show(kind: type[BaseException], error: BaseException, trace: Any) -> None:
            if not isinstance(error, InputError):
                return sys.__excepthook__(kind, error, trace)
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)

        sys.excepthook = show


class _Run:
    """Keeps the last run's results until new ones are whole.

    Stock deletes them before it reads any data.
    """

    def __init__(self, schema: ModelSchema) -> None:
        self._sequence_files: dict[Path, bytes] = schema.sequence_file_bytes
        self.endings: list[Ending] = []

    def prepare_scenarios(self, config: Any, job_index: list[int] | None) -> Any:
        if PLUGIN_NAME not in config.plugins:
            return prepare_scenarios(config, job_index)
        names, changes = ScenarioUtils.get_scenarios(config, job_index)
        self._config = copy.deepcopy(config)
        self._folder = Path(StringUtils.get_output_folder(config.analysis)).absolute()
        self._count, scenarios = len(names), zip(names, changes, strict=True)
        return scenarios, self._folder.name

    def workflow(
        self, schema: ModelSchema, scenario: dict[str, Any]
    ) -> OptimizationWorkflow:
        if PLUGIN_NAME not in schema.config.plugins:
            return OptimizationWorkflow(schema, scenario)
        return ScenarioRun(schema, scenario, self._ended)

    def _ended(self, ending: Ending) -> None:
        self.endings.append(ending)
        # A sequence file from the last run's output has just gone with it.
        for path, content in self._sequence_files.items():
            if not path.exists():
                path.resolve().parent.mkdir(parents=True, exist_ok=True)
                write_whole(path.resolve(), content)
        statuses = {each.status for each in self.endings}
        if len(self.endings) < self._count or NOT_SOLVED in statuses:
            return
        if not any(each.failed for each in self.endings):
            ScenarioUtils.clean_scenario_folder(self._config, self._folder)
        # Checkpoints stay until no scenario is left that would go on from one.
        if "time_limit" not in statuses:
            for folder in filter(None, (each.checkpoints for each in self.endings)):
                shutil.rmtree(folder, ignore_errors=True)
                with contextlib.suppress(OSError):
                    folder.parent.rmdir()
