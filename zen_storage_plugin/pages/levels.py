"""Draw storage levels: as a line through time, or as a map of hour against day."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..commands.compare.result import REFERENCE, Profiles
from ..representations import REPRESENTATIONS
from .style import look, panels

_DAY, _WEEK = 24, 168
_LEAST_CYCLES = 0.1  # a year
_MOST_SWINGS = 60  # between empty and full, that a line across the page can show


def is_too_busy_for_a_line(level: pd.Series) -> bool:
    swings = abs(level.diff()).sum() / 2
    return bool(len(level) > 4 * _WEEK and swings > _MOST_SWINGS * np.ptp(level))


def in_use(storages: pd.DataFrame) -> list[str]:
    """Return the technologies that are no idle reserve in some row, fastest first."""
    cycles = storages.groupby("technology").cycles.max().sort_values(ascending=False)
    return list(cycles.index[cycles >= _LEAST_CYCLES])


def draw_map(axes: Axes, level: pd.Series, label: str, top: float) -> None:
    """Draw each day as a column, in which a darker hour is a fuller storage."""
    days = -(-len(level) // _DAY)
    padded = np.append(level, np.full(days * _DAY - len(level), np.nan))
    image = axes.imshow(
        padded.reshape(days, _DAY).T,
        cmap="Blues",
        vmin=0,
        vmax=top,
        origin="lower",
        aspect="auto",
        extent=(0, days, 0, _DAY),
        interpolation="none",
    )
    axes.set(ylabel="Hour of the day", yticks=[0, 12, 24])
    axes.grid(False)
    axes.figure.colorbar(image, cax=axes.inset_axes((1.01, 0, 0.012, 1)), label=label)


def busiest_week(level: pd.Series) -> slice:
    """Return the seven whole days in which the level moves most."""
    by_day = abs(level.diff()).groupby(np.arange(len(level)) // _DAY).sum()
    last = int(by_day.rolling(7, min_periods=1).sum().to_numpy().argmax())
    first = max(last - 6, 0) * _DAY
    return slice(first, first + _WEEK)


def week_and_year(
    profiles: Profiles, cycles: pd.DataFrame, units: dict[str, str]
) -> tuple[Figure, str]:
    """Return a figure with a row for each method, and its caption.

    It shows a week of the storage with most cycles, and the year of that with fewest.
    """
    reference = next(
        (t for (m, _), t in profiles.levels.items() if m == REFERENCE), None
    )
    steps = max(count for method, count in profiles.levels if method != REFERENCE)
    levels = {
        m: profiles.levels[m, steps]
        for m in REPRESENTATIONS
        if (m, steps) in profiles.levels
    }
    tables = [*levels.values(), *([] if reference is None else [reference])]
    used = in_use(cycles[cycles.method == REFERENCE]) or in_use(cycles)
    fast, slow = used[0], used[-1]
    guide = sum(tables[1:], tables[0]) if reference is None else reference
    views = (
        (fast, busiest_week(guide[fast]), "its busiest week"),
        (slow, slice(None), "the year"),
    )
    figure, grid = panels(2 * len(levels), 2, height=1.05)
    for column, (storage, span, name) in enumerate(views):
        top = max(table[storage][span].max() for table in tables) or 1
        label = f"Level ({units[storage]})"
        for (method, table), axes in zip(levels.items(), grid[column::2], strict=True):
            level = table[storage][span]
            axes.set_title(f"{method}: {storage}, {name}", loc="left")
            if is_too_busy_for_a_line(guide[storage][span]):
                draw_map(axes, level, label, top)
                continue
            days = level.index / _DAY
            if reference is not None:
                axes.fill_between(
                    days, reference[storage][span], color="#d5d5d5", linewidth=0
                )
            axes.plot(days, level, color=look(method)["color"], linewidth=1)
            axes.set(ylabel=label, ylim=(-0.03 * top, 1.05 * top))
            axes.margins(x=0)
        grid[column - 2].set_xlabel("Time of year (days)")
    caption = f"Each method's design at {steps} steps, summed over nodes."
    if reference is not None:
        caption += f" Grey is {profiles.reference}."
    return figure, caption
