"""What a study compares, as tidy tables of one run."""

import numpy as np
import pandas as pd
import xarray as xr

from .layout import CARRIER, DUALS_FILE, NODE, PARAMETERS_FILE, STEP, STORAGE, YEAR
from .levels import levels_of
from .saved import SavedRun

_TECHNOLOGY = "set_technologies"
_BALANCE = "constraint_nodal_energy_balance"


def _tidy(
    run: SavedRun, values: xr.DataArray, name: str, **columns: str
) -> pd.DataFrame:
    table = values.to_series().rename(name).reset_index()
    table[YEAR] = [run.calendar_years[year] for year in table[YEAR]]
    return table.rename(columns={YEAR: "year", **columns})


def discount_factors(run: SavedRun) -> np.ndarray:
    """Return for each year what turns its annual cost into its net present cost."""
    present, annual = run.values("net_present_cost"), run.values("cost_total")
    factors = (present / annual.where(annual != 0)).to_numpy()
    if not run.has("discount_rate", PARAMETERS_FILE):
        return np.nan_to_num(factors, nan=1)
    # Where a year's costs and revenues cancel, the ratio does not tell.
    kept = 1 / (1 + float(run.values("discount_rate", PARAMETERS_FILE).max()))
    interval, last = run.system["interval_between_years"], len(factors) - 1
    for year in np.flatnonzero(np.isnan(factors)).tolist():
        since = interval * (year - run.window_of(year).decided[0])
        factors[year] = (
            kept ** (since + np.arange(1 if year == last else interval))
        ).sum()
    return factors


def costs(run: SavedRun) -> pd.DataFrame:
    """Annual cost by technology and carrier; `present_cost` sums to the total."""
    capex = run.values("cost_capex_yearly").sum(["set_capacity_types", "set_location"])
    opex = run.values("cost_opex_yearly").sum("set_location")
    traded = run.values("cost_carrier").fillna(0) + run.values(
        "cost_shed_demand"
    ).fillna(0)
    emitted = run.values("cost_carbon_emissions_total").expand_dims(name=["emissions"])
    parts = {
        "technology": (capex + opex).rename({_TECHNOLOGY: "name"}),
        "carrier": run.annual(traded.sum(NODE)).rename({CARRIER: "name"}),
        "emissions": emitted,
    }
    table = pd.concat(
        [_tidy(run, part, "cost").assign(kind=kind) for kind, part in parts.items()],
        ignore_index=True,
    )
    factor = dict(zip(run.calendar_years, discount_factors(run), strict=True))
    table["present_cost"] = table.cost * table.year.map(factor)
    table["unit"] = run.unit("cost_total")
    return table[["year", "kind", "name", "cost", "present_cost", "unit"]]


def capacities(run: SavedRun) -> pd.DataFrame:
    """Installed capacity, summed over nodes or edges."""
    total = run.values("capacity").sum("set_location")
    names = {_TECHNOLOGY: "technology", "set_capacity_types": "capacity_type"}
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
    """Full cycles a year: energy delivered over energy capacity.

    Charge in the same step is netted out: where energy is free, doing both at once
    is as optimal as doing neither.
    """
    columns = ["year", "technology", "energy_capacity", "cycles"]
    if not run.system["set_storage_technologies"]:
        return pd.DataFrame(columns=columns)
    net = run.values("flow_storage_discharge") - run.values("flow_storage_charge")
    delivered = run.annual(net.clip(min=0).sum(NODE))
    capacity = run.values("capacity").sel(set_capacity_types="energy", drop=True)
    capacity = capacity.sum("set_location").rename({_TECHNOLOGY: STORAGE})
    capacity = capacity.sel({STORAGE: delivered[STORAGE]})
    names = {STORAGE: "technology"}
    return _tidy(run, capacity, "energy_capacity", **names).merge(
        _tidy(run, delivered / capacity.where(capacity > 0), "cycles", **names)
    )[columns]


def last_year_prices(run: SavedRun) -> pd.DataFrame:
    """Hourly prices of each demanded carrier, nodes weighted by annual demand."""
    if not (run.has(_BALANCE, DUALS_FILE) and run.has("demand", PARAMETERS_FILE)):
        return pd.DataFrame()
    year = len(run.calendar_years) - 1
    weight = xr.DataArray(np.bincount(run.sequence(STEP)), dims=STEP)
    dual = run.values(_BALANCE, DUALS_FILE) / weight / discount_factors(run)[year]
    demand = run.annual(run.values("demand", PARAMETERS_FILE)).sel({YEAR: year})
    price = run.hourly((dual * demand).sum(NODE) / demand.sum(NODE), year)
    table = pd.DataFrame(price.transpose(STEP, CARRIER).to_pandas())
    # An integer model has no duals, and saves zeros.
    priced = (demand.sum(NODE).to_series() > 0) & (table != 0).any()
    return table.loc[:, priced].reset_index(drop=True)


def last_year_levels(run: SavedRun) -> pd.DataFrame:
    """Hourly levels of each storage technology, summed over nodes."""
    levels = levels_of(run).iloc[:, -run.hours :]
    return levels.groupby("technology").sum().T.reset_index(drop=True)
