"""The solve against HiPO's, and the factorisation against a dense matrix product."""

import time

import numpy as np
from common import arguments, header, row, system, with_systems
from programs import program_of

from zen_storage_plugin.common.machine import available_cores
from zen_storage_plugin.solver.backends.highs import solve_with_highs
from zen_storage_plugin.solver.barrier.form import BarrierForm
from zen_storage_plugin.solver.barrier.kernels.team import ThreadTeam
from zen_storage_plugin.solver.barrier.newton import NewtonSystem
from zen_storage_plugin.solver.barrier.warming import warm_up
from zen_storage_plugin.solver.barrier.workspace import DIAGONAL
from zen_storage_plugin.solver.options import SolverOptions
from zen_storage_plugin.solver.presolve import Presolved
from zen_storage_plugin.solver.scaling import by_coefficients
from zen_storage_plugin.solver.solve import solve

TARGET = 20
"""HiPO is stopped once it has taken a little over so many times our time."""


def timed(action, *arguments):
    start = time.perf_counter()
    result = action(*arguments)
    return time.perf_counter() - start, result


def fastest_of_five(action, *arguments):
    return min(timed(action, *arguments)[0] for _ in range(5))


def against_hipo(name, program, redundant):
    ours, solution = timed(solve, program, SolverOptions(), None, redundant)
    hipo = {"solver": "hipo", "run_crossover": "off", "threads": available_cores()}
    hipo["time_limit"] = 1.05 * TARGET * ours
    theirs, other = timed(solve_with_highs, program, hipo)
    times = f"{ours:.1f}", f"{theirs:.1f}", f"{theirs / ours:.1f}"
    row(name, solution.solver, other.status, *times)


def rates(program, redundant):
    cores, size = available_cores(), 2000
    with ThreadTeam(cores) as team:
        scaled = by_coefficients(program).apply(program)
        form = BarrierForm(Presolved(scaled, redundant).program, team)
        factor = NewtonSystem(form).factor
        is_column = np.arange(form.timeless.nodes) < form.timeless.columns
        form.timeless.whole[DIAGONAL][:] = np.where(is_column, -1.0, 1.0)
        spent = fastest_of_five(factor.factorise, DIAGONAL)
        squares = [(np.ones((size, size)), np.ones((size, size))) for _ in range(cores)]
        dense = 2 * cores * size**3 / fastest_of_five(team.each, np.matmul, squares)
    own = factor.operations / spent
    header("Operations", "Seconds", "GFlop/s", "Dense GFlop/s", "Share")
    speeds = f"{own / 1e9:.0f}", f"{dense / 1e9:.0f}", f"{own / dense:.2f}"
    row(f"{factor.operations:.1e}", f"{spent:.2f}", *speeds)


if __name__ == "__main__":
    parser = with_systems(arguments(__doc__), ["paper:steps=24", "paper:steps=96"])
    parser.add_argument("--rates", action="store_true", help="time the factorisation")
    options = parser.parse_args()
    warm_up()
    if options.rates:
        rates(*program_of(options, system(options, "paper:steps=384")))
    header("System", "Answered by", "HiPO ended", "Seconds", "HiPO s", "Times faster")
    for name in options.systems:
        against_hipo(name, *program_of(options, system(options, name)))
