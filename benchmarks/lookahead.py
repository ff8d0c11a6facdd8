"""Compare `lookahead_steps` with the hourly optimum of all years, or with one year."""

from dataclasses import replace

import numpy as np
import xarray as xr
from common import (
    arguments,
    changed,
    every_hour,
    header,
    plugin,
    row,
    run,
    system,
    with_systems,
)

from zen_storage_plugin import validate
from zen_storage_plugin.host.config.datasets import Dataset
from zen_storage_plugin.host.run.rebuilding import HourlyModel
from zen_storage_plugin.hourly.solve import Solver

CLOSE = 0.15
BAND = (
    1e-3  # around the capacities that are held, so that rounding leaves them feasible
)


def energy_capacities(results):
    capacity = xr.load_dataset(results / "variables.nc").capacity
    return capacity.sel(set_capacity_types="energy").fillna(0)


def differing(ours, best):
    """Return the storages whose total is not close to the optimum's in some year."""
    ours, best = (each.sum("set_location") for each in (ours, best))
    is_off = abs(ours - best) > CLOSE * best + 1e-6 * best.max("set_years")
    return [
        str(name) for name in is_off.set_technologies[is_off.any("set_years")].values
    ]


def optimum_with(dataset, capacities):
    """Return the hourly optimum of all years if some energy capacities are held."""
    model = HourlyModel(Dataset.load(dataset, None), "", {})
    years = model.labelled()
    program = years.as_planned()
    columns = years.columns["capacity"].sel(set_capacity_types="energy")
    at = columns.reindex_like(capacities).transpose(*capacities.dims).to_numpy()
    at, values = at[at >= 0], capacities.to_numpy()[at >= 0]
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[at] = np.maximum(lower[at], values * (1 - BAND))
    upper[at] = np.minimum(upper[at], values * (1 + BAND))
    held = replace(program, lower=lower, upper=upper)
    answer = Solver(model.options, years.year_of_column).solve(held)
    return held.objective(answer.primal)


def against_optimum(dataset, ours, folder):
    best = run(dataset, plugin(), keep=folder / "optimum")
    results, optimum = (
        folder / n / "outputs" / dataset.name for n in ("ours", "optimum")
    )
    capacities = energy_capacities(results)
    names, held = differing(capacities, energy_capacities(optimum)), "-"
    if names:
        cost = optimum_with(dataset, capacities.sel(set_technologies=names))
        held = f"{cost / best.objective - 1:.3%}"
    operated = validate(results, dataset, out=folder / "check")
    return (
        f"{ours.objective / best.objective - 1:.3%}",
        f"{ours.seconds / best.seconds:.1f}",
        ", ".join(names) or "none",
        held,
        f"{operated.gap:+.4%}",
        f"{operated.extra_cost['unserved_demand']:.3g}",
    )


def against_one_year(dataset, ours, _):
    first = changed(
        dataset, "first", "system", lambda own: own | {"optimized_years": 1}
    )
    one = run(first, plugin())
    return (
        f"{ours.seconds / one.seconds:.1f}",
        f"{ours.peak_megabytes / one.peak_megabytes:.2f}",
    )


if __name__ == "__main__":
    parser = with_systems(arguments(__doc__), ["pathway:nodes=CH:years=3"])
    parser.add_argument("--steps", type=int, default=24, help="of the years ahead")
    parser.add_argument(
        "--one-year", action="store_true", help="compare with the first year alone"
    )
    options = parser.parse_args()
    against, titles = against_optimum, ["Above the optimum", "Times its time"]
    titles += [
        "Storages off by 15%",
        "Optimum with those",
        "Gap",
        "Cost of more shedding",
    ]
    if options.one_year:
        against, titles = against_one_year, ["Times its time", "Times its memory"]
    header("System", "Cost", "Passes", "Seconds", "GB", *titles)
    for name in options.systems:
        dataset = every_hour(system(options, name))
        folder = options.work.resolve() / f"lookahead_{dataset.name}"
        ours = run(dataset, plugin(lookahead_steps=options.steps), keep=folder / "ours")
        row(
            dataset.name,
            f"{ours.objective:.1f}",
            len(ours.record["lookahead"]["passes"]),
            f"{ours.seconds:.0f}",
            f"{ours.peak_megabytes / 1000:.1f}",
            *against(dataset, ours, folder),
        )
