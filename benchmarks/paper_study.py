"""The paper's study on its own dataset: tables and figure of docs/benchmark.md."""

from pathlib import Path

import matplotlib
import pandas as pd
import yaml
from common import arguments, every_hour, header, plugin, row, run, system

from zen_storage_plugin import compare
from zen_storage_plugin.pages import style
from zen_storage_plugin.representations import REPRESENTATIONS
from zen_storage_plugin.results.prices import last_year_prices
from zen_storage_plugin.results.returned import REFERENCE
from zen_storage_plugin.results.saved import SavedRun

FIGURE = Path(__file__).parents[1] / "docs/figures/study.svg"
SYSTEMS = ["paper", "paper:variant=electricity_only"]
STEPS = [24, 48, 96, 192, 384]
SEGMENTS = [6, 8]
# The paper's groups of electricity generation.
GENERATION = {
    "wind": "wind_",
    "solar": "photovoltaics",
    "fossil": "natural_gas_turbine$|_coal_plant|oil_plant",
    "other": "_hydro$|nuclear|waste_plant|biomass_plant$|fuel_cell",
}
STORAGES = ["salt_cavern_storage", "battery", "pumped_hydro"]


def study(options, name):
    """Return the folder of `compare` against the hourly run, which is solved once."""
    dataset, work = system(options, name), options.work.resolve()
    hourly = every_hour(dataset)
    reference = work / "hourly/outputs" / hourly.name
    if not (reference / "zen_storage.json").exists():
        config = plugin()
        config["solver"]["save_duals"] = True
        run(hourly, config, keep=work / "hourly")
    out = work / f"study_{dataset.name}"
    compare(dataset, methods=options.methods, steps=STEPS, reference=reference, out=out)
    return out


def with_segments(options, name, segments):
    """Return the folder of a study of segmented days. Call it after `study`."""
    dataset, work = system(options, name), options.work.resolve()
    config, out = work / f"segments_{segments}.yaml", work / f"segments_{segments}"
    config.write_text(yaml.safe_dump(plugin(segments_per_period=segments)))
    reference = work / "hourly/outputs" / every_hour(dataset).name
    own = {"reference": reference, "config": config, "out": out}
    compare(dataset, methods=["minmax"], steps=[96], **own)
    return out


def figures_of(folder):
    """Return what the paper judges a run by, for each method and step count."""
    keys = ["method", "steps"]
    runs = pd.read_csv(folder / "results.csv").query("status == 'ok'").set_index(keys)
    capacities, costs, cycles = (
        pd.read_csv(folder / f"{name}.csv")
        for name in ("capacities", "costs", "cycles")
    )
    sizes = capacities.query("kind == 'conversion'").pivot(
        index=keys, columns="technology", values="capacity"
    )
    generators = sizes.filter(regex="|".join(GENERATION.values()))
    best = generators.loc[REFERENCE].iloc[0]
    errors = costs.pivot(index=keys, columns=["kind", "name"], values="cost_error")
    technologies = errors["technology"]
    stores = cycles.set_index([*keys, "technology"]).unstack()
    prices = {
        key: last_year_prices(SavedRun(folder / place)).electricity
        for key, place in runs.results.items()
    }
    prices = pd.DataFrame(prices)
    columns = {
        "Objective": runs.objective,
        "Error %": 100 * runs.objective_error,
        "Solve s": runs.solve_seconds,
        "Cost errors, unsigned sum %": 100 * abs(errors).sum(axis=1),
        **{
            f"{group} cost %": 100
            * technologies.filter(regex=GENERATION[group]).sum(axis=1)
            for group in ("wind", "solar")
        },
        "storage cost %": 100 * technologies[STORAGES].sum(axis=1),
        "carrier cost %": 100 * errors["carrier"].sum(axis=1),
        "Capacity error %": 100 * abs(generators - best).sum(axis=1) / best.sum(),
        **{
            f"{g} GW": sizes.filter(regex=own).sum(axis=1)
            for g, own in GENERATION.items()
        },
        **{f"{name} GWh": stores.energy_capacity[name] for name in STORAGES},
        **{f"{name} cycles": stores.cycles[name] for name in STORAGES},
        "Lowest price": prices.min(),
        "Highest price": prices.max(),
        "Hours below 100 Euro/MWh": (prices < 100).sum(),
    }
    return pd.DataFrame(columns).rename_axis(keys).reset_index()


def draw(runs):
    with matplotlib.rc_context(style.RC):
        figure, grid = style.panels(2 * len(runs), 2, height=2.8)
        cells = (
            (n, column) for n in runs for column in ("Error %", "Capacity error %")
        )
        for axes, (name, column) in zip(grid, cells, strict=True):
            table = runs[name].query(f"method != '{REFERENCE}'")
            for method, own in table.groupby("method"):
                axes.plot(own.steps, own[column], **style.look(method))
            what = (
                "Objective error"
                if column == "Error %"
                else "Generation capacity error"
            )
            axes.axhline(0, color="black", linewidth=0.6)
            axes.set(title=name, ylabel=f"{what} (%)")
            style.steps_axis(axes, list(table.steps))
        drawn = {method for table in runs.values() for method in table.method}
        style.method_legend(figure, [m for m in REPRESENTATIONS if m in drawn])
        figure.savefig(FIGURE, metadata={"Date": None})


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--methods", nargs="+", default=list(REPRESENTATIONS))
    parser.add_argument(
        "--studies", nargs="+", type=Path, help="finished outputs of compare"
    )
    options = parser.parse_args()
    folders = options.studies or [study(options, name) for name in SYSTEMS]
    runs = {}
    for folder in folders:
        name = pd.read_csv(folder / "results.csv").dataset[0]
        both = pd.concat([runs.get(name), figures_of(folder)])
        runs[name] = both.drop_duplicates(["method", "steps"])
    segmented = {
        f"{count} segments": figures_of(with_segments(options, SYSTEMS[0], count))
        for count in ([] if options.studies else SEGMENTS)
    }
    for name, table in (runs | segmented).items():
        header(name, *table.columns[1:])
        for method, *values in table.itertuples(index=False):
            row(method, *(f"{value:,.1f}" for value in values))
    draw(runs)
