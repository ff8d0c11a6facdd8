"""Say by ZEN-garden's names what the weather years have in common."""

import math
from collections.abc import Mapping

import numpy as np
import xarray as xr

from ...common.arrays import Ints
from ...config.settings import Settings
from ...hourly.labelled import LabelledHourlyProgram
from ...hourly.weather_years import APART, WeatherYear
from ...results.layout import STEP
from ...solver.linopy_model import LinopyProgram, like
from ..overrides.step import StorageStep
from ..pattern.labelling import DESIGN

_BUDGET = "constraint_carbon_emissions_budget"
_ANNUAL_LIMITS = (
    "constraint_carbon_emissions_annual_limit",
    "constraint_availability_import_yearly",
    "constraint_availability_export_yearly",
    "constraint_minimum_full_load_hours",
)


class Sharing:
    """Gives the rows and columns of each year's program their keys."""

    def __init__(self, settings: Settings, steps: int = 0) -> None:
        """`steps` counts the time steps of all weather and planning years together."""
        on_average = settings.weather_limits == "on_average"
        self._averaged = [_BUDGET, *_ANNUAL_LIMITS * on_average]
        self._timeless = [
            *DESIGN,
            "carbon_emissions_budget_overshoot",
            *["carbon_emissions_annual_overshoot"] * on_average,
            *["storage_level_cyclic"] * settings.carries_levels_over,
        ]
        self._steps, self._carries_over = steps, settings.carries_levels_over
        self._first_keys, self._count = dict[tuple[str, tuple[int, ...]], int](), 0

    def of_hours(self, labelled: LabelledHourlyProgram) -> WeatherYear:
        """Return the keys of an hourly program, which are alike in all years."""
        program, last = labelled.program, labelled.columns.get("storage_level")
        counts = len(program.timed_row), len(program.cost)
        places = program.row, program.column
        return self._year(labelled.rows, labelled.columns, counts, places, last)

    def of_steps(
        self, step: StorageStep, built: LinopyProgram, joint: Ints
    ) -> WeatherYear:
        """Return the keys of a built model. `joint` has each hour's joint step."""
        rows = {name: built.rows(name) for name in built.constraints}
        columns = {name: built.columns(name) for name in built.model.variables}
        of_hours = np.asarray(step.time_steps.sequence_time_steps_operation)
        _, first_hour, hours = np.unique(
            of_hours, return_index=True, return_counts=True
        )
        method, entries = step.state.representation, built.program.matrix.tocoo()
        last = method.last_levels(built) if method and self._carries_over else None
        places = entries.row, entries.col
        return self._year(
            rows, columns, entries.shape, places, last, (joint[first_hour], hours)
        )

    def _year(
        self,
        rows: Mapping[str, xr.DataArray],
        columns: Mapping[str, xr.DataArray],
        counts: tuple[int, int],
        entries: tuple[Ints, Ints],
        last_levels: xr.DataArray | None,
        steps: tuple[Ints, Ints] | None = None,
    ) -> WeatherYear:
        """Return the keys. `steps` has each step's joint step, and its hours."""
        row_keys, column_keys = (np.full(count + 1, APART) for count in counts)
        # The last place takes what is written to the position -1, which is none.
        hours, is_averaged = np.ones(counts[0] + 1), np.zeros(counts[0] + 1, bool)
        may_be_shared = is_averaged.copy()
        for name, at in columns.items():
            if name in self._timeless or (steps and STEP in at.dims):
                column_keys[at.to_numpy()] = self._keys(name, at, steps)
        for name, at in rows.items():
            row_keys[at.to_numpy()] = self._keys(name, at, steps)
            is_averaged[at.to_numpy()] = name in self._averaged
            if steps and STEP in at.dims:
                may_be_shared[at.to_numpy()] = True
                hours[at.to_numpy()] = like(xr.DataArray(steps[1], dims=STEP), at)
        is_timeless = np.zeros(counts[1] + 1, bool)
        for name in columns.keys() & self._timeless:
            is_timeless[columns[name].to_numpy()] = True

        def holds_only(chosen: np.ndarray) -> np.ndarray:
            return np.bincount(entries[0], ~chosen[entries[1]], counts[0] + 1) == 0

        # An annual sum over shared steps is not shared: the steps' hours differ.
        is_shared = holds_only(is_timeless) & (
            np.bincount(entries[0], minlength=counts[0] + 1) > 0
        )
        is_shared |= is_averaged | (may_be_shared & holds_only(column_keys != APART))
        ends = [np.zeros(0, np.int64)] * 2
        if self._carries_over and last_levels is not None:
            first = columns["storage_level_start"]
            ends = [
                first.values.ravel(),
                last_levels.transpose(*first.dims).values.ravel(),
            ]
        row_keys = np.where(is_shared, row_keys, APART)[:-1]
        return WeatherYear(
            column_keys[:-1], row_keys, is_averaged[:-1], hours[:-1], *ends
        )

    def _keys(
        self, name: str, positions: xr.DataArray, steps: tuple[Ints, Ints] | None
    ) -> Ints:
        """Return keys that are equal where the labels and the joint steps are."""
        axes = [np.arange(size) for size in positions.shape]
        shape = list(positions.shape)
        if steps and STEP in positions.dims:
            axis = positions.dims.index(STEP)
            axes[axis], shape[axis] = steps[0], self._steps
        if (key := (name, tuple(shape))) not in self._first_keys:
            self._first_keys[key] = self._count
            self._count += math.prod(shape)
        if not positions.size or not shape:
            return np.full(positions.shape, self._first_keys[key])
        return self._first_keys[key] + np.ravel_multi_index(np.ix_(*axes), shape)
