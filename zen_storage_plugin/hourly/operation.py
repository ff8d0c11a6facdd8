"""Operate a given design, with forbidden shedding as the last resort."""

import logging
from dataclasses import replace

import numpy as np

from ..common.arrays import Floats
from ..common.status import Status
from ..solver.check import TOLERANCE
from ..solver.options import SolverOptions
from ..solver.postsolve.free_values import FreeValues
from ..solver.program import Solution
from .labelled import Shortages
from .repeating import Repeating, by_hour
from .solve import Solver

logger = logging.getLogger(__name__)

_STEEPER = 100
_DETERRENT = 10  # times a carrier's mean price, so that shedding it never pays
ROUGH = 1e-4
"""An accuracy that is enough to rank designs or capacities."""
_INTEGER_GAP = 1e-4  # where solvers stop by default


def operate(
    program: Repeating,
    shortages: Shortages,
    free: FreeValues,
    solver: Solver,
    least: float | None = None,
) -> Solution:
    """Return the cheapest of the operations with the least forbidden shedding.

    Shedding is charged a multiple of its price. A large enough multiple is an exact
    penalty, which unlike a constraint leaves the program an interior (Han and
    Mangasarian 1979). `least` is the `forbidden_shedding` of an earlier answer to the
    same program with other costs, and saves the solve that finds it.
    """
    price, multiple = shortages.price, _STEEPER

    def shed(answer: Solution) -> float:
        return forbidden_shedding(answer, shortages, program.hours)

    penalised = _penalised(program, shortages, multiple * price)
    answer = solver.solve(penalised)
    if answer.solved and shed(answer):
        if least is None:
            only_shed = _only_shedding(program, shortages)
            logger.info("Finding the least that must be shed.")
            if not (fewest := solver.solve(only_shed)).solved:
                return fewest
            least = replace(only_shed, offset=0).objective(fewest.primal)
            del fewest
        tolerance = 2 * _INTEGER_GAP if program.integer.any() else TOLERANCE
        while answer.solved and shed(answer) > least * (1 + tolerance):
            multiple *= _STEEPER
            if multiple > 1 / np.finfo(float).eps:
                return Solution(Status.UNKNOWN)
            logger.info("Some of what is shed can be served, at a higher cost.")
            penalised = _penalised(program, shortages, multiple * price)
            answer = solver.solve(penalised)
    is_corner = solver.options.name != "barrier" and not program.integer.any()
    if answer.solved and is_corner and unserved(answer, shortages, program.hours).any():
        # A corner puts a shortage into arbitrary hours. The barrier's answer has it in
        # every hour in which it can fall, whichever solver the user chose.
        logger.info("Finding the middle of all optimal operations.")
        barrier = SolverOptions(highs=solver.options.highs, aim=solver.options.aim)
        answer = replace(solver, options=barrier).solve(penalised)
    return solver.settled(penalised, answer, free.of_given_design)


def operate_roughly(
    program: Repeating, shortages: Shortages, solver: Solver, mean_price: Floats
) -> Solution:
    """Return an operation that is accurate enough to rank designs, from one solve.

    One steep penalty stands in for the search that `operate` makes. `mean_price` is
    what serving each shortage's demand cost when the design was planned.
    """
    penalty = np.maximum(_STEEPER * shortages.price, _DETERRENT * mean_price)
    rough = replace(solver, options=replace(solver.options, aim=ROUGH))
    return rough.solve(_penalised(program, shortages, penalty))


def forbidden_shedding(answer: Solution, shortages: Shortages, hours: int) -> float:
    """Return the value of the unserved demand that the dataset forbids shedding."""
    return float(shortages.price @ unserved(answer, shortages, hours).sum(axis=1))


def _only_shedding(program: Repeating, shortages: Shortages) -> Repeating:
    """Return the program in which nothing but forbidden shedding has a cost."""
    # The least may be 0, so it is accurate to a share of the demand, not of itself.
    # An integer solver's gap is too wide for that.
    demand = shortages.price @ abs(by_hour(shortages.demand, program.hours)).sum(axis=1)
    offset = 0 if program.integer.any() else demand
    no_cost = replace(program.without_costs, offset=offset)
    return _with_surcharge(no_cost, shortages, shortages.price)


def _penalised(program: Repeating, shortages: Shortages, penalty: Floats) -> Repeating:
    """Return the program in which forbidden shedding costs `penalty`."""
    extra = (shortages.price > 0) * (penalty - shortages.price)
    return _with_surcharge(program, shortages, extra)


def _with_surcharge(
    program: Repeating, shortages: Shortages, extra: Floats
) -> Repeating:
    """Return the program with `extra` added to the cost of each shortage."""
    cost = program.cost.copy()
    cost[shortages.columns] += extra
    return replace(program, cost=cost)


def unserved(answer: Solution, shortages: Shortages, hours: int) -> Floats:
    """Return the unserved demand by shortage and hour.

    Up to a millionth of an hour's demand is rounding, and counts as 0.
    """
    shed = by_hour(answer.primal[shortages.columns], hours)
    return shed * (shed > TOLERANCE * abs(by_hour(shortages.demand, hours)))
