"""What a study compares, as tidy tables of one run."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
import xarray as xr

from .layout import CARRIER, NODE, TECHNOLOGY, YEAR
from .levels import levels_of
from .saved import SavedRun
from .storage import storage_by_node, summed_over_nodes


def _tidy(
    run: SavedRun, values: xr.DataArray, name: str, **columns: str
) -> pd.DataFrame:
    table = values.to_series().rename(name).reset_index()
    table[YEAR] = [run.calendar_years[year] for year in table[YEAR]]
    return table.rename(columns={YEAR: "year", **columns})


def costs(run: SavedRun) -> pd.DataFrame:
    """Annual cost by technology and carrier; `present_cost` sums to the total."""
    capex = run.values("cost_capex_yearly").sum(["set_capacity_types", "set_location"])
    opex = run.values("cost_opex_yearly").sum("set_location")
    traded = run.values("cost_carrier").fillna(0) + run.values(
        "cost_shed_demand"
    ).fillna(0)
    emitted = run.values("cost_carbon_emissions_total").expand_dims(name=["emissions"])
    parts = {
        "technology": (capex + opex).rename({TECHNOLOGY: "name"}),
        "carrier": run.annual(traded.sum(NODE)).rename({CARRIER: "name"}),
        "emissions": emitted,
    }
    table = pd.concat(
        [_tidy(run, part, "cost").assign(kind=kind) for kind, part in parts.items()],
        ignore_index=True,
    )
    factor = dict(zip(run.calendar_years, run.discount_factors, strict=True))
    table["present_cost"] = table.cost * table.year.map(factor)
    table["unit"] = run.unit("cost_total")
    return table[["year", "kind", "name", "cost", "present_cost", "unit"]]


def capacities(run: SavedRun) -> pd.DataFrame:
    """Installed capacity, summed over nodes or edges."""
    total = run.values("capacity").sum("set_location")
    names = {TECHNOLOGY: "technology", "set_capacity_types": "capacity_type"}
    table = _tidy(run, total, "capacity", **names)
    kind = {
        technology: kind
        for kind in ("conversion", "storage", "transport")
        for technology in run.system[f"set_{kind}_technologies"]
    }
    table["kind"] = table.technology.map(kind).fillna("conversion")
    table = table[(table.kind == "storage") | (table.capacity_type == "power")]
    keys = list(zip(table.technology, table.capacity_type, strict=True))
    units = {key: run.unit("capacity", *key) for key in set(keys)}
    table = table.assign(unit=[units[key] for key in keys])
    return table[["year", "kind", "technology", "capacity_type", "capacity", "unit"]]


def cycles(run: SavedRun) -> pd.DataFrame:
    """Full cycles a year: energy delivered over energy capacity."""
    table = summed_over_nodes(storage_by_node(run))
    return table[["year", "technology", "energy_capacity", "cycles"]]


def year_levels(run: SavedRun, year: int = -1) -> pd.DataFrame:
    """Hourly levels of each storage technology in one year, summed over nodes."""
    start = run.years[year] * run.hours
    levels = levels_of(run).iloc[:, start : start + run.hours]
    return levels.groupby("technology").sum().T.reset_index(drop=True)


def mean_over_weather(
    run: SavedRun, read: Callable[[SavedRun], pd.DataFrame]
) -> pd.DataFrame:
    """Return a run's table, with each measure as the mean of all its weather years."""
    tables = [read(each) for each in run.weather_runs]
    if len(tables) == 1 or (table := pd.concat(tables)).empty:
        return tables[0]
    keys = list(table.select_dtypes(exclude=float))
    return table.groupby(keys, sort=False).mean().reset_index()[table.columns]


def weather_row(
    year: int,
    weather: str,
    cost: float,
    emissions: float,
    unserved: Mapping[str, float],
    hours_short: int,
) -> dict[str, Any]:
    """Return a row of `weather.csv`, with the `unserved` demand by carrier."""
    return {
        "year": year,
        "weather": weather,
        "cost": cost,
        "unserved_energy": float(sum(unserved.values())),
        "hours_short": hours_short,
        "emissions": emissions,
        **{f"unserved:{carrier}": amount for carrier, amount in unserved.items()},
    }
