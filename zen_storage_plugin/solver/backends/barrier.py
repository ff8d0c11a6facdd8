"""Turn the barrier's candidates into proposals for the whole program."""

import importlib
import logging
import time
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from functools import cache, partial
from typing import Any

from ...common.machine import return_free_memory
from ...common.status import Status
from ..check import AIM, checked, proves_infeasible, proves_unbounded
from ..driver import first_accepted, unchecked
from ..hours import Hours
from ..options import SolverOptions
from ..presolve import Presolved, RedundantLimits
from ..presolve.with_hours import PresolvedBesideHours
from ..program import Program, Solution
from .certificates import (
    elastic_hours,
    elastic_program,
    hours_without_costs,
    without_costs,
)

logger = logging.getLogger(__name__)


def _barrier() -> Any:
    """Import the barrier. A run with another solver should not wait for Numba."""
    return importlib.import_module("..barrier.method", __package__)


def _settings(options: SolverOptions, cost_unit: float) -> Any:
    """Return the barrier's settings, given options that have begun."""
    return _barrier().BarrierSettings(
        threads=options.threads,
        deadline=options.deadline,
        iterations=options.barrier["max_iter"],
        verbose=options.barrier["verbose"],
        aim=options.aim,
        stops_early=options.stops_early,
        needs_proof=options.needs_proof,
        cost_unit=cost_unit,
        checkpoints=options.checkpoints,
        scheduler=options.scheduler,
        keep=options.keep,
        worker_threads=options.highs.get("threads"),
    )


class _Reduced:
    """A program as the barrier gets it, and the way back from the barrier's answers."""

    def __init__(
        self,
        whole: Program,
        hours: Hours | None,
        options: SolverOptions,
        redundant: RedundantLimits | None = None,
    ) -> None:
        self._presolve: Presolved | PresolvedBesideHours | None = None
        self._whole, self.hours = whole, hours
        # Hours have been presolved, and must keep their pattern.
        if options.presolves and hours is None:
            self._presolve = Presolved(whole, redundant)
        elif options.presolves and hours and hours.beside_steps:
            self._presolve = PresolvedBesideHours(whole, hours)
            self.hours = self._presolve.hours
        self.presolved = self._presolve.program if self._presolve else whole

    def restored(self, candidate: Solution) -> Solution:
        """Return the whole program's solution, given one of `presolved`."""
        return self._presolve.restore(candidate) if self._presolve else candidate

    def is_proven(self, ray: Solution, in_blocks: bool) -> bool:
        """Return whether a restored ray rules out an optimum.

        Only the blocks hold all of a program with hours, so then their verdict counts.
        """
        if self.hours:
            return in_blocks
        if ray.status == Status.INFEASIBLE:
            return proves_infeasible(self._whole, ray.dual)
        return proves_unbounded(self._whole, ray.primal)


def by_barrier(
    program: Program,
    options: SolverOptions,
    cost_unit: float = 1,
    redundant: RedundantLimits | None = None,
    hours: Hours | None = None,
) -> Generator[Solution, None, None]:
    """Yield unchecked optima, and last a proven ray or the reason for giving up.

    With `hours`, the `program` is the timeless part.
    """
    reduced = _Reduced(program, hours, options, redundant)
    run = _settings(options, cost_unit)
    return_free_memory()
    certificate = cache(lambda: _least_violation(program, hours, options))
    with closing(_barrier().candidates(reduced.presolved, run, reduced.hours)) as found:
        for candidate in found:
            solution = reduced.restored(candidate.solution)
            is_proof = solution.is_ray and reduced.is_proven(
                solution, candidate.is_proof
            )
            del candidate
            if not solution.is_ray:
                yield solution
            elif solution.status == Status.INFEASIBLE:
                if verdict := solution if is_proof else certificate():
                    yield verdict
                    return
            elif is_proof:
                # A program that has a profitable ray may have no point to start from.
                feasible = _feasible_point(program, hours, options)
                yield solution if feasible.solved else feasible
                return
    if time.monotonic() > run.deadline:
        yield Solution(Status.TIME_LIMIT, "barrier")
    else:
        yield certificate() or Solution(Status.UNKNOWN, "barrier")


def _feasible_point(
    program: Program, hours: Hours | None, options: SolverOptions
) -> Solution:
    costless, hours = without_costs(program), hours and hours_without_costs(hours)
    proposals = by_barrier(costless, replace(options, aim=AIM), hours=hours)
    # The barrier proposes nothing that misses a row by more than the tolerance.
    return first_accepted(proposals, unchecked if hours else partial(checked, costless))


def _least_violation(
    program: Program, hours: Hours | None, options: SolverOptions
) -> Solution | None:
    """Return a proof of infeasibility, if there is one.

    Iterates that run off may lose their digits before they prove it. The program of
    least violation has an optimum, and its duals are such a proof.
    """
    logger.info("Looking for constraints that contradict each other.")
    reduced = _Reduced(without_costs(program), hours, options)
    elastic = elastic_program(reduced.presolved)
    of_hours = reduced.hours and elastic_hours(reduced.hours)
    run = replace(_settings(replace(options, aim=AIM), cost_unit=1), is_elastic=True)
    with closing(_barrier().candidates(elastic, run, of_hours)) as candidates:
        for found, violation, is_proof in candidates:
            ray = replace(
                found,
                status=Status.INFEASIBLE,
                primal=found.primal[: len(reduced.presolved.cost)],
                series=found.series[: len(hours.is_column) if hours else 0],
                is_ray=True,
            )
            ray = reduced.restored(ray)
            if reduced.is_proven(ray, is_proof):
                return ray
            if found.solved and violation < AIM:
                break
    return None
