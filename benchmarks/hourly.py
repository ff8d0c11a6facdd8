"""Whole runs of every hour, and how an iteration grows with the hours."""

import json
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
ITERATIONS = 4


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
    words = [sys.executable, Path(__file__).with_name("iterating.py"), dataset]
    found = subprocess.check_output([*words, str(ITERATIONS)], text=True)
    return json.loads(found.splitlines()[-1])


def growth(dataset, times):
    for each in [dataset, longer(dataset, times)] if times > 1 else [dataset]:
        settings, figures = (
            yaml.safe_load((each / "system.yaml").read_text()),
            iteration(each),
        )
        if each == dataset:
            header("Hours", *figures)
        shown = (f"{value:.3g}" for value in figures.values())
        row(settings["unaggregated_time_steps_per_year"], *shown)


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
