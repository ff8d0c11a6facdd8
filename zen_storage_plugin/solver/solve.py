"""Solve a program: with PIQP if its answer passes the check, else with HiGHS."""

import logging
import math
import time

import numpy as np

from ..aggregation.sequence import Floats
from .attempts import answers
from .check import measure
from .highs import Presolved, solve_with_highs
from .hipo import solve_with_hipo, suits_hipo
from .options import SolverOptions
from .piqp_process import Answer, NoAnswer, PiqpProcess
from .program import Program, Solution

logger = logging.getLogger(__name__)

_ROUNDING_NOISE = 1e-11


def solve(program: Program, options: SolverOptions) -> Solution:
    if options.name == "highs":
        return solve_with_highs(program, options.highs)
    if program.is_integer:
        logger.info("zen_storage: the model has integer variables, so HiGHS solves it.")
        return solve_with_highs(program, options.highs)
    deadline = time.monotonic() + options.highs.get("time_limit", math.inf)
    try:
        return _solve_with_piqp(program, options, deadline)
    except NoAnswer as failure:
        remaining = deadline - time.monotonic()
        if remaining <= 0:
            return Solution("time_limit", "piqp", np.zeros(0), np.zeros(0))
        logger.warning(
            f"zen_storage: PIQP gave no checked answer ({failure}); "
            "falling back to HiGHS."
        )
    return solve_with_highs(program, {**options.highs, "time_limit": remaining})


def _solve_with_piqp(
    program: Program, options: SolverOptions, deadline: float
) -> Solution:
    with PiqpProcess(deadline) as process:
        presolved = Presolved(program, options.highs)
        if presolved.program is None:
            raise NoAnswer("presolve found the model infeasible or unbounded")
        # Whoever gives PIQP's own settings means PIQP.
        if not options.piqp and suits_hipo(presolved.program, deadline):
            logger.info(
                "zen_storage: the model has many nodes and steps, where HiGHS's "
                "interior-point method HiPO is faster than PIQP."
            )
            found = solve_with_hipo(presolved.program, options.highs, deadline)
            if found.optimal and (kept := _checked(program, presolved, found, "HiPO")):
                return Solution("optimal", "highs", *kept)
            if time.monotonic() >= deadline:
                raise NoAnswer("time_limit reached")
        doubts = 0
        for answer in answers(process, presolved.program, options.piqp):
            if kept := _checked(program, presolved, answer, "PIQP"):
                return Solution("optimal", "piqp", *kept)
            doubts += "INFEASIBLE" in answer.status
            if doubts > 1:
                raise NoAnswer("the model seems infeasible or unbounded")
    raise NoAnswer("every attempt failed the check")


def _checked(
    program: Program, presolved: Presolved, answer: Answer | Solution, source: str
) -> tuple[Floats, Floats] | None:
    """The original program's primal and dual values, if they pass the check."""
    primal, dual = presolved.restore(answer.primal, answer.dual)
    primal = np.where(abs(primal) < _ROUNDING_NOISE, 0, primal)
    errors = measure(program, primal, dual)
    if errors.acceptable:
        logger.info(f"{source}'s answer passed the check: {errors}.")
        return primal, dual
    logger.info(f"{source}'s answer ({answer.status}) failed the check: {errors}.")
    return None
