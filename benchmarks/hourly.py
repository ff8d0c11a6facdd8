"""Whole runs of every hour, and how an iteration grows with the hours."""

import re
import subprocess
import sys
from pathlib import Path

import yaml
from common import (
    arguments,
    every_hour,
    header,
    longer,
    phases,
    plugin,
    ratio,
    row,
    run,
    system,
    with_systems,
)

from zen_storage_plugin.common.memory import ModelSize
from zen_storage_plugin.host.config.datasets import Dataset

SYSTEMS = ["paper:nodes=AT,BE,CH,DE,FR,NL", "paper"]
ITERATIONS = 12


def whole_runs(options):
    header(
        *("System", "Objective", "Seconds", "GB", "Least GB expected"),
        *("Aggregate", "Build", "Solve", "Save", "Import and load"),
        "Released: times slower, times the memory",
    )
    config = plugin()
    config["solver"]["save_duals"] = True
    for name in options.systems:
        dataset = every_hour(system(options, name))
        ours = run(dataset, config, keep=options.work.resolve() / "hourly")
        against = "-"
        if options.released:
            other = run(dataset, config, release=options.released)
            memory = other.peak_megabytes / ours.peak_megabytes
            against = f"{ratio(other, ours)}, {memory:.1f}"
        size = ModelSize.of(dataset, Dataset(dataset, {}).system())
        least = size.from_pattern(size.hours * size.years)
        row(
            name,
            f"{ours.objective:.2f}",
            f"{ours.seconds:.0f}",
            *(f"{each:.1f}" for each in (ours.peak_megabytes / 1000, least)),
            *phases(ours),
            against,
        )


def iteration(dataset):
    """Return the seconds of an iteration, and the process's peak in GB (on Linux)."""
    words = [sys.executable, Path(__file__).with_name("iterating.py"), dataset]
    words.append(str(ITERATIONS))
    log = subprocess.run(words, capture_output=True, text=True, check=True).stdout
    times = [float(each) for each in re.findall(r"dual, ([\d.]+) s", log)]
    return (times[-1] - times[0]) / ITERATIONS, float(log.split()[-2])


def growth(dataset, times):
    header("Hours", "Seconds of an iteration", "GB")
    for each in (dataset, longer(dataset, times)):
        settings = yaml.safe_load((each / "system.yaml").read_text())
        figures = (f"{value:.2f}" for value in iteration(each))
        row(settings["unaggregated_time_steps_per_year"], *figures)


if __name__ == "__main__":
    parser = with_systems(arguments(__doc__), SYSTEMS)
    parser.add_argument(
        "--times", type=int, help="only time iterations, over so many years on end"
    )
    options = parser.parse_args()
    if options.times:
        for name in options.systems:
            growth(system(options, name), options.times)
    else:
        whole_runs(options)
