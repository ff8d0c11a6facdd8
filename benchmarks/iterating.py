"""Run a few iterations of the barrier on a dataset's hours, for `hourly.py`."""

import logging
import sys
from dataclasses import replace
from pathlib import Path

from zen_storage_plugin.host.config.datasets import Dataset
from zen_storage_plugin.host.run.rebuilding import HourlyModel
from zen_storage_plugin.hourly.check import scaling_of
from zen_storage_plugin.hourly.solve import Solver
from zen_storage_plugin.solver.barrier import method
from zen_storage_plugin.solver.solve import ScaledProblem

if __name__ == "__main__":
    import resource  # Windows lacks it

    method.warm_up()
    model = HourlyModel(Dataset(Path(sys.argv[1]), {}), "", {})
    years = model.labelled()
    left = Solver(model.options, years.year_of_column).presolve(years.program).program
    units = left.in_every_hour(scaling_of(left))
    options = replace(model.options, name="barrier")
    program = ScaledProblem.of(left.written_out(), options, scaling=units).program
    logging.basicConfig(level="INFO", stream=sys.stdout, force=True)
    limits = {"iterations": int(sys.argv[2]), "verbose": True}
    list(method.candidates(program, method.BarrierSettings(options.threads, **limits)))
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, "GB")
