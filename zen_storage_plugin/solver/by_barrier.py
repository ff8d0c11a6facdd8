"""Run the barrier until one of its candidates is proven."""

import importlib
import logging
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import cache, partial
from typing import Any

from ..arrays import Floats
from ..machine import return_free_memory
from .certificates import free_of_cost, with_violations
from .check import AIM, passes, proves_infeasible, proves_unbounded
from .options import SolverOptions
from .presolve import Presolved, Shortcuts
from .program import UNDECIDED, Program, Solution
from .zeros import onto_bounds

logger = logging.getLogger(__name__)


def _barrier() -> Any:
    """Import the barrier. A run with another solver should not wait for Numba."""
    return importlib.import_module(".barrier.method", __package__)


def barrier_run(options: SolverOptions, cost_unit: float) -> Any:
    """Return the barrier's settings, given options that have begun."""
    return _barrier().Run(
        threads=options.threads,
        deadline=options.deadline,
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
        if whole.hours is None and options.presolves:
            self._presolve = Presolved(whole, shortcuts)
            self.presolved = self._presolve.program

    def restored(self, candidate: Solution) -> Solution:
        """Return the whole program's solution, given one of `presolved`."""
        return self._presolve.restore(candidate) if self._presolve else candidate

    def with_zeros(self, candidate: Solution, earlier: Floats) -> tuple[Solution, bool]:
        """Return the candidate with unused columns at 0, and whether all settled."""
        primal, is_settled = onto_bounds(self.presolved, candidate.primal, earlier)
        return replace(candidate, primal=primal), is_settled


def by_barrier(
    program: Program,
    options: SolverOptions,
    run: Any,
    accepts: Callable[[Solution], bool] | None = None,
    shortcuts: Shortcuts | None = None,
) -> Solution:
    """Return the barrier's first candidate that is proven, by default by the check."""
    reduced = _Reduced(program, options, shortcuts)
    return_free_memory()
    accepts = accepts or partial(passes, program, needs_proof=run.needs_proof)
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
                    feasible = by_barrier(free_of_cost(program), options, run)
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
    return certificate() or Solution(UNDECIDED, "barrier")


def _least_violation(
    program: Program, options: SolverOptions, run: Any
) -> Solution | None:
    """Return a proof of infeasibility, if there is one.

    Iterates that run off may lose their digits before they prove it. The program of
    least violation has an optimum, and its duals are such a proof.
    """
    logger.info("Looking for constraints that contradict each other.")
    reduced = _Reduced(free_of_cost(program), options)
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
