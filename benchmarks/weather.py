"""How the time and the memory of a run grow with its weather years."""

from common import (
    arguments,
    header,
    plugin,
    row,
    system,
    whole_run,
    with_systems,
)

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
            config = plugin(weather_years=years, weather_limits=options.limits)
            saved, seconds, gigabytes = whole_run(folder, dataset, config)
            spent.append((seconds, gigabytes))
            row(
                dataset.name,
                len(saved.weather_runs),
                f"{saved.mean_objective:.0f}",
                f"{seconds:.0f}",
                f"{gigabytes:.1f}",
                f"{seconds / spent[0][0]:.2f}, {gigabytes / spent[0][1]:.2f}",
            )
