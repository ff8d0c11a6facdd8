"""One week and one year of storage levels, a row for each method."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..representations import REPRESENTATIONS
from ..results.returned import REFERENCE, Profiles
from .style import look, panels

_WEEK = 168


def week_and_year(
    profiles: Profiles, cycles: pd.DataFrame, units: dict[str, str]
) -> tuple[Figure, str]:
    """The storage with the most cycles gets the week, that with the fewest the year."""
    reference = next(
        (t for (m, _), t in profiles.levels.items() if m == REFERENCE), None
    )
    steps = max(count for method, count in profiles.levels if method != REFERENCE)
    methods = [m for m in REPRESENTATIONS if (m, steps) in profiles.levels]
    used = cycles[cycles.cycles > 0]
    if (used.method == REFERENCE).any():
        used = used[used.method == REFERENCE]
    means = used.groupby("technology")[["cycles"]].mean()
    fast, slow = str(means.cycles.idxmax()), str(means.cycles.idxmin())
    hours = len(profiles.levels[methods[0], steps])
    first = hours // 4 // 24 * 24 if hours > 4 * _WEEK else 0
    views = (
        (fast, slice(first, first + _WEEK), "a week"),
        (slow, slice(None), "the year"),
    )
    figure, grid = panels(2 * len(methods), 2, height=1.25)
    for column, (storage, span, name) in enumerate(views):
        days = np.arange(hours)[span] / 24
        for method, axes in zip(methods, grid[column::2], strict=True):
            if reference is not None:
                axes.fill_between(
                    days, reference[storage][span], color="#d5d5d5", linewidth=0
                )
            level = profiles.levels[method, steps][storage][span]
            axes.plot(days, level, color=look(method)["color"], linewidth=1)
            axes.set_title(f"{method}: {storage}, {name}", loc="left")
            axes.set_ylabel(f"Level ({units[storage]})")
            axes.margins(x=0)
        top = max(axes.get_ylim()[1] for axes in grid[column::2])
        for axes in grid[column::2]:
            axes.set_ylim(-0.03 * top, top)
        grid[column - 2].set_xlabel("Time of year (days)")
    grey = f" Grey is {profiles.reference}." * (reference is not None)
    return figure, f"At {steps} steps, summed over nodes.{grey}"
