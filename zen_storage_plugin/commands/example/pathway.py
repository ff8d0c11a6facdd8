"""The authors' pathway to 2050, from a user's copy of either of their datasets."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .copying import ELECTRICITY_DEMAND, change_attributes, copy_dataset

logger = logging.getLogger(__name__)

# Crystal Ball's published settings, and those of the public solver benchmark.
_SETTINGS = {
    "reference_year": 2022,
    "optimized_years": 15,
    "interval_between_years": 2,
    "use_rolling_horizon": False,
    "conduct_time_series_aggregation": True,
    "aggregated_time_steps_per_year": 10,
}
_ANNUAL_LIMIT = "carbon_emissions_annual_limit"


def write_pathway(folder: Path, source: Path, nodes: Sequence[str] | None) -> None:
    """Write 15 years of 10 steps, with the source's fleets, costs and carbon limits."""
    chosen, every_node = copy_dataset(folder, source, nodes, _SETTINGS)
    if len(chosen) == len(every_node):
        return
    demand = _annual_demand(source)
    share = float(demand.reindex(chosen).sum() / demand.reindex(every_node).sum())
    _scale_carbon_limits(folder / "energy_system", share)
    _allow_any_import(folder / "set_carriers/natural_gas")
    logger.info(
        f"These countries get {share:.1%} of the carbon budget and of the annual "
        "limits, which is their share of the electricity demand. They may import any "
        "amount of natural gas, as their neighbours would send it."
    )


def _annual_demand(source: Path) -> pd.Series:
    """Return each node's electricity demand, from a wide or a long table."""
    table = pd.read_csv(source / ELECTRICITY_DEMAND)
    if "node" not in table:
        return table.sum(numeric_only=True)
    hours = table.drop(columns="time", errors="ignore")
    return hours.groupby("node").sum().sum(axis=1)


def _scale_carbon_limits(folder: Path, share: float) -> None:
    def scale(attributes: dict[str, Any]) -> None:
        for name in ("carbon_emissions_budget", _ANNUAL_LIMIT):
            if (limit := attributes[name]["default_value"]) != "inf":
                attributes[name]["default_value"] = share * float(limit)

    change_attributes(folder, scale)
    if (path := folder / f"{_ANNUAL_LIMIT}.csv").exists():
        (share * pd.read_csv(path, index_col="year")).to_csv(path)


def _allow_any_import(carrier: Path) -> None:
    for path in carrier.glob("availability_import*.csv"):
        path.unlink()
    change_attributes(
        carrier, lambda given: given["availability_import"].update(default_value="inf")
    )
