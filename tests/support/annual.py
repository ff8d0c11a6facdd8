"""Judge a run's annual variables by stock's, or the free ones by their definition."""

import json

import numpy as np
import xarray as xr

TIMED = {"set_time_steps_operation", "set_time_steps_storage"}
COSTLESS, LINE = "refinery", "line"
OVERSHOOTS = {
    "carbon_emissions_budget_overshoot": "carbon_emissions_budget",
    "carbon_emissions_annual_overshoot": "carbon_emissions_annual_limit",
}


def assert_annual_values(ours, stock, tolerance):
    for file in stock.rglob("variables.nc"):
        folder = ours / file.parent.relative_to(stock)
        found, expected = xr.load_dataset(folder / file.name), xr.load_dataset(file)
        assert_least_overshoots(folder)
        _assert_costless_capacity_is_used(found)
        for name, array in expected.items():
            if TIMED & set(array.dims) or name in OVERSHOOTS or not array.size:
                continue
            own = found[name]
            if name == "technology_installation":
                added = found.capacity_addition.reindex_like(own) > 0
                assert not ((own > 0.5) & ~added).any()
                continue
            # Stock may give what costs nothing any size, up to its limit.
            technologies = array.indexes.get("set_technologies", [])
            if free := [each for each in (COSTLESS, LINE) if each in technologies]:
                if name == "capacity" and len(list(stock.glob("MF_*"))) < 2:
                    least, any_size = (
                        a.sel(set_technologies=free) for a in (own, array)
                    )
                    assert least.sum() <= any_size.sum() * 1.01 + 1e-6
                own, array = (a.drop_sel(set_technologies=free) for a in (own, array))
            # Equal nodes can swap their plants, and nearly equal designs their costs.
            places = [d for d in ("set_location", "set_nodes") if d in array.dims]
            own, array = own.sum(places), array.sum(places)
            leeway = tolerance**0.5 * float(abs(array).max()) + 1e-6
            np.testing.assert_allclose(own, array, atol=leeway, err_msg=name)


def assert_least_overshoots(folder):
    """Each must be what the emissions exceed their limit by, and no more."""
    found = xr.load_dataset(folder / "variables.nc")
    limits = xr.load_dataset(folder / "parameters.nc")
    system = (
        folder if (folder / "system.json").exists() else folder.parent
    ) / "system.json"
    system = json.loads(system.read_text())
    annual, interval = found.carbon_emissions_annual, system["interval_between_years"]
    is_last = annual.set_years == system["optimized_years"] - 1
    until_next = found.carbon_emissions_cumulative + annual * (interval - 1) * ~is_last
    emitted = dict(zip(OVERSHOOTS, (until_next, annual), strict=True))
    for name, limit in OVERSHOOTS.items():
        least = (emitted[name] - limits[limit].squeeze(drop=True)).clip(min=0)
        noise = 1e-5 * float(abs(emitted[name]).max()) + 1e-7
        np.testing.assert_allclose(found[name], least, atol=noise, err_msg=name)


def _assert_costless_capacity_is_used(found):
    if COSTLESS not in found.indexes["set_technologies"]:
        return
    capacity = found.capacity.sel(set_technologies=COSTLESS).max()
    used = found.flow_conversion_output.sel(set_conversion_technologies=COSTLESS).max()
    inherited = found.capacity_previous.sel(set_technologies=COSTLESS).max()
    assert capacity <= max(used, inherited) * (1 + 1e-5) + 1e-6
