"""Whole runs of every hour, and how an iteration grows with the hours."""

import re
import subprocess
import sys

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
# Runs the barrier alone, and stops it after a few iterations.
ITERATING = f"""
import logging, resource, sys
from dataclasses import replace
from pathlib import Path
from zen_storage_plugin.host.datasets import Dataset
from zen_storage_plugin.host.hourly import HourlyModel
from zen_storage_plugin.hourly.check import scaling_of
from zen_storage_plugin.hourly.solve import Solver
from zen_storage_plugin.solver.barrier import method
from zen_storage_plugin.solver.solve import ScaledProblem

method.warm_up()
model = HourlyModel(Dataset(Path(sys.argv[1]), {{}}), "", {{}})
years = model.labelled()
left = Solver(model.options, years.year_of_column).presolve(years.program).program
units = left.in_every_hour(scaling_of(left))
options = replace(model.options, name="barrier")
program = ScaledProblem.of(left.written_out(), options, scaling=units).program
logging.basicConfig(level="INFO", stream=sys.stdout, force=True)
threads = model.options.threads
run = method.BarrierSettings(threads, iterations={ITERATIONS}, verbose=True)
list(method.candidates(program, run))
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, "GB")
"""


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
    words = [sys.executable, "-c", ITERATING, dataset]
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
