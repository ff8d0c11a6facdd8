"""Refuse hourly work that cannot fit in memory, before starting it.

The constants are fitted to measured peaks, which docs/validation.md has.
"""

from typing import Any

from ..errors import InputError
from ..machine import available_gigabytes
from .datasets import Dataset

_BASE_BYTES = 1.0e9
_BYTES_PER_BUILT_CELL = 8_900
_BYTES_PER_LOADED_CELL = 60
_BYTES_PER_OPERATED_CELL = 1_100
_BYTES_PER_SMALL_MODEL_PLACE = 200_000
_BYTES_PER_PLANNED_CELL = 20_000
_BYTES_PER_ROW_OR_COLUMN = 1_500
_SHARE_IN_USE = 0.5  # of the capacities that a design may have
_SHARE_IN_A_ROUND = 0.7  # refined designs build more, storage above all


def gigabytes_to_build(dataset: Dataset, system: dict[str, Any], years: int) -> float:
    """For ZEN-garden's own model of every hour of `years`, and its solve."""
    per_cell = (
        _BYTES_PER_BUILT_CELL * years
        + 3 * _BYTES_PER_LOADED_CELL * system["optimized_years"]
    )
    cells = system["unaggregated_time_steps_per_year"] * _places(dataset, system)
    return float(_BASE_BYTES + cells * per_cell) / 1e9


def gigabytes_to_operate(
    dataset: Dataset, system: dict[str, Any], years: int, built: int | None = None
) -> float:
    """For a window of `years`, with at most `built` capacities above 0 in a year."""
    places, hours = _places(dataset, system), system["unaggregated_time_steps_per_year"]
    used = _SHARE_IN_USE * places if built is None else built
    at_once = years if system["multiyear_periodicity"] else 1
    per_hour = (
        _BYTES_PER_LOADED_CELL * places + _BYTES_PER_OPERATED_CELL * used * at_once
    )
    small_model = _BYTES_PER_SMALL_MODEL_PLACE * places * years
    return float(_BASE_BYTES + small_model + hours * per_hour) / 1e9


def gigabytes_to_refine(dataset: Dataset, system: dict[str, Any], steps: int) -> float:
    """The larger of operating a design, and the run with the refined steps."""
    years, places = system["optimized_years"], _places(dataset, system)
    to_plan = _BYTES_PER_PLANNED_CELL * places * steps * years
    to_operate = gigabytes_to_operate(
        dataset, system, years, round(_SHARE_IN_A_ROUND * places)
    )
    return max(to_operate, (_BASE_BYTES + to_plan) / 1e9)


def gigabytes_to_solve(size: int) -> float:
    """For a presolved program with this many rows and columns."""
    return (_BASE_BYTES + _BYTES_PER_ROW_OR_COLUMN * size) / 1e9


def _places(dataset: Dataset, system: dict[str, Any]) -> int:
    """ZEN-garden's arrays span all technologies by all nodes, used or not."""
    kinds = ("conversion", "retrofitting", "storage", "transport")
    technologies = len(
        {name for k in kinds for name in system[f"set_{k}_technologies"]}
    )
    nodes = len(system["set_nodes"]) or dataset.count_nodes()
    lines = len(system["set_transport_technologies"]) * dataset.count_edges()
    return technologies * nodes + lines


def require_memory(needed: float, limit: float | None, what: str, way_out: str) -> None:
    if limit is not None and not limit > 0:
        raise InputError(f"--memory-limit: {limit} is not valid. Give GB above 0.")
    available = limit or available_gigabytes()
    if needed > available:
        raise InputError(
            f"{what} needs an estimated {needed:.1f} GB of memory, and {available:.1f} "
            f"GB are available. {way_out} To try anyway, raise --memory-limit."
        )
