"""Operate a saved design through every hour, and sum up what happened."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import ModelError
from ..files import write_csv
from ..host.datasets import Dataset
from ..host.hourly import YEAR_BY_YEAR, HourlyModel, HourlyWindow
from ..results.layout import (
    CARRIER,
    NODE,
    PARAMETERS_FILE,
    STEP,
    STORAGE,
    STORAGE_STEP,
    YEAR,
)
from ..results.ratios import excess_over
from ..results.saved import SavedRun

HOURLY_FILE = "hourly.csv"
_WORST_HOURS = 10
# Less than this share of an hour's own demand, or of all emissions, is rounding.
_NOISE = 1e-6


def operate(
    dataset: Dataset, run: SavedRun, shedding_price: float, folder: Path
) -> dict[str, Any]:
    """Write `hourly.csv`, and return one scenario's part of `validation.json`."""
    model = HourlyModel(dataset, run.scenario, shedding_price)
    notes = [
        f"The dataset forbids shedding {carrier}. Here it is the last resort, "
        f"and what is left unserved is valued at {shedding_price:g} {unit} "
        "(--shedding-price)."
        for carrier, unit in model.priced_carriers.items()
    ]
    if model.links_years:
        notes.append(
            "A carbon budget or multiyear_periodicity links the years, so they are "
            "operated together as in the run."
        )
    else:
        model.set_horizon(YEAR_BY_YEAR)
    years, tables = [], []
    for window in model.windows():
        condition = window.operate(run.file(run.window_of(window.first_year)))
        if condition not in ("optimal", "suboptimal"):
            raise ModelError(
                f"operating {run.calendar_years[window.first_year]} hourly is "
                f"{condition}, although demand may be shed. Look for hard limits that "
                "the design cannot meet: emissions, minimum loads or full-load hours.",
                condition,
            )
        for year in window.decided:
            unserved = _unserved(window, year, run.hours)
            years.append(_summary(run, window, year, unserved))
            tables.append(_hourly_table(run, window, year, unserved))
        notes += _demand_notes(run, window)
        del window
    write_csv(folder / HOURLY_FILE, pd.concat(tables))
    return {**_totals(run, years), "notes": notes, "years": years}


def _in_year(values: xr.DataArray, time: str, year: int, hours: int) -> xr.DataArray:
    return values.sel({time: np.arange(year * hours, (year + 1) * hours)}).fillna(0)


def _unserved(window: HourlyWindow, year: int, hours: int) -> xr.DataArray:
    shed = _in_year(window.solution("shed_demand"), STEP, year, hours)
    demand = window.parameter("demand")
    shed = shed.where(shed > _NOISE * abs(demand), 0)
    shed = shed.sel({CARRIER: demand[CARRIER][demand.max([NODE, STEP]) > 0]})
    return shed.transpose(CARRIER, NODE, STEP)


def _summary(
    run: SavedRun, window: HourlyWindow, year: int, unserved: xr.DataArray
) -> dict[str, Any]:
    def hourly(name: str) -> float:
        return float(window.solution(name).sel({YEAR: year}))

    def aggregated(name: str) -> float:
        return float(run.values(name).sel({YEAR: year}))

    # Net emissions may be 0, so rounding is judged by what is emitted and captured.
    gross = sum(
        float(abs(_in_year(window.solution(name), STEP, year, run.hours)).sum())
        for name in ("carbon_emissions_carrier", "carbon_emissions_technology")
    )

    def beyond_noise(excess: float) -> float:
        return excess if excess > _NOISE * gross else 0.0

    # Each model discounts to its own first year.
    later = window.first_year - run.window_of(year).decided[0]
    later *= run.system["interval_between_years"]
    discount = (1 + float(window.parameter("discount_rate"))) ** -later
    limit = window.parameter("carbon_emissions_annual_limit").sel({YEAR: year})
    by_hour = unserved.sum(NODE).to_numpy()
    return {
        "year": run.calendar_years[year],
        "objective": aggregated("net_present_cost"),
        "hourly_cost": hourly("net_present_cost") * discount,
        "annual_cost": aggregated("cost_total"),
        "hourly_annual_cost": hourly("cost_total"),
        "emissions": hourly("carbon_emissions_annual"),
        "emissions_above_limit": beyond_noise(
            hourly("carbon_emissions_annual") - float(limit)
        ),
        "emissions_above_budget": beyond_noise(
            hourly("carbon_emissions_budget_overshoot")
        )
        if np.isfinite(window.parameter("price_carbon_emissions_budget_overshoot"))
        and year == window.years[-1]
        else 0.0,
        "unserved_energy_by_node": pd.DataFrame(unserved.sum(STEP).to_pandas()).to_dict(
            "index"
        ),
        "hours_with_unserved_energy": int((by_hour > 0).any(axis=0).sum()),
        "worst_hours": [
            {
                "year": run.calendar_years[year],
                "hour": int(hour),
                "carrier": str(carrier),
                "unserved": float(amounts[hour]),
            }
            for carrier, amounts in zip(unserved.indexes[CARRIER], by_hour, strict=True)
            for hour in np.argsort(-amounts, kind="stable")[:_WORST_HOURS]
            if amounts[hour] > 0
        ],
    }


def _hourly_table(
    run: SavedRun, window: HourlyWindow, year: int, unserved: xr.DataArray
) -> pd.DataFrame:
    totals = unserved.sum(NODE)
    columns = {
        f"unserved:{c}": totals.sel({CARRIER: c}) for c in totals.indexes[CARRIER]
    }
    if storages := run.system["set_storage_technologies"]:
        level = _in_year(
            window.solution("storage_level"), STORAGE_STEP, year, run.hours
        )
        columns |= {f"level:{s}": level.sel({STORAGE: s}).sum(NODE) for s in storages}
    values = {name: column.to_numpy() for name, column in columns.items()}
    calendar_year = run.calendar_years[year]
    return pd.DataFrame({"year": calendar_year, "hour": range(run.hours), **values})


def _demand_notes(run: SavedRun, window: HourlyWindow) -> list[str]:
    if not run.has("demand", PARAMETERS_FILE):
        return []
    planned = run.annual(run.values("demand", PARAMETERS_FILE)).sum(NODE)
    notes = []
    for year in window.decided:
        actual = _in_year(window.parameter("demand"), STEP, year, run.hours)
        actual, expected = actual.sum([NODE, STEP]), planned.sel({YEAR: year})
        differs = abs(actual - expected) > 1e-4 * abs(expected)
        notes += [
            f"The hourly demand for {carrier} in {run.calendar_years[year]} sums to "
            f"{float(actual.loc[carrier]):.6g}, and the run's to "
            f"{float(expected.loc[carrier]):.6g}. Either the aggregation did not keep "
            "the total, or the dataset has changed since."
            for carrier in differs.indexes[CARRIER][differs.to_numpy()]
        ]
    return notes


def _totals(run: SavedRun, years: list[dict[str, Any]]) -> dict[str, Any]:
    cost = sum(year["hourly_cost"] for year in years)
    by_node = sum(pd.DataFrame(year["unserved_energy_by_node"]) for year in years)
    by_node = pd.DataFrame(by_node)
    worst = [hour for year in years for hour in year["worst_hours"]]
    return {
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
            "level": {
                storage: run.unit("storage_level", storage)
                for storage in run.system["set_storage_technologies"]
            },
        },
    }
