"""Make the tables and figures of the manual's benchmark, from paper_runs.csv."""

from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from common import header, row
from paper_runs import GENERATION, HOURS, VARIANTS, recorded

from zen_storage_plugin.pages import style
from zen_storage_plugin.representations import REPRESENTATIONS

FIGURES = Path(__file__).parents[1] / "docs/figures"
OPTIMUM = "shipped", "reduced_rh", HOURS
# The other two methods have the designs of the first and the last of these.
DESIGNS = ["reduced_rh", "chrono", "minmax"]
STORAGES = ["hydrogen_storage", "battery"]
FORMS = {"shipped": "As shipped", "written": "Each formulation as written"}


def judged(runs):
    """Return one variant's runs with their errors against its hourly optimum."""
    plants, costs = (runs.filter(regex=f"^{k} ").fillna(0) for k in ("GW", "cost"))
    total = runs.objective[OPTIMUM]
    wrong_plants = plants - plants.loc[OPTIMUM]
    wrong_costs = 100 * (costs - costs.loc[OPTIMUM]) / total
    groups = GENERATION.items()
    columns = {
        "error %": 100 * (runs.objective / total - 1),
        "capacity error %": 100
        * abs(wrong_plants).sum(axis=1)
        / plants.loc[OPTIMUM].sum(),
        **{f"{g} GW": plants.filter(regex=own).sum(axis=1) for g, own in groups},
        "cost errors %": abs(wrong_costs).sum(axis=1),
        **{
            f"{group} cost %": wrong_costs.filter(regex=own).sum(axis=1)
            for group, own in (*list(groups)[:2], ("carrier", "^cost carrier"))
        },
    }
    kept = runs.drop(columns=[*plants, *costs]).dropna(axis=1, how="all")
    return kept.assign(**columns)


def seconds_for_error(runs, error):
    """Return a method's solve time at an error, on a logarithmic line between runs.

    Where the error does not fall steadily, the first run that reaches it counts.
    """
    size = abs(runs["error %"]).to_numpy()
    if not (size <= error).any():
        return np.nan
    first = (size <= error).argmax()
    around = [first, max(first - 1, 0)]
    seconds = np.log(runs["solve s"].to_numpy()[around])
    return np.exp(np.interp(error, size[around], seconds))


def print_headline(standard):
    """Print how long each method takes to come as close as `reduced_rh` does."""
    header("BarrierForm", "Steps of reduced_rh", "Error %", *REPRESENTATIONS)
    for form in FORMS:
        runs = standard.loc[form].query(f"steps < {HOURS}")
        for steps, error in abs(runs.loc["reduced_rh"]["error %"]).items():
            # Equal objectives differ by the solver's tolerance.
            times = (
                seconds_for_error(runs.loc[m], error + 1e-4) for m in REPRESENTATIONS
            )
            row(form, steps, f"{error:.1f}", *(f"{each:.0f}" for each in times))


def draw_time_against_error(standard):
    figure, grid = style.panels(len(FORMS), height=3.4)
    for axes, (form, title) in zip(grid, FORMS.items(), strict=True):
        for method, runs in standard.loc[form].groupby("method"):
            runs = runs.droplevel("method").drop(HOURS, errors="ignore")
            axes.plot(runs["error %"], runs["solve s"], **style.look(method))
            for steps, run in runs.iterrows() if method in DESIGNS else ():
                axes.annotate(
                    steps,
                    (run["error %"], run["solve s"]),
                    xytext=(-16, 3) if method != "chrono" else (5, -7),
                    textcoords="offset points",
                    color=style.look(method)["color"],
                    fontsize=7,
                )
        axes.plot(0, standard["solve s"][OPTIMUM], **style.look("hourly optimum"))
        axes.set(title=title, xlabel="Objective error (%)", ylabel="Solve time (s)")
    grid[0].margins(x=0.09)
    grid[1].sharey(grid[0])
    grid[1].sharex(grid[0])
    style.logarithmic(grid[0])
    style.method_legend(figure, [*REPRESENTATIONS, "hourly optimum"])
    return figure


def draw_by_steps(panels):
    """Draw a panel for each title, of a variant's runs and one of their figures."""
    figure, grid = style.panels(len(panels), columns=2, height=2.6)
    for axes, (title, runs, column, label) in zip(grid, panels, strict=True):
        shipped = runs.loc["shipped"].query(f"steps < {HOURS}")[column]
        for method in DESIGNS:
            axes.plot(shipped.loc[method], **style.look(method))
        optimum = runs[column][OPTIMUM]
        axes.axhline(optimum, **style.look("hourly optimum", markers=False))
        axes.set(title=title, ylabel=label)
        axes.set_ylim(np.array([-0.03, 1.05]) * axes.get_ylim()[1])
        style.steps_axis(axes, list(shipped.index.unique("steps")))
    style.method_legend(figure, [*DESIGNS, "hourly optimum"], markers=False)
    return figure


def draw(variants):
    standard = variants["standard"]
    figures = {
        "time_against_error": draw_time_against_error(standard),
        "storage_by_steps": draw_by_steps(
            [
                (name, standard, f"{unit} {name}", label)
                for unit, label in (
                    ("GWh", "Capacity (GWh)"),
                    ("cycles", "Cycles a year"),
                )
                for name in STORAGES
            ],
        ),
        "capacity_errors": draw_by_steps(
            [
                (name, runs, "capacity error %", "Generation capacity error (%)")
                for name, runs in variants.items()
            ],
        ),
    }
    for name, figure in figures.items():
        figure.savefig(FIGURES / f"{name}.svg", metadata={"Date": None})


if __name__ == "__main__":
    table = recorded()
    variants = {
        name: judged(table.loc[name])
        for name in VARIANTS
        if (name, *OPTIMUM) in table.index
    }
    for name, runs in variants.items():
        header(name, *runs.columns)
        for key, *values in runs.itertuples():
            cells = ("" if pd.isna(value) else f"{value:,.1f}" for value in values)
            row(" ".join(map(str, key)), *cells)
    print_headline(variants["standard"])
    with matplotlib.rc_context(style.RC):
        draw(variants)
