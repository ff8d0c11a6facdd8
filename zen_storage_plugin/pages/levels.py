"""Draw storage levels: as a line through time, or as a map of hour against day."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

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
