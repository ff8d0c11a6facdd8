"""ZEN-garden's workflow for one scenario, with the plugin's parts swapped in."""

import copy
import gc
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from zen_garden import ModelSchema
from zen_garden.elements import ConversionTechnology, Technology
from zen_garden.input.time_series_aggregation import TimeSeriesAggregation
from zen_garden.model.constructor import ModelConstructor
from zen_garden.service_container import ServiceContainer
from zen_garden.workflow.optimization_step import OptimizationStep
from zen_garden.workflow.optimization_workflow import OptimizationWorkflow

from ...common.memory import require_memory
from ...results.remarks import note_on_joined_years, note_on_lifetimes
from ...solver.linopy_model import LinopyProgram
from ..config.builders import ASKED_FOR, BY_HOST, adds_foreign_parts, choose_builder
from ..config.setup import Setup, resolve, size_of, split_scenario
from ..pattern.series import SeriesTable
from ..program.handing_over import hand_over
from ..run.state import RunState
from .aggregation import StorageAggregation
from .constructor import StorageConstructor
from .odd_inputs import clip_max_load
from .reading import WatchedReading, blaming
from .step import StorageStep

logger = logging.getLogger(__name__)


class Services(ServiceContainer):
    """Stands in for a hook that chooses the classes ZEN-garden builds."""

    def __init__(self, substitutes: dict[type, type]) -> None:
        super().__init__("service_container")
        self.substitutes = substitutes

    def build(self, obj: type, **kwargs: Any) -> Any:
        """Build ZEN-garden's service, or the plugin's subclass in its place."""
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

    def __init__(
        self, model_schema: ModelSchema, scenario: dict[str, Any], weather: str = ""
    ) -> None:
        """`weather` is the year whose series are loaded; by default any first one."""
        self._changes, self._given_schema = copy.deepcopy(scenario), model_schema
        self._weather = weather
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
        """Read the dataset, and note what is odd about it."""
        with blaming(Path(self.config.analysis.dataset)):
            super().load_data()
        state, system = self.state, self.config.system
        technologies = self.element_registry.all_elements_of_type(Technology)
        lifetimes = {each.name: float(each.lifetime.iloc[0]) for each in technologies}
        state.discount_rate = float(self.energy_system.discount_rate.iloc[0])
        state.notes += note_on_lifetimes(lifetimes, system.interval_between_years)
        state.notes += clip_max_load(self)
        state.notes += note_on_joined_years(system.model_dump())
        for note in () if self._weather else state.notes:
            logger.warning(f"zen_storage: {note}")

    def _load_parameters(self) -> None:
        weather = self._weather or next(iter(self.state.setup.weather), "")
        elements, system = self.model_schema.all_elements(), self.config.system
        reading = WatchedReading(
            elements,
            self.scenario_dict,
            weather,
            system.unaggregated_time_steps_per_year,
        )
        super()._load_parameters()
        name = self._changes.get("base_scenario", "")
        self.state.notes += reading.notes(name, self._changes)

    def _validate_dataset(self) -> None:
        """Stands in for a hook between applying the scenario and reading data."""
        super()._validate_dataset()
        setup, is_foreign = self.current_setup(), adds_foreign_parts(self.model_schema)
        builder = choose_builder(setup, self.config, is_foreign, self.is_for_run)
        self.state = RunState(setup, builder)
        if not (builder.routes or setup.plan.reduces or self._weather):
            self.leave_to_the_host(builder.why_by_host)

    def current_setup(self, is_one_year: bool = False) -> Setup:
        """Return the setup that the config asks for as it now stands."""
        files = getattr(self.model_schema, "sequence_files", {})
        return resolve(self.config, self.settings, files, is_one_year)

    def series_table(self) -> SeriesTable:
        """Take the series out of the elements, with one weather year after another."""
        tables = [SeriesTable(self)]
        for label in self.state.setup.weather[1:]:
            logger.info(f"zen_storage: reading the weather year {label}.")
            other = StorageWorkflow(
                self._given_schema, copy.deepcopy(self._changes), label
            )
            other.load_data()
            tables.append(SeriesTable(other).without_elements())
            for note in other.state.notes:
                if note not in self.state.notes:
                    logger.warning(f"zen_storage: {note}")
                    self.state.notes.append(note)
            del other
            gc.collect()
        tables[0].append(tables[1:])
        return tables[0]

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
        return step, hand_over(step.optimization_model, step.state.pieces, is_small)

    def leave_to_the_host(self, reason: str) -> None:
        """Record why ZEN-garden builds every hour, and refuse if that cannot fit."""
        if self.state.setup.plan.reduces:
            return self.require_room()
        logger.info(f"zen_storage: ZEN-garden builds every hour, because {reason}.")
        self.state.hourly_builds.append(BY_HOST)
        self.state.why_host_built = reason
        size = size_of(self.config).with_weather(self.state.setup.weather)
        other_way = "aggregation" if self.is_for_run else "a larger machine"
        require_memory(
            size.built_by_host(),
            f"ZEN-garden has to build every hour, because {reason}. That",
            "Remove that setting."
            if reason == ASKED_FOR
            else f"Use fewer nodes or years, or {other_way}." + self.offer_of_lookahead,
        )
        return None

    @property
    def offer_of_lookahead(self) -> str:
        """The sentence to append to a refusal, if `lookahead_steps` would serve."""
        may_use = self.state.builder.is_for_run and not self.state.setup.weather
        return size_of(self.config).offer_of_lookahead * may_use

    def require_room(self, counts: dict[str, int] | None = None) -> None:
        """Refuse an aggregated run that cannot fit. `counts` follow from clustering."""
        size, plan = size_of(self.config), self.state.setup.plan
        size = replace(
            size, storages=size.storages * (len(self.state.setup.weather) or 1)
        )
        steps, why_whole = plan.steps, self.state.builder.why_whole_model
        if counts is not None:
            steps = counts["representative_steps"]
            size = replace(
                size,
                level_constraints=counts["storage_constraints"],
                level_variables=counts["storage_variables"],
                padded_entries=self._padded_entries() if why_whole else 0,
            )
        size.require_room(steps, plan.steps_per_period, why_whole)

    def _padded_entries(self) -> int:
        """Return the conversion rule's size in a step. It spans the carriers twice."""
        plants = self.element_registry.all_elements_of_type(ConversionTechnology)
        inputs = {carrier for each in plants for carrier in each.input_carrier}
        outputs = {carrier for each in plants for carrier in each.output_carrier}
        of_a_plant = len(inputs | outputs) * (len(inputs) + len(outputs))
        return len(plants) * of_a_plant * len(self.config.system.set_nodes)

    @rare_garbage_collection()
    def set_time_steps(self, state: RunState) -> None:
        """Aggregate as `state` says. The models that are built next belong to it."""
        if state.setup.given is not None:
            if self.settings.sequence_file:
                logger.info(
                    f"zen_storage: {self.settings.sequence_file} sets the time steps, "
                    "in place of aggregated_time_steps_per_year and the clustering."
                )
            self.config.system.conduct_time_series_aggregation = True
            self.config.system.aggregated_time_steps_per_year = state.setup.plan.steps
        self.service_container.register("zen_storage", state)
        with state.timing("aggregate"), blaming(Path(self.config.analysis.dataset)):
            super().aggregate_time_series()
