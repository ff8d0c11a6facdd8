"""Time whole `zen-garden` runs: stock with HiGHS against the plugin."""

import math

from common import STOCK, arguments, europe, header, phases, plugin, row, run

# name: nodes, steps, the speed-up to show. Stock is cut off a little beyond it.
SYSTEMS = {
    "DE-96": ("DE", 96, 1.7),
    "DE-DK-NL-96": ("DE,DK,NL", 96, 2.5),
    "DE-384": ("DE", 384, 6),
    "Europe-24": ("all", 24, 10),
    "DE-8760": ("DE", 8760, 15),
}
ALWAYS_WAIT_SECONDS = 120


def ratio(slow, fast):
    if slow.objective is None:
        return f"at least {math.floor(10 * slow.seconds / fast.seconds) / 10}"
    if not math.isclose(slow.objective, fast.objective, rel_tol=1e-5):
        raise SystemExit(f"Objectives differ: {slow.objective}, {fast.objective}")
    return f"{slow.seconds / fast.seconds:.1f}"


def seconds(result):
    return f"{'over ' if result.objective is None else ''}{result.seconds:.0f}"


def against_stock(datasets):
    header(
        "System",
        "Objective",
        "Stock s",
        "piqp s",
        "Times faster",
        "Target",
        "MB stock",
        "MB piqp",
    )
    ours = {}
    for name, dataset in datasets.items():
        target = SYSTEMS[name][2]
        fast = ours[name] = run(dataset, plugin())
        stock = run(
            dataset, STOCK, max(ALWAYS_WAIT_SECONDS, 1.02 * target * fast.seconds)
        )
        memory = (f"{result.peak_megabytes:.0f}" for result in (stock, fast))
        times = seconds(stock), seconds(fast), ratio(stock, fast)
        row(name, f"{fast.objective:.3f}", *times, target, *memory)
    header("System", "Aggregate", "Build", "Solve", "Save", "Import and load", "Solver")
    for name, result in ours.items():
        row(name, *phases(result), result.record["solver"])


def with_highs(datasets):
    header("System", "Stock s", "Plugin with HiGHS s", "Times faster")
    for name, dataset in datasets.items():
        ours = run(dataset, plugin("highs"))
        stock = run(dataset, STOCK, max(ALWAYS_WAIT_SECONDS, 1.1 * ours.seconds))
        row(name, seconds(stock), seconds(ours), ratio(stock, ours))


def interior_point(datasets):
    header("System", "piqp s", "IPX s", "Times faster", "HiPO s", "Times faster")
    for name, dataset in datasets.items():
        fast = run(dataset, plugin())
        cells = []
        for method in ("ipx", "hipo"):
            # Crossover runs only where the interior point is not precise enough.
            barrier = plugin("highs", {"solver": method, "run_crossover": "choose"})
            other = run(dataset, barrier, 3 * fast.seconds)
            cells += [seconds(other), ratio(other, fast)]
        row(name, seconds(fast), *cells)


TABLES = {"piqp": against_stock, "highs": with_highs, "ipm": interior_point}

if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--systems", nargs="+", choices=SYSTEMS, default=list(SYSTEMS))
    options = parser.parse_args()
    chosen = {name: europe(options, *SYSTEMS[name][:2]) for name in options.systems}
    for table in options.tables:
        TABLES[table](chosen)
