"""Solve a program whose years share only a few annual rows, one year at a time."""

import logging
from dataclasses import replace
from functools import partial

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.status import Status
from ...solver.backends.certificates import without_costs
from ...solver.check import TOLERANCE
from ...solver.driver import first_accepted, unchecked
from ...solver.options import SolverOptions
from ...solver.program import Solution
from ..check import checked
from ..labelled import SHARED
from ..proposals import Proposer
from ..repeating import Repeating, as_values
from .price_search import Mix, Pass, PriceSearch, least_terms

logger = logging.getLogger(__name__)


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


def solve_year_by_year(
    program: Repeating, year: Ints, options: SolverOptions, may_price: bool = True
) -> Solution | None:
    """Solve the years one at a time, at prices for the rows that they share.

    Args:
        program: A program of which `years_apart` holds.
        year: Each column's year, or `SHARED`.
        options: For the solve of each year.
        may_price: If false, None is returned where the shared rows turn out to bind.
    """
    apart = _YearsApart(program, year, replace(options, stops_early=False))
    search = PriceSearch(apart.shared, max(options.aim, TOLERANCE / 3))

    def goes_on() -> bool:
        if search.is_hopeless:
            apart.try_to_disprove(search.passes[-1].prices)
        return may_price and not apart.failure

    if mix := search.run(apart.run_pass, np.zeros(apart.linking.sum()), goes_on):
        return apart.mixed(mix, search)
    return apart.failure or (Solution(Status.ITERATION_LIMIT) if may_price else None)


class _YearsApart:
    """Runs the passes of a `PriceSearch`, and keeps their solutions in memory."""

    def __init__(self, whole: Repeating, year: Ints, options: SolverOptions) -> None:
        year_of_row = _years_of_rows(whole, year)[0]
        self._whole, self._options = whole, options
        self.linking, self._is_shared = year_of_row == SHARED, year == SHARED
        numbers = np.unique(year[~self._is_shared])
        self._masks = [(year_of_row == each, year == each) for each in numbers]
        self.shared = whole.part(self.linking, self._is_shared).written_out()
        self._solutions: list[list[Solution]] = []
        self.failure: Solution | None = None
        """Says why there is no optimum, with any proof."""

    def run_pass(self, prices: Floats) -> Pass | None:
        """Solve every year at these prices, or return None if one has no optimum."""
        logger.info(f"Solving the years apart, pass {len(self._solutions) + 1}.")
        found, solutions = self._solve(self._whole, prices)
        self._solutions.append(solutions)
        if found is None:
            failed, masks = solutions[-1], self._masks[len(solutions) - 1]
            self.failure = failed.within(*masks) if failed.is_ray else failed
        return found

    def try_to_disprove(self, prices: Floats) -> None:
        """Fail if the priced rows ask for more than all years can give (Farkas)."""
        found, solutions = self._solve(self._whole.without_costs, prices)
        if found is None:
            return
        of_shared = least_terms(without_costs(self.shared), prices)
        terms = np.append(of_shared, found.amounts @ prices)
        if terms.sum() > TOLERANCE * abs(terms).sum():
            ray = self._joined(solutions, prices)
            self.failure = replace(ray, status=Status.INFEASIBLE, is_ray=True)

    def mixed(self, mix: Mix, search: PriceSearch) -> Solution:
        """Return the whole program's solution, with the duals of the best pass."""
        best = search.best_pass
        joined = self._joined(self._solutions[best], search.passes[best].prices)
        joined.primal[self._is_shared] = mix.shared_values.tolist()
        of_years = zip(*self._solutions, strict=True)
        for masks, shares, passes in zip(
            self._masks, mix.shares, of_years, strict=True
        ):
            parts = zip(shares.tolist(), passes, strict=True)
            mean = np.sum([share * each.primal for share, each in parts], axis=0)
            joined.primal[masks[1]] = as_values(map(self._options.keep, mean))
        return joined

    def _solve(
        self, whole: Repeating, prices: Floats
    ) -> tuple[Pass | None, list[Solution]]:
        """Return the pass, and the years' solutions up to the first that has failed."""
        costs, amounts, solutions = [], [], []
        for rows, columns in self._masks:
            part = replace(whole.part(rows, columns), offset=0)
            links = whole.part(self.linking, columns)
            priced = replace(part, cost=links.reduced_costs(-prices))
            proposals = Proposer(priced, self._options.begun()).proposals()
            check = unchecked if self._options.is_rough else partial(checked, priced)
            solutions.append(solution := first_accepted(proposals, check))
            if not solution.solved:
                return None, solutions
            costs.append(part.objective(solution.primal))
            amounts.append(links.row_values(solution.primal).astype(float))
        return Pass(prices, np.array(costs), np.array(amounts)), solutions

    def _joined(self, solutions: list[Solution], prices: Floats) -> Solution:
        """Return a solution of the whole program that has only the years' duals."""
        primal, dual = (
            as_values([0.0] * len(m)) for m in (self._is_shared, self.linking)
        )
        dual[self.linking] = (-prices).tolist()
        for (rows, _), solution in zip(self._masks, solutions, strict=True):
            dual[rows] = solution.dual
        solvers = "+".join(dict.fromkeys(each.solver for each in solutions))
        is_resumed = any(each.is_resumed for each in solutions)
        return Solution(Status.OPTIMAL, solvers, primal, dual, is_resumed=is_resumed)
