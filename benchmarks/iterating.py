"""Run a few iterations of the barrier on a dataset's hours, for `hourly.py`.

It prints the figures of an iteration as JSON.
"""

import json
import pickle
import sys
import time
from functools import cache, partial
from pathlib import Path

from zen_storage_plugin.host.config.datasets import Dataset
from zen_storage_plugin.host.run.rebuilding import HourlyModel
from zen_storage_plugin.hourly.proposals import Proposer
from zen_storage_plugin.hourly.solve import Solver
from zen_storage_plugin.solver.barrier.blocks.hourly import ThisProcess
from zen_storage_plugin.solver.barrier.blocks.workers import packed
from zen_storage_plugin.solver.barrier.form import BarrierForm
from zen_storage_plugin.solver.barrier.kernels.team import ThreadTeam
from zen_storage_plugin.solver.barrier.method import BarrierSettings, iterates
from zen_storage_plugin.solver.barrier.newton import NewtonSystem
from zen_storage_plugin.solver.barrier.warming import warm_up


class TimedTeam(ThreadTeam):
    seconds = 0.0

    def each(self, *given):
        start = time.perf_counter()
        results = super().each(*given)
        self.seconds += time.perf_counter() - start
        return results


class CountingProcess(ThisProcess):
    """Counts what would be exchanged with one worker that holds all the hours."""

    rounds = megabytes = seconds = 0.0

    def call(self, method, given):
        results, start = super().call(method, given), time.perf_counter()
        self.rounds += 1
        self.megabytes += len(packed((method, given)) + pickle.dumps(results)) / 1e6
        self.seconds += time.perf_counter() - start
        return results


def figures(dataset, count):
    model = HourlyModel(Dataset(dataset, {}), "", {})
    years = model.labelled()
    left = Solver(model.options, years.year_of_column).presolve(years.program).program
    program, hours = Proposer(left, model.options).for_blocks()
    threads, marks = model.options.threads, []
    with ThreadTeam(threads) as team, TimedTeam(threads) as of_blocks:
        hosts = CountingProcess(of_blocks)
        form = BarrierForm(program, team, hours, hosts)
        system, run = (
            cache(partial(NewtonSystem, form)),
            BarrierSettings(iterations=count + 1),
        )
        for _ in iterates(form, system, run, None):
            now = time.perf_counter() - hosts.seconds
            marks.append((now, of_blocks.seconds, hosts.rounds, hosts.megabytes))
    # The first iteration also gets the memory from the system.
    seconds, in_blocks, rounds, megabytes = (
        (last - first) / count for first, last in zip(marks[1], marks[-1], strict=True)
    )
    return {
        "Blocks": len(form.hourly.spans),
        "Seconds": seconds,
        "Per cent outside the blocks": 100 * (1 - in_blocks / seconds),
        "Rounds": rounds,
        "MB exchanged": megabytes,
    }


if __name__ == "__main__":
    warm_up()
    print(json.dumps(figures(Path(sys.argv[1]), int(sys.argv[2]))))
