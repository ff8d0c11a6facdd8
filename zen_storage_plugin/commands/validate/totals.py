"""Add up how a design fared in all its years."""

from typing import Any

import numpy as np
import pandas as pd

from ...common.arrays import excess_over
from ...results.costs import penalties
from ...results.prices import amount_unit
from ...results.saved import SavedRun
from ...results.storage import storage_by_node, summed_over_nodes
from ...solver.check import TOLERANCE


def totals(run: SavedRun, years: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the figures of all years, from each year's `summary`."""
    cost = sum(year["hourly_cost"] for year in years)
    tables = [pd.DataFrame(year["unserved_energy_by_node"]) for year in years]
    by_node = pd.concat(tables).groupby(level=0, sort=False).sum()
    worst = [hour for year in years for hour in year["worst_hours"]]
    demand, extra_cost, planned_unserved = (
        pd.DataFrame([year[key] for year in years]).sum()
        for key in ("demand", "extra_cost", "planned_unserved_energy")
    )
    by_carrier = pd.concat(pd.DataFrame(y["extra_cost_by_carrier"]) for y in years)
    by_carrier = by_carrier.groupby(level=0, sort=False).sum()
    for part in (extra_cost, by_carrier):
        part[abs(part) < TOLERANCE * abs(cost)] = 0
    return {
        "extra_cost": extra_cost.to_dict(),
        "extra_cost_by_carrier": by_carrier.loc[:, by_carrier.any()].to_dict(),
        "planned_unserved_energy": planned_unserved.to_dict(),
        "penalties": penalties(run),
        "storage": _storage(run, years),
        "unserved_share": (by_node.sum() / abs(demand[demand != 0]))
        .fillna(0)
        .to_dict(),
        "scenario": run.scenario,
        "objective": run.objective,
        "hourly_cost": cost,
        "gap": excess_over(cost, run.objective),
        "unserved_energy": by_node.sum().to_dict(),
        "unserved_energy_by_node": by_node.to_dict(),
        "emissions_above_limit": sum(year["emissions_above_limit"] for year in years),
        "emissions_above_budget": years[-1]["emissions_above_budget"],
        "worst_hours": sorted(worst, key=lambda hour: -hour["unserved"]),
        "units": {
            "cost": run.unit("net_present_cost"),
            "emissions": run.unit("carbon_emissions_annual"),
            "power": {c: run.unit("shed_demand", c) for c in by_node.columns},
            "energy": {c: amount_unit(run, c) for c in by_node.columns},
            "level": {
                storage: run.unit("storage_level", storage)
                for storage in run.system["set_storage_technologies"]
            },
        },
    }


def _storage(run: SavedRun, years: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return each storage's capacity by year, with its planned and its real cycles."""
    delivered = {year["year"]: year["delivered"] for year in years}
    return [
        {
            "year": row["year"],
            "technology": row["technology"],
            "energy_capacity": row["energy_capacity"],
            "unit": row["energy_unit"],
            "planned_cycles": row["cycles"],
            "cycles": delivered[row["year"]][row["technology"]]
            / row["energy_capacity"],
        }
        for row in summed_over_nodes(storage_by_node(run)).to_dict("records")
        if not np.isnan(row["cycles"])
    ]
