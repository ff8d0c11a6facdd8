"""Solve a program, and return only what passes the check."""

import importlib
import logging
import time
from contextlib import closing
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from .by_linopy import solve_by_linopy
from .check import AIM, TOLERANCE, measure, proves_infeasible, proves_unbounded
from .fixing import PartlyFixed
from .highs import Presolved, solve_with_highs, takes_as_it_is
from .options import OWN_SOLVERS, SolverOptions
from .program import Program, Solution
from .reshape import name_repeated_sums, with_violations
from .scaling import by_coefficients
from .ties import TieBreak
from .zeros import onto_bounds

logger = logging.getLogger(__name__)

_UNDECIDED = "unknown"
_INTERIOR = {"solver": "ipm"}


def solve(
    program: Program, options: SolverOptions, ties: TieBreak | None = None
) -> Solution:
    if options.retired:
        logger.warning(
            "zen_storage: piqp is now another name for barrier, to which these "
            f"solver_options do not apply: {', '.join(options.retired)}."
        )
    deadline = time.monotonic() + options.time_limit
    scaling = by_coefficients(program)
    scaled = scaling.apply(program)
    if options.name == "barrier" and not program.is_integer:
        found = _by_barrier(scaled, options, deadline, scaling.cost_unit)
        if found.solved and ties is not None and found.primal[ties.smallest].any():
            found = _break_ties(scaled, found, ties, options, deadline)
        successor = _INTERIOR
    elif options.name not in OWN_SOLVERS:
        found = solve_by_linopy(scaled, options.name, options.foreign)
        found, successor = _checked(scaled, found, options), _INTERIOR
    else:
        if options.name == "barrier":
            logger.info("zen_storage: the model has integers, so HiGHS solves it.")
        if takes_as_it_is(program):
            found = scaling.of(solve_with_highs(program, options.highs))
        else:
            found = solve_with_highs(scaled, options.highs)
        found, successor = _checked(scaled, found, options), {}
    if found.status == _UNDECIDED:
        found = _fall_back(scaled, found.solver, successor, options, deadline)
    return scaling.undo(found)


def solve_presolved(program: Program, options: SolverOptions, aim: float) -> Solution:
    """For a caller that has presolved the program, and checks the answer itself."""
    if options.name != "barrier" or program.is_integer:
        return solve(program, options)
    deadline = time.monotonic() + options.time_limit
    fixed = PartlyFixed(program)
    scaling = by_coefficients(fixed.program)
    scaled = scaling.apply(fixed.program)
    del program, fixed.program
    run = replace(_run(options, deadline, scaling.cost_unit), aim=aim)
    with closing(_barrier().claims(scaled, run)) as claims:
        certificate = cache(lambda: _least_violation(scaled, options, run))
        verdicts = (
            certificate() if claim.status == "infeasible" else claim
            for claim, _ in claims
        )
        found = next(filter(None, verdicts), None)
    if found is None and time.monotonic() > deadline:
        return Solution("time_limit", "barrier")
    found = found or _fall_back(scaled, "barrier", _INTERIOR, options, deadline)
    return fixed.whole(scaling.undo(found))


def _fall_back(
    program: Program,
    failed: str,
    method: dict[str, str],
    options: SolverOptions,
    deadline: float,
) -> Solution:
    logger.warning(
        f"zen_storage: {failed} gave no answer that passes the check; "
        "falling back to HiGHS on the scaled model."
    )
    left = {"time_limit": max(deadline - time.monotonic(), 0)}
    found = solve_with_highs(program, method | options.highs | left)
    return _checked(program, found, options)


def _barrier() -> Any:
    """Imported late: loading the compiled code takes a second, which HiGHS can use."""
    return importlib.import_module(".barrier.method", __package__)


def _run(options: SolverOptions, deadline: float, cost_unit: float) -> Any:
    return _barrier().Run(
        threads=options.threads,
        deadline=deadline,
        iterations=options.barrier["max_iter"],
        verbose=options.barrier["verbose"],
        cost_unit=cost_unit,
    )


def _by_barrier(
    program: Program, options: SolverOptions, deadline: float, cost_unit: float
) -> Solution:
    presolved = Presolved(program, options.highs, lambda: _barrier().warm_up())
    rows, columns = presolved.program.matrix.shape
    reshaped = name_repeated_sums(presolved.program)
    run = _run(options, deadline, cost_unit)

    def restored(claim: Solution) -> Solution:
        primal, dual = presolved.restore(claim.primal[:columns], claim.dual[:rows])
        return replace(claim, primal=primal, dual=dual)

    kept, certificate = None, cache(lambda: _least_violation(program, options, run))
    with closing(_barrier().claims(reshaped, run)) as claims:
        for claim, earlier in claims:
            found = restored(claim)
            if found.status == "infeasible":
                if proves_infeasible(program, found.dual):
                    return found
                if proof := certificate():
                    return proof
            if found.status == "unbounded" and proves_unbounded(program, found.primal):
                free_of_cost = replace(program, cost=0 * program.cost, offset=0)
                feasible = _by_barrier(free_of_cost, options, deadline, 1)
                return found if feasible.solved else feasible
            if found.solved:
                earlier = restored(replace(claim, primal=earlier)).primal
                primal, is_settled = onto_bounds(program, found.primal, earlier)
                if _passes(program, found := replace(found, primal=primal)):
                    kept = found
                    if is_settled:
                        break
    if kept is None and time.monotonic() > deadline:
        return Solution("time_limit", "barrier")
    return kept or certificate() or Solution(_UNDECIDED, "barrier")


def _least_violation(
    program: Program, options: SolverOptions, run: Any
) -> Solution | None:
    """A proof of infeasibility, if there is one.

    Iterates that run off may lose their digits before they prove it. The program of
    least violation has an optimum, and its prices are such a proof.
    """
    logger.info("Looking for constraints that contradict each other.")
    presolved = Presolved(
        replace(program, cost=0 * program.cost, offset=0), options.highs
    )
    columns = len(presolved.program.cost)
    elastic = with_violations(presolved.program)
    with closing(_barrier().claims(elastic, replace(run, cost_unit=1))) as claims:
        for claim, _ in claims:
            primal, dual = presolved.restore(claim.primal[:columns], claim.dual)
            if proves_infeasible(program, dual):
                return Solution("infeasible", "barrier", primal, dual, is_ray=True)
            if claim.solved and elastic.objective(claim.primal) < AIM:
                break
    return None


def _break_ties(
    program: Program,
    found: Solution,
    ties: TieBreak,
    options: SolverOptions,
    deadline: float,
) -> Solution:
    logger.info("Reducing the capacities that cost nothing to what is used.")
    least = _by_barrier(ties.among_optima(program, found.primal), options, deadline, 1)
    if least.solved:
        primal = found.primal.copy()
        primal[ties.movable] = least.primal
        if _passes(program, reduced := replace(found, primal=primal)):
            return reduced
    logger.warning(
        "zen_storage: the answer is optimal, but capacities that cost nothing may be "
        "larger than they are used. Give them a small cost."
    )
    return found


def _checked(program: Program, found: Solution, options: SolverOptions) -> Solution:
    if not found.solved or _passes(program, found):
        return found
    loosened = [
        key
        for key, value in options.highs.items()
        if key.endswith("_tolerance") and value >= TOLERANCE
    ]
    if not loosened:
        return Solution(_UNDECIDED, found.solver)
    logger.warning(
        f"zen_storage: this answer fails the check, and is kept because solver_options "
        f"sets {' and '.join(loosened)}."
    )
    return replace(found, status="suboptimal")


def _passes(program: Program, found: Solution) -> bool:
    if program.is_integer:
        # An integer optimum has no prices to prove it with.
        errors = measure(program, found.primal, np.zeros(len(program.row_lower)))
        errors = replace(errors, dual=0, gap=0)
    else:
        errors = measure(program, found.primal, found.dual)
    verdict = "passed" if errors.acceptable else "failed"
    logger.info(f"The answer of {found.solver} {verdict} the check: {errors}.")
    return errors.acceptable
