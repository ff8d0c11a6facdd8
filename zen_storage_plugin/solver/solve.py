"""Solve a program, and return only what passes the check."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..machine import available_gigabytes
from .by_barrier import barrier_run, by_barrier
from .by_linopy import solve_by_linopy
from .certificates import free_of_cost, of_rays, with_violations
from .check import TOLERANCE, passes, proves_infeasible, proves_unbounded
from .fixing import PartlyFixed
from .highs import solve_with_highs, takes_as_it_is
from .options import OWN_SOLVERS, SolverOptions
from .presolve import Shortcuts
from .program import UNDECIDED, Program, Solution
from .scaling import by_coefficients, without_huge_limits
from .ties import TieBreak

logger = logging.getLogger(__name__)

_BYTES_FOR_HIGHS = 1000  # for each entry of an hourly program, with its factorisation
_WITHOUT_OPTIMUM = ("infeasible", "unbounded", "infeasible_or_unbounded")


def solve(
    program: Program,
    options: SolverOptions,
    ties: TieBreak | None = None,
    shortcuts: Shortcuts | None = None,
) -> Solution:
    """Solve with the solver that `options` name, and check the answer on `program`."""
    options = options.begun()
    scaling = by_coefficients(program)
    scaled = scaling.apply(program)
    uses_barrier = options.name == "barrier" and not program.is_integer
    if uses_barrier:
        run = barrier_run(options, scaling.cost_unit)
        solution = by_barrier(scaled, options, run, shortcuts=shortcuts)
    elif options.name not in OWN_SOLVERS:
        solution = solve_by_linopy(scaled, options.name, options.foreign)
        solution = _checked(scaled, solution, options)
    else:
        if options.name == "barrier":
            logger.info("zen_storage: the model has integers, so HiGHS solves it.")
        if takes_as_it_is(program):
            solution = scaling.of(solve_with_highs(program, options.for_highs))
        else:
            solution = solve_with_highs(scaled, options.for_highs)
        solution = _checked(scaled, solution, options)
    if solution.status == UNDECIDED:
        solution = _fall_back(scaled, solution.solver, options)
    if solution.status == "optimal" and ties is not None:
        optimum = solution.primal

        def least(accepts: Callable[[Solution], bool]) -> Solution:
            among_optima = ties.among_optima(scaled, optimum)
            if uses_barrier:
                own = replace(run, cost_unit=1, needs_proof=False)
                if (found := by_barrier(among_optima, options, own, accepts)).solved:
                    return found
            return solve_with_highs(among_optima, options.for_highs)

        solution = ties.applied(solution, least, partial(passes, scaled))
    return scaling.undo(solution)


def solve_presolved(
    program: Program,
    options: SolverOptions,
    aim: float,
    accepts: Callable[[Solution], bool] | None = None,
) -> Solution:
    """Solve a program that the caller has presolved.

    The barrier goes on until the caller `accepts` an answer. Any other solver's answer
    is returned without asking. A caller that cannot judge one yet gets the barrier's
    finest that passes the check: the costs of a program's parts may cancel, while their
    errors add up.
    """
    if options.name != "barrier" or program.is_integer:
        return solve(program, options)
    options = options.begun()
    fixed = PartlyFixed(program)
    scaling = by_coefficients(fixed.program)
    scaled = scaling.apply(fixed.program)
    del program, fixed.program

    def whole(solution: Solution) -> Solution:
        return fixed.whole(scaling.undo(solution))

    run = barrier_run(options, scaling.cost_unit)
    run = replace(run, aim=aim, stops_early=accepts is not None)
    accepts_scaled = (lambda own: accepts(whole(own))) if accepts else None
    solution = by_barrier(scaled, options, run, accepts_scaled)
    if solution.status == UNDECIDED:
        solution = _fall_back(scaled, "barrier", options)
    return whole(solution)


def _fall_back(program: Program, failed: str, options: SolverOptions) -> Solution:
    """Return the first proven answer of HiGHS's interior-point and simplex methods."""
    if (
        program.hours
        and _BYTES_FOR_HIGHS * program.matrix.nnz > 1e9 * available_gigabytes()
    ):
        logger.warning(
            f"zen_storage: {failed} gave no answer that passes the check, and HiGHS "
            "would not fit in memory."
        )
        return Solution(UNDECIDED, failed)
    logger.warning(
        f"zen_storage: {failed} gave no answer that passes the check; "
        "falling back to HiGHS on the scaled model."
    )
    # A corner at a huge bound has lost its digits, and few optima need such a bound.
    if (relaxed := without_huge_limits(program)) is not None:
        solution = solve_with_highs(relaxed, options.for_highs)
        if solution.status == "optimal" and passes(program, solution):
            return solution
    methods = ["ipm", "simplex"]
    if "solver" in options.highs or program.is_integer:
        methods = [options.highs.get("solver", "choose")]
    for method in methods:
        own = replace(options, highs=options.highs | {"solver": method})
        solution = _checked(program, solve_with_highs(program, own.for_highs), options)
        if solution.status in _WITHOUT_OPTIMUM and not program.is_integer:
            solution = _certificate(program, own)
        if solution.status != UNDECIDED:
            break
    return solution


def _certificate(program: Program, options: SolverOptions) -> Solution:
    """Return a proof that there is no optimum, since HiGHS says so without one."""
    columns, rows = len(program.cost), len(program.row_lower)
    nearest = solve_with_highs(with_violations(program), options.for_highs)
    if nearest.solved and proves_infeasible(program, nearest.dual):
        point = nearest.primal[:columns]
        return Solution("infeasible", "highs", point, nearest.dual, is_ray=True)
    feasible = Solution("optimal", "highs", nearest.primal[:columns], np.zeros(rows))
    if nearest.solved and passes(free_of_cost(program), feasible):
        ray = solve_with_highs(of_rays(program), options.for_highs)
        if ray.solved and proves_unbounded(program, ray.primal):
            return Solution("unbounded", "highs", ray.primal, ray.dual, is_ray=True)
    return Solution(UNDECIDED, "highs")


def _checked(program: Program, solution: Solution, options: SolverOptions) -> Solution:
    if not solution.solved or passes(program, solution):
        return solution
    loosened = [
        key
        for key, value in options.highs.items()
        if key.endswith("_tolerance") and value >= TOLERANCE
    ]
    if not loosened:
        return Solution(UNDECIDED, solution.solver)
    logger.warning(
        f"zen_storage: this answer fails the check, and is kept because solver_options "
        f"sets {' and '.join(loosened)}."
    )
    return replace(solution, status="suboptimal")
