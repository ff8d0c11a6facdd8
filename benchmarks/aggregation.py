"""Clustering time and memory for one year and ten, and the cap on storage steps."""

import time
import tracemalloc

import numpy as np
import pandas as pd
from common import arguments, header, plugin, row, run, system

from zen_storage_plugin.aggregation.cluster import cluster
from zen_storage_plugin.aggregation.plan import Plan
from zen_storage_plugin.commands.example.command import bundled_demo


def long_series():
    files = [*bundled_demo().rglob("max_load.csv"), *bundled_demo().rglob("demand.csv")]
    year = np.hstack([pd.read_csv(file, index_col=0) for file in sorted(files)])
    random = np.random.default_rng(0)
    header("Clustering", "8,760 hours s", "87,600 hours s", "Ratio", "MB at 87,600")
    for method, period in [
        ("hierarchical", 1),
        ("contiguous", 1),
        ("hierarchical", 24),
    ]:
        seconds = []
        for years in (1, 10):
            series = np.tile(year, (years, 1))
            series *= random.uniform(0.9, 1.1, series.shape)
            plan = Plan(len(series), 96, period, method)
            start = time.perf_counter()
            cluster(series, plan)
            seconds.append(time.perf_counter() - start)
        # Apart from the timing, which tracing would slow.
        tracemalloc.start()
        cluster(2 * series, plan)
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        times = (f"{value:.2f}" for value in (*seconds, seconds[1] / seconds[0]))
        row(f"{method}, {period} h", *times, f"{megabytes:.0f}")


def cap(options):
    header("max_storage_steps", "Storage steps", "HiGHS solve s", "Objective")
    dataset = system(options, "demo:steps=96")
    for limit in (None, 2000):
        result = run(dataset, plugin("highs", max_storage_steps=limit))
        solve = f"{result.record['seconds']['solve']:.1f}"
        row(limit, result.record["storage_steps"], solve, f"{result.objective:.1f}")


if __name__ == "__main__":
    chosen = arguments(__doc__).parse_args()
    long_series()
    cap(chosen)
