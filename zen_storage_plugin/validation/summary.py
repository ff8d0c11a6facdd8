"""Sum up how a design fared in every hour."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..aggregation.sequence_file import KEPT_TOTAL
from ..hourly.operation import unserved
from ..hourly.repeating import Answer, by_hour, total
from ..hourly.years import Years
from ..results.layout import CARRIER, NODE, PARAMETERS_FILE, STEP, STORAGE, YEAR
from ..results.ratios import excess_over
from ..results.saved import SavedRun
from ..results.tables import discount_factors
from ..solver.check import TOLERANCE

_WORST_HOURS = 10
_SAME_TOTAL = 1e-4


@dataclass(frozen=True)
class OperatedYear:
    """One year of a saved design's hourly operation, and the figures made from it."""

    run: SavedRun
    years: Years
    answer: Answer
    year: int

    def summary(self) -> dict[str, Any]:
        run, year, parameters = self.run, self.year, self.years.parameters
        # Net emissions may be 0, so rounding is judged by what is emitted and captured.
        gross = sum(
            total(abs(value), run.hours)
            for name in ("carbon_emissions_carrier", "carbon_emissions_technology")
            for value in self._values(self._columns(name))
        )

        def beyond_noise(excess: float) -> float:
            return excess if excess > TOLERANCE * gross else 0.0

        def planned(name: str) -> float:
            return float(run.values(name).sel({YEAR: year}))

        limit = float(parameters["carbon_emissions_annual_limit"].sel({YEAR: year}))
        emissions, short = self.annual("carbon_emissions_annual"), self._unserved
        settles_budget = year == self.years.numbers[-1] and np.isfinite(
            parameters["price_carbon_emissions_budget_overshoot"]
        )
        overshoot = self.annual("carbon_emissions_budget_overshoot")
        by_node, hourly = short.sum(STEP).to_pandas(), short.sum(NODE).to_numpy()
        demand = self._demand.sum([NODE, STEP])
        return {
            "year": run.calendar_years[year],
            "objective": planned("net_present_cost"),
            "hourly_cost": self.annual("net_present_cost"),
            "annual_cost": planned("cost_total"),
            "hourly_annual_cost": self.annual("cost_total"),
            "extra_cost": self._extra_cost(),
            "demand": demand.to_series().to_dict(),
            "emissions": emissions,
            "emissions_above_limit": beyond_noise(emissions - limit),
            "emissions_above_budget": beyond_noise(overshoot)
            if settles_budget
            else 0.0,
            "unserved_energy_by_node": pd.DataFrame(by_node).to_dict("index"),
            "hours_with_unserved_energy": int((hourly > 0).any(axis=0).sum()),
            "worst_hours": [
                {
                    "year": run.calendar_years[year],
                    "hour": int(hour),
                    "carrier": str(carrier),
                    "unserved": float(amounts[hour]),
                }
                for carrier, amounts in zip(short.indexes[CARRIER], hourly, strict=True)
                for hour in np.argsort(-amounts, kind="stable")[:_WORST_HOURS]
                if amounts[hour] > 0
            ],
        }

    def _extra_cost(self) -> dict[str, float]:
        """Split the year's net present cost, as operated less as planned, by cause."""
        run, year = self.run, {YEAR: self.year}
        planned_shedding = run.annual(run.values("cost_shed_demand")).sel(year).sum()
        shedding = self._values(self._columns("cost_shed_demand"))
        annual = {
            "unserved_demand": sum(total(own, run.hours) for own in shedding)
            - planned_shedding,
            "emissions": self.annual("cost_carbon_emissions_total")
            - run.values("cost_carbon_emissions_total").sel(year),
        }
        factor = discount_factors(run)[self.year]
        parts = {cause: float(factor * cost) for cause, cost in annual.items()}
        whole = self.annual("net_present_cost") - run.values("net_present_cost").sel(
            year
        )
        return parts | {"other": float(whole) - sum(parts.values())}

    def hourly_table(self) -> pd.DataFrame:
        run, short = self.run, self._unserved.sum(NODE)
        table: dict[str, Any] = {"year": run.calendar_years[self.year]}
        table["hour"] = range(run.hours)
        for carrier in short.indexes[CARRIER]:
            table[f"unserved:{carrier}"] = short.sel({CARRIER: carrier}).to_numpy()
        for name in run.system["set_storage_technologies"]:
            levels = self._values(self._columns("storage_level").sel({STORAGE: name}))
            table[f"level:{name}"] = by_hour(levels, run.hours).sum(axis=0)
        return pd.DataFrame(table)

    def demand_notes(self) -> list[str]:
        run = self.run
        if not run.has("demand", PARAMETERS_FILE):
            return []
        planned = run.annual(run.values("demand", PARAMETERS_FILE)).sum(NODE)
        actual = self._demand.sum([NODE, STEP])
        expected = planned.sel({YEAR: self.year})
        actual = actual.reindex_like(expected, fill_value=0)
        cause, allowed = "the aggregation did not keep the total", _SAME_TOTAL
        if run.has_weights:
            cause, allowed = "the sequence file's weights moved the total", KEPT_TOTAL
        differs = abs(actual - expected) > allowed * abs(actual)
        return [
            f"The hourly demand for {carrier} in {run.calendar_years[self.year]} sums "
            f"to {float(actual.loc[carrier]):.6g}, and the run's to "
            f"{float(expected.loc[carrier]):.6g}. Either {cause}, or the dataset has "
            "changed since."
            for carrier in differs.indexes[CARRIER][differs.to_numpy()]
        ]

    def annual(self, name: str) -> float:
        return float(self._values(self._columns(name)).sum())

    def _columns(self, name: str) -> xr.DataArray:
        return self.years.columns[name].sel({YEAR: self.year})

    def _values(self, columns: xr.DataArray) -> np.ndarray:
        return self.answer.primal[columns.values[columns.values >= 0]]

    @cached_property
    def _demand(self) -> xr.DataArray:
        demand = by_hour(self.years.shortages.demand, self.run.hours).sum(axis=1)
        return self._by_carrier_and_node(demand[:, None])

    @cached_property
    def _unserved(self) -> xr.DataArray:
        shed = unserved(self.answer, self.years.shortages, self.run.hours)
        return self._by_carrier_and_node(shed)

    def _by_carrier_and_node(self, by_shortage: np.ndarray) -> xr.DataArray:
        """Label a table with a row for each shortage, for the carriers in demand."""
        columns = self._columns("shed_demand").transpose(CARRIER, NODE)
        shortages = pd.Index(self.years.shortages.columns)
        at = shortages.get_indexer(columns.values.ravel()).reshape(columns.shape)  # type: ignore[arg-type]
        demanded = (at >= 0).any(axis=1)
        padded = np.vstack([by_shortage, np.zeros(by_shortage.shape[1])])
        places = {
            CARRIER: columns.indexes[CARRIER][demanded],
            NODE: columns.indexes[NODE],
        }
        return xr.DataArray(padded[at[demanded]], places, (CARRIER, NODE, STEP))


def totals(run: SavedRun, years: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the figures of all years, from each year's `summary`."""
    cost = sum(year["hourly_cost"] for year in years)
    tables = [pd.DataFrame(year["unserved_energy_by_node"]) for year in years]
    by_node = pd.concat(tables).groupby(level=0, sort=False).sum()
    worst = [hour for year in years for hour in year["worst_hours"]]
    demand = pd.DataFrame([year["demand"] for year in years]).sum()
    extra_cost = pd.DataFrame([year["extra_cost"] for year in years]).sum()
    extra_cost[abs(extra_cost) < TOLERANCE * abs(cost)] = 0
    return {
        "extra_cost": extra_cost.to_dict(),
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
            "level": {
                storage: run.unit("storage_level", storage)
                for storage in run.system["set_storage_technologies"]
            },
        },
    }
