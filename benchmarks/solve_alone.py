"""The solve against HiPO's, and the factorisation against a dense matrix product."""

import time

import numpy as np
from common import arguments, header, row, system
from programs import program_of

from zen_storage_plugin.machine import available_cores
from zen_storage_plugin.solver.barrier.form import Form
from zen_storage_plugin.solver.barrier.method import warm_up
from zen_storage_plugin.solver.barrier.newton import NewtonSystem
from zen_storage_plugin.solver.barrier.team import Team
from zen_storage_plugin.solver.highs import solve_with_highs
from zen_storage_plugin.solver.options import SolverOptions
from zen_storage_plugin.solver.presolve import Presolved
from zen_storage_plugin.solver.reshape import name_repeated_sums
from zen_storage_plugin.solver.scaling import by_coefficients
from zen_storage_plugin.solver.solve import solve

TARGET = 8


def timed(action, *arguments):
    start = time.perf_counter()
    result = action(*arguments)
    return time.perf_counter() - start, result


def fastest_of_five(action, *arguments):
    return min(timed(action, *arguments)[0] for _ in range(5))


def against_hipo(program, steps):
    ours, solution = timed(solve, program, SolverOptions())
    hipo = {"solver": "hipo", "run_crossover": "off", "threads": available_cores()}
    hipo["time_limit"] = 1.05 * TARGET * ours
    theirs, other = timed(solve_with_highs, program, hipo)
    times = f"{ours:.1f}", f"{theirs:.1f}", f"{theirs / ours:.1f}"
    row(steps, solution.solver, other.status, *times)


def rates(program):
    cores, size = available_cores(), 2000
    with Team(cores) as team:
        form = Form(
            name_repeated_sums(
                Presolved(by_coefficients(program).apply(program)).program
            ),
            team,
        )
        factor = NewtonSystem(form).factor
        spent = fastest_of_five(factor.factorise, np.where(form.is_column, -1.0, 1.0))
        squares = [(np.ones((size, size)), np.ones((size, size))) for _ in range(cores)]
        dense = 2 * cores * size**3 / fastest_of_five(team.each, np.matmul, squares)
    own = factor.operations / spent
    header("Operations", "Seconds", "GFlop/s", "Dense GFlop/s", "Share")
    speeds = f"{own / 1e9:.0f}", f"{dense / 1e9:.0f}", f"{own / dense:.2f}"
    row(f"{factor.operations:.1e}", f"{spent:.2f}", *speeds)


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--steps", nargs="*", type=int, default=[24, 96])
    options = parser.parse_args()

    def paper(steps):
        return program_of(options, system(options, f"paper:steps={steps}"))

    warm_up()
    rates(paper(384))
    header("Steps", "Answered by", "HiPO ended", "Seconds", "HiPO s", "Times faster")
    for steps in options.steps:
        against_hipo(paper(steps), steps)
