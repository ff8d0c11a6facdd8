"""The tables and sentences of `report`, as text for the page and for the terminal."""

import math

import click
import pandas as pd

from ...common.text import MISSING, listed, number
from ...results.limits import ALL_NODES, limits_in_words
from ...results.storage import CLOSE, TRACE
from ..terminal import print_table
from .result import StorageReport

_PARTS = {
    "investment": "Investment",
    "operation": "Operation",
    "carriers": "Imports less exports",
    "emissions": "Price on carbon",
    "shedding": "Shed demand",
    "overshoot": "Overshoot",
}


def built(totals: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the storages that some scenario builds in some year."""
    return totals[totals.groupby("technology").cycles.transform("count") > 0]


def answer(report: StorageReport) -> str:
    """Return how much of each storage there is in the end."""
    table = report.in_year_shown(built(report.totals))
    if table.empty:
        return "The run has no storage."
    parts = [
        f"{_span(rows.energy_capacity)} {rows.energy_unit.iloc[0]} of {name}"
        for name, rows in table.groupby("technology")
    ]
    years = " or ".join(map(str, table.year.unique()))
    who = "the scenarios have" if len(report.costs) > 1 else "the design has"
    text = f"In {years}, {who} {listed(parts)}."
    storages = built(report.totals).groupby("technology")
    added, largest = storages.energy_added.sum(), storages.energy_capacity.max()
    if existing := list(added.index[added <= TRACE * largest]):
        text += f" Nothing is added to the existing {listed(existing)}."
    return text


def firmness(report: StorageReport) -> str:
    """Return which capacities are firm, or an empty text without ranges."""
    table = report.ranges.dropna(subset=["least", "most"])
    table = table[table.technology.isin(built(report.totals).technology)]
    if table.empty:
        return ""
    is_firm = (table.least >= (1 - CLOSE) * table.planned) & (
        table.most <= (1 + CLOSE) * table.planned
    )
    kinds = pd.DataFrame({"firm": is_firm, "needed": table.least > 0})
    kinds = kinds.groupby(table.technology).all()
    needs = [
        f"{_span(rows.least)} {rows.unit.iloc[0]} of {name}"
        for name, rows in table.groupby("technology")
        if kinds.needed[name]
    ]
    text = f"Designs that cost at most {100 * table.within.iloc[0]:g}% more "
    text += f"need at least {listed(needs)}." if needs else "can do without any one."
    if kinds.firm.any():
        firm = listed(list(kinds.index[kinds.firm]))
        return f"{text} Firm to within {CLOSE:.0%}: {firm}."
    return f"{text} No capacity is firm to within {CLOSE:.0%}."


def energy_table(report: StorageReport) -> pd.DataFrame:
    """Return the energy capacities, with a column for each year."""
    table = built(report.totals)
    table = table.assign(text=[number(size, 3) for size in table.energy_capacity])
    keys = ["technology", "energy_unit", "scenario"]
    wide = table.pivot_table("text", keys, "year", "first", MISSING, sort=False)
    wide = wide.sort_index(level=0, sort_remaining=False).sort_index(axis=1)
    wide = wide.rename_axis(["Storage", "Unit", "Scenario"]).rename(columns=str)
    rows = wide.rename_axis(columns=None).reset_index()
    cells = [column for column in rows if column != "Scenario"]
    alike = rows.groupby(cells).Scenario.transform("size") == len(report.costs)
    rows = rows.assign(Scenario=rows.Scenario.mask(alike, "all")).drop_duplicates()
    return _without_lone_scenario(rows, report)


def use_table(report: StorageReport, rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of `storage` or `totals` that have a capacity."""
    rows = rows.dropna(subset="cycles").sort_values("technology", kind="stable")
    cells = {"Storage": rows.technology, "Scenario": rows.scenario}
    if "node" in rows:
        cells["Node"] = rows.node
    cells |= {
        "Year": rows.year,
        "Energy": _texts(rows.energy_capacity) + " " + rows.energy_unit,
        "Power": _texts(rows.power_capacity) + " " + rows.power_unit,
        "Duration (h)": _texts(rows.duration),
        "Cycles a year": _texts(rows.cycles.round(3)),
    }
    return _without_lone_scenario(pd.DataFrame(cells), report)


def range_table(report: StorageReport) -> pd.DataFrame:
    rows = report.ranges.sort_values("technology", kind="stable")
    table = pd.DataFrame(
        {
            "Storage": rows.technology,
            "Unit": rows.unit,
            "Scenario": rows.scenario,
            "Least": _texts(rows.least),
            "Planned": _texts(rows.planned),
            "Most": _texts(rows.most).mask(rows.most == math.inf, "no limit"),
        }
    )
    return _without_lone_scenario(table, report)


def held_back(report: StorageReport) -> list[str]:
    """Return a sentence for each storage and each set of limits that holds it back."""
    scenarios = dict[tuple[str, str], list[str]]()
    for scenario, rows in report.limits.groupby("scenario", sort=False):
        for key in limits_in_words(rows).items():
            scenarios.setdefault(key, []).append(str(scenario))
    return [
        f"{name} is held back by {limits}"
        + f" (scenario {', '.join(names)})" * (len(names) < len(report.costs))
        + "."
        for (name, limits), names in sorted(scenarios.items())
    ]


def price_table(report: StorageReport) -> pd.DataFrame:
    """Return one year's prices, with a column for each scenario."""
    table = report.in_year_shown(report.prices[report.prices.node == ALL_NODES])
    table = table.assign(text=_texts(table.price))
    keys = ["carrier", "unit"]
    wide = table.pivot_table("text", keys, "scenario", "first", MISSING, sort=False)
    if len(report.costs) == 1:
        wide.columns = pd.Index(["Price"] * len(wide.columns))
    wide = wide.sort_index().rename_axis(["Carrier", "Unit"])
    return wide.rename_axis(columns=None).reset_index(allow_duplicates=True)


def cost_table(report: StorageReport) -> pd.DataFrame:
    """Return each scenario's cost, and the shares of those parts that it has."""
    costs = report.costs
    cells = {
        "Scenario": costs.scenario,
        f"Net present cost ({costs.unit.iloc[0]})": costs.total.map(number),
    }
    for part, heading in _PARTS.items():
        shares = (costs[part] / abs(costs.total)).round(3) + 0
        if shares.any():
            cells[heading] = shares.map("{:.1%}".format)
    return _without_lone_scenario(pd.DataFrame(cells), report)


def _texts(values: pd.Series) -> pd.Series:
    return values.map(lambda value: number(value, 3)).astype(object)


def _span(values: pd.Series) -> str:
    return " to ".join(
        dict.fromkeys(number(v, 3) for v in (values.min(), values.max()))
    )


def _without_lone_scenario(table: pd.DataFrame, report: StorageReport) -> pd.DataFrame:
    return table if len(report.costs) > 1 else table.drop(columns="Scenario")


def print_report(report: StorageReport) -> None:

    click.echo(answer(report))
    if len(built(report.totals)):
        print_table(energy_table(report))
    if len(report.ranges):
        print_table(range_table(report))
        used = (
            "Every hour was" if report.ranges.hourly.all() else "The run's steps were"
        )
        click.echo("\n" + f"{firmness(report)} {used} used.".strip())
    click.echo("\n".join(["", *held_back(report), *report.notes]))
