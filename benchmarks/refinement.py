"""Run `zen-storage refine` at 96 steps, and try its steps with other costs."""

import json
import shutil
from functools import lru_cache

import numpy as np
from common import arguments, command, header, row, system, watch, with_systems

from zen_storage_plugin.aggregation.sequence_file import read_sequences
from zen_storage_plugin.commands.refine.method.trial import (
    capacity_costs,
    try_sequence,
    with_cost_factors,
)
from zen_storage_plugin.commands.refine.optimum import hourly_optimum
from zen_storage_plugin.host.config.datasets import Dataset
from zen_storage_plugin.host.run.rebuilding import HourlyModel

SEED = 2050  # no round of a refinement draws from it


@lru_cache(maxsize=1)
def with_other_costs(dataset, draws):
    """Return the solver's options, and for each draw of costs its model and optimum.

    Each technology's capacity costs get a factor from 0.5 to 1.5.
    """
    model = HourlyModel(Dataset.load(dataset, None), "", {})
    years, options = model.labelled(), model.options
    random = np.random.default_rng([SEED, *dataset.name.encode()])
    factors = random.uniform(0.5, 1.5, (draws, len(capacity_costs(years))))
    varied = [with_cost_factors(years, own) for own in factors]
    return options, [(own, hourly_optimum(own, options)[0].bound) for own in varied]


def excesses_with_other_costs(dataset, sequence_file, draws):
    """Return by how much the steps' designs exceed each draw's optimum, rising."""
    options, cases = with_other_costs(dataset, draws) if draws else (None, [])
    excesses = []
    for years, optimum in cases:
        steps = read_sequences(sequence_file, years.program.hours)
        cost = try_sequence(years, steps, options).design.hourly_cost
        excesses.append((cost or np.inf) / optimum - 1)
    return sorted(excesses)


def percent(share):
    return "-" if share is None else f"{share:.2%}"


if __name__ == "__main__":
    parser = with_systems(arguments(__doc__), ["demo", "paper:nodes=DE"])
    parser.add_argument("--draws", type=int, default=5, help="of other costs")
    parser.epilog = "Further flags go to refine."
    options, flags = parser.parse_known_args()
    header(
        *("System", "Gap before", "Gap after", "Rounds", "Operated hourly"),
        *("Above the optimum", "Other scenarios", "Other costs"),
        *("Seconds", "GB", "Released s"),
    )
    for name in options.systems:
        dataset, released = system(options, name), "-"
        out = options.work / f"refine_{dataset.name}"
        for release in dict.fromkeys([options.released, None]):
            shutil.rmtree(out, ignore_errors=True)
            words = ["refine", dataset, "--steps=96", "--out", out, *flags]
            seconds, megabytes, _ = watch([command("zen-storage", release), *words])
            released = f"{seconds:.0f}" if release else released
        found = json.loads((out / "refinement.json").read_text())
        scenarios = [own["excess"] for key, own in found["scenarios"].items() if key]
        others = excesses_with_other_costs(dataset, out / "sequence.csv", options.draws)
        row(
            dataset.name,
            *map(percent, (found["rounds"][0]["gap"], found["gap"])),
            len(found["rounds"]),
            f"{found['hourly_cost']:.1f}",
            percent(found["excess"]),
            ", ".join(map(percent, scenarios)),
            ", ".join(map(percent, others)),
            f"{seconds:.0f}",
            f"{megabytes / 1000:.1f}",
            released,
        )
