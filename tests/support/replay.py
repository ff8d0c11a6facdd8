"""Replay a saved solution hour by hour, with no code of the plugin."""

import json

import numpy as np
import xarray as xr

from zen_storage_plugin import hourly_storage_level

from .cases import time_steps

# A storage has one of these, or neither.
_START_LEVELS = ("storage_level_start", "storage_level_cyclic")


def assert_replays(results):
    """The levels read back follow the recurrence, stay in bounds and close the year."""
    system = json.loads((results / "system.json").read_text())
    hours = system["unaggregated_time_steps_per_year"]
    steps = time_steps(results)
    starts = steps["optimized_time_steps"]
    levels = hourly_storage_level(results)
    assert np.isfinite(levels.to_numpy()).all()
    for (technology, node), series in levels.iterrows():
        level = series.to_numpy()
        for year in range(system["optimized_years"]):
            window = max(start for start in starts if start <= year)
            folder = results / f"MF_{window}" if len(starts) > 1 else results
            own = slice(year * hours, (year + 1) * hours)
            net, kept, capacity, start = _read(
                folder, technology, node, year, steps["operation"][own]
            )
            if system["multiyear_periodicity"] and (
                year or system["storage_periodicity"]
            ):
                start = level[own.start - 1]
            elif system["storage_periodicity"]:
                start = level[own.stop - 1]
            slack = 1e-5 * max(1, capacity)
            replayed = []
            for flow in net:
                replayed.append(start := kept * start + flow)
            np.testing.assert_allclose(level[own], replayed, atol=slack, rtol=0)
            assert min(replayed) >= -slack
            assert max(replayed) <= capacity + slack
    return levels


def _read(folder, technology, node, year, sequence):
    place = {
        "set_storage_technologies": technology,
        "set_nodes": node,
        "set_years": year,
    }
    with (
        xr.open_dataset(folder / "variables.nc") as solved,
        xr.open_dataset(folder / "parameters.nc") as given,
    ):
        solved, given = solved.sel(place), given.sel(place)
        net = (
            given.efficiency_charge * solved.flow_storage_charge.fillna(0)
            - solved.flow_storage_discharge.fillna(0) / given.efficiency_discharge
            + given.flow_storage_inflow
            - solved.flow_storage_spillage.fillna(0)
        )
        capacity = solved.capacity.sel(
            set_technologies=technology, set_location=node, set_capacity_types="energy"
        )
        return (
            net.sel(set_time_steps_operation=sequence).to_numpy(),
            1 - float(given.self_discharge),
            float(capacity.fillna(0)),
            sum(
                float(solved[name].fillna(0))
                for name in _START_LEVELS
                if name in solved
            ),
        )
