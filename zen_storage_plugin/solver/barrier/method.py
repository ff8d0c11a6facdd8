"""The barrier's main loop. It proposes answers, and the caller checks them."""

import logging
import math
import time
from collections import deque
from collections.abc import Callable, Generator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...common.errors import InputError
from ...common.status import Status
from ...common.stored_series import Keep, in_memory
from ..check import AIM, TOLERANCE
from ..hours import Hours
from ..program import Program, Solution
from . import tuning
from .blocks.block import BLOCK, Vector, copy_columns
from .blocks.workers import LostWorkerError, Workers
from .checkpoint import Checkpoint, State
from .form import BarrierForm
from .kernels.team import ThreadTeam
from .newton import NewtonSystem
from .progress import Progress
from .projection import project
from .rays import divergence, proves_infeasible
from .residuals import Residuals
from .start import write_start
from .step import advance
from .zeros import Zeros

logger = logging.getLogger(__name__)

_MOST_LOSSES = 3  # of workers, with no new checkpoint in between
_BEST, _BEFORE_BEST = Vector("best"), Vector("before the best", "columns")
_ANSWER = Vector("answer")


@dataclass(frozen=True)
class BarrierSettings:
    """Holds the limits and the settings of one run of the barrier."""

    threads: int = 1
    deadline: float = math.inf
    iterations: int = 500
    verbose: bool = False
    aim: float = AIM
    stops_early: bool = True
    """Whether it may offer an answer as soon as it is near enough."""
    needs_proof: bool = True
    """Whether the residuals must also add little to the objective's error."""
    cost_unit: float = 1.0
    """To show the objective as the user knows it."""
    checkpoints: Path | None = None
    """The folder in which the iterate is saved, and from which it goes on."""
    is_elastic: bool = False
    """Whether it is the program of least violation, whose prices alone count."""
    scheduler: str | None = None
    """The address of the Dask cluster that is to hold the blocks of hours."""
    worker_threads: int | None = None
    """The most threads on each of its workers. By default, all that it has."""
    keep: Keep = in_memory
    """Where the series of a candidate are kept."""


class Candidate(NamedTuple):
    """A solution, or a ray that may prove that there is none."""

    solution: Solution
    objective: float
    is_proof: bool = False
    """Whether it proves its ray, or that elastic hours must miss some rows."""


def candidates(
    program: Program, run: BarrierSettings, hours: Hours | None = None
) -> Generator[Candidate, None, None]:
    """Yield better and better candidates. With `hours`, `program` is the timeless part.

    After the loss of a worker, the others go on from the last checkpoint.
    """
    resumed_at = list[int]()
    hosts: Workers | None = None
    while True:
        resumed_at.append(resumed_at[-1] if resumed_at else 0)
        if run.scheduler and hours:
            hosts = Workers(
                run.scheduler, run.worker_threads, hosts.count if hosts else 0
            )
        try:
            with ThreadTeam(run.threads) as team, hosts or nullcontext():
                form = BarrierForm(program, team, hours, hosts)
                with Checkpoint(run.checkpoints, form) as checkpoint:
                    saved = checkpoint.load()
                    resumed_at[-1] = saved.number if saved else 0
                    yield from _Search(form, run, checkpoint, saved).candidates()
                    return
        except LostWorkerError as lost:
            if resumed_at.count(resumed_at[-1]) > _MOST_LOSSES:
                raise InputError(
                    f"scheduler: {_MOST_LOSSES + 1} workers were lost in a row, the "
                    f"last at {lost}. See their logs for the cause, which is often too "
                    "little memory. Then repeat the command."
                ) from None
            logger.warning("zen_storage: a worker is lost, and the others take over.")


class _Search:
    """Iterates, and decides when an iterate is worth the caller's check."""

    def __init__(
        self,
        form: BarrierForm,
        run: BarrierSettings,
        checkpoint: Checkpoint,
        saved: State | None,
    ) -> None:
        self._form, self._run, self._checkpoint, self._saved = (
            form,
            run,
            checkpoint,
            saved,
        )
        # A checkpoint may already hold the answer, and then needs no factorisation.
        self._system = cache(partial(NewtonSystem, form))
        self._zeros = Zeros(form)
        self._optimal = Solution(
            Status.OPTIMAL, "barrier", is_resumed=saved is not None
        )

    def candidates(self) -> Generator[Candidate, None, None]:
        form, run, checkpoint = self._form, self._run, self._checkpoint
        projects = run.stops_early and form.tuning.settles_zeros and run.aim <= AIM
        projects &= form.bounds > 0
        near_enough = max(run.aim, tuning.NEAR_ENOUGH if self._stops_early else AIM)
        progress = Progress(run.verbose, run.cost_unit, near_enough)
        least_error, offered_gap, next_projection = (
            TOLERANCE,
            math.inf,
            tuning.PROJECTION_GAP,
        )
        gaps = deque[float](maxlen=tuning.STALL_ITERATIONS + 1)
        best: Residuals | None = None
        # `is_offered` means that the iterations go on only to settle the capacities.
        is_new = is_offered = False
        for state, measured in iterates(form, self._system, run, self._saved):
            residuals = self._as_checked(measured)
            unknowns = state.point.unknowns
            if is_best := residuals.error <= max(least_error, run.aim):
                form.ask(np.copyto, _BEST, unknowns)
                form.ask(
                    copy_columns, BLOCK, state.earlier(residuals.gap), _BEFORE_BEST
                )
                best, is_new, least_error = residuals, True, residuals.error
            # An iterate that has lost its accuracy again is no place to go on from.
            checkpoint.offer(state if is_best or least_error == TOLERANCE else None)
            gaps.append(gap := residuals.gap + residuals.objective_error)
            # Rounding can end all progress before the last zeros have settled.
            is_stalled = (
                (projects or is_offered)
                and len(gaps) > tuning.STALL_ITERATIONS
                and gaps[0] / 2 < gap <= tuning.NEAR_ENOUGH
            )
            if is_stalled:
                is_new |= is_offered
                gaps.clear()
            has_converged = is_offered or _has_converged(
                residuals, state.last_gap, run.aim, near_enough
            )
            should_offer = is_new and (
                is_stalled or (has_converged and residuals.gap < offered_gap / 10)
            )
            is_clear = gap <= next_projection and residuals.primal <= tuning.NEAR_ENOUGH
            should_project = (
                projects and residuals.error <= TOLERANCE and (is_clear or is_stalled)
            )
            progress.show(state.number, residuals, should_offer or should_project)
            if should_project:
                next_projection = min(next_projection, gap / 4)
                yield from self._projected(state, residuals)
            if best and should_offer:
                yield from self._offer(state, best, must_settle=not is_stalled)
                if self._stops_early:
                    is_offered = not is_stalled
                    gaps.clear()
                is_new, offered_gap = False, residuals.gap
            # An iterate that runs off after a nearly optimal one has lost its digits.
            elif not best and (found := divergence(form, unknowns, measured)):
                blank = Solution(found[0], "barrier", is_ray=True)
                ray = form.solution(unknowns, blank, run.keep)
                yield Candidate(ray, residuals.objective, is_proof=found[1])
            if least_error <= tuning.NEAR_ENOUGH and residuals.gap < tuning.FINEST_GAP:
                break
            if should_offer or should_project:
                Residuals.at(form, state.point)  # since its vectors have been lent
        if time.monotonic() > run.deadline:
            checkpoint.save()
        if best:
            yield from self._offer(state, best, must_settle=False)
            if self._sets_zeros:  # an answer with traces is better than none
                yield self._candidate(state, _BEST, best)

    def _as_checked(self, residuals: Residuals) -> Residuals:
        """Return the residuals without what the caller's check will not see."""
        if not self._run.needs_proof:
            residuals = replace(residuals, objective_error=0.0)
        if self._stops_early:  # a multiplier may lag behind its column's reduced cost
            seen = tuning.WRONG_SIGN_MARGIN * residuals.wrong_sign
            residuals = replace(residuals, dual=min(residuals.dual, seen))
        return residuals

    @property
    def _stops_early(self) -> bool:
        return self._run.stops_early and not self._form.tuning.settles_zeros

    @property
    def _sets_zeros(self) -> bool:
        return self._run.aim <= AIM and not self._run.is_elastic

    def _offer(
        self, state: State, best: Residuals, must_settle: bool
    ) -> Generator[Candidate, None, None]:
        """Yield the best iterate, unless a later one is to be waited for."""
        if not self._sets_zeros:
            yield self._candidate(state, _BEST, best)
        elif self._zeros.settle(_BEST, _BEFORE_BEST, _ANSWER) or not must_settle:
            yield self._candidate(state, _ANSWER, best)

    def _projected(
        self, state: State, residuals: Residuals
    ) -> Generator[Candidate, None, None]:
        """Yield the iterate's projection. More iterations would add few zeros."""
        on_face = state.next_point.unknowns
        with np.errstate(all="ignore"):
            project(self._system(), state.point, state.next_point, residuals, _ANSWER)
        self._form.ask(np.copyto, on_face, _ANSWER)
        if np.isfinite(self._form.each(np.sum, on_face)).all():
            if self._sets_zeros:
                self._zeros.settle(on_face, state.point.unknowns, _ANSWER)
            yield self._candidate(state, _ANSWER, residuals)

    def _candidate(
        self, state: State, vector: Vector, residuals: Residuals
    ) -> Candidate:
        """Fetch a vector, and make room for the caller's check of it."""
        form = self._form
        must_prove = self._run.is_elastic and form.hours is not None
        is_proof = must_prove and proves_infeasible(form, vector, is_elastic=True)
        form.keep_only([*state.vectors, _BEST, _BEFORE_BEST, vector])
        solution = form.solution(vector, self._optimal, self._run.keep)
        return Candidate(solution, residuals.objective, is_proof)


def _has_converged(
    residuals: Residuals, last_gap: float, aim: float, near_enough: float
) -> bool:
    """Return whether more iterations would add little to this one."""
    is_slow = residuals.gap > last_gap / 2
    return (
        residuals.error <= aim
        or (is_slow and residuals.gap + residuals.objective_error <= near_enough)
        # Once the gap is closed, what is left of the error is rounding.
        or residuals.gap <= aim / 100
    )


def iterates(
    form: BarrierForm,
    system: Callable[[], NewtonSystem],
    run: BarrierSettings,
    state: State | None,
) -> Generator[tuple[State, Residuals], None, None]:
    """Yield each iterate from `state` or from the start, while more may help."""
    if time.monotonic() > run.deadline:
        return
    if state is None:
        system()  # planning it takes memory, and so comes before the vectors
        state = State()
        write_start(form, state.point)
    records, last_gain = np.full(4, np.inf), state.number
    ending = tuning.PROJECTION_GAP if form.tuning.settles_zeros else tuning.NEAR_ENOUGH
    while True:
        residuals = Residuals.at(form, state.point)
        if not np.isfinite(residuals.error):
            return
        yield state, residuals
        errors = np.maximum([residuals.error, residuals.primal, residuals.dual], AIM)
        measures = np.append(errors, residuals.complementarity)
        if (halved := measures < records / 2).any():
            records, last_gain = np.where(halved, measures, records), state.number
        exhausted = (
            form.bounds
            and residuals.gap < np.finfo(float).eps
            and residuals.objective_error < TOLERANCE
        )
        if (
            exhausted
            or state.number >= run.iterations
            or state.number - last_gain > tuning.PATIENCE
            or time.monotonic() > run.deadline
        ):
            return
        with np.errstate(all="ignore"):  # a breakdown shows in the next residuals
            goal, earlier = max(run.aim, ending), state.earlier(residuals.gap)
            system().factorise(state.point, residuals, iteration=state.number)
            advance(system(), state.point, state.next_point, residuals, goal, earlier)
        state = state.following(form, residuals.gap)
