"""Stands in for a hook that saves values which are in no linopy model.

ZEN-garden saves a small model of the same years, with its sets, units and texts. Only
the arrays that run over time are written anew, for every hour.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from zen_garden.model.time_steps import TimeStepsDicts
from zen_garden.postprocess.postprocess import Postprocess

from ..hourly.repeating import Answer, Value
from ..hourly.years import Years
from ..results.layout import (
    DUALS_FILE,
    PARAMETERS_FILE,
    STEP,
    STORAGE_STEP,
    YEAR,
)

_COMPRESSION = 1  # higher levels take twice as long, and save a few per cent


@dataclass(frozen=True)
class SolvedYears:
    """An answer for every hour of some years."""

    years: Years
    answer: Answer
    sense: int
    """-1 if the objective is maximised, which turns the duals round."""

    def content(
        self, file: str
    ) -> tuple[Mapping[str, xr.DataArray], Callable[[int], Value]]:
        """Return the positions of a file's arrays, and the value at each position."""
        years = self.years
        if file == DUALS_FILE:
            return years.rows, self._dual
        if file == PARAMETERS_FILE:
            return years.series.positions, years.series.values.item
        return years.columns, self.answer.primal.item

    def _dual(self, row: int) -> Value:
        """Return a row's dual, or NaN while its limit is infinite, as in stock."""
        program = self.years.program
        binds = np.isfinite(program.row_lower[row]) | np.isfinite(
            program.row_upper[row]
        )
        return np.where(binds, self.sense * self.answer.dual[row], np.nan)


class HourlyPostprocess(Postprocess):
    """Saves a small model's files with the values of every hour in them."""

    def __init__(self, solved: SolvedYears, step: Any, **names: Any) -> None:
        super().__init__(
            step.model_schema,
            step.unit_converter,
            step.optimization_model,
            step.scaling,
            _every_hour(step.config.system),
            step.optimized_time_steps,
            **names,
        )
        self._solved = solved

    def _write_netcdf_file(self, file_name: Path, dataset: xr.Dataset) -> None:
        if file_name.exists() and not self.overwrite:
            return
        years, hours = self._solved.years.numbers, self._solved.years.program.hours
        # Without storage, the variables have no storage steps.
        times = [time for time in (STEP, STORAGE_STEP) if dataset.sizes.get(time)]
        timed = [str(name) for name in dataset if set(times) & set(dataset[name].dims)]
        frame = dataset.drop_vars(timed)
        for time in times:
            first_hours = np.arange(len(years)) * dataset.sizes[time] // len(years)
            frame = frame.isel({time: np.repeat(first_hours, hours)})
            frame[time] = np.add.outer(np.array(years) * hours, range(hours)).ravel()
        super()._write_netcdf_file(file_name, frame)
        positions, value_at = self._solved.content(file_name.name)
        with netCDF4.Dataset(file_name, "a") as file:
            for name in timed:
                _write_hours(file, dataset[name], positions.get(name), value_at, hours)


def _write_hours(
    file: netCDF4.Dataset,
    small: xr.DataArray,
    positions: xr.DataArray | None,
    value_at: Callable[[int], Value],
    hours: int,
) -> None:
    """Write each year of each series by itself. What is left out reads as NaN."""
    [time] = {STEP, STORAGE_STEP} & set(small.dims)
    variable = file.createVariable(
        str(small.name),
        "f8",
        tuple(map(str, small.dims)),
        zlib=True,
        complevel=_COMPRESSION,
        chunksizes=[hours if dim == time else 1 for dim in small.dims],
        fill_value=np.nan,
    )
    variable.setncatts(small.attrs)
    variable.set_var_chunk_cache(size=8 * hours)
    if positions is None:
        return
    if time not in positions.dims:
        positions = positions.rename({YEAR: time})
    places = {dim: small.indexes[dim] for dim in small.indexes if dim != time}
    table = positions.reindex(places, fill_value=-1).transpose(*small.dims).to_numpy()
    for at in np.argwhere(table >= 0).tolist():
        region = tuple(
            slice(index * hours, (index + 1) * hours) if dim == time else index
            for dim, index in zip(small.dims, at, strict=True)
        )
        variable[region] = np.broadcast_to(value_at(table[tuple(at)]), hours)


def _every_hour(system: Any) -> TimeStepsDicts:
    """Return the time steps of a model that is not aggregated."""
    hours, steps = system.unaggregated_time_steps_per_year, TimeStepsDicts()
    every = np.arange(hours * system.optimized_years)
    steps.sequence_time_steps_operation = steps.sequence_time_steps_storage = every
    steps.sequence_time_steps_yearly = every // hours
    steps.time_steps_operation_duration = dict.fromkeys(every.tolist(), 1)
    steps.time_steps_storage_duration = steps.time_steps_operation_duration
    steps.set_time_steps_operation2year_both_dir()
    steps.set_time_steps_storage2year_both_dir()
    steps.set_time_steps_storage_startend(system)
    return steps
