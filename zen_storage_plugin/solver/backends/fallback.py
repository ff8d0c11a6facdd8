"""Let HiGHS take over where a solver has given no answer that passes the check."""

import logging
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from ...common.status import Status
from ..check import checked, proves_infeasible, proves_unbounded
from ..options import SolverOptions
from ..program import Program, Solution
from ..scaling import without_huge_limits
from .certificates import elastic_program, of_rays, without_costs
from .highs import solve_with_highs

logger = logging.getLogger(__name__)

_WITHOUT_OPTIMUM = (Status.INFEASIBLE, Status.UNBOUNDED, Status.INFEASIBLE_OR_UNBOUNDED)


def with_fallback(
    chosen: Generator[Solution, None, None],
    options: SolverOptions,
    fallback: Callable[[str], Iterator[Solution]],
) -> Generator[Solution, None, None]:
    """Yield a solver's proposals until it gives up, and then those of the fallback."""
    with closing(chosen):
        for solution in chosen:
            is_spurious = solution.is_ray and options.has_optimum
            if solution.status == Status.UNKNOWN or is_spurious:
                break
            yield solution
    yield from fallback(solution.solver)


def fall_back(
    program: Program, failed: str, options: SolverOptions
) -> Iterator[Solution]:
    """Yield the proposals of HiGHS's interior-point and simplex methods, in turn."""
    logger.warning(
        f"zen_storage: {failed} gave no answer that passes the check; "
        "falling back to HiGHS on the scaled model."
    )
    # A corner at a huge bound has lost its digits, and few optima need such a bound.
    if (relaxed := without_huge_limits(program)) is not None:
        solution = solve_with_highs(relaxed, options.for_highs)
        if solution.status == Status.OPTIMAL:
            yield solution
    methods = ["ipm", "simplex"]
    if "solver" in options.highs or program.is_integer:
        methods = [options.highs.get("solver", "choose")]
    for method in methods:
        with_method = replace(options, highs=options.highs | {"solver": method})
        solution = solve_with_highs(program, with_method.for_highs)
        if solution.status in _WITHOUT_OPTIMUM and not program.is_integer:
            solution = _certificate(program, with_method)
        if solution.status != Status.UNKNOWN:
            yield from within_given_tolerances(program, solution, options)
    yield Solution(Status.UNKNOWN, "highs")


def within_given_tolerances(
    program: Program, solution: Solution, options: SolverOptions
) -> Iterator[Solution]:
    """Yield the solution; and again as suboptimal if the user loosened a tolerance."""
    yield solution
    if solution.solved and (loosened := options.loosened(program.is_integer)):
        logger.warning(
            "zen_storage: this answer fails the check, and is kept because "
            f"solver_options sets {' and '.join(loosened)}."
        )
        yield replace(solution, status=Status.SUBOPTIMAL)


def _certificate(program: Program, options: SolverOptions) -> Solution:
    """Return a proof that there is no optimum, since HiGHS says so without one."""
    columns, rows = len(program.cost), len(program.row_lower)
    nearest = solve_with_highs(elastic_program(program), options.for_highs)
    if nearest.solved and proves_infeasible(program, nearest.dual):
        point = nearest.primal[:columns]
        return Solution(Status.INFEASIBLE, "highs", point, nearest.dual, is_ray=True)
    feasible = Solution(
        Status.OPTIMAL, "highs", nearest.primal[:columns], np.zeros(rows)
    )
    if nearest.solved and checked(without_costs(program), feasible):
        ray = solve_with_highs(of_rays(program), options.for_highs)
        if ray.solved and proves_unbounded(program, ray.primal):
            return Solution(
                Status.UNBOUNDED, "highs", ray.primal, ray.dual, is_ray=True
            )
    return Solution(Status.UNKNOWN, "highs")
