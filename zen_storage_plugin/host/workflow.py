"""ZEN-garden's workflow for one scenario, with the plugin's parts swapped in."""

import copy
import gc
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from zen_garden import ModelSchema
from zen_garden.elements import Technology
from zen_garden.input.time_series_aggregation import TimeSeriesAggregation
from zen_garden.model.constructor import ModelConstructor
from zen_garden.service_container import ServiceContainer
from zen_garden.workflow.optimization_step import OptimizationStep
from zen_garden.workflow.optimization_workflow import OptimizationWorkflow

from ..machine import require_memory
from ..results.remarks import note_on_lifetimes
from ..solver.from_linopy import LinopyProgram
from .aggregated_memory import require_room
from .aggregation import StorageAggregation
from .builders import ASKED_FOR, BY_HOST, adds_foreign_parts, choose_builder
from .components import StorageConstructor
from .handing_over import hand_over
from .lookahead_rules import OFFER
from .memory import gigabytes_to_build, years_at_once
from .odd_inputs import clip_max_load
from .reading import WatchedReading, blaming
from .run_state import RunState
from .setup import Setup, resolve, split_scenario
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
    """Collect rarely, as Python would scan a build's millions of tuples many times."""
    thresholds = gc.get_threshold()
    gc.set_threshold(1_000_000, *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


class StorageWorkflow(OptimizationWorkflow):
    """Loads a scenario's data, decides who builds it, and sets its time steps."""

    is_for_run = False

    def __init__(self, model_schema: ModelSchema, scenario: dict[str, Any]) -> None:
        self._changes = copy.deepcopy(scenario)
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
        with blaming(Path(self.config.analysis.dataset)):
            super().load_data()
        state, system = self.state, self.config.system
        technologies = self.element_registry.all_elements_of_type(Technology)
        lifetimes = {each.name: float(each.lifetime.iloc[0]) for each in technologies}
        state.discount_rate = float(self.energy_system.discount_rate.iloc[0])
        state.notes += note_on_lifetimes(lifetimes, system.interval_between_years)
        state.notes += clip_max_load(self)
        for note in state.notes:
            logger.warning(f"zen_storage: {note}")

    def _load_parameters(self) -> None:
        reading = WatchedReading(self.model_schema.all_elements(), self.scenario_dict)
        super()._load_parameters()
        name = self._changes.get("base_scenario", "")
        self.state.notes += reading.notes(name, self._changes)

    def _validate_dataset(self) -> None:
        """Stands in for a hook between applying the scenario and reading data."""
        super()._validate_dataset()
        setup, is_foreign = self.current_setup(), adds_foreign_parts(self.model_schema)
        builder = choose_builder(setup, self.config, is_foreign, self.is_for_run)
        self.state = RunState(setup, builder)
        if not (builder.routes or setup.plan.reduces):
            self.leave_to_the_host(builder.why_by_host)

    def current_setup(self) -> Setup:
        """Return the setup that the config asks for as it now stands."""
        files = getattr(self.model_schema, "sequence_files", {})
        return resolve(self.config, self.settings, files)

    def dataset_and_system(self) -> tuple[Path, dict[str, Any]]:
        return Path(self.config.analysis.dataset), self.config.system.model_dump()

    def horizon(self) -> dict[int, list[int]]:
        """Return the years of each horizon step, by its first year."""
        self.model_schema.set_years = None
        return dict(self._get_optimization_horizon()[1])

    def construct(
        self, horizon: dict[int, list[int]], first_year: int, is_small: bool = False
    ) -> tuple[StorageStep, LinopyProgram]:
        """Build a horizon step's model with the present time steps."""
        step = self.service_container.build(
            OptimizationStep, optimized_time_steps=list(horizon), steps_horizon=horizon
        )
        step.overwrite_time_indices(first_year)
        step.construct_optimization_problem()
        return step, hand_over(step, is_small)

    def leave_to_the_host(self, reason: str) -> None:
        """Record why ZEN-garden builds every hour, and refuse if that cannot fit."""
        if self.state.setup.plan.reduces:
            return require_room(self, self.state.setup.plan)
        logger.info(f"zen_storage: ZEN-garden builds every hour, because {reason}.")
        self.state.hourly_builds.append(BY_HOST)
        self.state.why_host_built = reason
        other_way = "aggregation" if self.is_for_run else "a larger machine"
        require_memory(
            gigabytes_to_build(*self.dataset_and_system()),
            f"ZEN-garden has to build every hour, because {reason}. That",
            "Remove that setting."
            if reason == ASKED_FOR
            else f"Use fewer nodes or years, or {other_way}." + self.offer_of_lookahead,
        )
        return None

    @property
    def offer_of_lookahead(self) -> str:
        """A sentence for a run of several hourly years that does not fit in memory."""
        several_years = years_at_once(self.config.system.model_dump()) > 1
        may_be_used = not self.config.system.multiyear_periodicity
        return f" {OFFER}" * (
            several_years and may_be_used and self.state.builder.is_for_run
        )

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
        with state.timing("aggregate"), blaming(Path(self.config.analysis.dataset)):
            super().aggregate_time_series()
