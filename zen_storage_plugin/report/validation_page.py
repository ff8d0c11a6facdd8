"""The report of `validate`, and the figures of an hourly operation."""

from collections.abc import Iterator
from pathlib import Path

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from ..results.returned import Validation
from .level_figure import draw_map, is_too_busy_for_a_line
from .page import write_page
from .style import PALETTE, RC, Chart, panels
from .wording import design

_FAILURE, _LEVEL = PALETTE[5], "#333333"
_HOURS_AROUND_WORST = 96


def write_validation_page(
    path: Path, validations: list[Validation], failed: dict[str, str]
) -> None:
    with matplotlib.rc_context(RC):
        sections = [
            (validation, operation_charts(validation, f"{number}_"))
            for number, validation in enumerate(validations, start=1)
        ]
        write_page(path, "validation.html", sections=sections, failed=failed)


def operation_charts(validation: Validation, prefix: str) -> Iterator[Chart]:
    for year, table in validation.hourly.groupby("year"):
        if figure := _timeline(validation, table, 24, "days"):
            caption = "Summed over nodes."
            if table.filter(regex="^unserved:").any(axis=None):
                caption += " Shading marks the hours in which a shortage can fall."
            if any(
                is_too_busy_for_a_line(table[c]) for c in table.filter(regex="^level:")
            ):
                caption += " A storage that cycles daily is a map of hour against day."
            yield Chart(f"{prefix}year_{year}", f"Through {year}", caption, figure)
    for worst in validation.worst_hours[:1]:
        table = validation.hourly[validation.hourly.year == worst["year"]]
        near = table[abs(table.hour - worst["hour"]) <= _HOURS_AROUND_WORST]
        if figure := _timeline(validation, near, 1, "hours"):
            caption = (
                f"Hour {worst['hour']} of {worst['year']}, and four days each way."
            )
            yield Chart(f"{prefix}worst_hour", "Around the worst hour", caption, figure)


def _timeline(
    validation: Validation, table: pd.DataFrame, hours_per_unit: int, unit: str
) -> Figure | None:
    peaks = validation.hourly.max()
    unserved, levels = (
        [name for name in peaks.index[peaks > 0] if name.startswith(kind)]
        for kind in ("unserved:", "level:")
    )
    if not unserved + levels:
        return None
    figure, grid = panels(len(unserved) + len(levels), 1, height=1.45)
    time = table.hour / hours_per_unit
    failing = (table[unserved] > 0).any(axis=1)
    for axes, column in zip(grid, unserved + levels, strict=True):
        name = column.partition(":")[2]
        axes.set_title(name, loc="left")
        if column in levels and is_too_busy_for_a_line(table[column]):
            label = f"Level ({validation.units['level'][name]})"
            draw_map(axes, table[column], label, table[column].max())
            continue
        if column in unserved:
            axes.plot(time, table[column], color=_FAILURE, drawstyle="steps-mid")
            label = f"Unserved ({validation.units['power'][name]})"
        else:
            axes.plot(time, table[column], color=_LEVEL, linewidth=0.7)
            label = f"Level ({validation.units['level'][name]})"
            axes.fill_between(
                time,
                0,
                1,
                where=failing,
                transform=axes.get_xaxis_transform(),
                color=_FAILURE,
                alpha=0.35,
                linewidth=0.5,
            )
        top = table[column].max() or 1
        axes.set(ylabel=label, ylim=(-0.03 * top, 1.05 * top))
        axes.margins(x=0)
    scenario = f", scenario {validation.scenario}" if validation.scenario else ""
    figure.suptitle(f"{design(validation)}{scenario}, operated hourly", fontsize=9)
    grid[-1].set_xlabel(f"Time of year ({unit})")
    return figure
