"""One hourly run on this process's threads, and on local workers of one thread each."""

import os
import resource
from unittest.mock import patch

from common import (
    arguments,
    every_hour,
    header,
    plugin,
    row,
    system,
    whole_run,
    with_systems,
)
from distributed import Client, LocalCluster


def peak_gigabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def local_cluster(workers):
    """Start workers of one thread each, and leave this process's environment as it was.

    Dask sets `OMP_NUM_THREADS` to 1 here, which every later run would inherit.
    """
    with patch.dict(os.environ):
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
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
                saved, seconds, own = whole_run(*given)
            else:
                with local_cluster(count) as cluster, Client(cluster) as client:
                    saved, seconds, own = whole_run(
                        *given, "--scheduler", cluster.scheduler_address
                    )
                    peaks = client.run(peak_gigabytes).values()
            row(
                name,
                count,
                repr(saved.mean_objective),
                f"{seconds:.0f}",
                f"{own:.2f}",
                ", ".join(f"{peak:.2f}" for peak in peaks),
            )
