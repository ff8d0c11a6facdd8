"""Switch the plugin on for a run, and leave every other run alone.

ZEN-garden has no hook for aggregating, building, solving or saving. So
`runner.OptimizationWorkflow` is replaced, and all such changes hang off that workflow.
`runner.prepare_scenarios` stands in for a hook before the output folder is emptied.
"""

import sys
import traceback
from pathlib import Path
from typing import Any

from pydantic import ConfigDict
from zen_garden import ConfigBase, Event, EventPublisher, ModelSchema
from zen_garden.utils.string_utils import StringUtils
from zen_garden.workflow import runner
from zen_garden.workflow.optimization_workflow import OptimizationWorkflow
from zen_garden.workflow.runner import prepare_scenarios

from ...common.errors import InputError
from ...common.mappings import read_mapping
from ...config.settings import PLUGIN_NAME, Settings
from ..config.preflight import list_scenarios, refuse_repeated_keys
from .batch import Batch
from .scenario import ScenarioRun
from .state import Ending


class Config(ConfigBase):
    """What ZEN-garden validates `plugins.zen_storage` with; see `Settings`."""

    model_config = ConfigDict(extra="allow")

    @classmethod
    def model_validate(cls, values: Any, **options: Any) -> "Config":
        """Check the plugin's settings, and attach the plugin to the coming run."""
        _shorten_our_errors()
        # Here and not on import, because `deregister_all()` forgets observers.
        event = Event.after_model_schema_creation
        if _before_run not in EventPublisher.observers().get(event, []):
            EventPublisher.register(event)(_before_run)
        return super().model_validate(Settings.parse(values).model_dump(), **options)


def _before_run(model_schema: ModelSchema) -> None:
    if PLUGIN_NAME in model_schema.config.plugins:
        _check_typed_files(model_schema)
        hooks = _Hooks(model_schema)
        runner.prepare_scenarios = hooks.prepare_scenarios
        runner.OptimizationWorkflow = hooks.workflow
    elif isinstance(getattr(runner.OptimizationWorkflow, "__self__", None), _Hooks):
        runner.prepare_scenarios = prepare_scenarios
        runner.OptimizationWorkflow = OptimizationWorkflow


def _check_typed_files(schema: ModelSchema) -> None:
    """Refuse a repeated key in the files that ZEN-garden has read by now.

    It does not keep the config's path, which only its runner's frame still has.
    """
    refuse_repeated_keys(Path(schema.config.analysis.dataset), "system")
    for frame, _ in traceback.walk_stack(sys._getframe()):
        is_runner = frame.f_code is runner.run.__code__
        if is_runner and (path := Path(frame.f_locals["config"])).is_file():
            read_mapping(path)


def _shorten_our_errors() -> None:
    """Print an `InputError` without its traceback, under `zen-garden` only."""
    script = Path(sys.argv[0])
    is_host = script.stem == "zen-garden" or script.parent.name == "zen_garden"
    if is_host and sys.excepthook is sys.__excepthook__:

        def show(kind: type[BaseException], error: BaseException, trace: Any) -> None:
            if not isinstance(error, InputError):
                return sys.__excepthook__(kind, error, trace)
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)

        sys.excepthook = show


class _Hooks:
    """The two names that ZEN-garden's runner calls in a run with the plugin."""

    _batch: Batch

    def __init__(self, schema: ModelSchema) -> None:
        self._schema = schema

    def prepare_scenarios(self, config: Any, job_index: list[int] | None) -> Any:
        if PLUGIN_NAME not in config.plugins:
            return prepare_scenarios(config, job_index)
        scenarios = list_scenarios(config, job_index)
        folder = Path(StringUtils.get_output_folder(config.analysis)).absolute()
        self._batch = Batch(self._schema, folder, len(scenarios))
        return scenarios, folder.name

    def workflow(
        self, schema: ModelSchema, scenario: dict[str, Any]
    ) -> OptimizationWorkflow:
        if PLUGIN_NAME not in schema.config.plugins:
            return OptimizationWorkflow(schema, scenario)
        return _RunInBatch(schema, scenario, self._batch)


class _RunInBatch(ScenarioRun):
    """A scenario that tells its batch how it ended, since the runner does not ask."""

    def __init__(
        self, schema: ModelSchema, scenario: dict[str, Any], batch: Batch
    ) -> None:
        super().__init__(schema, scenario)
        self._batch = batch

    def run_steps(self, *args: Any, **kwargs: Any) -> Ending:
        self._batch.note(ending := super().run_steps(*args, **kwargs))
        return ending
