"""Exact hourly storage levels from any saved run."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..common.arrays import Floats
from ..common.errors import InputError, require_choice
from ..representations.decay import levels_between
from ..representations.timeline import Timeline
from .layout import NODE, PARAMETERS_FILE, STORAGE, STORAGE_STEP, weather_name
from .saved import SavedRun, find_runs, result_folder


def hourly_storage_level(
    results: Any, scenario_name: str | None = None
) -> pd.DataFrame:
    """Return the storage levels at the end of every hour, self-discharge included.

    Args:
        results: A run's result folder, or a `zen_garden.Results`.
        scenario_name: The scenario to read; by default all.

    Returns:
        A row for each (technology, node), with the scenario in front if there are
        several and none is named. Columns count the hours of all years from 0.

    Examples:
        >>> from zen_storage_plugin import run
        >>> planned = run(dataset="my_model", log_level="ERROR")
        >>> hourly_storage_level(planned.folder).loc["battery", "A"].shape
        (48,)
    """
    is_path = isinstance(results, str | os.PathLike)
    runs = find_runs(Path(results if is_path else results.path))
    if runs[0].folder != result_folder(Path(results if is_path else results.path)):
        runs = [each for run in runs for each in run.weather_runs]
    named = {weather_name(run.scenario, run.weather): run for run in runs}
    by_name = {f"scenario_{name}": run for name, run in named.items()}
    # `Results` calls the only scenario "none".
    if len(runs) == 1 and scenario_name in (None, "none"):
        return levels_of(runs[0])
    if scenario_name is None:
        tables = {name: levels_of(run) for name, run in by_name.items()}
        return pd.concat(tables, names=["scenario"])
    by_name = {name: run for name, run in named.items() if name} | by_name
    require_choice("scenario_name", scenario_name, by_name)
    return levels_of(by_name[scenario_name])


def levels_of(run: SavedRun) -> pd.DataFrame:
    sequence, names = run.sequence(STORAGE_STEP), ["technology", "node"]
    if not run.system["set_storage_technologies"]:
        nothing = pd.MultiIndex.from_arrays([[], []], names=names)
        return pd.DataFrame(index=nothing, columns=range(len(sequence)), dtype=float)
    saved = run.values("storage_level").transpose(STORAGE, NODE, STORAGE_STEP)
    level = end = np.nan_to_num(saved.to_numpy())
    if end.shape[-1] < len(sequence):
        periodic = run.system["storage_periodicity"]
        linked = run.system["multiyear_periodicity"]
        spans = Timeline(sequence, run.hours, 1, periodic, linked).spans(
            np.unique(sequence, return_index=True)[1]
        )
        rate = _self_discharge(run, saved)
        start = end[..., spans.previous]
        if run.has("storage_level_start"):
            free = np.nan_to_num(run.values("storage_level_start").to_numpy())
            start[..., spans.opens_cycle] = free[..., spans.year[spans.opens_cycle]]
        elif not periodic:
            # Stock does not balance its first step, so that step has no history.
            start[..., spans.opens_cycle] = end[..., spans.opens_cycle]
        level = levels_between(start, end, rate, sequence)
        level[saved.isnull().to_numpy()[..., sequence]] = 0
    index = pd.MultiIndex.from_product(
        [saved.indexes[STORAGE], saved.indexes[NODE]], names=names
    )
    table = pd.DataFrame(level.reshape(len(index), -1), index=index)
    return table[saved.notnull().any(STORAGE_STEP).to_numpy().ravel()].sort_index()


def _self_discharge(run: SavedRun, like: xr.DataArray) -> Floats:
    if run.has("self_discharge", PARAMETERS_FILE):
        rates = pd.DataFrame(run.values("self_discharge", PARAMETERS_FILE).to_pandas())
    elif run.record is not None:
        rates = pd.DataFrame(run.record["self_discharge"]).T
    else:
        raise InputError(
            f"{run.folder} does not hold the parameter self_discharge. Run it again "
            "with save_parameters: true, or with the plugin on."
        )
    return rates.loc[like.indexes[STORAGE], like.indexes[NODE]].to_numpy()[..., None]
