"""Find the variables that the objective does not price, and so leaves free."""

import numpy as np
import xarray as xr

from ..arrays import Ints
from ..results.layout import CARRIER, STEP, TECHNOLOGY
from ..solver.from_linopy import LinopyProgram
from ..solver.ties import TieBreak

_PRICED_IN = {
    "carbon_emissions_budget_overshoot": "cost_carbon_emissions_total",
    "carbon_emissions_annual_overshoot": "cost_carbon_emissions_total",
    "technology_installation": "cost_capex_overnight",
}


def free_columns(model: LinopyProgram, minimises_cost: bool) -> TieBreak | None:
    """Return the columns that may be larger than needed, and what moves with them."""
    parts = [
        _costless_capacities(model, minimises_cost),
        _unpriced_slack(model, minimises_cost),
        _trade_both_ways(model),
    ]
    if not (found := [part for part in parts if part is not None]):
        return None
    return TieBreak(
        smallest=_existing(np.concatenate([part.smallest for part in found])),
        movable=_existing(np.concatenate([part.movable for part in found])),
    )


def _unpriced_slack(model: LinopyProgram, minimises_cost: bool) -> TieBreak | None:
    """Return the slack that has no price, such as a budget's early overshoots."""
    free = [np.zeros(0, np.int64)]
    for name, cost in _PRICED_IN.items():
        columns = model.all_columns(name)
        if minimises_cost:
            columns = np.setdiff1d(columns, _beside(model, cost))
        free.append(columns)
    columns = np.concatenate(free)
    return TieBreak(columns, columns) if len(columns) else None


def _trade_both_ways(model: LinopyProgram) -> TieBreak | None:
    """At equal prices, any amount can be imported and exported again."""
    imports, exports = model.columns("flow_import"), model.columns("flow_export")
    both = _is_open(model, "import") & _is_open(model, "export")
    both = both.any([dim for dim in both.dims if dim != CARRIER])
    if not both.any():
        return None
    imported, exported = (
        flow.where(both, -1).to_numpy() for flow in (imports, exports)
    )
    return TieBreak(_existing(imported), _existing(np.append(imported, exported)))


def _is_open(model: LinopyProgram, direction: str) -> xr.DataArray:
    """Return where the availability of imports or exports is not 0."""
    columns = model.columns(f"flow_{direction}")
    rows = model.rows(f"constraint_availability_{direction}").reindex_like(
        columns, fill_value=-1
    )
    limit = np.append(model.program.row_upper, np.inf)[rows.to_numpy()]
    return (columns >= 0) & (rows.copy(data=limit) != 0)


def _costless_capacities(model: LinopyProgram, minimises_cost: bool) -> TieBreak | None:
    capacity, addition = model.columns("capacity"), model.columns("capacity_addition")
    costless = addition >= 0
    if minimises_cost:
        costless &= ~addition.isin(_beside(model, "cost_capex_overnight"))
        costless &= ~capacity.isin(_beside(model, "cost_opex_yearly"))
    if not costless.any():
        return None
    by_technology = costless.any([dim for dim in costless.dims if dim != TECHNOLOGY])
    names = by_technology.indexes[TECHNOLOGY][by_technology.to_numpy()]

    movable = []
    for name in model.model.variables:
        columns = model.columns(name)
        owners = [dim for dim in columns.dims if str(dim).endswith("technologies")]
        is_flow = STEP in columns.dims and not name.startswith("storage_level")
        # Free stores and lines can also shuttle energy back and forth for nothing.
        if is_flow and not (owners and minimises_cost):
            continue
        if owners:
            columns = columns.isel({owners[0]: columns.indexes[owners[0]].isin(names)})
        movable.append(columns.to_numpy().ravel())
    of_costless = _existing(np.concatenate(movable))
    return TieBreak(
        smallest=_existing(capacity.sel({TECHNOLOGY: names}).to_numpy()),
        movable=np.union1d(of_costless, _sources_of_surplus(model, of_costless)),
    )


def _sources_of_surplus(model: LinopyProgram, of_costless: Ints) -> Ints:
    """Return what must yield if free stores and lines burn less in their losses.

    Those are the plants and imports beside them, and the storages that carry a surplus
    from one hour to another.
    """
    shuttled = np.intersect1d(
        of_costless, model.all_columns("flow_transport", "flow_storage_charge")
    )
    beside = _sharing_rows(model, shuttled)
    supplies = model.all_columns("flow_conversion_output", "flow_import")
    stored = np.intersect1d(
        beside, model.all_columns("flow_storage_charge", "flow_storage_discharge")
    )
    names = [name for name in model.model.variables if name.startswith("storage_level")]
    levels = np.intersect1d(_sharing_rows(model, stored), model.all_columns(*names))
    return np.concatenate([np.intersect1d(beside, supplies), stored, levels])


def _beside(model: LinopyProgram, variable: str) -> Ints:
    """Return the columns that share a row with a variable."""
    return _sharing_rows(model, model.all_columns(variable))


def _sharing_rows(model: LinopyProgram, columns: Ints) -> Ints:
    matrix = model.program.matrix
    in_row = np.zeros(matrix.shape[0], bool)
    in_row[matrix[:, columns].indices] = True
    entries = np.flatnonzero(in_row[matrix.indices])
    return np.unique(np.searchsorted(matrix.indptr, entries, side="right") - 1)


def _existing(columns: Ints) -> Ints:
    return np.unique(columns[columns >= 0])
