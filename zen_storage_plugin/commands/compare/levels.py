"""Draw each method's storage levels beside those of the reference."""

import pandas as pd
from matplotlib.figure import Figure

from ...pages.levels import busiest_week, draw_map, in_use, is_too_busy_for_a_line
from ...pages.style import (
    look,
    panels,
)
from ...representations import REPRESENTATIONS
from .result import REFERENCE, Profiles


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
            days = level.index / 24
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
