"""How the time and the memory of a run grow with its weather years."""

import json

import yaml
from common import arguments, command, header, plugin, row, system, watch, with_systems

if __name__ == "__main__":
    parser = with_systems(arguments(__doc__), ["weather"])
    parser.add_argument(
        "--years", nargs="+", default=["w[12]", "w*"], help="patterns of labels"
    )
    parser.add_argument("--limits", default="each_year", help="weather_limits")
    options = parser.parse_args()
    header("System", "Years", "Objective", "Seconds", "GB", "Times the first of each")
    for name in options.systems:
        dataset, spent = system(options, name), []
        for number, years in enumerate(options.years):
            folder = options.work.resolve() / f"weather_{dataset.name}_{number}"
            folder.mkdir(parents=True, exist_ok=True)
            config = plugin(weather_years=years, weather_limits=options.limits)
            (folder / "config.yaml").write_text(yaml.safe_dump(config))
            words = ["run", "--config", folder / "config.yaml", "--dataset", dataset]
            seconds, megabytes, _ = watch([command("zen-storage"), *words])
            spent.append((seconds, megabytes))
            record = json.loads(next(folder.rglob("zen_storage.json")).read_text())
            row(
                dataset.name,
                len(record["weather_years"]),
                f"{record['objective']:.0f}",
                f"{seconds:.0f}",
                f"{megabytes / 1000:.1f}",
                f"{seconds / spent[0][0]:.2f}, {megabytes / spent[0][1]:.2f}",
            )
