"""Solve years that share only a few annual rows, one at a time.

This is the decomposition of Dantzig and Wolfe (1960, Operations Research 8). Each year
proposes an operation at given prices for the shared rows. A small master program mixes
the proposals so that those rows are met, and its duals are the next prices.
"""

import logging
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from ..solver.check import AIM, TOLERANCE, bounds_in_force
from ..solver.options import SolverOptions
from ..solver.program import UNDECIDED, Program, Solution
from ..solver.solve import solve
from .repeating import Answer, Repeating, as_values

logger = logging.getLogger(__name__)

SHARED = -1
_MOST_ROUNDS = 100
_STEEPER = 10


def years_apart(program: Repeating, year: Ints) -> bool:
    """Return whether there are several years, and only timeless rows link them."""
    low, high = _years_of_rows(program, year)
    linking = low == SHARED
    return bool(
        len(np.unique(year[year != SHARED])) > 1
        and ((low >= high) | linking).all()
        and not program.timed_row[linking].any()
    )


def _years_of_rows(program: Repeating, year: Ints) -> tuple[Ints, Ints]:
    """Return each row's first and last year. An empty row goes to the last year."""
    low = np.full(len(program.timed_row), year.max(initial=0))
    high = np.full(len(program.timed_row), SHARED)
    np.minimum.at(low, program.row, year[program.column])
    np.maximum.at(high, program.row, year[program.column])
    return low, high


@dataclass
class _Year:
    """One year's rows and columns, and the operations that it has proposed."""

    rows: np.ndarray
    columns: np.ndarray
    linking: np.ndarray
    proposals: list[Floats] = field(default_factory=list)
    effects: list[Floats] = field(default_factory=list)
    """Of each proposal: what it adds to the linking rows, then its cost."""
    amounts: Floats = field(default_factory=lambda: np.zeros(0))
    """The first proposal's terms in the linking rows, summed without cancelling."""

    def propose(
        self, whole: Repeating, prices: Floats, options: SolverOptions
    ) -> Solution:
        """Solve this year at these prices for the shared rows, and keep the result."""
        program = replace(whole.part(self.rows, self.columns).written_out(), offset=0)
        links = whole.part(self.linking, self.columns).written_out().matrix
        priced = replace(program, cost=program.cost - links.T @ prices)
        solution = solve(priced, replace(options, stops_early=False))
        if solution.solved:
            primal = solution.primal
            if not self.proposals:
                self.amounts = abs(links) @ abs(primal)
            self.proposals.append(primal)
            self.effects.append(np.append(links @ primal, program.cost @ primal))
        return solution

    def failure(self, whole: Repeating, solution: Solution) -> Answer:
        """Return a failed solve of this year, and any proof, as that of all years."""
        failed = whole.part(self.rows, self.columns).answer(solution)
        return failed.within(self.rows, self.columns) if failed.is_ray else failed


def solve_year_by_year(
    program: Repeating,
    year: Ints,
    options: SolverOptions,
    may_price: bool = True,
) -> Answer | None:
    """Solve the years one at a time, at prices for the rows that they share.

    Without `may_price`, return None if those rows turn out to bind.
    """
    year_of_row = _years_of_rows(program, year)[0]
    linking, shared = year_of_row == SHARED, year == SHARED
    years = [
        _Year(year_of_row == number, year == number, linking)
        for number in np.unique(year[~shared])
    ]
    base = program.part(linking, shared).written_out()
    count, width = base.matrix.shape
    prices, earlier, ceiling = np.zeros(count), None, 0.0
    for number in range(1, _MOST_ROUNDS + 1):
        solutions = []
        for each in years:
            solutions.append(each.propose(program, prices, options))
            if not solutions[-1].solved:
                return each.failure(program, solutions[-1])
        size = sum(abs(each.effects[-1][-1]) for each in years) + abs(base.offset)
        if earlier is not None:
            # No year gains by leaving its mix, so the mix is optimal.
            gain = _gain(years, earlier.primal[width + 2 * count :], prices) / (
                size or 1
            )
            logger.info(f"Linking the years, round {number}: {gain:.0e} left to gain.")
            is_met = not earlier.primal[width : width + 2 * count].any()
            if is_met and gain <= max(options.aim, TOLERANCE / 3):
                return _answer(program, years, shared, earlier, solutions)
        else:
            ceiling = (size or 1) / (sum(e.amounts.sum() for e in years) or 1)
            limit = ceiling / TOLERANCE**2
        earlier = solve(_master(base, years, ceiling), SolverOptions("highs"))
        if not earlier.solved:
            return Answer(earlier.status)
        if earlier.primal[width : width + 2 * count].any():
            if ceiling > limit:
                return _proof(program, years, base, earlier.dual[:count], options)
            ceiling *= _STEEPER
        if number == 1 and not earlier.dual[:count].any():
            return _answer(program, years, shared, earlier, solutions)
        if not may_price:
            return None
        prices = earlier.dual[:count]
    return Answer("iteration_limit")


def _master(base: Program, years: list[_Year], ceiling: float) -> Program:
    """Return the program that mixes the years' proposals.

    Its columns are the shared ones, a miss of each shared row either way, and each
    proposal's share. A miss costs `ceiling`, which limits the prices until the
    proposals suffice.
    """
    count = len(base.row_lower)
    effects = np.array([effect for each in years for effect in each.effects]).T
    owner = np.repeat(np.arange(len(years)), len(years[0].effects))
    miss = np.hstack([np.eye(count), -np.eye(count)])
    matrix = np.block(
        [
            [base.matrix.toarray(), miss, effects[:-1]],
            [
                np.zeros((len(years), len(base.cost) + 2 * count)),
                owner == np.arange(len(years))[:, None],
            ],
        ]
    )
    added, ones = 2 * count + len(owner), np.ones(len(years))
    return Program(
        np.concatenate([base.cost, np.full(2 * count, ceiling), effects[-1]]),
        sparse.csc_array(matrix),
        np.append(base.row_lower, ones),
        np.append(base.row_upper, ones),
        np.append(base.lower, np.zeros(added)),
        np.append(base.upper, np.full(added, np.inf)),
        offset=base.offset,
    )


def _proof(
    program: Repeating,
    years: list[_Year],
    base: Program,
    prices: Floats,
    options: SolverOptions,
) -> Answer:
    """Return a proof that the shared rows cannot be met, or else an undecided answer.

    Weighted with the prices, those rows ask for more than all years can give (Farkas).
    """
    costless = replace(program, cost=as_values([0.0] * len(program.cost)))
    multipliers = np.append(prices, -base.matrix.T @ prices)
    bounds, wrong_sign = bounds_in_force(*base.all_bounds, multipliers)
    terms = list(multipliers * bounds)
    dual = as_values([0.0] * len(program.timed_row))
    dual[years[0].linking] = prices.tolist()
    for each in years:
        if not (most := each.propose(costless, prices, options)).solved:
            return Answer(UNDECIDED)
        terms.append(-prices @ each.effects[-1][:-1])
        dual[each.rows] = program.part(each.rows, each.columns).answer(most).dual
    is_bounded = wrong_sign.max(initial=0) <= AIM * abs(prices).max()
    if not (is_bounded and sum(terms) > TOLERANCE * sum(map(abs, terms))):
        return Answer(UNDECIDED)
    return Answer("infeasible", costless.cost, dual, most.solver, is_ray=True)


def _gain(years: list[_Year], shares: Floats, prices: Floats) -> float:
    """Return how much cheaper the newest proposals are than the mix, at `prices`."""
    worth = np.array([each.effects for each in years]) @ np.append(-prices, 1)
    return float(shares @ worth[:, :-1].ravel() - worth[:, -1].sum())


def _answer(
    program: Repeating,
    years: list[_Year],
    shared: np.ndarray,
    master: Solution,
    solutions: list[Solution],
) -> Answer:
    linking = years[0].linking
    primal, dual = as_values([0.0] * len(shared)), as_values([0.0] * len(linking))
    primal[shared] = master.primal[: shared.sum()].tolist()
    dual[linking] = master.dual[: linking.sum()].tolist()
    shares = master.primal[shared.sum() + 2 * linking.sum() :].reshape(len(years), -1)
    for each, share, solution in zip(years, shares, solutions, strict=True):
        mix = share @ np.array(each.proposals[: len(share)])
        part = program.part(each.rows, each.columns).answer(
            replace(solution, primal=mix)
        )
        primal[each.columns], dual[each.rows] = part.primal, part.dual
    solvers = "+".join(dict.fromkeys(solution.solver for solution in solutions))
    is_resumed = any(solution.is_resumed for solution in solutions)
    return Answer("optimal", primal, dual, solvers, is_resumed=is_resumed)
