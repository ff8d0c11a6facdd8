"""Draw how a design fares from one weather year to the next."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .style import PALETTE, PLAIN_NUMBERS, Chart, panels

_DAY = 24
_MOST_LABELS = 15
_MOST_CARRIERS = 3


def weather_charts(
    years: pd.DataFrame,
    levels: pd.DataFrame,
    units: Mapping[str, str],
    prefix: str,
    suffix: str = "",
) -> Iterator[Chart]:
    """Yield the cost and shortage by weather year, and the levels through all of them.

    Args:
        years: The rows of `weather.csv` for one scenario and planning year.
        levels: Its `weather`, `hour` and `level:` columns, with the years in order.
        units: The unit of `cost`, and of each `unserved:` and `level:` column to draw.
        prefix: Starts the names of the figures' files.
        suffix: Ends their titles.
    """
    labels = list(years.weather)
    short = [name for name in years.filter(like="unserved:") if years[name].any()]
    columns = ["cost", *short[:_MOST_CARRIERS]]
    figure, grid = panels(len(columns), 1, height=1.5)
    for axes, name in zip(grid, columns, strict=True):
        color = PALETTE[0 if name == "cost" else 3]
        axes.bar(np.arange(len(labels)) + 0.5, years[name], color=color)
        title = (
            "Annual cost"
            if name == "cost"
            else name.replace("unserved:", "Unserved ", 1)
        )
        axes.set_title(f"{title} ({units[name]})", loc="left")
        _name_years(axes, labels)
    caption = "The numbers are in weather.csv." + " All demand is served." * (not short)
    yield Chart(f"{prefix}weather_years", f"By weather year{suffix}", caption, figure)
    if not (storages := [name for name in units if name.startswith("level:")]):
        return
    figure, grid = panels(len(storages), 1, height=1.5)
    days = levels.groupby([levels.weather.map(labels.index), levels.hour // _DAY])
    time = (np.arange(days.ngroups) + 0.5) * len(labels) / days.ngroups
    for axes, name in zip(grid, storages, strict=True):
        axes.fill_between(
            time, days[name].min(), days[name].max(), color=PALETTE[0], linewidth=0.6
        )
        axes.set_title(f"{name.removeprefix('level:')} ({units[name]})", loc="left")
        axes.set_ylim(bottom=0)
        _name_years(axes, labels)
    caption = "Each day's lowest to highest level, summed over nodes."
    yield Chart(
        f"{prefix}weather_levels",
        f"Levels through all weather years{suffix}",
        caption,
        figure,
    )


def _name_years(axes: Axes, labels: list[str]) -> None:
    """Put each weather year's label below its middle, and a line between the years."""
    places = np.arange(len(labels))[:: -(-len(labels) // _MOST_LABELS)]
    axes.set_xticks(places + 0.5, [labels[at] for at in places])
    axes.set_xticks(range(len(labels) + 1), minor=True)
    axes.set(xlim=(0, len(labels)), axisbelow=True)
    axes.grid(False, axis="x")
    axes.grid(True, "minor", axis="x")
    axes.tick_params(axis="x", length=0)
    axes.yaxis.set_major_formatter(PLAIN_NUMBERS)
