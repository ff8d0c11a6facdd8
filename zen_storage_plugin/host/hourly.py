"""A dataset's program of every hour, from models of a few hours."""

import copy
import logging
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from zen_garden import Event, EventPublisher, ModelSchema
from zen_garden.elements import Carrier
from zen_garden.plugin_system.loader import register_plugins

from ..arrays import Floats
from ..hourly.pattern import SLICE_HOURS, from_all_hours, from_pattern, from_slices
from ..hourly.sample import Assembled
from ..hourly.years import Years
from ..machine import available_gigabytes
from ..settings import PLUGIN_NAME, Settings
from ..solver.options import SolverOptions
from .aggregation import finite_values
from .datasets import Dataset
from .hand_over import HandOver
from .hourly_window import Window
from .memory import gigabytes_to_build, require_memory
from .series import SeriesTable
from .workflow import StorageWorkflow, rare_garbage_collection

logger = logging.getLogger(__name__)

UNAGGREGATED = {"conduct_time_series_aggregation": False, **Settings().model_dump()}
ALL_YEARS_AT_ONCE = {"use_rolling_horizon": False}
YEAR_BY_YEAR = {
    "use_rolling_horizon": True,
    "years_in_rolling_horizon": 1,
    "years_in_decision_horizon": 1,
}
_SLICES = (
    "This dataset's hours do not follow one pattern, so the year is built slice by "
    "slice, which takes longer."
)
_WHOLE = (
    "This model has parts that a few hours cannot show, so the year is built as one "
    "slice, which takes more time and memory."
)
_FOREIGN = (
    "Another plugin adds to this model. Its rows are taken to be the same in every "
    "hour but for the series, as they are in the hours that were checked."
)


class HourlyModel:
    """A scenario's data at full resolution, with shedding priced where forbidden."""

    def __init__(self, dataset: Dataset, scenario: str, shedding_price: float) -> None:
        config = copy.deepcopy(dataset.config)
        own = config.plugins.pop(PLUGIN_NAME)
        schema = ModelSchema(config)
        if config.plugins:
            register_plugins(config)
            EventPublisher.trigger(
                Event.after_model_schema_creation, model_schema=schema
            )
        config.plugins[PLUGIN_NAME] = own
        changes = copy.deepcopy(dataset.scenario(scenario))
        changes["system"] = {**changes.get("system", {}), **UNAGGREGATED}
        self._workflow = StorageWorkflow(schema, changes)
        self._workflow.load_data()
        self.forbidden: list[str] = []
        self.shedding_prices: dict[str, str] = {}
        self._price_shedding(shedding_price)
        self._series, self._dataset = SeriesTable(self._workflow), dataset
        solver = self._workflow.config.solver
        self.options = SolverOptions.parse(solver.name, solver.solver_options)

    def _price_shedding(self, price: float) -> None:
        """Carriers whose shedding has no price get this, in that attribute's unit."""
        workflow, name = self._workflow, "price_shed_demand"
        specific = workflow.service_container.get("year_specific_ts").values()
        for carrier in workflow.element_registry.all_elements_of_type(Carrier):
            if carrier.raw_time_series["demand"].max() > 0 or any(
                (carrier.name, "demand") in year for year in specific
            ):
                read = carrier.element_data_loader.extract_attribute
                category = carrier.units[name]["unit_category"]
                multiplier = read(name, category)["multiplier"]
                if np.isinf(carrier.price_shed_demand).any():
                    carrier.price_shed_demand[:] = price * multiplier
                    self.forbidden.append(carrier.name)
                self.shedding_prices[carrier.name] = (
                    f"{carrier.price_shed_demand.max() / multiplier:,.10g} "
                    f"{read(name, category, return_unit=True)}"
                )

    @property
    def links_years(self) -> bool:
        """Whether operating one year changes what another can do."""
        system = self._workflow.config.system
        budget = np.isfinite(self._workflow.energy_system.carbon_emissions_budget).any()
        return bool(
            system.optimized_years > 1 and (budget or system.multiyear_periodicity)
        )

    def set_horizon(self, settings: dict[str, Any]) -> None:
        for key, value in settings.items():
            self._workflow.config.system[key] = value

    def horizon(self) -> list[tuple[list[int], list[int]]]:
        """For each window its years, and those of them that it decides."""
        self._workflow.model_schema.set_years = None
        starts, years = self._workflow._get_optimization_horizon()
        stops = [*starts[1:], self._workflow.config.system.optimized_years]
        return [
            (list(years[start]), list(range(start, stop)))
            for start, stop in zip(starts, stops, strict=True)
        ]

    @rare_garbage_collection()
    def years(self, numbers: list[int]) -> Years:
        """Earlier windows must have been handed over."""
        window = Window(self._workflow, self._series, numbers)
        found, notes = self._assemble(window, len(numbers))
        return window.describe(found, self.forbidden, notes)

    def _assemble(self, window: Window, years: int) -> tuple[Assembled, list[str]]:
        series, system = self._series.values, self._workflow.config.system.model_dump()
        if len(series) <= SLICE_HOURS:
            return from_all_hours(window.build, series), []
        notes, needed = [], gigabytes_to_build(self._dataset, system, years)
        # Its rows may depend on an hour's number, which no small model shows.
        if self._has_foreign_parts():
            if needed < available_gigabytes():
                return from_all_hours(window.build, series), [_WHOLE]
            notes.append(_FOREIGN)
        if not self._series.rounds_by_year and (
            found := from_pattern(window.build, series)
        ):
            return found, notes
        logger.warning(_SLICES)
        if found := from_slices(window.build, series):
            return found, [*notes, _SLICES]
        require_memory(
            needed,
            None,
            "The hours of this model depend on each other, and all of them",
            "Use fewer nodes, or a larger machine.",
        )
        return from_all_hours(window.build, series), [_WHOLE]

    def _has_foreign_parts(self) -> bool:
        return any(
            not part.__module__.startswith("zen_garden.")
            for element in self._workflow.model_schema.element_classes_ordered
            for kind in ("variables", "expressions", "constraints")
            for part in vars(element).get(kind, [])
        )

    def hand_over(self, decided: list[int], design: xr.Dataset) -> None:
        HandOver(self._workflow, design).add_new_capacity_addition(decided)

    def hand_over_emissions(self, decided: list[int], operation: xr.Dataset) -> None:
        HandOver(self._workflow, operation).add_carbon_emission_cumulative(decided)

    def series(self) -> Floats:
        """What a run would cluster, one row per hour. Call it after `years`."""
        aggregation = self._workflow.service_container.get("time_series_aggregation")
        labels = self._series.labels
        own = [
            at
            for at, key in enumerate(labels)
            if key[:2] not in aggregation.excluded_ts
        ]
        columns = pd.Index([labels[at] for at in own], tupleize_cols=False)
        return finite_values(pd.DataFrame(self._series.values[:, own], columns=columns))
