"""Switch the plugin on for a run, and leave every other run alone.

ZEN-garden has no hook for aggregating, building, solving or saving. So one name is
replaced, `runner.OptimizationWorkflow`; all other changes hang off that workflow.
"""

from typing import Any

from pydantic import ConfigDict
from zen_garden import ConfigBase, Event, EventPublisher, ModelSchema
from zen_garden.workflow import runner
from zen_garden.workflow.optimization_workflow import OptimizationWorkflow

from ..settings import PLUGIN_NAME, Settings
from .preflight import check_all_scenarios
from .workflow import StorageWorkflow


class Config(ConfigBase):
    """What ZEN-garden validates `plugins.zen_storage` with; see `Settings`."""

    model_config = ConfigDict(extra="allow")

    @classmethod
    def model_validate(cls, values: Any, **options: Any) -> "Config":
        # Here and not on import, because `deregister_all()` forgets observers.
        event = Event.after_model_schema_creation
        if _before_run not in EventPublisher.observers().get(event, []):
            EventPublisher.register(event)(_before_run)
        return super().model_validate(Settings.parse(values).model_dump(), **options)


def _before_run(model_schema: ModelSchema) -> None:
    if PLUGIN_NAME in model_schema.config.plugins:
        # Right after this event ZEN-garden empties the output folder.
        check_all_scenarios(model_schema)
        runner.OptimizationWorkflow = _workflow
    elif runner.OptimizationWorkflow is _workflow:
        runner.OptimizationWorkflow = OptimizationWorkflow


def _workflow(schema: ModelSchema, scenario: dict[str, Any]) -> OptimizationWorkflow:
    switched_on = PLUGIN_NAME in schema.config.plugins
    return (StorageWorkflow if switched_on else OptimizationWorkflow)(schema, scenario)
