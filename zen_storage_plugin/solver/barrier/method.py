"""The barrier's main loop. It proposes answers, and the caller checks them."""

import logging
import math
import time
from collections import deque
from collections.abc import Generator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse

from ...arrays import Floats
from ..check import AIM, TOLERANCE, proves_infeasible, proves_unbounded
from ..program import Program, Solution
from .form import Form
from .iterate import Iterate
from .newton import NewtonSystem
from .residuals import Residuals
from .start import starting_point
from .step import advance
from .team import Team

logger = logging.getLogger(__name__)

_FINEST_GAP = 1e-13
_TREND = 1e3
"""An answer comes with the last iterate whose gap was this many times larger."""
_RUNNING_OFF = 10  # times the objective, by which the dual one exceeds it
_PATIENCE = 40  # iterations in which no measure of progress halves
_SECONDS_BETWEEN_LINES = 5


@dataclass(frozen=True)
class Run:
    threads: int = 1
    deadline: float = math.inf
    iterations: int = 500
    verbose: bool = False
    aim: float = AIM
    cost_unit: float = 1.0
    """To show the objective as the user knows it."""


def claims(
    program: Program, run: Run
) -> Generator[tuple[Solution, Floats], None, None]:
    """Better and better answers, each with the columns' values some steps before it."""
    with Team(run.threads) as team:
        form = Form(program, team)
        progress, history = _Progress(run), deque[tuple[float, Floats]]()
        best, least_error, offered_gap = None, TOLERANCE, math.inf
        for number, (point, residuals) in enumerate(_iterates(form, run)):
            x, y = np.split(point.unknowns, [form.columns])
            history.append((residuals.gap, x))
            while len(history) > 1 and history[1][0] >= _TREND * residuals.gap:
                history.popleft()
            if residuals.error <= max(least_error, run.aim):
                best = Solution("optimal", "barrier", x, y), history[0][1]
                least_error = residuals.error
            # Once the gap is closed, what is left of the error is rounding.
            closed = residuals.error <= run.aim or residuals.gap <= run.aim / 100
            is_news = closed and residuals.gap < offered_gap / 10
            progress.show(number, residuals, is_news and best is not None)
            if is_news and best is not None:
                yield best
                best, offered_gap = None, residuals.gap
                if least_error <= AIM and residuals.gap < _FINEST_GAP:
                    return
            elif verdict := _divergence(program, x, y, residuals):
                yield Solution(verdict, "barrier", x, y, is_ray=True), x
        if best is not None:
            yield best


def _iterates(form: Form, run: Run) -> Generator[tuple[Iterate, Residuals], None, None]:
    if time.monotonic() > run.deadline:
        return
    system = NewtonSystem(form)
    point = starting_point(system)
    records, last_gain = np.full(4, np.inf), 0
    for number in range(run.iterations + 1):
        residuals = Residuals.at(form, point)
        if not np.isfinite(residuals.error):
            return
        yield point, residuals
        errors = np.maximum([residuals.error, residuals.primal, residuals.dual], AIM)
        measures = np.append(errors, point.barrier)
        if (halved := measures < records / 2).any():
            records, last_gain = np.where(halved, measures, records), number
        exhausted = (
            len(point.slack)
            and residuals.gap < np.finfo(float).eps
            and residuals.worth < TOLERANCE
        )
        if (
            exhausted
            or number - last_gain > _PATIENCE
            or time.monotonic() > run.deadline
        ):
            return
        with np.errstate(all="ignore"):  # a breakdown shows in the next residuals
            point = advance(system, point, residuals)


def _divergence(program: Program, x: Floats, y: Floats, residuals: Residuals) -> str:
    """Without an optimum the iterates run off along a ray, which may prove it."""
    if residuals.dual_objective > residuals.objective:
        if residuals.primal > AIM and proves_infeasible(program, y):
            return "infeasible"
        if residuals.dual > AIM and proves_unbounded(program, x):
            return "unbounded"
        excess = residuals.dual_objective - residuals.objective
        if residuals.primal > AIM and excess > _RUNNING_OFF * residuals.unit:
            return "infeasible"
    return ""


class _Progress:
    def __init__(self, run: Run) -> None:
        self._run, self._start = run, time.monotonic()
        self._shown = -math.inf

    def show(self, number: int, residuals: Residuals, is_answer: bool) -> None:
        seconds = time.monotonic() - self._start
        if (
            self._run.verbose
            or is_answer
            or seconds > self._shown + _SECONDS_BETWEEN_LINES
        ):
            self._shown = seconds
            logger.info(
                f"barrier iteration {number:3}: objective "
                f"{residuals.objective * self._run.cost_unit:.8e}, gap "
                f"{residuals.gap:.0e}, infeasibility {residuals.primal:.0e} primal and "
                f"{residuals.dual:.0e} dual, {seconds:.1f} s"
            )


@cache
def warm_up() -> None:
    """Load or compile every kernel, by solving a tiny program."""
    one = np.ones(1)
    tiny = Program(one, sparse.csc_array([one]), one, 2 * one, 0 * one, 3 * one)
    with Team(1) as team:
        for _ in _iterates(Form(tiny, team), Run(iterations=1)):
            pass
