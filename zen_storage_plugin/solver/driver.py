"""Take a solver's proposals until one passes the check, and settle what is free.

Every program goes this way, whether it is written out or repeats every hour.
"""

import logging
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from typing import Protocol

import numpy as np

from ..common.status import Status
from .postsolve.free_values import FreeValues, TieBreak
from .postsolve.sliding import Slide
from .program import Solution

logger = logging.getLogger(__name__)


class Problem(Protocol):
    """A program together with the means to solve it and to check an answer."""

    def proposals(self) -> Generator[Solution, None, None]:
        """Yield unchecked optima, and last an answer that says why there is no more."""

    def checked(self, answer: Solution) -> Solution | None:
        """Return the answer with its errors, if it is optimal for the whole program."""

    def among_optima(self, optimum: Solution, ties: TieBreak) -> "Problem":
        """Return the problem of making the columns of `ties` as small as possible."""

    def one_way(self, optimum: Solution, free: FreeValues) -> Solution:
        """Return an optimum in which flows undo each other only where that pays."""

    def slid(self, optimum: Solution, slides: list[Slide]) -> Solution:
        """Return the optimum after each of the slides."""


def checked_optimum(problem: Problem, free: FreeValues | None = None) -> Solution:
    """Return an optimum that passes the check, or an answer with another status."""
    optimum = first_accepted(problem.proposals(), problem.checked)
    return optimum if free is None else settled(problem, optimum, free)


def settled(problem: Problem, optimum: Solution, free: FreeValues) -> Solution:
    """Return the optimum that is saved, among all that are as good as this one."""
    if optimum.status == Status.OPTIMAL:
        for ties in free.ties:
            optimum = _with_least(problem, optimum, ties)
        one_way = problem.one_way(optimum, free)
        if accepted := optimum if one_way is optimum else problem.checked(one_way):
            optimum = accepted
        else:
            logger.warning(
                "zen_storage: the answer is optimal, but some flows still undo each "
                "other, because the answer without them fails the check."
            )
    return problem.slid(optimum, free.slides) if optimum.solved else optimum


def _with_least(problem: Problem, optimum: Solution, ties: TieBreak) -> Solution:
    if not any(map(np.any, optimum.primal[ties.smallest])):
        return optimum
    logger.info(f"Reducing {ties.name} to the least that will do.")
    with closing(problem.among_optima(optimum, ties).proposals()) as proposals:
        for least in proposals:
            if not least.solved:
                break
            primal = optimum.primal.copy()
            primal[ties.movable] = least.primal
            if reduced := problem.checked(replace(optimum, primal=primal)):
                return reduced
    logger.warning(
        f"zen_storage: the answer is optimal, but {ties.name} may be larger than "
        "needed, because no solver has found the least."
    )
    return optimum


def first_accepted(
    proposals: Generator[Solution, None, None],
    check: Callable[[Solution], Solution | None],
) -> Solution:
    """Return the first proposal that passes, or that does not claim to be optimal."""
    with closing(proposals):
        judged = (check(p) if p.status == Status.OPTIMAL else p for p in proposals)
        return next(filter(None, judged))


def unchecked(answer: Solution) -> Solution:
    """Accept an answer as it is, in place of a check."""
    return answer
