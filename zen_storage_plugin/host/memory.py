"""Estimate the memory of hourly work from a dataset's size, before reading its data.

A *place* is one technology at one node or on one edge, and a *cell* is a place in one
hour. The constants are fitted to measured peaks, which docs/hourly.md has.
"""

import csv
from pathlib import Path
from typing import Any

from ..hourly.solve import gigabytes_to_solve
from ..machine import available_gigabytes

System = dict[str, Any]

_BASE_BYTES = 1.0e9
_BYTES_PER_BUILT_CELL = 8_900
_BYTES_PER_LOADED_CELL = 60
_BYTES_PER_SMALL_MODEL_PLACE = 200_000
_BYTES_PER_PLANNED_CELL = 20_000
# Rows and columns that presolve leaves: for each cell of a model that plans, at the
# least, and for each hour of a capacity that is operated.
_LEAST_SIZE_OF_CELL, _SIZE_OF_BUILT = 1, 2
_USUAL_SIZE_OF_CELL = 2.5
_SHARE_IN_USE = 0.5  # of the capacities that a design may have
_SHARE_IN_A_ROUND = 0.7  # refined designs build more, storage above all


def gigabytes_to_build(dataset: Path, system: System) -> float:
    """Estimate the memory of ZEN-garden's own model of every hour, and its solve."""
    per_cell = (
        _BYTES_PER_BUILT_CELL * years_at_once(system)
        + 3 * _BYTES_PER_LOADED_CELL * system["optimized_years"]
    )
    return (_BASE_BYTES + _cells(dataset, system) * per_cell) / 1e9


def least_gigabytes_from_pattern(
    dataset: Path, system: System, looks_ahead: bool = False
) -> float:
    """Estimate the least memory of every hour from a pattern, before presolve."""
    years = 1 if looks_ahead else years_at_once(system)
    size = _LEAST_SIZE_OF_CELL * _cells(dataset, system) * years
    return gigabytes_to_solve(size) + _gigabytes_of_small_model(dataset, system)


def fits_every_hour(dataset: Path, system: System) -> bool:
    """Return whether the exact program of every hour is likely to fit this machine."""
    size = _USUAL_SIZE_OF_CELL * _cells(dataset, system) * years_at_once(system)
    needed = gigabytes_to_solve(size) + _gigabytes_of_small_model(dataset, system)
    return needed < available_gigabytes()


def gigabytes_to_operate(
    dataset: Path, system: System, built: int | None = None, together: bool = False
) -> float:
    """Estimate the memory to operate a design with `built` capacities in a year.

    Years that nothing links are solved one at a time, unless they are `together`.
    """
    years = years_at_once(system)
    answers = _BYTES_PER_LOADED_CELL * _cells(dataset, system) * years / 1e9
    solved = years if together or system["multiyear_periodicity"] else 1
    return (
        gigabytes_to_solve(_size_to_operate(dataset, system, built) * solved)
        + _gigabytes_of_small_model(dataset, system)
        + answers
    )


def gigabytes_by_years(dataset: Path, system: System, built: int, jobs: int) -> float:
    """Estimate the memory to operate a design with a job for each year."""
    of_year = gigabytes_to_solve(_size_to_operate(dataset, system, built))
    to_derive = gigabytes_to_solve(0) + _gigabytes_of_small_model(dataset, system)
    return max(min(jobs, years_at_once(system)) * of_year, to_derive)


def _size_to_operate(dataset: Path, system: System, built: int | None) -> float:
    used = _SHARE_IN_USE * count_places(dataset, system) if built is None else built
    return float(_SIZE_OF_BUILT * used * system["unaggregated_time_steps_per_year"])


def gigabytes_to_refine(dataset: Path, system: System, steps: int) -> float:
    """Estimate the memory to operate a design or to plan it, whichever is more."""
    system = system | {"use_rolling_horizon": False}
    years, places = system["optimized_years"], count_places(dataset, system)
    to_plan = _BYTES_PER_PLANNED_CELL * places * steps * years
    to_operate = gigabytes_to_operate(
        dataset, system, round(_SHARE_IN_A_ROUND * places)
    )
    return max(to_operate, (_BASE_BYTES + to_plan) / 1e9)


def _gigabytes_of_small_model(dataset: Path, system: System) -> float:
    places = count_places(dataset, system) * years_at_once(system)
    return _BYTES_PER_SMALL_MODEL_PLACE * places / 1e9


def years_at_once(system: System) -> int:
    """Return how many years one model has."""
    years = system["optimized_years"]
    if system["use_rolling_horizon"]:
        years = min(years, system["years_in_rolling_horizon"])
    return int(years)


def _cells(dataset: Path, system: System) -> int:
    return int(system["unaggregated_time_steps_per_year"]) * count_places(
        dataset, system
    )


def count_places(dataset: Path, system: System) -> int:
    """Return the places of a year. ZEN-garden's arrays span them, used or not."""
    kinds = ("conversion", "retrofitting", "storage", "transport")
    technologies = len(
        {name for k in kinds for name in system[f"set_{k}_technologies"]}
    )
    nodes = _nodes(dataset, system)
    edges = sum(set(row[1:3]) <= nodes for row in _rows(dataset, "set_edges"))
    return technologies * len(nodes) + len(system["set_transport_technologies"]) * edges


def count_nodes(dataset: Path, system: System) -> int:
    return len(_nodes(dataset, system))


def _nodes(dataset: Path, system: System) -> set[str]:
    # No nodes listed means all of them.
    return set(system["set_nodes"]) or {row[0] for row in _rows(dataset, "set_nodes")}


def _rows(dataset: Path, name: str) -> list[list[str]]:
    path = dataset / "energy_system" / f"{name}.csv"
    if not path.exists():
        return []
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        return [[cell.strip() for cell in row] for row in csv.reader(file) if row][1:]
