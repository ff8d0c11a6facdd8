"""The barrier's main loop. It proposes answers, and the caller checks them."""

import math
import time
from collections import deque
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...common.arrays import Floats
from ...common.status import Status
from ..check import AIM, TOLERANCE, proves_infeasible, proves_unbounded
from ..program import TIMELESS, Hours, Program, Solution
from . import tuning
from .checkpoint import Checkpoint, State
from .factorisation.chains.cutting import Cuts
from .factorisation.chains.factor import ChainFactor
from .form import BarrierForm
from .iterate import Residuals
from .kernels.team import ThreadTeam
from .newton import NewtonSystem
from .progress import Progress
from .projection import projected
from .start import starting_point
from .step import advance, warm_up_steps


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


class Candidate(NamedTuple):
    """A solution, or a ray that may prove that there is none."""

    solution: Solution
    earlier: Floats
    """The columns' values at a far larger gap, which show what tends to 0."""
    is_projected: bool = False
    """Whether it lies on a face already, so that more iterations add few zeros."""
    must_settle: bool = False
    """Whether a later candidate is to be preferred while this one has traces left."""


def candidates(
    program: Program, run: BarrierSettings
) -> Generator[Candidate, None, None]:
    """Yield better and better candidates."""
    with (
        ThreadTeam(run.threads) as team,
        Checkpoint(run.checkpoints, program) as checkpoint,
    ):
        form = BarrierForm(program, team)
        # A checkpoint may already hold the answer, and then needs no factorisation.
        system = cache(lambda: NewtonSystem(form))
        stops_early = run.stops_early and not form.tuning.settles_zeros
        projects = run.stops_early and form.tuning.settles_zeros and run.aim <= AIM
        projects &= len(form.bounds.node) > 0
        near_enough = max(run.aim, tuning.NEAR_ENOUGH if stops_early else AIM)
        progress = Progress(run.verbose, run.cost_unit, near_enough)
        best, least_error, offered_gap = None, TOLERANCE, math.inf
        next_projection, gaps = (
            tuning.PROJECTION_GAP,
            deque[float](maxlen=tuning.STALL_ITERATIONS + 1),
        )
        offered: Candidate | None = None
        saved = checkpoint.load()
        optimal = partial(
            Solution, Status.OPTIMAL, "barrier", is_resumed=saved is not None
        )
        iterates = _iterates(form, system, run, saved)
        del saved
        for state, residuals in iterates:
            if not run.needs_proof:
                residuals = replace(residuals, objective_error=0.0)
            x, y = np.split(state.point.unknowns, [form.columns])
            is_best = residuals.error <= max(least_error, run.aim)
            if is_best:
                earlier = state.earlier(residuals.gap)
                earlier = x if earlier is None else earlier
                best = Candidate(optimal(x, y), earlier, must_settle=True)
                least_error = residuals.error
            # An iterate that has lost its accuracy again is no place to go on from.
            if is_best or least_error == TOLERANCE:
                checkpoint.offer(state)
            gaps.append(gap := residuals.gap + residuals.objective_error)
            # Rounding can end all progress before the last zeros have settled.
            is_stalled = (
                (projects or offered is not None)
                and len(gaps) > tuning.STALL_ITERATIONS
                and gaps[0] / 2 < gap <= tuning.NEAR_ENOUGH
            )
            if is_stalled:
                best = best or offered
                best = best and best._replace(must_settle=False)
                gaps.clear()
            has_converged = offered is not None or _has_converged(
                residuals, state.last_gap, run.aim, near_enough
            )
            should_yield_candidate = is_stalled or (
                best is not None and has_converged and residuals.gap < offered_gap / 10
            )
            is_clear = gap <= next_projection and residuals.primal <= tuning.NEAR_ENOUGH
            should_project = (
                projects and residuals.error <= TOLERANCE and (is_clear or is_stalled)
            )
            progress.show(
                state.number, residuals, should_yield_candidate or should_project
            )
            if should_project:
                next_projection = min(next_projection, gap / 4)
                with np.errstate(all="ignore"):
                    on_face = projected(system(), state.point, residuals)
                form.workspace.clear()
                if np.isfinite(on_face).all():
                    yield Candidate(optimal(on_face, y), x, is_projected=True)
            if best is not None and should_yield_candidate:
                form.workspace.clear()
                yield best
                if stops_early:  # only to settle the capacities, or to pass the check
                    offered = best if best.must_settle else None
                    gaps.clear()
                best, offered_gap = None, residuals.gap
            # An iterate that runs off after a nearly optimal one has lost its digits.
            elif least_error >= TOLERANCE and (
                verdict := _divergence(program, x, y, residuals)
            ):
                yield Candidate(Solution(verdict, "barrier", x, y, is_ray=True), x)
            if least_error <= tuning.NEAR_ENOUGH and residuals.gap < tuning.FINEST_GAP:
                break
        form.workspace.clear()
        if time.monotonic() > run.deadline:
            checkpoint.save()
        if best is not None:
            yield best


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


def _iterates(
    form: BarrierForm,
    system: Callable[[], NewtonSystem],
    run: BarrierSettings,
    state: State | None,
) -> Generator[tuple[State, Residuals], None, None]:
    if time.monotonic() > run.deadline:
        return
    if state is None:
        system()  # planning it takes memory, and so comes before the vectors
        state = State(starting_point(form))
    records, last_gain = np.full(4, np.inf), state.number
    ending = tuning.PROJECTION_GAP if form.tuning.settles_zeros else tuning.NEAR_ENOUGH
    while True:
        point, residuals = state.point, Residuals.at(form, state.point)
        if not np.isfinite(residuals.error):
            return
        yield state, residuals
        errors = np.maximum([residuals.error, residuals.primal, residuals.dual], AIM)
        measures = np.append(errors, residuals.complementarity)
        if (halved := measures < records / 2).any():
            records, last_gain = np.where(halved, measures, records), state.number
        exhausted = (
            len(point.slack)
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
            point = advance(system(), point, residuals, max(run.aim, ending))
        state = state.followed_by(point, residuals.gap, form.columns)


def _divergence(
    program: Program, x: Floats, y: Floats, residuals: Residuals
) -> Status | None:
    """Return what is suspected if the iterates run off along a ray."""
    if residuals.dual_objective > residuals.objective:
        if residuals.primal > AIM and proves_infeasible(program, y):
            return Status.INFEASIBLE
        if residuals.dual > AIM and proves_unbounded(program, x):
            return Status.UNBOUNDED
        excess = residuals.dual_objective - residuals.objective
        # The dual objective says nothing while the duals are far from feasible.
        is_bound = residuals.dual < tuning.NEARLY_FEASIBLE
        if (
            is_bound
            and residuals.primal > AIM
            and excess > tuning.RUNNING_OFF * residuals.unit
        ):
            return Status.INFEASIBLE
    return None


@cache
def warm_up() -> None:
    """Load or compile all kernels, so that no timed solve has to."""
    one = np.ones(1)
    tiny = Program(one, sparse.csc_array([one]), one, 2 * one, 0 * one, 3 * one)
    hours = Hours(1, 1, np.array([TIMELESS, 0], np.int32))
    with ThreadTeam(1) as team:
        for program in (tiny, replace(tiny, hours=hours)):
            form = BarrierForm(program, team)
            system = cache(partial(NewtonSystem, form))
            iterates = _iterates(form, system, BarrierSettings(iterations=1), None)
            (state, residuals), _ = iterates
        chains = ChainFactor(
            form.coupling, Cuts(form.coupling, hours), form.is_column, team
        )
        chains.factorise(np.array([-1.0, 1.0]))
        chains.solve(np.ones(2), np.empty(2))
        # No tiny program needs a refinement, a further corrector or a long step.
        system().warm_up()
        warm_up_steps(form, state.point, residuals)
