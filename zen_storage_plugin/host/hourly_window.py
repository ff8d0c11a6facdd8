"""Have ZEN-garden build small models of some years, and name their parts."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from zen_garden.workflow.optimization_step import OptimizationStep

from ..arrays import Floats, Ints
from ..hourly.linked import SHARED
from ..hourly.repeating import Repeating
from ..hourly.sample import Assembled, Sample
from ..hourly.years import Levels, Nodes, Shortages, Years
from ..results.layout import CARRIER, NODE, YEAR
from ..solver.from_linopy import LinopyProgram
from ..solver.ties import TieBreak
from .costless import costless_capacities
from .families import Families
from .series import SeriesTable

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


class Window:
    """Years that are optimised together."""

    def __init__(self, workflow: Any, series: SeriesTable, years: list[int]) -> None:
        self._workflow, self._series, self._years = workflow, series, years
        self._rows, self._columns = Families(years), Families(years)

    def build(self, table: Floats) -> Sample:
        """The model of these hours, with the costs and annual limits of all."""
        workflow, schema = self._workflow, self._workflow.model_schema
        system, first = workflow.config.system, self._years[0]
        self._series.put_back(table)
        hours = system.unaggregated_time_steps_per_year
        system.unaggregated_time_steps_per_year = len(table)
        schema.set_years = schema.set_hours_all_years = None
        try:
            workflow.aggregate_time_series()
            schema.set_hours_all_years = schema.set_hours_all_years
        finally:
            system.unaggregated_time_steps_per_year = hours
        step = workflow.service_container.build(
            OptimizationStep,
            optimized_time_steps=[first],
            steps_horizon={first: self._years},
        )
        step.overwrite_time_indices(first)
        model = step.construct_optimization_problem()
        self._parameters = {
            name: xr.DataArray(getattr(model.parameters, name)) for name in _PARAMETERS
        }
        built = LinopyProgram(model.lp_model)
        self._annual_to_present = self._discounting(built)
        if (method := workflow.state.representation) is not None:
            self._retention = 1 - method.storages.self_discharge
        rows = self._rows.axis(model.lp_model.constraints, built.rows, len(table))
        columns = self._columns.axis(
            model.lp_model.variables, built.columns, len(table)
        )
        self._tied = costless_capacities(built, minimises_cost=True), columns.family
        return Sample.of(built.program, rows, columns, len(table))

    def describe(
        self, found: Assembled, forbidden: list[str], notes: list[str]
    ) -> Years:
        """`forbidden` names the carriers whose shedding is the last resort."""
        rows = self._rows.positions(found.row_family)
        columns = self._columns.positions(found.column_family)
        year = np.full(len(found.column_family), SHARED)
        for name, positions in columns.items():
            if YEAR in positions.dims and name not in _LINKING_YEARS:
                _spread(year, positions, positions[YEAR])
        retention = np.full(len(found.row_family), np.nan)
        if (balances := rows.get("constraint_couple_storage_level")) is not None:
            kept = np.broadcast_to(self._retention, balances.shape)
            _spread(retention, balances, balances.copy(data=kept))
        levels = Levels(
            _marked(len(retention), rows, self._rows.of_level),
            _marked(len(year), columns, self._columns.of_level),
            retention,
        )
        return Years(
            found.program,
            self._years,
            columns,
            [name for name in _DESIGN if name in columns],
            year,
            Nodes(
                names := columns["shed_demand"][NODE].values.tolist(),
                _node_of(len(retention), rows, names),
                _node_of(len(year), columns, names),
            ),
            self._shortages(found, rows, columns["shed_demand"], forbidden),
            levels,
            self._ties(found.column_family),
            self._parameters,
            _negative_limits(found.program, rows, columns["capacity"]),
            notes,
        )

    def _ties(self, families: Ints) -> TieBreak | None:
        ties, family = self._tied
        return ties and ties.moved(
            lambda own: np.flatnonzero(np.isin(families, family[own]))
        )

    def _shortages(
        self,
        found: Assembled,
        rows: dict[str, xr.DataArray],
        shed: xr.DataArray,
        forbidden: list[str],
    ) -> Shortages:
        price = self._parameters["price_shed_demand"].reindex(
            {CARRIER: shed[CARRIER]}
        ) * xr.DataArray(self._annual_to_present, {YEAR: self._years})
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
