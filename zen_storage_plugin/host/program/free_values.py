"""Find the variables that the objective does not price, and so leaves free."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from ...common.arrays import Ints
from ...results.layout import STEP, TECHNOLOGY
from ...solver.linopy_model import LinopyProgram
from ...solver.postsolve.free_values import FreeValues, TieBreak
from ...solver.postsolve.sliding import DOWN, Slide

_EDGE = "set_edges"
_OVERSHOOTS = "carbon_emissions_budget_overshoot", "carbon_emissions_annual_overshoot"
_OF_OPERATION = ("flow_", "storage_level", "carbon_emissions_", "shed_demand")


def free_values(step: Any, model: LinopyProgram) -> FreeValues:
    """Return what the optimum of a horizon step's model leaves free."""
    minimises_cost = step.config.analysis.objective == "total_cost"
    costs = model.all_columns("net_present_cost")
    overshoots = model.all_columns(*_OVERSHOOTS)
    ties = []
    if not minimises_cost:
        ties.append(TieBreak("the cost", costs, np.arange(len(model.program.cost))))
    if costless := _costless_capacities(model):
        # An overshoot slides down afterwards. The least cost has just been found.
        kept = overshoots if minimises_cost else np.append(overshoots, costs)
        ties.append(replace(costless, movable=_without(costless.movable, kept)))
    names = [name for name in model.model.variables if name.startswith(_OF_OPERATION)]
    kept = np.append(overshoots, np.flatnonzero(model.program.cost))
    method = step.state.representation
    return FreeValues(
        ties,
        _opposed_flows(model, step.optimization_model.sets["set_nodes_on_edges"].data),
        _without(model.all_columns(*names), kept),
        [Slide(overshoots, DOWN), *(method.slides(model) if method else [])],
    )


def _opposed_flows(model: LinopyProgram, ends: Mapping[str, tuple[str, str]]) -> Ints:
    """Return the pairs of flows that undo each other. `ends` has each edge's nodes."""
    pairs = [(model.columns("flow_import"), model.columns("flow_export"))]
    if len(model.all_columns("flow_storage_charge")):
        ways = "flow_storage_charge", "flow_storage_discharge"
        pairs.append((model.columns(ways[0]), model.columns(ways[1])))
    if len(model.all_columns("flow_transport")):
        flows = model.columns("flow_transport")
        edges = flows.indexes[_EDGE]
        both_ways = [
            (forth, back)
            for forth, back in combinations(edges, 2)
            if tuple(ends[forth]) == tuple(ends[back])[::-1]
        ]
        forth, back = ([pair[side] for pair in both_ways] for side in (0, 1))
        pairs.append((flows.sel({_EDGE: forth}), flows.sel({_EDGE: back})))
    opposed = np.hstack(
        [[forth.values.ravel(), back.values.ravel()] for forth, back in pairs]
    )
    return opposed[:, (opposed >= 0).all(axis=0)]


def _costless_capacities(model: LinopyProgram) -> TieBreak | None:
    capacity, addition = model.columns("capacity"), model.columns("capacity_addition")
    costless = addition >= 0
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
        if is_flow and not owners:  # `_sources_of_surplus` chooses among these
            continue
        if owners:
            columns = columns.isel({owners[0]: columns.indexes[owners[0]].isin(names)})
        movable.append(columns.to_numpy().ravel())
    of_costless = _existing(np.concatenate(movable))
    return TieBreak(
        name="the capacities that cost nothing",
        smallest=_existing(capacity.sel({TECHNOLOGY: names}).to_numpy()),
        movable=_existing(
            np.append(of_costless, _sources_of_surplus(model, of_costless))
        ),
    )


def _sources_of_surplus(model: LinopyProgram, of_costless: Ints) -> Ints:
    """Return what must yield if free stores and lines burn less in their losses.

    Those are the plants and imports beside them, and the storages that carry a surplus
    from one hour to another.
    """
    shuttled = _among(
        of_costless, model.all_columns("flow_transport", "flow_storage_charge")
    )
    beside = _sharing_rows(model, shuttled)
    supplies = model.all_columns("flow_conversion_output", "flow_import")
    stored = _among(
        beside, model.all_columns("flow_storage_charge", "flow_storage_discharge")
    )
    names = [name for name in model.model.variables if name.startswith("storage_level")]
    levels = _among(_sharing_rows(model, stored), model.all_columns(*names))
    return np.concatenate([_among(beside, supplies), stored, levels])


def _beside(model: LinopyProgram, variable: str) -> Ints:
    """Return the columns that share a row with a variable."""
    return _sharing_rows(model, model.all_columns(variable))


def _sharing_rows(model: LinopyProgram, columns: Ints) -> Ints:
    matrix = model.program.matrix
    in_row = np.zeros(matrix.shape[0], bool)
    in_row[matrix[:, columns].indices] = True
    entries = np.flatnonzero(in_row[matrix.indices])
    return _existing(np.searchsorted(matrix.indptr, entries, side="right") - 1)


# NumPy's own operations on sets take seconds for a pathway's columns.
def _existing(columns: Ints) -> Ints:
    return np.flatnonzero(np.bincount(columns[columns >= 0]))


def _without(columns: Ints, others: Ints) -> Ints:
    return columns[~np.isin(columns, others, kind="table")]


def _among(columns: Ints, others: Ints) -> Ints:
    return columns[np.isin(columns, others, kind="table")]
