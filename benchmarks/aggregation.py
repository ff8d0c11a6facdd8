"""Clustering time and memory for one year and ten, and the cap on storage steps."""

import time
import tracemalloc

import numpy as np
import pandas as pd
from common import arguments, europe, header, plugin, row, run

from zen_storage_plugin.aggregation.cluster import cluster
from zen_storage_plugin.aggregation.plan import Plan

HOURLY_OPTIMUM_DE = 60110.154


def long_series(options):
    year = pd.read_csv(options.europe / "hourly" / "DE.csv.gz").to_numpy(float)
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
    header("max_storage_steps", "Storage steps", "HiGHS solve s", "Objective error")
    for limit in (None, 800):
        result = run(europe(options, "DE"), plugin("highs", max_storage_steps=limit))
        error = result.objective / HOURLY_OPTIMUM_DE - 1
        solve = result.record["seconds"]["solve"]
        row(limit, result.record["storage_steps"], f"{solve:.1f}", f"{error:+.2%}")


if __name__ == "__main__":
    chosen = arguments(__doc__).parse_args()
    long_series(chosen)
    cap(chosen)
