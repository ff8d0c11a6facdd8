"""Stands in for a hook that saves values which are in no linopy model.

ZEN-garden saves a small model of the same years, with its sets, units and texts. Only
the arrays that run over time are written anew, for every hour.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from zen_garden.model.time_steps import TimeStepsDicts

from ...common.arrays import Ints
from ...hourly.labelled import LabelledHourlyProgram
from ...hourly.repeating import Value
from ...results.layout import DUALS_FILE, PARAMETERS_FILE, STEP, STORAGE_STEP, YEAR
from ...solver.program import Solution
from .saving import StepPostprocess

_COMPRESSION = 1  # higher levels take twice as long, and save a few per cent


@dataclass(frozen=True)
class SolvedHours:
    """An answer for every hour of some years."""

    labelled: LabelledHourlyProgram
    of_year: Callable[[int], Solution]
    """Returns an answer that has at least the hours of the year with this number."""
    sense: int
    """-1 if the objective is maximised, which turns the duals round."""

    def positions(self, file: str) -> Mapping[str, xr.DataArray]:
        """Return the positions of a file's arrays."""
        labelled = self.labelled
        by_file = {
            DUALS_FILE: labelled.rows,
            PARAMETERS_FILE: labelled.series.positions,
        }
        return by_file.get(file, labelled.columns)

    def values(self, file: str, number: int) -> Callable[[int], Value]:
        """Return the value at each of a file's positions that belong to one year."""
        if file == PARAMETERS_FILE:
            return self.labelled.series.values.item
        answer = self.of_year(number)
        if file == DUALS_FILE:
            return partial(self._dual, answer)
        return answer.primal.item

    def _dual(self, answer: Solution, row: int) -> Value:
        """Return a row's dual, or NaN while its limit is infinite, as in stock."""
        program = self.labelled.program
        binds = np.isfinite(program.row_lower[row]) | np.isfinite(
            program.row_upper[row]
        )
        return np.where(binds, self.sense * answer.dual[row], np.nan)


class HourlyPostprocess(StepPostprocess):
    """Saves a small model's files with the values of every hour in them."""

    def __init__(self, solved: SolvedHours, step: Any, **names: Any) -> None:
        time_steps = _time_steps(step.config.system, step.state.sequences.common)
        super().__init__(step, time_steps, **names)
        self._solved = solved

    def _write_netcdf_file(self, file_name: Path, dataset: xr.Dataset) -> None:
        if file_name.exists() and not self.overwrite:
            return
        years, hours = (
            self._solved.labelled.numbers,
            self._solved.labelled.program.hours,
        )
        # Without storage, the variables have no storage steps.
        times = [time for time in (STEP, STORAGE_STEP) if dataset.sizes.get(time)]
        timed = [str(name) for name in dataset if set(times) & set(dataset[name].dims)]
        frame = dataset.drop_vars(timed)
        for time in times:
            first_hours = np.arange(len(years)) * dataset.sizes[time] // len(years)
            frame = frame.isel({time: np.repeat(first_hours, hours)})
            frame[time] = np.add.outer(np.array(years) * hours, range(hours)).ravel()
        super()._write_netcdf_file(file_name, frame)
        positions = self._solved.positions(file_name.name)
        with netCDF4.Dataset(file_name, "a") as file:
            series = [
                _add_variable(file, dataset[name], positions.get(name), hours)
                for name in timed
            ]
            for index, number in enumerate(years):
                value_at = self._solved.values(file_name.name, number)
                for write_year in series:
                    write_year(index, value_at)


def _add_variable(
    file: netCDF4.Dataset,
    small: xr.DataArray,
    positions: xr.DataArray | None,
    hours: int,
) -> Callable[[int, Callable[[int], Value]], None]:
    """Return a function that writes a year, by its place. The rest reads as NaN."""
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
        return lambda *_: None
    if time not in positions.dims:
        positions = positions.rename({YEAR: time})
    places = {dim: small.indexes[dim] for dim in small.indexes if dim != time}
    table = positions.reindex(places, fill_value=-1).transpose(*small.dims).to_numpy()
    cells = np.argwhere(table >= 0)

    def write_year(year: int, value_at: Callable[[int], Value]) -> None:
        for at in cells[cells[:, small.get_axis_num(time)] == year].tolist():
            region = tuple(
                slice(year * hours, (year + 1) * hours) if dim == time else index
                for dim, index in zip(small.dims, at, strict=True)
            )
            # Adding 0 also turns -0.0 into 0.0.
            variable[region] = np.zeros(hours) + value_at(table[tuple(at)])

    return write_year


def _time_steps(system: Any, sequence: Ints) -> TimeStepsDicts:
    """Return the time steps of a model whose every year has this ordered sequence."""
    steps, years = TimeStepsDicts(), system.optimized_years
    durations = np.tile(np.bincount(sequence), years)
    every = np.repeat(np.arange(len(durations)), durations)
    steps.sequence_time_steps_operation = steps.sequence_time_steps_storage = every
    steps.sequence_time_steps_yearly = np.repeat(np.arange(years), len(sequence))
    steps.time_steps_operation_duration = dict(enumerate(durations.tolist()))
    steps.time_steps_storage_duration = steps.time_steps_operation_duration
    steps.set_time_steps_operation2year_both_dir()
    steps.set_time_steps_storage2year_both_dir()
    steps.set_time_steps_storage_startend(system)
    return steps
