"""Take a solver's proposals until one passes the check, and then break its ties.

Every program goes this way, whether it is written out or repeats every hour.
"""

import logging
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from typing import Any, Protocol, TypeVar

import numpy as np

from .ties import TieBreak

logger = logging.getLogger(__name__)

Result = TypeVar("Result", bound=Any)
"""A `Solution`, or the `Answer` of a program that repeats every hour."""


class Problem(Protocol[Result]):
    """A program together with the means to solve it and to check an answer."""

    def proposals(self) -> Generator[Result, None, None]:
        """Yield unchecked optima, and last an answer that says why there is no more."""

    def passes(self, answer: Result) -> bool:
        """Return whether the answer is optimal for the whole program."""

    def among_optima(self, optimum: Result, ties: TieBreak) -> "Problem[Result]":
        """Return the problem of making the columns of `ties` as small as possible."""


def checked_optimum(problem: Problem[Result], ties: TieBreak | None = None) -> Result:
    """Return an optimum that passes the check, or an answer with another status."""
    optimum = first_accepted(problem.proposals(), problem.passes)
    if ties is None or optimum.status != "optimal":
        return optimum
    if not any(map(np.any, optimum.primal[ties.smallest])):
        return optimum
    logger.info("Reducing what costs nothing to the least that will do.")
    with closing(problem.among_optima(optimum, ties).proposals()) as proposals:
        for least in proposals:
            if not least.solved:
                break
            primal = optimum.primal.copy()
            primal[ties.movable] = least.primal
            if problem.passes(reduced := replace(optimum, primal=primal)):
                return reduced
    logger.warning(
        "zen_storage: the answer is optimal, but capacities or overshoots that "
        "cost nothing may be larger than needed. Give them a small cost."
    )
    return optimum


def first_accepted(
    proposals: Generator[Result, None, None], passes: Callable[[Result], bool]
) -> Result:
    """Return the first proposal that passes, or that does not claim to be optimal."""
    with closing(proposals):
        return next(
            answer
            for answer in proposals
            if answer.status != "optimal" or passes(answer)
        )
