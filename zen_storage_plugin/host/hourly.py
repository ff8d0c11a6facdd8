"""Load a scenario so that any design can be operated through its hours."""

import copy
from pathlib import Path
from typing import Any

import numpy as np
from zen_garden.elements import Carrier

from ..arrays import Floats
from ..hourly.years import Years
from ..settings import Settings
from .datasets import Dataset
from .hourly_saving import SolvedYears
from .hourly_window import HourlyWindow, HourlyWindows
from .launch import start
from .preflight import list_scenarios
from .workflow import StorageWorkflow, rare_garbage_collection

UNAGGREGATED = {
    "conduct_time_series_aggregation": False,
    **Settings().model_dump(exclude={"hourly_build"}),
}


class HourlyModel:
    """A scenario's data at full resolution, with shedding priced where forbidden."""

    def __init__(
        self, dataset: Dataset, scenario: str, shedding_price: float, **system: Any
    ) -> None:
        """`system` replaces settings of the dataset."""
        schema = start(dataset)
        self._scenario, self._scenarios = scenario, dict(schema.config.scenarios)
        if system.get("conduct_scenario_analysis"):
            self._scenarios = dict(list_scenarios(copy.deepcopy(schema.config)))
        changes = self._scenarios.get(scenario) or dataset.scenario(scenario)
        system = changes.get("system", {}) | UNAGGREGATED | system
        changes = copy.deepcopy(changes) | {"system": system}
        self._workflow = StorageWorkflow(schema, changes)
        self._workflow.load_data()
        self.forbidden: list[str] = []
        self.shedding_prices: dict[str, str] = {}
        self._price_shedding(shedding_price)
        self._windows = HourlyWindows(self._workflow, self.forbidden)
        self.state = self._workflow.state
        self.options = self.state.solver_options

    def _price_shedding(self, price: float) -> None:
        """Give this price, in the attribute's unit, to shedding that has none."""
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

    @rare_garbage_collection()
    def window(self, first_year: int) -> HourlyWindow:
        """Return a horizon step. The earlier steps must have accepted an answer."""
        window = self._windows.window(first_year)
        assert window is not None
        return window

    def years(self) -> Years:
        """Return the program of the first horizon step."""
        return self.window(0).years

    def save(self, window: HourlyWindow, solved: SolvedYears, folder: Path) -> None:
        """Write a window's accepted answer as a run in `folder`."""
        config = self._workflow.config
        config.analysis.folder_output = str(folder.parent)
        config.analysis.overwrite_output = True
        # Both describe a model that ZEN-garden itself has solved.
        config.solver.run_diagnostics = config.solver.save_reduced_costs = False
        window.save(solved, self.state, self._scenario, folder.name, self._scenarios)

    def series(self) -> Floats:
        """Return what a run would cluster, a row for each hour. Call `years` first."""
        return self._windows.clustered_series()
