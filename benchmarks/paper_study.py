"""The paper's study on its own dataset: tables and figure of docs/benchmark.md."""

from pathlib import Path

import matplotlib
import pandas as pd
from common import arguments, header, row, system

from zen_storage_plugin import compare
from zen_storage_plugin.examples.paper import VARIANTS
from zen_storage_plugin.report import style
from zen_storage_plugin.representations import REPRESENTATIONS

FIGURE = Path(__file__).parents[1] / "docs/figures/study.svg"


def measured(options):
    paper = system(options, "paper")
    variants = [system(options, f"paper:variant={name}") for name in VARIANTS[1:]]
    studies = {
        "methods": {"datasets": paper, "steps": [24, 48, 96]},
        "finer": {"datasets": paper, "steps": [192, 384], "methods": ["reduced_rh"]},
        "variants": {"datasets": variants, "steps": [24]},
    }
    return pd.concat(
        compare(**own, reference=None, out=options.work / f"study_{name}").results
        for name, own in studies.items()
    )


def print_table(runs):
    header("Dataset", "Steps", *REPRESENTATIONS)
    for (dataset, steps), own in runs.groupby(["dataset", "steps"]):
        cells = {
            each.method: f"{each.objective:,.0f}, {each.solve_seconds:.0f} s"
            for each in own.itertuples()
        }
        row(dataset, steps, *(cells.get(method, "") for method in REPRESENTATIONS))


def draw(runs):
    with matplotlib.rc_context(style.RC):
        figure, [axes] = style.panels(1, height=3.6)
        for method, own in runs.sort_values("steps").groupby("method"):
            costs, seconds = own.objective / 1000, own.solve_seconds
            axes.plot(costs, seconds, **style.look(method))
            for steps, place in zip(
                own.steps, zip(costs, seconds, strict=True), strict=True
            ):
                axes.annotate(steps, place, (5, -8), textcoords="offset points", size=7)
        axes.set(xlabel="Objective (billion euro)", ylabel="Solve time (s)")
        style.logarithmic(axes)
        style.method_legend(figure, list(REPRESENTATIONS))
        figure.savefig(FIGURE, metadata={"Date": None})


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument(
        "--tables", nargs="+", help="results.csv files of finished runs"
    )
    options = parser.parse_args()
    tables = options.tables and pd.concat(map(pd.read_csv, options.tables))
    results = (measured(options) if tables is None else tables).query("status == 'ok'")
    print_table(results)
    draw(results[results.dataset == "paper"])
