"""Run `zen-storage refine`, and set its design beside the hourly optimum."""

import json

from common import arguments, command, europe, header, plugin, row, run, watch

# name: nodes, variant
SYSTEMS = {
    "DE": ("DE", "standard"),
    "UK": ("UK", "electricity_only"),
    "DE-DK-NL": ("DE,DK,NL", "standard"),
    "ES": ("ES", "standard"),
    "FR": ("FR", "no_carbon_capture"),
    "PL": ("PL", "electricity_only"),
    "six": ("AT,BE,CH,DE,FR,NL", "standard"),
}

if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--systems", nargs="+", choices=SYSTEMS, default=list(SYSTEMS))
    parser.add_argument("--hourly-cutoff", type=float, default=600, help="seconds")
    parser.add_argument("--tolerance", help="passed on to refine")
    options = parser.parse_args()
    header(
        *(
            "System",
            "Gap before",
            "Gap after",
            "Rounds",
            "Objective",
            "Operated hourly",
        ),
        *("Hourly optimum", "Refine s", "Refine MB", "Hourly s", "Hourly MB"),
    )
    for name in options.systems:
        nodes, variant = SYSTEMS[name]
        out = options.work / f"refine_{name}"
        words = [
            command("zen-storage"),
            "refine",
            europe(options, nodes, 96, 1, variant),
        ]
        if options.tolerance:
            words += ["--tolerance", options.tolerance]
        seconds, megabytes, _ = watch([*words, "--out", out])
        found = json.loads((out / "refinement.json").read_text())
        costs = [f"{found[key]:.1f}" for key in ("objective", "hourly_cost")]
        hourly = run(
            europe(options, nodes, 8760, 1, variant), plugin(), options.hourly_cutoff
        )
        if best := hourly.objective:
            costs = [f"{cost} ({float(cost) / best - 1:+.2%})" for cost in costs]
        row(
            name,
            *(f"{gap:+.2%}" for gap in (found["rounds"][0]["gap"], found["gap"])),
            len(found["rounds"]),
            *costs,
            f"{best:.1f}" if best else "cut off",
            *(
                f"{v:.0f}"
                for v in (seconds, megabytes, hourly.seconds, hourly.peak_megabytes)
            ),
        )
