"""Say what the rows and columns of an hourly program are, by ZEN-garden's names."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...common.arrays import Floats, Ints
from ...hourly.labelled import (
    SHARED,
    LabelledHourlyProgram,
    Levels,
    Nodes,
    Series,
    Shortages,
)
from ...hourly.pathway.budget import Budget, read_budget
from ...hourly.pattern.sample import Assembled
from ...hourly.repeating import Repeating
from ...results.layout import CARRIER, NODE, YEAR
from ...solver.linopy_model import LinopyProgram
from ..config.setup import calendar_years
from ..overrides.odd_inputs import SHEDDING_LIMIT, clip_shedding_limits
from ..program.free_values import free_values
from .small_models import SmallModel, SmallModels

Positions = dict[str, xr.DataArray]

DESIGN = (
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


def labelled_program(
    found: Assembled,
    models: SmallModels,
    last: SmallModel,
    forbidden: Collection[str],
    notes: list[str],
) -> LabelledHourlyProgram:
    """Return the program with the names of its parts, which `last` shows.

    `forbidden` names the carriers whose shedding is the last resort.
    """
    program, config = found.program, last.step.config
    rows = models.rows.positions(found.row_family)
    columns = models.columns.positions(found.column_family)
    row_count, column_count = len(found.row_family), len(found.column_family)
    registry = last.step.optimization_model.parameters
    parameters = {name: xr.DataArray(getattr(registry, name)) for name in _PARAMETERS}
    discounting = xr.DataArray(_discounting(last.built), {YEAR: models.years})
    shedding_price = parameters["price_shed_demand"] * discounting
    nodes = columns["shed_demand"][NODE].values.tolist()

    clip_shedding_limits(program.row_upper, rows[SHEDDING_LIMIT].to_numpy())
    family = np.searchsorted(found.column_family, last.columns.family)
    return LabelledHourlyProgram(
        program=program,
        numbers=models.years,
        calendar=calendar_years(config),
        columns=columns,
        rows=rows,
        series=Series(
            models.parameters.positions(found.parameter_family), found.parameters
        ),
        design=[name for name in DESIGN if name in columns],
        year_of_row=_year_of(row_count, rows),
        year_of_column=_year_of(column_count, columns),
        nodes=Nodes(
            nodes,
            _node_of(row_count, rows, nodes),
            _node_of(column_count, columns, nodes),
        ),
        shortages=_shortages(program, rows, columns, shedding_price, forbidden),
        levels=Levels(
            _marked(row_count, rows, models.rows.of_level),
            _marked(column_count, columns, models.columns.of_level),
            _retention(row_count, rows, last.step.state.representation),
        ),
        budget=_budget(program, rows, columns, parameters, float(discounting[-1])),
        free=free_values(last.step, last.built).renumbered(family),
        parameters=parameters,
        notes=notes,
    )


def _shortages(
    program: Repeating,
    rows: Positions,
    columns: Positions,
    price: xr.DataArray,
    forbidden: Collection[str],
) -> Shortages:
    shed = columns["shed_demand"]
    price = price.reindex({CARRIER: shed[CARRIER]})
    price = price.where(price[CARRIER].isin(list(forbidden)), 0)
    balances = rows["constraint_nodal_energy_balance"].reindex_like(shed)
    column, balance, prices = (
        part.broadcast_like(shed).transpose(*shed.dims).values.ravel()
        for part in (shed, balances, price)
    )
    demand = program.row_lower[balance]
    wanted = np.array([np.max(value) > 0 for value in demand], dtype=bool)
    limits = rows[SHEDDING_LIMIT].to_numpy()
    return Shortages(
        column[wanted],
        balance[wanted],
        demand[wanted],
        prices[wanted],
        limits[limits >= 0],
    )


def _budget(
    program: Repeating,
    rows: Positions,
    columns: Positions,
    parameters: Positions,
    last_discounting: float,
) -> Budget:
    names = "carbon_emissions_annual", *_LINKING_YEARS
    annual, cumulative, overshoot = (columns[name].to_numpy() for name in names)
    limits = rows.get("constraint_carbon_emissions_budget", np.zeros(0, np.int64))
    sums = rows["constraint_carbon_emissions_cumulative"].to_numpy()
    price = parameters["price_carbon_emissions_budget_overshoot"].item()
    return read_budget(
        program,
        (annual, cumulative, overshoot),
        (sums, np.asarray(limits)),
        price * last_discounting,
    )


def _discounting(built: LinopyProgram) -> Floats:
    """Return what a unit of each year's cost adds to the objective."""
    rows = built.rows("constraint_net_present_cost").values
    annual, present = (
        built.program.matrix[rows, built.columns(name).values]
        for name in ("cost_total", "net_present_cost")
    )
    return -annual / present


def _retention(count: int, rows: Positions, representation: Any) -> Floats:
    retention = np.full(count, np.nan)
    if (balances := rows.get("constraint_couple_storage_level")) is not None:
        lost = representation.storages.self_discharge
        kept = np.broadcast_to(1 - lost, balances.shape)
        _spread(retention, balances, balances.copy(data=kept))
    return retention


def _year_of(count: int, positions: Positions) -> Ints:
    year = np.full(count, SHARED)
    for name, array in positions.items():
        if YEAR in array.dims and name not in _LINKING_YEARS:
            _spread(year, array, array[YEAR])
    return year


def _node_of(count: int, positions: Positions, names: list[str]) -> Ints:
    node = np.full(count, -1)
    for array in positions.values():
        for dimension in {NODE, "set_location"} & set(array.dims):
            places = pd.Index(names).get_indexer(array.indexes[dimension])
            _spread(node, array, array[dimension].copy(data=places))
    return node


def _marked(count: int, positions: Positions, names: set[str]) -> np.ndarray:
    named = [positions[name].values.ravel() for name in names]
    return np.isin(np.arange(count), np.concatenate([[], *named]))


def _spread(target: np.ndarray, positions: xr.DataArray, values: xr.DataArray) -> None:
    """Write `values` into `target` at the positions that have the same labels."""
    at = positions.values
    target[at[at >= 0]] = (
        values.broadcast_like(positions).transpose(*positions.dims).values[at >= 0]
    )
