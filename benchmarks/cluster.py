"""One hourly run on this process's threads, and on local workers of one thread each."""

import resource

import yaml
from common import (
    arguments,
    command,
    every_hour,
    header,
    plugin,
    row,
    system,
    watch,
    with_systems,
)
from distributed import Client, LocalCluster

from zen_storage_plugin.results.saved import find_runs


def peak_gigabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def whole_run(folder, dataset, config, *words):
    """Return the cost, the seconds, and the peak of the command's own process in GB."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    given = ["run", "--config", folder / "config.yaml", "--dataset", dataset, *words]
    seconds, megabytes, _ = watch([command("zen-storage"), *given])
    return (
        find_runs(folder / "outputs" / dataset.name)[0].mean_objective,
        seconds,
        megabytes / 1000,
    )


if __name__ == "__main__":
    parser = with_systems(arguments(__doc__), ["pathway:nodes=DE"])
    parser.add_argument("--workers", type=int, nargs="+", default=[2, 4])
    parser.add_argument("--weather", help="a pattern of labels, such as w*")
    options = parser.parse_args()
    config = plugin(weather_years=options.weather)
    header(
        "System", "Workers", "Cost", "Seconds", "GB of the client", "GB of each worker"
    )
    for name in options.systems:
        dataset = every_hour(system(options, name))
        for count in [0, *options.workers]:
            given, peaks = (
                (options.work.resolve() / f"cluster_{count}", dataset, config),
                [],
            )
            if not count:
                cost, seconds, own = whole_run(*given)
            else:
                local = {"host": "127.0.0.1", "dashboard_address": None}
                with (
                    LocalCluster(
                        n_workers=count, threads_per_worker=1, **local
                    ) as cluster,
                    Client(cluster) as client,
                ):
                    cost, seconds, own = whole_run(
                        *given, "--scheduler", cluster.scheduler_address
                    )
                    peaks = client.run(peak_gigabytes).values()
            row(
                name,
                count,
                repr(cost),
                f"{seconds:.0f}",
                f"{own:.2f}",
                ", ".join(f"{peak:.2f}" for peak in peaks),
            )
