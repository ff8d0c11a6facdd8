"""Find the prices at which years that are solved apart keep the rows that they share.

This is the decomposition of Dantzig and Wolfe (1960, Operations Research 8). A *pass*
solves every year at given prices, in place of the shared rows, such as a carbon budget.
The program is linear, so any weighted mean of a year's passes is feasible too. A small
master program finds the cheapest mix that keeps the shared rows. Each pass bounds the
optimum from below, and the search ends when the mix is near enough to that bound.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import sparse

from ...common.arrays import Floats
from ...solver.backends.certificates import elastic_program
from ...solver.backends.highs import solve_with_highs
from ...solver.check import AIM, TOLERANCE, bounds_in_force
from ...solver.program import Program, Solution
from ...solver.scaling import by_coefficients
from .price_curve import PricedExcess, price_on_curve

_MOST_PASSES = 100
_STEEPER = 10  # times the last prices, while no mix keeps the shared rows
_HOPELESS = 1e3  # times the cost, for the price of what is still missed
_EXACT = {
    "solver": "simplex",
    "presolve": "off",
    "primal_feasibility_tolerance": AIM,
    "dual_feasibility_tolerance": AIM,
    "output_flag": False,
}


@dataclass(frozen=True)
class Pass:
    """Holds what some years give at one set of prices."""

    prices: Floats
    """By shared row, what a unit costs. That is minus the row's dual."""
    costs: Floats
    """By year, without those prices. Years that only mix together count as one."""
    amounts: Floats
    """By year and shared row, what the year adds to the row."""


@dataclass(frozen=True)
class Mix:
    """The cheapest weighted mean of the passes that keeps the shared rows."""

    shares: Floats
    """By year and pass. Each year's add up to 1."""
    shared_values: Floats
    """The values of the columns that belong to no year, such as an overshoot."""
    cost: float
    prices: Floats


@dataclass
class PriceSearch:
    """Runs passes until a mix of them is within `tolerance` of the least cost.

    For example, a year emits 4 at a cost of 10, or 0 at 18, and its budget is 1:

    >>> def run_pass(prices):
    ...     cost, emitted = (10, 4) if prices[0] < 2 else (18, 0)
    ...     return Pass(prices, np.array([cost]), np.array([[emitted]]))
    >>> search = PriceSearch.for_budget(np.ones(1), math.inf, tolerance=1e-6)
    >>> round(search.run(run_pass, np.zeros(1)).cost, 6)
    16.0
    """

    shared: Program
    """The shared rows, with the columns that belong to no year."""
    tolerance: float
    ceiling: float | None = None
    """For a budget, the price of an overshoot. It is infinite if that is forbidden."""
    passes: list[Pass] = field(default_factory=list)

    @classmethod
    def for_budget(cls, room: Floats, ceiling: float, tolerance: float) -> Self:
        """Return the search for limits that are overshot at the price `ceiling`."""
        ones = np.ones(len(room) * math.isfinite(ceiling))
        overshoots = -sparse.eye_array(len(room), len(ones), format="csc")
        sides, bounds = (room - np.inf, room), (0 * ones, np.inf * ones)
        return cls(
            Program(ceiling * ones, overshoots, *sides, *bounds), tolerance, ceiling
        )

    def run(
        self,
        run_pass: Callable[[Floats], Pass | None],
        prices: Floats,
        goes_on: Callable[[], bool] | None = None,
    ) -> Mix | None:
        """Return the mix, or None if a pass has failed or the search is given up.

        Args:
            run_pass: Solves all years at some prices. It returns None if one fails.
            prices: Those of the first pass.
            goes_on: Is asked before each further pass. By default the search goes on
                until it `is_hopeless`.
        """
        while len(self.passes) < _MOST_PASSES and (found := run_pass(prices)):
            self.passes.append(found)
            mix, bound = self._best_mix(), self.bound(self.passes[self.best_pass])
            if mix and mix.cost - bound <= self.tolerance * self._size_of_cost:
                return mix
            if not (goes_on() if goes_on else not self.is_hopeless):
                break
            prices = self._next_prices(mix)
        return None

    @property
    def best_pass(self) -> int:
        """The place of the pass with the highest bound, whose duals prove the mix."""
        return int(np.argmax([self.bound(each) for each in self.passes]))

    @property
    def is_hopeless(self) -> bool:
        """Whether the shared rows are still missed at prices far beyond any use."""
        last = self.passes[-1]
        missed = self.bound(last) - last.costs.sum() - self.shared.offset
        return missed > _HOPELESS * self._size_of_cost and not self._best_mix()

    def bound(self, found: Pass) -> float:
        """Return the lower bound on the optimum that a pass gives (Lagrange)."""
        of_years = found.costs.sum() + (found.amounts @ found.prices).sum()
        return float(of_years + least_terms(self.shared, found.prices).sum())

    @property
    def _size_of_cost(self) -> float:
        return float(abs(self.passes[-1].costs).sum() + abs(self.shared.offset)) or 1

    def _next_prices(self, mix: Mix | None) -> Floats:
        last = self.passes[-1]
        excess = np.array([each.amounts.sum(axis=0) for each in self.passes])
        excess = excess - self.shared.row_upper
        # Where only a budget's last limit binds, a curve takes fewer passes.
        if self.ceiling is not None and (excess <= excess[:, -1:].clip(min=0)).all():
            points = [
                PricedExcess(each.prices[-1], each.costs.sum(), over)
                for each, over in zip(self.passes, excess[:, -1], strict=True)
            ]
            price = price_on_curve(points, self.ceiling, self.tolerance)
            return np.append(0 * last.prices[:-1], price)
        if mix:
            return mix.prices
        direction = -_solved(self._master(), elastic=True).dual[: len(last.prices)]
        least = self._size_of_cost / (abs(last.amounts).sum() or 1)
        level = max(least, _STEEPER * abs(last.prices).max())
        return level * direction / (abs(direction).max() or 1)

    def _best_mix(self) -> Mix | None:
        master, (rows, columns) = self._master(), self.shared.matrix.shape
        if not (found := _solved(master)).solved:
            return None
        shares = found.primal[columns:].clip(min=0).reshape(-1, len(self.passes))
        cost = master.objective(found.primal)
        return Mix(shares, found.primal[:columns], cost, -found.dual[:rows])

    def _master(self) -> Program:
        """Return the program over the shared columns, and each year's shares."""
        shared = self.shared
        costs = np.stack([each.costs for each in self.passes], axis=1)
        amounts = np.stack([each.amounts.T for each in self.passes], axis=2)
        amounts = amounts.reshape(len(amounts), costs.size)
        sums = sparse.kron(sparse.eye_array(len(costs)), np.ones((1, costs.shape[1])))
        blocks = [[shared.matrix, sparse.csc_array(amounts)], [None, sums]]
        return Program(
            np.append(shared.cost, costs),
            sparse.block_array(blocks, format="csr").tocsc(),
            np.append(shared.row_lower, np.ones(len(costs))),
            np.append(shared.row_upper, np.ones(len(costs))),
            np.append(shared.lower, np.zeros(costs.size)),
            np.append(shared.upper, np.full(costs.size, np.inf)),
            offset=shared.offset,
        )


def least_terms(shared: Program, prices: Floats) -> Floats:
    """Return the terms of the least cost of the shared columns and sides, at prices."""
    multipliers = np.append(-prices, shared.cost + shared.matrix.T @ prices)
    bounds, wrong_sign = bounds_in_force(*shared.all_bounds, multipliers)
    if wrong_sign.max(initial=0) > TOLERANCE * abs(prices).max(initial=0):
        return np.array([-np.inf])
    return np.append(multipliers * bounds, shared.offset)


def _solved(master: Program, elastic: bool = False) -> Solution:
    """Solve the master program, or if `elastic` find its least violation."""
    master.matrix.eliminate_zeros()
    scaling = by_coefficients(master)
    scaled = scaling.apply(master)
    if elastic:
        found = solve_with_highs(elastic_program(scaled), _EXACT)
        return replace(found, dual=found.dual * scaling.row_factor)
    return scaling.undo(solve_with_highs(scaled, _EXACT))
