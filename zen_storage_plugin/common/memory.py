"""Estimate the memory that work needs, and refuse what cannot fit.

A *place* is one technology at one node or on one edge, and a *cell* is a place in one
hour. A program's *size* is the number of its rows and columns after presolve. All
constants are fitted to measured peaks, which docs/maintainers/memory.md lists.
"""

import csv
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from .errors import InputError
from .files import StrPath
from .machine import MEMORY_VARIABLE, available_gigabytes

OFFER_OF_CLUSTER = (
    "Spread it over a Dask cluster, with `zen-storage run --scheduler`, or shrink it."
)
OFFER_OF_LOOKAHEAD = (
    "lookahead_steps: 24 solves one hourly year at a time, in far less memory."
)
HIGHS_BYTES_PER_ENTRY = 1000  # of an hourly program, with its factorisation
BARRIER_VECTORS = 12  # that an iteration holds, for each node and each bound
VECTORS_OF_A_STRETCH = 25  # over its nodes, in the last iterations
BORDER_COPIES_OF_A_THREAD = 6  # dense matrices: its own two, and those that wait
WORKER_BASE_GIGABYTES = 0.5
SHARE_OF_WORKER = 0.9  # of its memory limit, near which Dask restarts it
STAGE_BYTES_PER_SIZE = 520  # of a year and the years ahead, with `lookahead_steps`

# Every hour.
_BASE_BYTES, _BYTES_PER_SIZE, _BYTES_PER_SIZE_OF_CLIENT = 1.0e9, 250, 20
_BYTES_PER_BUILT_CELL, _BYTES_PER_LOADED_CELL = 8_900, 60
_BYTES_PER_SMALL_MODEL_PLACE = 200_000
_LEAST_SIZE_OF_CELL, _USUAL_SIZE_OF_CELL = 1, 2.5
_SIZE_OF_BUILT = 2  # for each hour of a capacity that is operated
_SHARE_BUILT = 0.5  # of the places, in a usual design
_SHARE_BUILT_IN_A_ROUND = 0.7  # refined designs build more, storage above all
_BYTES_PER_PLANNED_CELL = 20_000  # in a round of `refine`, with steps for hours

# Aggregated runs.
_AGGREGATED_BASE_BYTES = 0.4e9
_BYTES_PER_PLACE_AND_HOUR = 100  # the hourly series, as ZEN-garden loads them
_BYTES_PER_PLACE_AND_STEP = 2_900
# Measured peaks grow about half as fast again up to this many places times steps.
_EARLY_COUNT, _EXTRA_BYTES_WHILE_EARLY = 1_000_000, 1_300
_BYTES_PER_LEVEL_CONSTRAINT, _BYTES_PER_LEVEL_VARIABLE = 270, 630
_BYTES_PER_PADDED_ENTRY = 90


def require_memory(
    needed: float, what: str, way_out: str, limit: float | None = None
) -> None:
    """Refuse work whose estimate, in GB, is above `limit` or the available memory."""
    available = limit or available_gigabytes()
    if needed > available:
        raise InputError(
            f"{what} needs an estimated {needed:.1f} GB of memory, and {available:.1f} "
            f"GB are available. {way_out} To try anyway, raise --memory-limit, or for "
            f"a plain run set the environment variable {MEMORY_VARIABLE}."
        )


def gigabytes_to_solve(size: float, on_cluster: bool = False) -> float:
    """Estimate this process's memory for a presolved hourly program of this size."""
    per_size = _BYTES_PER_SIZE_OF_CLIENT if on_cluster else _BYTES_PER_SIZE
    return (_BASE_BYTES + per_size * size) / 1e9


@dataclass(frozen=True)
class ModelSize:
    """Holds what a model's memory depends on. Its estimates are peaks in GB."""

    places: int
    storages: int
    """The places that store."""
    hours: int
    years: int
    """Those that are optimised together."""
    all_years: int = 1
    links_levels: bool = False
    """Whether storage levels go on from one year into the next."""
    level_constraints: int = 0
    level_variables: int = 0
    """Of one storage in one year. They are known only after the clustering."""
    padded_entries: int = 0
    """Of the largest array in one step, if the whole linopy model is built."""

    @classmethod
    def of(cls, dataset: StrPath, system: Mapping[str, Any]) -> Self:
        """Return the size as far as it is known before any series is read."""
        kinds = ("conversion", "retrofitting", "storage", "transport")
        names = {kind: set(system[f"set_{kind}_technologies"]) for kind in kinds}
        # No nodes listed means all of them.
        nodes = set(system["set_nodes"]) or {
            row[0] for row in _rows(dataset, "set_nodes")
        }
        edges = sum(set(row[1:3]) <= nodes for row in _rows(dataset, "set_edges"))
        years = all_years = system["optimized_years"]
        if system["use_rolling_horizon"]:
            years = min(years, system["years_in_rolling_horizon"])
        # ZEN-garden's arrays span all places, used or not.
        at_nodes = len(set().union(*names.values())) * len(nodes)
        return cls(
            at_nodes + len(names["transport"]) * edges,
            len(names["storage"]) * len(nodes),
            system["unaggregated_time_steps_per_year"],
            years,
            all_years,
            system["multiyear_periodicity"],
        )

    def with_weather(self, labels: Sequence[str] | None) -> Self:
        """Return the size of an hourly model of these weather years together."""
        return replace(self, hours=self.hours * len(labels or [""]))

    @property
    def offer_of_lookahead(self) -> str:
        """The sentence to append to a refusal, if `lookahead_steps` would serve."""
        return f" {OFFER_OF_LOOKAHEAD}" * (self.years > 1 and not self.links_levels)

    @property
    def fits_every_hour(self) -> bool:
        """Whether the exact program of every hour is likely to fit this machine."""
        needed = self.from_pattern(_USUAL_SIZE_OF_CELL * self.hours * self.years)
        return needed < available_gigabytes()

    def from_pattern(self, hours: float, on_cluster: bool = False) -> float:
        """Estimate the least for a program of this many hours, in all its years."""
        size = _LEAST_SIZE_OF_CELL * self.places * hours
        return gigabytes_to_solve(size, on_cluster) + self._of_small_models

    def built_by_host(self) -> float:
        """Estimate ZEN-garden's own model of every hour, and its solve."""
        per_cell = (
            _BYTES_PER_BUILT_CELL * self.years
            + 3 * _BYTES_PER_LOADED_CELL * self.all_years
        )
        return (_BASE_BYTES + self.places * self.hours * per_cell) / 1e9

    def to_operate(self, built: int | None = None, together: bool = False) -> float:
        """Estimate operating a design that has `built` capacities in a year.

        Years that nothing links are solved one at a time, unless they are `together`.
        """
        capacities = _SHARE_BUILT * self.places if built is None else built
        years = self.years if together or self.links_levels else 1
        answers = _BYTES_PER_LOADED_CELL * self.places * self.hours * self.years / 1e9
        size = _SIZE_OF_BUILT * capacities * self.hours * years
        return gigabytes_to_solve(size) + self._of_small_models + answers

    def to_operate_by_years(self, built: int, jobs: int) -> float:
        """Estimate operating a design with a job for each year."""
        of_year = gigabytes_to_solve(_SIZE_OF_BUILT * built * self.hours)
        return max(min(jobs, self.years) * of_year, self.from_pattern(0))

    def to_refine(self, steps: int) -> float:
        """Estimate a round of `refine`: planning or operating, whichever is more."""
        to_plan = _BYTES_PER_PLANNED_CELL * self.places * steps * self.all_years
        built = round(_SHARE_BUILT_IN_A_ROUND * self.places)
        to_operate = replace(self, years=self.all_years).to_operate(built)
        return max(to_operate, (_BASE_BYTES + to_plan) / 1e9)

    def aggregated(self, steps: int) -> float:
        """Estimate a whole run with this many steps a year."""
        per_step = (
            _BYTES_PER_PLACE_AND_STEP * self.places
            + _BYTES_PER_PADDED_ENTRY * self.padded_entries
        )
        of_levels = self.storages * (
            _BYTES_PER_LEVEL_CONSTRAINT * self.level_constraints
            + _BYTES_PER_LEVEL_VARIABLE * self.level_variables
        )
        early = min(self.places * steps * self.years, _EARLY_COUNT)
        model = (
            self.years * (steps * per_step + of_levels)
            + _EXTRA_BYTES_WHILE_EARLY * early
        )
        # The hourly series are freed before the model is built.
        loaded = _BYTES_PER_PLACE_AND_HOUR * self.places * self.hours
        return (_AGGREGATED_BASE_BYTES + max(loaded, model)) / 1e9

    def require_room(
        self, steps: int, steps_per_period: int, why_whole: str = ""
    ) -> None:
        """Raise `InputError` unless an aggregated run fits, and say what would."""

        def most(counts: range, estimate: Callable[[int], float]) -> int:
            fitting = bisect_right(counts, available_gigabytes(), key=estimate)
            return counts[fitting - 1] if fitting else 0

        if self.aggregated(steps) <= available_gigabytes():
            return
        fitting = {
            "aggregated_time_steps_per_year": most(
                range(steps_per_period, steps, steps_per_period), self.aggregated
            ),
            "optimized_years or years_in_rolling_horizon": most(
                range(1, self.years), lambda n: replace(self, years=n).aggregated(steps)
            ),
        }
        fits = [f"{key}: {count}" for key, count in fitting.items() if count]
        way_out = (
            f"It would fit with about {'; or with '.join(fits)}."
            if fits
            else "Neither fewer steps nor fewer years alone would fit: use fewer nodes."
        )
        require_memory(
            self.aggregated(steps),
            f"The model with {steps} steps in {self.years} year"
            + "s" * (self.years > 1),
            way_out + f" It takes less without {why_whole}." * bool(why_whole),
        )

    @property
    def _of_small_models(self) -> float:
        return _BYTES_PER_SMALL_MODEL_PLACE * self.places * self.years / 1e9


def _rows(dataset: StrPath, name: str) -> list[list[str]]:
    path = Path(dataset, "energy_system", f"{name}.csv")
    if not path.exists():
        return []
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        return [[cell.strip() for cell in row] for row in csv.reader(file) if row][1:]
