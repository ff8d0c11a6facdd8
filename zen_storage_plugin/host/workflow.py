"""ZEN-garden's workflow for one scenario, with the plugin's parts swapped in."""

import gc
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from zen_garden import ModelSchema
from zen_garden.input.time_series_aggregation import TimeSeriesAggregation
from zen_garden.model.constructor import ModelConstructor
from zen_garden.service_container import ServiceContainer
from zen_garden.workflow.optimization_step import OptimizationStep
from zen_garden.workflow.optimization_workflow import OptimizationWorkflow

from .aggregation import StorageAggregation
from .components import StorageConstructor
from .run_state import RunState
from .setup import resolve, split_scenario
from .step import StorageStep

logger = logging.getLogger(__name__)


class Services(ServiceContainer):
    """Stands in for a hook that chooses the classes ZEN-garden builds."""

    def __init__(self, substitutes: dict[type, type]) -> None:
        super().__init__("service_container")
        self.substitutes = substitutes

    def build(self, obj: type, **kwargs: Any) -> Any:
        substitute = self.substitutes.get(obj)
        if substitute is None:
            return super().build(obj, **kwargs)
        needed = obj.__init__.__annotations__  # type: ignore[misc]
        services = {name: self.get(name) for name in needed if name not in kwargs}
        return substitute(self.get("zen_storage"), **services, **kwargs)


@contextmanager
def rare_garbage_collection() -> Iterator[None]:
    """Building makes millions of tuples, and Python would scan them over and over."""
    thresholds = gc.get_threshold()
    gc.set_threshold(1_000_000, *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


class StorageWorkflow(OptimizationWorkflow):
    """A scenario's data, and the steps of a run up to its time steps."""

    def __init__(self, model_schema: ModelSchema, scenario: dict[str, Any]) -> None:
        self.settings, scenario = split_scenario(model_schema.config, scenario)
        super().__init__(model_schema, scenario)
        self.service_container = Services(
            {
                TimeSeriesAggregation: StorageAggregation,
                ModelConstructor: StorageConstructor,
                OptimizationStep: StorageStep,
            }
        )

    @rare_garbage_collection()
    def load_data(self) -> None:
        super().load_data()

    def new_state(self) -> RunState:
        """Return the state of a run with the config as it now stands."""
        files = getattr(self.model_schema, "sequence_files", {})
        return RunState(resolve(self.config, self.settings, files))

    @rare_garbage_collection()
    def set_time_steps(self, state: RunState) -> None:
        """Aggregate as `state` says. The models that are built next belong to it."""
        if state.setup.given is not None:
            logger.info(
                f"zen_storage: {self.settings.sequence_file} sets the time steps, in "
                "place of aggregated_time_steps_per_year and the clustering."
            )
            self.config.system.conduct_time_series_aggregation = True
            self.config.system.aggregated_time_steps_per_year = state.setup.plan.steps
        self.service_container.register("zen_storage", state)
        with state.timing("aggregate"):
            super().aggregate_time_series()
