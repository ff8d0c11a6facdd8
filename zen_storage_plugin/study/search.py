"""The rounds of a refinement: solve, operate hourly, cluster again."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..aggregation.cluster import cluster
from ..aggregation.plan import Plan
from ..aggregation.sequence import count_steps, in_order_of_appearance
from ..arrays import Floats, Ints
from ..errors import ModelError
from ..host.hourly import ALL_YEARS_AT_ONCE, HourlyModel
from ..results.ratios import excess_over
from ..solver.options import SolverOptions
from ..solver.program import Solution
from ..solver.solve import solve
from .coarsening import coarsen
from .regrouping import Regrouping
from .sensitivities import SeriesFinder


@dataclass(frozen=True)
class Round:
    sequence: Ints
    objective: float
    hourly_cost: float

    @property
    def gap(self) -> float:
        return (
            math.nan
            if (gap := excess_over(self.hourly_cost, self.objective)) is None
            else gap
        )


class Search:
    """Builds the hourly program once. Every round is derived from it."""

    def __init__(self, model: HourlyModel, options: SolverOptions) -> None:
        self.options = options
        self.series = model.series()
        model.set_horizon(ALL_YEARS_AT_ONCE)
        window = next(model.windows())
        self.years, self.design = len(window.years), window.design_columns
        self.relaxed = window.handed_over.program.is_integer
        # Prices come from duals, which only a linear program has.
        self.operation = window.operation(relax_integers=True)
        self.program = self.operation.fixed.program
        axes = window.axes()
        self.structure = (*axes, window.hourly_retention())
        self.finder = SeriesFinder(self.program, *axes, len(self.series))

    def rounds(self, plan: Plan, count: int, tolerance: float) -> Iterator[Round]:
        """At most `count` rounds.

        The first is the ordinary clustering, so that the best is never worse than that.
        """
        sequence, regrouping = cluster(self.series, plan), Regrouping(self.series)
        for number in range(1, count + 1):
            result, hourly, design = self._try(sequence)
            yield result
            if number == count or not (
                abs(result.gap) >= tolerance and self.series.size
            ):
                return
            found = self.finder.of_data(
                hourly, self.operation.fixed.contribution(design)
            )
            if not regrouping.learn(sequence, found, result.gap):
                return
            sequence = regrouping.sequence(plan.steps)

    def _try(self, sequence: Ints) -> tuple[Round, Solution, Floats]:
        steps = count_steps(sequence)
        every_year = np.hstack([sequence + year * steps for year in range(self.years)])
        coarse, column = coarsen(self.program, *self.structure, every_year)
        planned = _optimal(solve(coarse, self.options), f"with {steps} steps")
        design = planned.primal[column[self.design]]
        hourly = _optimal(self.operation.solve(design), "run hourly")
        result = Round(
            in_order_of_appearance(sequence),
            coarse.objective(planned.primal),
            self.program.objective(hourly.primal),
        )
        return result, hourly, design


def _optimal(solution: Solution, how: str) -> Solution:
    if not solution.solved:
        raise ModelError(
            f"The model {how} is {solution.status}, although demand may be shed. Check "
            "that zen-garden solves the dataset.",
            solution.status,
        )
    return solution
