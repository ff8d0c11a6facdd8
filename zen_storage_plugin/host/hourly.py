"""A dataset's program of every hour, from models of a few hours."""

import copy
import logging
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from zen_garden import Event, EventPublisher, ModelSchema
from zen_garden.elements import Carrier
from zen_garden.plugin_system.loader import register_plugins

from ..arrays import Floats
from ..hourly.pattern import SLICE_HOURS, from_all_hours, from_slices
from ..hourly.repeating import Answer
from ..hourly.sample import Assembled
from ..hourly.years import Years
from ..machine import available_gigabytes, require_memory
from ..settings import PLUGIN_NAME, Settings
from .aggregation import finite_values
from .building import has_foreign_parts
from .datasets import Dataset
from .hourly_run import (
    ASKED_FOR,
    FEW_HOURS,
    NO_PATTERN,
    OTHER_PLUGIN,
)
from .hourly_window import WindowBuilder, horizon_of
from .memory import gigabytes_to_build
from .preflight import scenarios_of
from .run_state import BY_HOST, FROM_PATTERN
from .series import SeriesTable
from .workflow import StorageWorkflow, rare_garbage_collection

logger = logging.getLogger(__name__)

UNAGGREGATED = {
    "conduct_time_series_aggregation": False,
    **Settings().model_dump(exclude={"hourly_build"}),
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

    def __init__(
        self, dataset: Dataset, scenario: str, shedding_price: float, **system: Any
    ) -> None:
        """`system` replaces settings of the dataset."""
        config = copy.deepcopy(dataset.config)
        own = config.plugins.pop(PLUGIN_NAME)
        schema = ModelSchema(config)
        if config.plugins:
            register_plugins(config)
            EventPublisher.trigger(
                Event.after_model_schema_creation, model_schema=schema
            )
        config.plugins[PLUGIN_NAME] = own
        self._scenario, self._scenarios = scenario, dict(config.scenarios)
        if system.get("conduct_scenario_analysis"):
            self._scenarios = scenarios_of(config)
        changes = self._scenarios.get(scenario) or dataset.scenario(scenario)
        own_system = changes.get("system", {}) | UNAGGREGATED | system
        changes = copy.deepcopy(changes) | {"system": own_system}
        self._workflow = StorageWorkflow(schema, changes)
        self._workflow.load_data()
        self.forbidden: list[str] = []
        self.shedding_prices: dict[str, str] = {}
        self._price_shedding(shedding_price)
        self._series, self._dataset = SeriesTable(self._workflow), dataset
        self._state = self._workflow.new_state()
        self._state.take_every_hour(self._workflow.config.system.optimized_years)
        self.options = self._state.solver_options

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

    def horizon(self) -> dict[int, list[int]]:
        """Return the years of each horizon step, by its first year."""
        return horizon_of(self._workflow)

    @rare_garbage_collection()
    def years(self, first_year: int = 0) -> Years:
        """Return a horizon step's program. Earlier steps must have been taken."""
        self._window = WindowBuilder(self._workflow, self._series, first_year)
        with self._state.timing("build"):
            found, notes = self._assemble(self._window)
            return self._window.describe(found, self.forbidden, notes)

    def _assemble(self, window: WindowBuilder) -> tuple[Assembled, list[str]]:
        series, system = self._series.values, self._workflow.config.system.model_dump()
        if len(series) <= SLICE_HOURS:
            return self._whole(window, FEW_HOURS), []
        notes, needed = [], gigabytes_to_build(self._dataset.folder, system)
        if self._workflow.settings.hourly_build == BY_HOST:
            way_out = "Remove that setting."
            require_memory(needed, f"{ASKED_FOR}, and that", way_out)
            return self._whole(window, ASKED_FOR), []
        if has_foreign_parts(self._workflow.model_schema):
            if needed < available_gigabytes():
                return self._whole(window, OTHER_PLUGIN), [_WHOLE]
            notes.append(_FOREIGN)
        if found := window.from_pattern():
            self._state.hourly_builds.append(FROM_PATTERN)
            return found, notes
        logger.warning(_SLICES)
        if found := from_slices(window.build, series):
            self._state.hourly_builds.append("slices")
            return found, [*notes, _SLICES]
        require_memory(
            needed,
            "The hours of this model depend on each other, and all of them",
            "Use fewer nodes, or a larger machine.",
        )
        return self._whole(window, NO_PATTERN), [_WHOLE]

    def _whole(self, window: WindowBuilder, reason: str) -> Assembled:
        self._state.hourly_builds.append(BY_HOST)
        self._state.why_host_built = reason
        return from_all_hours(window.build, self._series.values)

    def take(self, years: Years, answer: Answer, seconds: float) -> None:
        """Accept the answer of the last horizon step, whose solves took `seconds`."""
        self._window.take(years, answer)
        self._state.solvers.append(answer.solver)
        self._state.seconds["solve"] = self._state.seconds.get("solve", 0) + seconds

    def save(self, folder: Path) -> None:
        """Write the answer that was taken last, as a run in `folder`."""
        config = self._workflow.config
        config.analysis.folder_output = str(folder.parent)
        config.analysis.overwrite_output = True
        # Both describe a model that ZEN-garden itself has solved.
        config.solver.run_diagnostics = config.solver.save_reduced_costs = False
        self._window.save(self._state, self._scenario, folder.name, self._scenarios)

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
