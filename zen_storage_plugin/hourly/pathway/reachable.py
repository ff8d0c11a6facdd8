"""Lower a year's capacities to what investments can reach exactly.

An interior point misses its rows by rounding. Where a technology grows as fast as its
diffusion limit allows, a capacity that is a trace too large would then be needed in all
later stages, and would make them infeasible.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...solver.backends.highs import solve_with_highs
from ...solver.check import AIM
from ...solver.program import Program, Solution
from ...solver.scaling import Scaling
from ..repeating import Repeating

# At this tolerance, HiGHS's presolve takes its own rounding for a contradiction.
_EXACT = {
    "primal_feasibility_tolerance": AIM / 10,
    "presolve": "off",
    "output_flag": False,
}
_MARGIN = 10 * AIM  # so that the later stages keep an interior


def rows_of_design(program: Repeating, is_design: np.ndarray) -> np.ndarray:
    """Mark the timeless rows that hold no column but the design's."""
    of_design = ~program.timed_row
    of_design[program.row[~is_design[program.column]]] = False
    return of_design


def within_reach(
    answer: Solution, program: Repeating, is_design: np.ndarray, units: Scaling
) -> Solution:
    """Return the answer with capacities that the rows of the design alone allow."""
    of_design = rows_of_design(program, is_design)
    is_capacity = np.zeros_like(is_design)
    is_capacity[program.column[program.timed_row[program.row]]] = True
    is_capacity &= is_design
    unit, wanted = units.column_unit[is_capacity], answer.primal[is_capacity]
    wanted = wanted.astype(float) / unit
    design = program.part(of_design, is_design).written_out()
    design = units.part(of_design, is_design).apply(design)

    # Each capacity, plus its shortfall, is at least what is wanted. That covers what
    # the earlier years need, whose rounding so cannot make this infeasible.
    lower = np.where(is_capacity[is_design], design.lower.clip(max=0), design.lower)
    count, zeros = len(wanted), np.zeros(len(wanted))
    capacities = sparse.eye_array(len(design.cost), format="csr")[
        is_capacity[is_design]
    ]
    blocks = [[design.matrix, None], [capacities, sparse.eye_array(count)]]
    least = solve_with_highs(
        Program(
            np.append(0 * design.cost, zeros + 1),
            sparse.block_array(blocks, format="csc"),
            np.append(design.row_lower, wanted),
            np.append(design.row_upper, zeros + np.inf),
            np.append(lower, zeros),
            np.append(design.upper, zeros + np.inf),
        ),
        _EXACT,
    )
    if not least.solved:
        return Solution(least.status, solver=least.solver)
    reached = wanted - least.primal[len(design.cost) :]
    reached = np.maximum(reached * (1 - _MARGIN) * unit, program.lower[is_capacity])
    primal = answer.primal.copy()
    primal[is_capacity] = reached
    return replace(answer, primal=primal)
