"""Time and memory of `zen-storage validate` on stock's 96-step designs."""

import json

import yaml
from common import STOCK, arguments, command, europe, header, plugin, row, watch

SIXTEEN_NODES = "AT,BE,CH,CZ,DE,DK,ES,FR,IE,IT,NL,NO,PL,PT,SE,UK"
# name: nodes, variant, config. Stock is too slow for the larger systems, where the
# plugin gives the same optimum.
SYSTEMS = {
    "DE": ("DE", "standard", STOCK),
    "UK": ("UK", "electricity_only", STOCK),
    "three": ("DE,DK,NL", "standard", plugin()),
    "six": ("AT,BE,CH,DE,FR,NL", "standard", plugin()),
    "sixteen": (SIXTEEN_NODES, "standard", plugin()),
}

if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--systems", nargs="+", choices=SYSTEMS, default=list(SYSTEMS))
    options = parser.parse_args()
    header(
        "System", "Objective", "Operated hourly", "Gap", "Unserved GWh", "Seconds", "MB"
    )
    for name in options.systems:
        nodes, variant, config = SYSTEMS[name]
        dataset = europe(options, nodes, 96, 1, variant)
        folder = options.work.resolve() / f"validate_{name}"
        folder.mkdir(exist_ok=True)
        (folder / "config.yaml").write_text(yaml.safe_dump(config))
        source = ["--dataset", dataset]
        watch([command("zen-garden"), "--config", folder / "config.yaml", *source])
        words = [
            "validate",
            folder / "outputs" / dataset.name,
            "--out",
            folder / "check",
        ]
        seconds, megabytes, _ = watch([command("zen-storage"), *words, *source])
        found = json.loads((folder / "check" / "validation.json").read_text())
        costs = (f"{found[key]:.1f}" for key in ("objective", "hourly_cost"))
        amounts = sum(found["unserved_energy"].values()), seconds, megabytes
        row(
            name, *costs, f"{found['gap']:+.1%}", *(f"{value:.0f}" for value in amounts)
        )
