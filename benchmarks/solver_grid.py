"""How often the barrier answers without falling back, over a grid of programs."""

import logging
import time
from dataclasses import replace
from pathlib import Path

from common import arguments, changed, header, row, system
from programs import ANY_UNITS, program_of

from zen_storage_plugin.aggregation.cluster import cluster
from zen_storage_plugin.aggregation.plan import Plan
from zen_storage_plugin.aggregation.sequence_file import Sequences
from zen_storage_plugin.host.config.datasets import Dataset
from zen_storage_plugin.host.run.rebuilding import HourlyModel
from zen_storage_plugin.hourly.operation import operate
from zen_storage_plugin.hourly.solve import Solver
from zen_storage_plugin.hourly.steps.coarsening import coarsen
from zen_storage_plugin.representations import REPRESENTATIONS
from zen_storage_plugin.solver.options import SolverOptions
from zen_storage_plugin.solver.solve import solve

HOURLY = "operated hourly"
ALL, ONE = list(REPRESENTATIONS), ["reduced_rh"]
IN_KILOWATTS = {"GW": "kW", "megaEuro": "kiloEuro"}
IN_EURO = {"megaEuro": "Euro", "megatons": "tons", "kilotons": "tons"}
# The barrier's constants were chosen on the first of these, and on random programs.
TUNED_ON = [
    ("paper:nodes=DE", ALL, {}),
    ("paper:steps=24", ONE, {}),
    ("pathway:nodes=CH,DE:years=5", ONE, {}),
]
REPORTED_ON = [
    ("paper:nodes=AT,CH,IT:steps=48", [*ALL, HOURLY], {}),
    ("paper:nodes=NO,SE:steps=72:variant=electricity_only", [*ALL, HOURLY], {}),
    ("pathway:nodes=BE,NL:steps=24:years=2", ALL, {}),
    ("pathway:nodes=FR:years=8", ["reduced_rh", "chrono"], {}),
    ("pathway:nodes=ES,PT:years=4", ONE, {}),
    ("paper:nodes=DK:steps=48", [*ALL[:3], HOURLY], IN_KILOWATTS),
    ("paper:nodes=DK:steps=48", [*ALL[2:], HOURLY], IN_EURO),
    ("demo:steps=48", [*ALL[:3], HOURLY], IN_KILOWATTS),
    ("demo:steps=48", [*ALL[2:], HOURLY], IN_EURO),
    ("three_nodes:steps=24", [*ALL, HOURLY], {}),
]


class Fallbacks(logging.Handler):
    count = 0

    def emit(self, record):
        self.count += "falling back" in record.getMessage()


def in_units(dataset, units):
    def change(content):
        return {"unit": [units.get(unit, unit) for unit in content["unit"]]}

    suffix = "_".join(units.values())
    return changed(dataset, suffix, "energy_system/base_units", change)


def operated_hourly(dataset, options):
    model = HourlyModel(Dataset(dataset, {"solver": ANY_UNITS}), "", {})
    years = model.labelled()
    sequence = cluster(model.series(), Plan(years.program.hours, 48))
    planned = replace(years, program=years.as_planned())
    coarse, _, columns = coarsen(planned, Sequences(sequence))
    design = solve(coarse, options).primal[columns[years.design_columns]]
    program = years.program.given(years.design_columns, design)
    return operate(
        program, years.shortages, years.free, Solver(options, years.year_of_column)
    )


def outcomes(options, cases, fallbacks):
    limited = SolverOptions(highs={"time_limit": options.limit})
    for name, methods, units in cases:
        dataset = system(options, name)
        dataset = in_units(dataset, units) if units else dataset
        for method in methods:
            if method != HOURLY:
                program, redundant = program_of(options, dataset, method)
            start, before = time.perf_counter(), fallbacks.count
            found = (
                operated_hourly(dataset, limited)
                if method == HOURLY
                else solve(replace(program, integer=None), limited, redundant=redundant)
            )
            fell_back, spent = fallbacks.count > before, time.perf_counter() - start
            row(dataset.name, method, found.status, fell_back, f"{spent:.1f}")
            yield (found.solved or found.status == "infeasible") and not fell_back


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--limit", type=float, default=300, help="seconds per solve")
    parser.add_argument(
        "--also", nargs="*", type=Path, default=[], help="for all methods"
    )
    parser.add_argument(
        "--once", nargs="*", type=Path, default=[], help="for reduced_rh"
    )
    options = parser.parse_args()
    logging.getLogger("zen_storage_plugin").addHandler(fallbacks := Fallbacks())
    yours = [(str(path), ALL, {}) for path in options.also]
    yours += [(str(path), ONE, {}) for path in options.once]
    for title, cases in {
        "reported": REPORTED_ON,
        "tuned": TUNED_ON,
        "yours": yours,
    }.items():
        header("Dataset", "Method", "Status", "Fell back", "Seconds")
        answered = list(outcomes(options, cases, fallbacks))
        print(f"\n{title}: {sum(answered)} of {len(answered)} by the barrier")
