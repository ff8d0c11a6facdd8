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
from ..machine import available_gigabytes, return_free_memory
from .by_linopy import solve_by_linopy
from .check import AIM, TOLERANCE, measure, proves_infeasible, proves_unbounded
from .fixing import PartlyFixed
from .highs import solve_with_highs, takes_as_it_is
from .options import OWN_SOLVERS, SolverOptions
from .presolve import Presolved, Shortcuts
from .program import Program, Solution
from .scaling import by_coefficients
from .ties import TieBreak
from .violations import with_violations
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
        solution = _by_barrier(scaled, options, run, shortcuts=shortcuts)
        if solution.solved and ties is not None:
            among_optima = partial(ties.among_optima, scaled, solution.primal)
            second_run = replace(run, cost_unit=1, needs_proof=False)
            solution = ties.applied(
                solution,
                lambda: _by_barrier(among_optima(), options, second_run),
                partial(_passes, scaled),
            )
        successor = _INTERIOR
    elif options.name not in OWN_SOLVERS:
        solution = solve_by_linopy(scaled, options.name, options.foreign)
        solution, successor = _checked(scaled, solution, options), _INTERIOR
    else:
        if options.name == "barrier":
            logger.info("zen_storage: the model has integers, so HiGHS solves it.")
        if takes_as_it_is(program):
            solution = scaling.of(solve_with_highs(program, options.highs))
        else:
            solution = solve_with_highs(scaled, options.highs)
        solution, successor = _checked(scaled, solution, options), {}
    if solution.status == _UNDECIDED:
        solution = _fall_back(scaled, solution.solver, successor, options, deadline)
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
    deadline = time.monotonic() + options.time_limit
    fixed = PartlyFixed(program)
    scaling = by_coefficients(fixed.program)
    scaled = scaling.apply(fixed.program)
    del program, fixed.program

    def whole(solution: Solution) -> Solution:
        return fixed.whole(scaling.undo(solution))

    run = _run(options, deadline, scaling.cost_unit)
    run = replace(run, aim=aim, stops_early=accepts is not None)
    accepts_scaled = (lambda own: accepts(whole(own))) if accepts else None
    solution = _by_barrier(scaled, options, run, accepts_scaled)
    if solution.status == _UNDECIDED:
        solution = _fall_back(scaled, "barrier", _INTERIOR, options, deadline)
    return whole(solution)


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
    solution = solve_with_highs(program, method | options.highs | left)
    return _checked(program, solution, options)


def _barrier() -> Any:
    """Import the barrier. A run with another solver should not wait for Numba."""
    return importlib.import_module(".barrier.method", __package__)


def _run(options: SolverOptions, deadline: float, cost_unit: float) -> Any:
    return _barrier().Run(
        threads=options.threads,
        deadline=deadline,
        iterations=options.barrier["max_iter"],
        verbose=options.barrier["verbose"],
        needs_proof=options.needs_proof,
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

    def restored(self, candidate: Solution) -> Solution:
        """Return the whole program's solution, given one of `presolved`."""
        return self._presolve.restore(candidate) if self._presolve else candidate

    def with_zeros(self, candidate: Solution, earlier: Floats) -> tuple[Solution, bool]:
        """Return the candidate with unused columns at 0, and whether all settled."""
        primal, is_settled = onto_bounds(self.presolved, candidate.primal, earlier)
        return replace(candidate, primal=primal), is_settled


def _by_barrier(
    program: Program,
    options: SolverOptions,
    run: Any,
    accepts: Callable[[Solution], bool] | None = None,
    shortcuts: Shortcuts | None = None,
) -> Solution:
    """Return the barrier's first candidate that is proven, by default by the check."""
    reduced = _Reduced(program, options, shortcuts)
    return_free_memory()
    accepts = accepts or partial(_passes, program, needs_proof=run.needs_proof)
    certificate = cache(lambda: _least_violation(program, options, run))
    unsettled, with_traces = list[Solution](), list[Solution]()
    with closing(_barrier().candidates(reduced.presolved, run)) as candidates:
        for candidate, earlier, is_projected in candidates:
            if candidate.status == "infeasible":
                if proves_infeasible(
                    program, (solution := reduced.restored(candidate)).dual
                ):
                    return solution
                if proof := certificate():
                    return proof
            elif candidate.status == "unbounded":
                if proves_unbounded(
                    program, (solution := reduced.restored(candidate)).primal
                ):
                    feasible = _by_barrier(_free_of_cost(program), options, run)
                    return solution if feasible.solved else feasible
            elif run.aim > AIM:
                return reduced.restored(candidate)
            else:
                with_traces = with_traces if is_projected else [candidate]
                candidate, is_settled = reduced.with_zeros(candidate, earlier)
                # With hours, the last traces take a fifth more iterations to go.
                if not (is_settled or is_projected) and program.hours is None:
                    unsettled.append(candidate)
                elif accepts(solution := reduced.restored(candidate)):
                    return solution
    for solution in map(reduced.restored, [*reversed(unsettled), *with_traces]):
        if accepts(solution):
            return solution
    if time.monotonic() > run.deadline:
        return Solution("time_limit", "barrier")
    return certificate() or Solution(_UNDECIDED, "barrier")


def _free_of_cost(program: Program) -> Program:
    return replace(program, cost=0 * program.cost, offset=0)


def _least_violation(
    program: Program, options: SolverOptions, run: Any
) -> Solution | None:
    """Return a proof of infeasibility, if there is one.

    Iterates that run off may lose their digits before they prove it. The program of
    least violation has an optimum, and its duals are such a proof.
    """
    logger.info("Looking for constraints that contradict each other.")
    reduced = _Reduced(_free_of_cost(program), options)
    elastic = with_violations(reduced.presolved)
    run = replace(run, cost_unit=1, aim=AIM)
    with closing(_barrier().candidates(elastic, run)) as candidates:
        for candidate, *_ in candidates:
            own = candidate.primal[: len(reduced.presolved.cost)]
            solution = reduced.restored(
                replace(candidate, status="infeasible", primal=own, is_ray=True)
            )
            if proves_infeasible(program, solution.dual):
                return solution
            if candidate.solved and elastic.objective(candidate.primal) < AIM:
                break
    return None


def _checked(program: Program, solution: Solution, options: SolverOptions) -> Solution:
    if not solution.solved or _passes(program, solution):
        return solution
    loosened = [
        key
        for key, value in options.highs.items()
        if key.endswith("_tolerance") and value >= TOLERANCE
    ]
    if not loosened:
        return Solution(_UNDECIDED, solution.solver)
    logger.warning(
        f"zen_storage: this answer fails the check, and is kept because solver_options "
        f"sets {' and '.join(loosened)}."
    )
    return replace(solution, status="suboptimal")


def _passes(program: Program, solution: Solution, needs_proof: bool = True) -> bool:
    if program.is_integer:
        # An integer optimum has no prices to prove it with.
        errors = measure(program, solution.primal, np.zeros(len(program.row_lower)))
        errors = replace(errors, dual=0, gap=0)
    else:
        errors = measure(program, solution.primal, solution.dual)
    if not needs_proof:
        errors = replace(errors, gap=0)
    verdict = "passed" if errors.acceptable else "failed"
    logger.info(f"The answer of {solution.solver} {verdict} the check: {errors}.")
    return errors.acceptable
