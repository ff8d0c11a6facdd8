"""How a whole `piqp` run grows with steps, nodes and years."""

from common import arguments, europe, header, phases, plugin, row, run

TEN_NODES = "AT,BE,CH,CZ,DE,DK,FR,IT,NL,PL"
# Each entry is (nodes, steps, years), and is compared with the first of its ladder.
LADDERS = {
    "steps": [("DE", 96, 1), ("DE", 384, 1), ("DE", 960, 1)],
    "nodes": [("DE", 96, 1), ("DE,DK,NL", 96, 1), (TEN_NODES, 96, 1)],
    "years": [("DE", 96, 1), ("DE", 96, 3), ("DE", 96, 10)],
    "europe": [("all", 96, 1), ("all", 384, 1)],
}

if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--ladders", nargs="+", choices=LADDERS, default=list(LADDERS))
    parser.add_argument("--cutoff", type=float, default=7200, help="seconds per run")
    options = parser.parse_args()
    header(
        "Nodes",
        "Steps",
        "Years",
        "Seconds",
        "Ratio",
        "MB",
        "Aggregate",
        "Build",
        "Solve",
        "Save",
        "Rest",
        "Solver",
        "Objective",
    )
    results = {}
    for ladder in options.ladders:
        for size in LADDERS[ladder]:
            if size in results:
                continue
            dataset = europe(options, *size)
            result = results[size] = run(dataset, plugin(), options.cutoff)
            growth = result.seconds / results[LADDERS[ladder][0]].seconds
            nodes = 28 if size[0] == "all" else size[0].count(",") + 1
            totals = (
                f"{result.seconds:.0f}",
                f"{growth:.1f}",
                f"{result.peak_megabytes:.0f}",
            )
            if result.objective is None:
                row(nodes, *size[1:], *totals, "cut off")
                continue
            answer = result.record["solver"], f"{result.objective:.2f}"
            row(nodes, *size[1:], *totals, *phases(result), *answer)
