"""Draw methods.png: the demo's weather as each method sees it with 192 steps."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from zen_storage_plugin.aggregation.cluster import cluster
from zen_storage_plugin.aggregation.plan import Plan
from zen_storage_plugin.aggregation.represent import represent
from zen_storage_plugin.commands.example.command import bundled_demo

VIEWS = {
    "The year": Plan(8760, 8760),
    "reduced_rh, full_resolution\n192 hours": Plan(8760, 192),
    "chrono\n192 stretches": Plan(8760, 192, cluster_method="contiguous"),
    "superposition, minmax\n8 days": Plan(8760, 192, 24),
}

files = ("solar/max_load.csv", "wind/max_load.csv", "electricity/demand.csv")
series = np.hstack(
    [pd.read_csv(next(bundled_demo().rglob(name)), index_col=0) for name in files]
)
figure = Figure(figsize=(10, 6), layout="constrained")
grid = figure.subplots(len(VIEWS), 2, sharex=True, sharey=True)
for pair, (title, plan) in zip(grid, VIEWS.items(), strict=True):
    seen = series
    if plan.reduces:
        sequence = cluster(series, plan)
        seen = represent(series, sequence, plan)[sequence]
    for column, axes in enumerate(pair):
        days = seen[:, column].reshape(365, 24).T
        image = axes.imshow(
            days, aspect="auto", origin="lower", cmap="cividis", vmin=0, vmax=0.9
        )
    pair[0].set_ylabel(f"{title}\n\nHour of day", fontsize=8)
for top, bottom, name in zip(grid[0], grid[-1], ("Sun", "Wind"), strict=True):
    top.set_title(name)
    bottom.set_xlabel("Day of year")
figure.colorbar(image, ax=grid, label="Availability (share of capacity)", shrink=0.6)
figure.savefig(Path(__file__).with_name("methods.png"), dpi=100)
