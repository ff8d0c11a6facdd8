"""Time whole `zen-garden` runs against stock, and against a release with --released."""

from common import (
    STOCK,
    arguments,
    changed,
    crystal_ball,
    europe,
    header,
    phases,
    plugin,
    ratio,
    row,
    run,
    seconds,
)

TEN_NODES = "AT,BE,CH,CZ,DE,DK,FR,IT,NL,PL"
METHODS = ("chrono", "minmax", "superposition", "full_resolution")
ALWAYS_WAIT_SECONDS = 120


def paper(steps):
    return lambda options: crystal_ball(options, "paper", "all", steps)


def pathway(nodes, years):
    return lambda options: crystal_ball(options, "pathway", nodes, 10, years)


def rolling(options):
    horizon = {"use_rolling_horizon": True, "years_in_rolling_horizon": 1}
    return changed(
        pathway("all", 2)(options), "rolling", "system", lambda s: s | horizon
    )


def of_europe(*size):
    return lambda options: europe(options, *size)


# name: dataset, the speed-up to show against stock, and against the release. The slower
# run is cut off a little beyond that, or left out where it is None.
SYSTEMS = {
    "paper-24": (paper(24), 8, 1.2),
    "paper-96": (paper(96), None, 8),
    **{f"paper-96-{method}": (paper(96), None, None) for method in METHODS},
    "paper-384": (paper(384), None, None),
    "pathway-CH-DE": (pathway("CH,DE", 5), 8, 12),
    "pathway-CH-DE-FR": (pathway("CH,DE,FR", 15), None, None),
    "pathway-28": (pathway("all", 2), None, None),
    "pathway-28-rolling": (rolling, None, None),
    "DE-96": (of_europe("DE", 96), 1.7, 1),
    "DE-DK-NL-96": (of_europe("DE,DK,NL", 96), 2.5, 1),
    "DE-384": (of_europe("DE", 384), 6, 1),
    "IT-384": (of_europe("IT", 384), 6, 1),
    "DE-960": (of_europe("DE", 960), None, 1),
    "DE-8760": (of_europe("DE", 8760), 15, 1),
    "DE-96-3-years": (of_europe("DE", 96, 3), None, 1),
    "DE-96-10-years": (of_europe("DE", 96, 10), None, 1),
    "ten-96": (of_europe(TEN_NODES, 96), None, 1),
    "europe-24": (of_europe("all", 24), 10, 1),
    "europe-96": (of_europe("all", 96), None, 1),
    "europe-384": (of_europe("all", 384), None, 1),
}


def against(dataset, fast, target, config, program=None):
    if target is None:
        return "-", "-"
    cutoff = max(ALWAYS_WAIT_SECONDS, 1.05 * target * fast.seconds)
    slow = run(dataset, config, cutoff, program)
    return seconds(slow), ratio(slow, fast)


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--systems", nargs="+", choices=SYSTEMS, default=list(SYSTEMS))
    parser.add_argument("--solver", default="barrier", choices=("barrier", "highs"))
    parser.add_argument("--without-stock", action="store_true")
    options = parser.parse_args()
    header(
        *("System", "Objective", "Solver", "GB", "Seconds", "Times paper-96"),
        *("Aggregate", "Build", "Solve", "Save", "Import and load"),
        *("Stock s", "Times faster", "Released s", "Times faster"),
    )
    runs = {}
    for name in options.systems:
        build, over_stock, over_release = SYSTEMS[name]
        method = next((each for each in METHODS if name.endswith(each)), "reduced_rh")
        dataset = build(options)
        fast = run(dataset, plugin(options.solver, storage_representation=method))
        headline = (runs := runs | {name: fast}).get("paper-96")
        row(
            name,
            f"{fast.objective:.2f}",
            fast.record["solver"],
            f"{fast.peak_megabytes / 1000:.1f}",
            f"{fast.seconds:.1f}",
            f"{fast.seconds / headline.seconds:.1f}" if headline else "-",
            *phases(fast),
            *against(
                dataset, fast, None if options.without_stock else over_stock, STOCK
            ),
            *against(
                dataset,
                fast,
                options.released and over_release,
                plugin("piqp"),
                options.released,
            ),
        )
