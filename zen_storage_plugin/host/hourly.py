"""ZEN-garden's own model of every hour, for operating a given design."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from zen_garden import Event, EventPublisher, ModelSchema
from zen_garden.elements import Carrier
from zen_garden.plugin_system.loader import register_plugins
from zen_garden.workflow.optimization_step import OptimizationStep

from ..arrays import Floats, Ints
from ..errors import InputError
from ..results.layout import CARRIER, STEP, STORAGE_STEP, YEAR
from ..settings import PLUGIN_NAME, Settings
from ..solver.check import TOLERANCE
from ..solver.from_linopy import LinopyProgram
from ..solver.operation import Operation
from ..solver.options import SolverOptions
from .aggregation import finite_values
from .datasets import Dataset
from .workflow import StorageWorkflow

DESIGN_VARIABLES = (
    "capacity",
    "capacity_previous",
    "capacity_addition",
    "capacity_investment",
    "technology_installation",
    "cost_capex_overnight",
    "cost_capex_yearly",
    "cost_capex_yearly_total",
)
UNAGGREGATED = {"conduct_time_series_aggregation": False, **Settings().model_dump()}
ALL_YEARS_AT_ONCE = {"use_rolling_horizon": False}
YEAR_BY_YEAR = {
    "use_rolling_horizon": True,
    "years_in_rolling_horizon": 1,
    "years_in_decision_horizon": 1,
}


@dataclass(frozen=True)
class Axis:
    """The rows, or the columns, of an hourly program."""

    hour: Ints
    """Counted through all years; -1 for what does not belong to an hour."""
    family: Ints
    """Shared by those that differ only in their hour."""
    of_level: np.ndarray
    """Whether it is indexed by storage steps."""


class HourlyWindow:
    """The hourly program of the years that are optimised together."""

    def __init__(
        self, step: Any, first_year: int, options: SolverOptions, forbidden: list[str]
    ) -> None:
        """`forbidden` names the carriers whose shedding is the last resort."""
        self._step, self.first_year, self.options = step, first_year, options
        self._forbidden = forbidden
        step.overwrite_time_indices(first_year)
        self._model = step.construct_optimization_problem()
        self.years: list[int] = list(step.steps_horizon[first_year])
        self.decided = self.years
        if step.config.system.use_rolling_horizon:
            self.decided = step.get_decision_horizon(first_year)
        self.handed_over = LinopyProgram(self._model.lp_model)
        variables = self._model.lp_model.variables
        self._design = {
            name: self.handed_over.columns(name)
            for name in DESIGN_VARIABLES
            if name in variables and variables[name].size
        }
        columns = np.concatenate([c.to_numpy().ravel() for c in self._design.values()])
        self._has_column = columns >= 0
        self.design_columns = columns[self._has_column]

    def parameter(self, name: str) -> xr.DataArray:
        return xr.DataArray(getattr(self._model.parameters, name))

    def solution(self, name: str) -> xr.DataArray:
        return self._model.lp_model.variables[name].solution

    def operate(self, design: xr.Dataset) -> str:
        """Fix the design, solve, and return the termination condition."""
        given = {
            name: design[name].reindex_like(columns).transpose(*columns.dims).fillna(0)
            for name, columns in self._design.items()
        }
        capacity = given["capacity"]
        largest = capacity.max(["set_location", YEAR])
        if (capacity.where(self._design["capacity"] < 0) > TOLERANCE * largest).any():
            raise InputError(
                "The results hold capacity that the dataset does not allow. Give the "
                "dataset that they were made from."
            )
        values = np.concatenate([part.to_numpy().ravel() for part in given.values()])
        solution = self.operation().solve(values[self._has_column])
        self.handed_over.assign(solution)
        if solution.solved:
            # The next window takes over from these, also what this one cannot build.
            for name, part in given.items():
                self._model.lp_model.variables[name].solution = part
            self._step.add_results_of_optimization_step(self.first_year)
        return solution.status

    def operation(self, relax_integers: bool = False) -> Operation:
        program = self.handed_over.program
        shed, demand = self.handed_over.columns("shed_demand"), self.parameter("demand")
        forbidden = shed[CARRIER].isin(self._forbidden) & (demand > 0)
        price = self.parameter("price_shed_demand") * self._weight_of_hours()

        def by_column(values: xr.DataArray, elsewhere: float) -> Floats:
            columns, spread = shed.to_numpy(), np.full(len(program.cost), elsewhere)
            table = values.reindex_like(shed).transpose(*shed.dims).to_numpy()
            spread[columns[columns >= 0]] = table[columns >= 0]
            return spread

        prices = by_column(price.where(forbidden, 0), 0.0)
        sizes = by_column(demand.where(demand > 0, np.inf), np.inf)
        if relax_integers:
            program = replace(program, integer=None)
        return Operation(program, self.design_columns, prices, sizes, self.options)

    def _weight_of_hours(self) -> xr.DataArray:
        """What a unit of cost in each hour adds to the objective."""
        model, matrix = self.handed_over, self.handed_over.program.matrix
        rows = model.rows("constraint_net_present_cost").to_numpy()
        annual, present = (
            matrix[rows, model.columns(name).to_numpy()]
            for name in ("cost_total", "net_present_cost")
        )
        steps = model.columns("shed_demand").indexes[STEP]
        weights = np.repeat(-annual / present, len(steps) // len(rows))
        return xr.DataArray(weights, coords=[steps])

    def axes(self) -> tuple[Axis, Axis]:
        """The rows and the columns."""
        model = self._model.lp_model
        rows, columns = self.handed_over.program.matrix.shape
        return (
            _axis([self.handed_over.rows(name) for name in model.constraints], rows),
            _axis(
                [self.handed_over.columns(name) for name in model.variables], columns
            ),
        )

    def hourly_retention(self) -> Floats:
        """For each storage balance row the share kept per hour; NaN for other rows."""
        retention = np.full(self.handed_over.program.matrix.shape[0], np.nan)
        name = "constraint_couple_storage_level"
        if name in self._model.lp_model.constraints:
            rows = self.handed_over.rows(name).to_numpy()
            kept = 1 - self._step.state.representation.storages.self_discharge
            retention[rows[rows >= 0]] = np.broadcast_to(kept, rows.shape)[rows >= 0]
        return retention


def _axis(arrays: list[xr.DataArray], count: int) -> Axis:
    axis = Axis(np.full(count, -1), np.full(count, -1), np.zeros(count, dtype=bool))
    families = 0
    for positions in arrays:
        time = next(
            (dim for dim in (STEP, STORAGE_STEP) if dim in positions.dims), None
        )
        if time is None or not positions.size:
            continue
        table = (
            positions.transpose(..., time).to_numpy().reshape(-1, positions.sizes[time])
        )
        family, hour = np.nonzero(table >= 0)
        present = table[family, hour]
        axis.hour[present] = positions[time].to_numpy()[hour]
        axis.family[present] = families + family
        axis.of_level[present] = time == STORAGE_STEP
        families += len(table)
    return axis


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
        self.priced_carriers = self._price_shedding(shedding_price)
        self._workflow.aggregate_time_series()

    def _price_shedding(self, price: float) -> dict[str, str]:
        """The carriers whose shedding had no price, with the unit of the new one."""
        priced = {}
        workflow = self._workflow
        specific = workflow.service_container.get("year_specific_ts").values()
        for carrier in workflow.element_registry.all_elements_of_type(Carrier):
            demanded = carrier.raw_time_series["demand"].max() > 0 or any(
                (carrier.name, "demand") in year for year in specific
            )
            if demanded and np.isinf(carrier.price_shed_demand).any():
                name = "price_shed_demand"
                read = carrier.element_data_loader.extract_attribute
                category = carrier.units[name]["unit_category"]
                in_base_units = price * read(name, category)["multiplier"]
                carrier.price_shed_demand[:] = in_base_units
                priced[carrier.name] = str(read(name, category, return_unit=True))
        return priced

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

    def series(self) -> Floats:
        """The series that vary, one row per hour: what a run would cluster."""
        aggregation = self._workflow.service_container.get("time_series_aggregation")
        aggregation.select_ts_of_all_elements()
        table = aggregation.df_ts_raw
        hours = self._workflow.config.system.unaggregated_time_steps_per_year
        return np.zeros((hours, 0)) if table.empty else finite_values(table)

    def windows(self) -> Iterator[HourlyWindow]:
        """Each must be operated before the next is built."""
        workflow = self._workflow
        starts, years = workflow._get_optimization_horizon()
        for start in starts:
            step = workflow.service_container.build(
                OptimizationStep, optimized_time_steps=starts, steps_horizon=years
            )
            options = workflow.state.setup.solver_options
            yield HourlyWindow(step, start, options, list(self.priced_carriers))
