"""Solve a program, and return only what passes the check."""

import importlib
import logging
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from ..arrays import Floats
from ..machine import available_gigabytes
from .by_linopy import solve_by_linopy
from .check import AIM, TOLERANCE, measure, proves_infeasible, proves_unbounded
from .fixing import PartlyFixed
from .highs import solve_with_highs, takes_as_it_is
from .options import OWN_SOLVERS, SolverOptions
from .presolve import Presolved, Shortcuts
from .program import Program, Solution
from .reshape import name_repeated_sums, with_violations
from .scaling import by_coefficients
from .ties import NOT_REDUCED, REDUCING, TieBreak
from .zeros import onto_bounds

logger = logging.getLogger(__name__)

_UNDECIDED = "unknown"
_INTERIOR = {"solver": "ipm"}
_BYTES_FOR_HIGHS = 1000  # for each entry of an hourly program, with its factorisation


def solve(
    program: Program,
    options: SolverOptions,
    ties: TieBreak | None = None,
    shortcuts: Shortcuts | None = None,
) -> Solution:
    """Solve with the solver that `options` name, and check the answer on `program`."""
    if options.retired:
        logger.warning(
            "zen_storage: piqp is now another name for barrier, to which these "
            f"solver_options do not apply: {', '.join(options.retired)}."
        )
    deadline = time.monotonic() + options.time_limit
    scaling = by_coefficients(program)
    scaled = scaling.apply(program)
    if options.name == "barrier" and not program.is_integer:
        run = _run(options, deadline, scaling.cost_unit)
        found = _by_barrier(scaled, options, run, shortcuts=shortcuts)
        if found.solved and ties is not None and found.primal[ties.smallest].any():
            found = _break_ties(scaled, found, ties, options, run)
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


def solve_presolved(
    program: Program,
    options: SolverOptions,
    aim: float,
    accepts: Callable[[Solution], bool] = lambda _: True,
) -> Solution:
    """Solve a program that the caller has presolved, and whose answers it checks.

    The barrier goes on until the caller `accepts` one. Any other answer is returned
    without asking.
    """
    if options.name != "barrier" or program.is_integer:
        return solve(program, options)
    deadline = time.monotonic() + options.time_limit
    fixed = PartlyFixed(program)
    scaling = by_coefficients(fixed.program)
    scaled = scaling.apply(fixed.program)
    del program, fixed.program

    def whole(found: Solution) -> Solution:
        return fixed.whole(scaling.undo(found))

    run = replace(_run(options, deadline, scaling.cost_unit), aim=aim)
    found = _by_barrier(scaled, options, run, lambda own: accepts(whole(own)))
    if found.status == _UNDECIDED:
        found = _fall_back(scaled, "barrier", _INTERIOR, options, deadline)
    return whole(found)


def _fall_back(
    program: Program,
    failed: str,
    method: dict[str, str],
    options: SolverOptions,
    deadline: float,
) -> Solution:
    if (
        program.hours
        and _BYTES_FOR_HIGHS * program.matrix.nnz > 1e9 * available_gigabytes()
    ):
        logger.warning(
            f"zen_storage: {failed} gave no answer that passes the check, and HiGHS "
            "would not fit in memory."
        )
        return Solution(_UNDECIDED, failed)
    logger.warning(
        f"zen_storage: {failed} gave no answer that passes the check; "
        "falling back to HiGHS on the scaled model."
    )
    left = {"time_limit": max(deadline - time.monotonic(), 0)}
    found = solve_with_highs(program, method | options.highs | left)
    return _checked(program, found, options)


def _barrier() -> Any:
    """Imported late, so that a run with another solver does not wait for Numba."""
    return importlib.import_module(".barrier.method", __package__)


def _run(options: SolverOptions, deadline: float, cost_unit: float) -> Any:
    return _barrier().Run(
        threads=options.threads,
        deadline=deadline,
        iterations=options.barrier["max_iter"],
        verbose=options.barrier["verbose"],
        cost_unit=cost_unit,
        checkpoints=options.checkpoints,
    )


class _Reduced:
    """A program as the barrier gets it, and the way back from the barrier's answers."""

    def __init__(
        self, whole: Program, options: SolverOptions, shortcuts: Shortcuts | None = None
    ) -> None:
        self.presolved, self._presolve = whole, None
        # A program with hours has been presolved, and must keep its pattern.
        if whole.hours is None and options.highs.get("presolve") != "off":
            self._presolve = Presolved(whole, shortcuts)
            self.presolved = self._presolve.program

    def reshaped(self) -> Program:
        if self.presolved.hours is not None:
            return self.presolved
        return name_repeated_sums(self.presolved)

    def restored(self, claim: Solution) -> Solution:
        """The claim may be of a program with further rows and columns at the end."""
        rows, columns = self.presolved.matrix.shape
        claim = replace(claim, primal=claim.primal[:columns], dual=claim.dual[:rows])
        return self._presolve.restore(claim) if self._presolve else claim

    def with_zeros(self, claim: Solution, earlier: Floats) -> tuple[Solution, bool]:
        """Return the claim with unused columns at 0, and whether all have settled."""
        own = slice(len(self.presolved.cost))
        primal, is_settled = onto_bounds(
            self.presolved, claim.primal[own], earlier[own]
        )
        return replace(claim, primal=primal), is_settled


def _by_barrier(
    program: Program,
    options: SolverOptions,
    run: Any,
    accepts: Callable[[Solution], bool] | None = None,
    shortcuts: Shortcuts | None = None,
) -> Solution:
    """Go through the barrier's claims until one is proven, by default by the check."""
    reduced = _Reduced(program, options, shortcuts)
    accepts = accepts or partial(_passes, program)
    certificate = cache(lambda: _least_violation(program, options, run))
    unsettled, with_traces = list[Solution](), list[Solution]()
    with closing(_barrier().claims(reduced.reshaped(), run)) as claims:
        for claim, earlier in claims:
            if claim.status == "infeasible":
                if proves_infeasible(program, (found := reduced.restored(claim)).dual):
                    return found
                if proof := certificate():
                    return proof
            elif claim.status == "unbounded":
                if proves_unbounded(program, (found := reduced.restored(claim)).primal):
                    feasible = _by_barrier(_free_of_cost(program), options, run)
                    return found if feasible.solved else feasible
            elif run.aim > AIM:
                return reduced.restored(claim)
            else:
                with_traces = [claim]
                claim, is_settled = reduced.with_zeros(claim, earlier)
                # With hours, the last traces take a fifth more iterations to go.
                if not is_settled and program.hours is None:
                    unsettled.append(claim)
                elif accepts(found := reduced.restored(claim)):
                    return found
    for found in map(reduced.restored, [*reversed(unsettled), *with_traces]):
        if accepts(found):
            return found
    if time.monotonic() > run.deadline:
        return Solution("time_limit", "barrier")
    return certificate() or Solution(_UNDECIDED, "barrier")


def _free_of_cost(program: Program) -> Program:
    return replace(program, cost=0 * program.cost, offset=0)


def _least_violation(
    program: Program, options: SolverOptions, run: Any
) -> Solution | None:
    """A proof of infeasibility, if there is one.

    Iterates that run off may lose their digits before they prove it. The program of
    least violation has an optimum, and its prices are such a proof.
    """
    logger.info("Looking for constraints that contradict each other.")
    reduced = _Reduced(_free_of_cost(program), options)
    elastic = with_violations(reduced.presolved)
    run = replace(run, cost_unit=1, aim=AIM)
    with closing(_barrier().claims(elastic, run)) as claims:
        for claim, _ in claims:
            found = reduced.restored(replace(claim, status="infeasible", is_ray=True))
            if proves_infeasible(program, found.dual):
                return found
            if claim.solved and elastic.objective(claim.primal) < AIM:
                break
    return None


def _break_ties(
    program: Program, found: Solution, ties: TieBreak, options: SolverOptions, run: Any
) -> Solution:
    logger.info(REDUCING)
    among_optima = ties.among_optima(program, found.primal)
    least = _by_barrier(among_optima, options, replace(run, cost_unit=1))
    if least.solved:
        primal = found.primal.copy()
        primal[ties.movable] = least.primal
        if _passes(program, reduced := replace(found, primal=primal)):
            return reduced
    logger.warning(NOT_REDUCED)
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
