"""How often `piqp` answers without falling back, over a grid of real programs."""

import pandas as pd
from common import arguments, europe, header, row

from zen_storage_plugin import compare
from zen_storage_plugin.representations import REPRESENTATIONS

# nodes, variant, years, step counts; each with all five methods
GRID = [
    ("DE", "standard", 1, [24, 48, 96, 192, 384]),
    ("UK", "electricity_only", 1, [24, 192]),
    ("ES", "no_carbon_capture", 1, [48, 96]),
    ("DK,NL", "no_transport", 1, [48]),
    ("DE,DK,NL", "standard", 1, [24]),
    ("FR", "standard", 3, [48]),
]

if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument(
        "--without-hourly", action="store_true", help="skip DE-DK-NL hourly"
    )
    options = parser.parse_args()
    studies = [(*entry, list(REPRESENTATIONS)) for entry in GRID]
    if not options.without_hourly:
        studies.append(("DE,DK,NL", "standard", 1, [8760], ["reduced_rh"]))
    header("System", "Programs", "Answered by PIQP", "Longest solve s")
    tables = []
    for nodes, variant, years, steps, methods in studies:
        dataset = europe(options, nodes, 96, years, variant)
        out = options.work / f"grid_{dataset.name}_{steps[0]}"
        runs = compare(
            dataset, methods=methods, steps=steps, reference=None, out=out
        ).results
        tables.append(runs)
        by_piqp = (runs.solver == "piqp").sum()
        row(
            f"{nodes}, {variant}, {years} y",
            len(runs),
            by_piqp,
            f"{runs.solve_seconds.max():.0f}",
        )
    runs = pd.concat(tables)
    row(
        "All",
        len(runs),
        (runs.solver == "piqp").sum(),
        f"{runs.solve_seconds.max():.0f}",
    )
