"""What `report` returns, and how its tables are read from saved runs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product

import pandas as pd

from ...results.costs import cost_parts
from ...results.layout import BASE, CARRIER, NODE, PARAMETERS_FILE, STEP, joined_years
from ...results.limits import binding_limits
from ...results.prices import annual_prices, why_no_prices
from ...results.remarks import notes_of_runs
from ...results.saved import SavedRun
from ...results.storage import TRACE, storage_by_node, summed_over_nodes
from ...results.tables import mean_over_weather, weather_row, year_levels

RANGE_COLUMNS = ["scenario", "year", "technology", "least", "planned", "most"]
RANGE_COLUMNS += ["unit", "within", "hourly"]


@dataclass(frozen=True)
class StorageReport:
    """The tables of a run's storage. The manual's page of results has their columns.

    Attributes:
        storage: One row for each scenario, year, node and storage technology.
        totals: The same, summed over nodes.
        prices: One row for each scenario, year, node and consumed carrier.
        levels: For each scenario and hour of one year, each storage's level.
        costs: For each scenario, the parts of its net present cost.
        limits: The limits that hold a storage back, if the run saved duals.
        ranges: The least, planned and most energy capacity; empty without `within`.
        weather: For each weather year and planning year, the cost, the emissions and
            the unserved demand. It is empty without weather years.
        notes: What a reader must know about the numbers.
    """

    storage: pd.DataFrame
    totals: pd.DataFrame
    prices: pd.DataFrame
    levels: pd.DataFrame = field(repr=False)
    costs: pd.DataFrame
    limits: pd.DataFrame
    ranges: pd.DataFrame
    notes: list[str]
    weather: pd.DataFrame = field(default_factory=pd.DataFrame)

    def in_year_shown(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a table's rows of the one year that `levels` has for each scenario."""
        return table.merge(self.levels[["scenario", "year"]].drop_duplicates())


def label_of(run: SavedRun) -> str:
    """Return a scenario's name in a table, where an empty text would get lost."""
    return run.scenario or BASE


def read_report(runs: list[SavedRun], year: int | None) -> StorageReport:
    """Return all tables but the ranges. The levels are of `year`, or else the last."""

    def of_all(read: Callable[[SavedRun], pd.DataFrame]) -> pd.DataFrame:
        tables = {label_of(run): read(run) for run in runs}
        filled = {name: table for name, table in tables.items() if len(table)}
        table = pd.concat(filled or tables, names=["scenario"])
        return table.reset_index("scenario").reset_index(drop=True)

    def levels(run: SavedRun) -> pd.DataFrame:
        shown = run.calendar_years[-1] if year is None else year
        table = year_levels(run, run.calendar_years.index(shown)).add_prefix("level:")
        weather = {"weather": run.weather} if run.weather else {}
        return pd.DataFrame({"year": shown, **weather, "hour": range(run.hours)}).join(
            table
        )

    def costs(run: SavedRun) -> pd.DataFrame:
        parts = {k: v / joined_years(run.system) for k, v in cost_parts(run).items()}
        unit = run.unit("net_present_cost")
        return pd.DataFrame([{"total": sum(parts.values()), **parts, "unit": unit}])

    by_node = {run: mean_over_weather(run, storage_by_node) for run in runs}
    return StorageReport(
        storage=of_all(by_node.__getitem__),
        totals=of_all(lambda run: summed_over_nodes(by_node[run])),
        prices=of_all(_mean_prices),
        levels=of_all(lambda run: pd.concat(map(levels, run.weather_runs))),
        costs=of_all(lambda run: mean_over_weather(run, costs)),
        limits=of_all(binding_limits),
        ranges=pd.DataFrame(columns=RANGE_COLUMNS),
        notes=_notes(runs),
        weather=of_all(_by_weather_year).fillna(0),
    )


def _notes(runs: list[SavedRun]) -> list[str]:
    reasons = filter(None, dict.fromkeys(map(why_no_prices, runs)))
    of_weather = ["Costs, cycles and prices are means of the weather years."] * any(
        run.weather for run in runs
    )
    return (
        notes_of_runs(runs)
        + of_weather
        + [f"The run has no prices, because {r}." for r in reasons]
    )


def _mean_prices(run: SavedRun) -> pd.DataFrame:
    """Return the prices over all weather years, weighted by what is consumed."""
    table = pd.concat(map(annual_prices, run.weather_runs))
    if not run.weather or table.empty:
        return table
    keys = ["year", "node", "carrier", "unit", "consumption_unit"]
    sums = dict.fromkeys(["price", "consumption", "bill"], "sum")
    groups = table.assign(price=table.price * table.consumption).groupby(
        keys, sort=False
    )
    mean = groups.agg(sums | {"lowest": "min", "highest": "max"}).reset_index()
    mean["price"] /= mean.consumption
    mean[["consumption", "bill"]] /= len(run.weather_runs)
    return mean[table.columns]


def _by_weather_year(run: SavedRun) -> pd.DataFrame:
    rows = []
    for each, year in product(run.weather_runs if run.weather else (), run.years):
        shed = each.steps_of(year, "shed_demand").sum(NODE)
        if each.has("demand", PARAMETERS_FILE):  # less than this is rounding
            demand = each.steps_of(year, "demand", PARAMETERS_FILE).sum(NODE)
            shed = shed.where(shed > TRACE * abs(demand), 0)
        totals = (shed * each.step_hours(year)).sum(STEP).to_series()
        rows.append(
            weather_row(
                each.calendar_years[year],
                each.weather,
                float(each.values("cost_total")[year]),
                float(each.values("carbon_emissions_annual")[year]),
                totals[totals > 0].to_dict(),
                int(each.step_hours(year).where(shed.any(CARRIER), 0).sum()),
            )
        )
    return pd.DataFrame(rows)
