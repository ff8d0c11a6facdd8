"""Have ZEN-garden build small models of some years, and name their parts."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from zen_garden.utils.string_utils import StringUtils
from zen_garden.workflow.optimization_step import OptimizationStep

from ..arrays import Floats, Ints
from ..hourly.linked import SHARED
from ..hourly.pattern import from_pattern
from ..hourly.repeating import Answer, Repeating
from ..hourly.sample import Assembled, Axis, Sample
from ..hourly.ties import lowered
from ..hourly.years import Levels, Nodes, Series, Shortages, Years
from ..representations.base import HEIGHTS
from ..results.layout import CARRIER, NODE, STEP, STORAGE_STEP, YEAR
from ..solver.from_linopy import LinopyProgram
from ..solver.program import Solution
from ..solver.ties import TieBreak
from .costless import free_columns
from .families import Families
from .hourly_saving import SolvedYears
from .run_state import RunState
from .series import SeriesTable
from .setup import calendar_years

_DESIGN = (
    "capacity",
    "capacity_previous",
    "capacity_addition",
    "capacity_investment",
    "technology_installation",
    "cost_capex_overnight",
    "cost_capex_yearly",
    "cost_capex_yearly_total",
)
_LINKING_YEARS = ("carbon_emissions_cumulative", "carbon_emissions_budget_overshoot")
_PARAMETERS = (
    "discount_rate",
    "carbon_emissions_annual_limit",
    "price_carbon_emissions_budget_overshoot",
    "price_shed_demand",
)


class WindowBuilder:
    """Builds and saves the years of one horizon step, which are optimised together."""

    def __init__(self, workflow: Any, series: SeriesTable, first_year: int) -> None:
        self._workflow, self._series = workflow, series
        self.horizon = horizon_of(workflow)
        self._years = years = self.horizon[first_year]
        self._rows, self._columns = Families(years), Families(years)
        self._timed_parameters = Families(years)

    def from_pattern(self) -> Assembled | None:
        """Return the program of all hours, if two small models show one pattern."""
        if self._series.rounds_by_year:
            return None
        return from_pattern(self.build, self._series.values)

    def build(self, table: Floats) -> Sample:
        """Build a model of `table`'s hours, with the full year's annual terms."""
        workflow, schema = self._workflow, self._workflow.model_schema
        system, hours = workflow.config.system, len(table)
        self._step: Any = None  # the last model is large
        self._built: Any = None
        self._series.put_back(table)
        all_hours = system.unaggregated_time_steps_per_year
        system.unaggregated_time_steps_per_year = hours
        schema.set_years = schema.set_hours_all_years = None
        try:
            workflow.set_time_steps(workflow.new_state())
            schema.set_hours_all_years = schema.set_hours_all_years
        finally:
            system.unaggregated_time_steps_per_year = all_hours
        self._step = step = workflow.service_container.build(
            OptimizationStep,
            optimized_time_steps=list(self.horizon),
            steps_horizon=self.horizon,
        )
        step.overwrite_time_indices(self._years[0])
        model = step.construct_optimization_problem()
        self._parameters = {
            name: xr.DataArray(getattr(model.parameters, name)) for name in _PARAMETERS
        }
        self._built = built = step.state.hand_over(model.lp_model)
        self._axes = (
            self._rows.axis(built.constraints, built.rows, hours),
            self._columns.axis(model.lp_model.variables, built.columns, hours),
        )
        parameters = self._read_parameters(model.parameters, hours)
        return Sample.of(built.program, *self._axes, parameters, hours)

    def _read_parameters(self, registry: Any, hours: int) -> tuple[Axis, Floats]:
        """Number the values of all parameters that run over the hours."""
        positions, values, count = {}, [np.zeros(0)], 0
        for name in registry.docs:
            array = getattr(registry, name)
            if {STEP, STORAGE_STEP} & set(getattr(array, "dims", ())):
                exists = array.notnull().to_numpy()
                number = count + exists.cumsum().reshape(exists.shape) - 1
                positions[name] = array.copy(data=np.where(exists, number, -1))
                values.append(array.to_numpy()[exists])
                count += len(values[-1])
        axis = self._timed_parameters.axis(positions, positions.__getitem__, hours)
        return axis, np.concatenate(values)

    def take(self, years: Years, answer: Answer) -> None:
        """Give the last small model the answer's annual values, and hand them over.

        In a rolling horizon, the next step then starts from this one's result.
        """
        heights = self._families_of(self._built.all_columns(*HEIGHTS))
        answer = lowered(years.program, answer, heights)
        annual = [
            np.where(timed, 0, values).astype(float)[
                np.searchsorted(families, own.family)
            ]
            for timed, values, families, own in zip(
                (years.program.timed_row, years.program.timed_column),
                (answer.dual, answer.primal),
                self._families,
                self._axes,
                strict=True,
            )
        ]
        small = Solution(answer.status, answer.solver, annual[1], annual[0])
        self._built.assign(small, duals=self._workflow.config.solver.save_duals)
        self._solved = SolvedYears(years, answer, self._built.sense)
        self._step.add_results_of_optimization_step(self._years[0])

    def save(
        self, state: RunState, scenario: str, model_name: str, scenarios: dict[str, Any]
    ) -> None:
        """Write the answer that was taken as ZEN-garden writes a run of every hour."""
        step = self._step
        state.representation, step.state = step.state.representation, state
        scenario_name, subfolder, param_map = StringUtils.generate_folder_path(
            step.config,
            scenario,
            step.scenario_dict,
            list(self.horizon),
            self._years[0],
        )
        step.write_results(
            scenarios=scenarios,
            subfolder=subfolder,
            model_name=model_name,
            scenario_name=scenario_name,
            param_map=param_map,
            solved=self._solved,
        )

    def describe(
        self, found: Assembled, forbidden: list[str], notes: list[str]
    ) -> Years:
        """`forbidden` names the carriers whose shedding is the last resort."""
        self._families = found.row_family, found.column_family
        rows = self._rows.positions(found.row_family)
        columns = self._columns.positions(found.column_family)
        year = np.full(len(found.column_family), SHARED)
        for name, positions in columns.items():
            if YEAR in positions.dims and name not in _LINKING_YEARS:
                _spread(year, positions, positions[YEAR])
        retention = np.full(len(found.row_family), np.nan)
        if (balances := rows.get("constraint_couple_storage_level")) is not None:
            lost = self._step.state.representation.storages.self_discharge
            kept = np.broadcast_to(1 - lost, balances.shape)
            _spread(retention, balances, balances.copy(data=kept))
        levels = Levels(
            _marked(len(retention), rows, self._rows.of_level),
            _marked(len(year), columns, self._columns.of_level),
            retention,
        )
        return Years(
            found.program,
            self._years,
            calendar_years(self._workflow.config),
            columns,
            rows,
            Series(
                self._timed_parameters.positions(found.parameter_family),
                found.parameters,
            ),
            [name for name in _DESIGN if name in columns],
            year,
            Nodes(
                names := columns["shed_demand"][NODE].values.tolist(),
                _node_of(len(retention), rows, names),
                _node_of(len(year), columns, names),
            ),
            self._shortages(found, rows, columns["shed_demand"], forbidden),
            levels,
            self._ties(),
            self._parameters,
            _negative_limits(found.program, rows, columns["capacity"]),
            notes,
        )

    def _ties(self) -> TieBreak | None:
        minimises_cost = self._workflow.config.analysis.objective == "total_cost"
        ties = free_columns(self._built, minimises_cost)
        return ties and ties.moved(self._families_of)

    def _families_of(self, columns: Ints) -> Ints:
        """Return the repeating program's columns, given those of the small model."""
        family = self._axes[1].family[columns]
        return np.flatnonzero(np.isin(self._families[1], family))

    def _shortages(
        self,
        found: Assembled,
        rows: dict[str, xr.DataArray],
        shed: xr.DataArray,
        forbidden: list[str],
    ) -> Shortages:
        price = self._parameters["price_shed_demand"].reindex(
            {CARRIER: shed[CARRIER]}
        ) * xr.DataArray(self._discounting(self._built), {YEAR: self._years})
        price = price.where(price[CARRIER].isin(forbidden), 0)
        balances = rows["constraint_nodal_energy_balance"].reindex_like(shed)
        columns, balance, prices = (
            part.broadcast_like(shed).transpose(*shed.dims).values.ravel()
            for part in (shed, balances, price)
        )
        demand = found.program.row_lower[balance]
        wanted = np.array([np.max(value) > 0 for value in demand], dtype=bool)
        return Shortages(
            columns[wanted], balance[wanted], demand[wanted], prices[wanted]
        )

    @staticmethod
    def _discounting(built: LinopyProgram) -> Floats:
        """What a unit of each year's cost adds to the objective."""
        rows = built.rows("constraint_net_present_cost").values
        annual, present = (
            built.program.matrix[rows, built.columns(name).values]
            for name in ("cost_total", "net_present_cost")
        )
        return -annual / present


def horizon_of(workflow: Any) -> dict[int, list[int]]:
    """Return the years of each horizon step, by its first year."""
    workflow.model_schema.set_years = None
    return dict(workflow._get_optimization_horizon()[1])


def _negative_limits(
    program: Repeating, rows: dict[str, xr.DataArray], capacity: xr.DataArray
) -> dict[int, str]:
    limits = [
        own.values.ravel()
        for name, own in rows.items()
        if name.startswith("constraint_capacity_factor")
    ]
    places = capacity.transpose("set_technologies", "set_location", ...).to_series()
    names = {column: "{} at {}".format(*key) for key, column in places.items()}  # type: ignore[misc]
    is_limit = np.isin(program.row, np.concatenate([[], *limits])) & np.isin(
        program.column, places
    )
    return {
        at: names[program.column[at]]
        for at in np.flatnonzero(is_limit).tolist()
        if np.min(program.entry[at]) < 0
    }


def _spread(target: np.ndarray, positions: xr.DataArray, values: xr.DataArray) -> None:
    at = positions.values
    target[at[at >= 0]] = (
        values.broadcast_like(positions).transpose(*positions.dims).values[at >= 0]
    )


def _node_of(count: int, positions: dict[str, xr.DataArray], names: list[str]) -> Ints:
    node = np.full(count, -1)
    for own in positions.values():
        for dimension in {NODE, "set_location"} & set(own.dims):
            places = pd.Index(names).get_indexer(own.indexes[dimension])
            _spread(node, own, own[dimension].copy(data=places))
    return node


def _marked(
    count: int, positions: dict[str, xr.DataArray], names: set[str]
) -> np.ndarray:
    own = [positions[name].values.ravel() for name in names]
    return np.isin(np.arange(count), np.concatenate([[], *own]))
