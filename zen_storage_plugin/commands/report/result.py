"""What `report` returns, and how its tables are read from saved runs."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from ...results.costs import cost_parts
from ...results.layout import BASE
from ...results.limits import binding_limits
from ...results.prices import annual_prices, why_no_prices
from ...results.remarks import notes_of_runs
from ...results.saved import SavedRun
from ...results.storage import storage_by_node, summed_over_nodes
from ...results.tables import year_levels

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
        time = pd.DataFrame({"year": shown, "hour": range(run.hours)})
        return time.join(table)

    def costs(run: SavedRun) -> pd.DataFrame:
        parts = cost_parts(run)
        unit = run.unit("net_present_cost")
        return pd.DataFrame([{"total": sum(parts.values()), **parts, "unit": unit}])

    by_node = {run: storage_by_node(run) for run in runs}
    return StorageReport(
        storage=of_all(by_node.__getitem__),
        totals=of_all(lambda run: summed_over_nodes(by_node[run])),
        prices=of_all(annual_prices),
        levels=of_all(levels),
        costs=of_all(costs),
        limits=of_all(binding_limits),
        ranges=pd.DataFrame(columns=RANGE_COLUMNS),
        notes=_notes(runs),
    )


def _notes(runs: list[SavedRun]) -> list[str]:
    reasons = filter(None, dict.fromkeys(map(why_no_prices, runs)))
    return notes_of_runs(runs) + [
        f"The run has no prices, because {r}." for r in reasons
    ]
