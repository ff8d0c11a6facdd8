"""Treat the values that no operation could meet, by one rule for every command."""

from typing import Any

import numpy as np

from ...common.arrays import Ints
from ...common.text import first_few

SHEDDING_LIMIT = "constraint_limit_shed_demand"


def clip_max_load(workflow: Any) -> list[str]:
    """Set each `max_load` below 0 to 0, and return a note if there was one.

    In ZEN-garden, one such hour forbids any capacity at that place.
    """
    holders = [
        (element.name, element.raw_time_series, "max_load")
        for element in workflow.element_registry.all_elements()
    ]
    for of_year in workflow.service_container.get("year_specific_ts").values():
        holders += [(key[0], of_year, key) for key in of_year if key[1] == "max_load"]
    names = []
    for name, holder, key in holders:
        if (series := holder.get(key)) is not None and series.min() < 0:
            places = series.index[series < 0].get_level_values(0).unique()
            names += [f"{name} at {place}" for place in places]
            holder[key] = series.clip(lower=0)
    note = (
        f"max_load is below 0 in some hours for {first_few([*dict.fromkeys(names)])}, "
        "which no operation could meet. It counts as 0 in those hours."
    )
    return [note] * bool(names)


def clip_shedding_limits(row_upper: np.ndarray, rows: Ints) -> None:
    """Let nothing be shed while a demand is below 0.

    ZEN-garden limits the shedding to the demand, which would then be infeasible.
    `row_upper` holds a number or a series for each row, and is changed in place.
    """
    rows = rows[rows >= 0]
    row_upper[rows] = (row_upper[rows] + abs(row_upper[rows])) / 2
