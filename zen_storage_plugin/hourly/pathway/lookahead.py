"""Go through a pathway's years at one price for carbon, until it keeps the budget."""

import hashlib
import logging
import shutil
import time
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from statistics import mean
from zipfile import BadZipFile

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.status import Status
from ...solver.options import SolverOptions
from ...solver.program import Solution, left_in_words
from ...solver.solve import solve
from ..check import scaling_of
from ..labelled import LabelledHourlyProgram
from ..operation import ROUGH
from ..repeating import Repeating
from .finished import FinishedYears
from .joining import SolutionByYear, join_years, load_answer, mixed, write_answer
from .outlook import Outlook
from .price_curve import PricedExcess
from .price_search import Pass, PriceSearch
from .stage import Stage

logger = logging.getLogger(__name__)

_TOLERANCE = 1e-3  # of the cost, that a better price might still save
# Steps follow a price more readily than hours do, and a second pass on the far side of
# the budget may be the last.
_BEYOND = 1.1  # times the price that the steps suggest
# The steps hide less at a higher price. Where they hide much, a budget that is lowered
# by all of it is barely feasible, and its price says nothing.
_MOST_RAISED = 3  # times the first price
_RECENT = 3  # years whose times predict the next one's


@dataclass
class UnsolvedError(Exception):
    """A pathway has no answer. If one year is to blame, `stage` is that year's."""

    status: Status
    stage: Stage | None = None
    excess: float = 0.0
    """What it emits beyond the budget at any price, if that is the cause."""


@dataclass(frozen=True)
class SolvedPathway:
    """A feasible answer, and the passes that it is a mix of."""

    answer: SolutionByYear
    passes: list[PricedExcess]
    shares: dict[PricedExcess, float]
    price: float


@dataclass
class Lookahead:
    """Solves `labelled` by stages. Each finished stage is kept in `folder`."""

    labelled: LabelledHourlyProgram
    sequence: Ints
    """The steps of the years ahead."""
    options: SolverOptions
    folder: Path
    is_resumed: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        self.options = self.options.begun()
        self.folder /= _digest(self.labelled.program, self.sequence, self.options)
        self._outlook = Outlook(self.labelled, self.sequence)
        self._units = scaling_of(self.labelled.program)
        self._limit, self._seconds = -1, list[float]()

    def solve(self) -> SolvedPathway:
        """Return the pathway's answer, or raise `UnsolvedError`."""
        labelled, budget = self.labelled, self.labelled.budget
        first, planned = self._aggregated_price(0.0)
        passes, excesses = list[PricedExcess](), list[Floats]()

        def run_pass(prices: Floats) -> Pass:
            price = float(prices[0])
            if len(passes) == 1:
                price = self._second_price(passes[0], excesses[0] - planned) or price
            found, excess = self._pass(price, len(passes) + 1)
            passes.append(found)
            excesses.append(excess)
            # Each year builds on the earlier ones, so the years only mix together.
            return Pass(
                np.array([price]), np.array([found.cost]), np.array([[found.excess]])
            )

        search = PriceSearch.for_budget(np.zeros(1), budget.ceiling, _TOLERANCE)
        if (mix := search.run(run_pass, np.array([first]))) is None:
            if search.is_hopeless:
                raise UnsolvedError(Status.INFEASIBLE, excess=passes[-1].excess)
            raise UnsolvedError(Status.ITERATION_LIMIT)
        shares = {
            p: s for p, s in zip(passes, mix.shares[0].tolist(), strict=True) if s
        }

        def operation(number: int) -> Solution:
            return mixed({self._path(p.price, number): s for p, s in shares.items()})

        joined = join_years(
            labelled, labelled.program, operation, self.options, self.folder / "joined"
        )
        if not joined.timeless.solved:
            raise UnsolvedError(joined.timeless.status)
        price = sum(share * each.price for each, share in shares.items())
        dual = budget.with_duals(joined.timeless.dual, self._on_limits(price))
        timeless = replace(joined.timeless, status=Status.SUBOPTIMAL, dual=dual)
        answer = replace(joined, timeless=timeless)
        return SolvedPathway(answer, passes, shares, price)

    def _on_limits(self, price: float) -> Floats:
        """Return the prices of the budget's limits, of which only one gets any."""
        limits = np.arange(len(self.labelled.budget.room))
        return price * (limits == limits[self._limit :][:1])

    def _second_price(self, first: PricedExcess, hidden: Floats) -> float:
        """Solve again with the budget lowered by `hidden`, and go beyond its price."""
        price = self._aggregated_price(hidden)[0]
        if first.excess < 0:
            return min(price, first.price) / _BEYOND
        price = max(price, first.price) * _BEYOND
        if first.price:
            price = min(price, _MOST_RAISED * first.price)
        return min(price, self.labelled.budget.ceiling)

    def _aggregated_price(self, hidden: Floats | float) -> tuple[float, Floats]:
        """Return the budget's price and excess if all years have steps.

        The budget is lowered by the emissions that the steps are taken to have hidden.
        The first call finds the limit that is given the price.
        """
        budget, outlook = self.labelled.budget, self._outlook
        if not len(budget.room):
            return 0.0, budget.room
        logger.info("Finding the price of the carbon budget with steps in all years.")
        rows, upper = outlook.rows[budget.limits], outlook.program.row_upper.copy()
        upper[rows] -= hidden
        solution = solve(
            replace(outlook.program, row_upper=upper), replace(self.options, aim=ROUGH)
        )
        if not solution.solved:  # the hours decide whether the budget can be kept
            return 0.0, np.zeros(len(rows))
        prices = -solution.dual[rows]
        excess = budget.excess(solution.primal[outlook.columns[:-1]])
        noise = ROUGH * abs(outlook.program.objective(solution.primal))
        # A rough solve leaves a trace of the price where it should be 0 or the ceiling.
        prices[prices * abs(budget.room) <= noise] = 0
        if not np.any(hidden) and prices.any():
            self._limit = int(prices.argmax())
        price = float(prices.sum())
        is_overshot = excess[-1] + np.max(hidden) > ROUGH * abs(budget.room[-1])
        if is_overshot and np.isfinite(budget.ceiling):
            return budget.ceiling, excess
        return min(price, budget.ceiling), excess

    def _pass(self, price: float, count: int) -> tuple[PricedExcess, Floats]:
        """Solve all years at a price. Return the pass, and each limit's excess."""
        labelled, budget = self.labelled, self.labelled.budget
        priced = budget.priced(labelled.program, self._on_limits(price))
        finished = FinishedYears(labelled, priced, self._units)
        for number in labelled.numbers:
            answer = self._year(finished.program, number, price, count)
            finished.add(number, answer.primal)
        excess = budget.excess(answer.primal)
        largest = float(max(excess, default=0.0))
        found = PricedExcess(price, labelled.program.objective(answer.primal), largest)
        if len(excess):
            logger.info(
                f"Pass {count}: at a price of {price:.4g}, the cost is "
                f"{found.cost:.7g} and the emissions are {abs(largest):.4g} "
                f"{'above' if largest > 0 else 'below'} the budget."
            )
        return found, excess

    def _year(
        self, program: Repeating, number: int, price: float, count: int
    ) -> Solution:
        """Return a year of a pass, from an earlier run if that has finished it."""
        labelled, path = self.labelled, self._path(price, number)
        done, total = labelled.numbers.index(number), len(labelled.numbers)
        place = (
            f"Year {labelled.calendar[number]} ({done + 1} of {total}), pass {count}"
        )
        if (answer := _earlier(path)) is not None:
            logger.info(f"{place}: finished earlier.")
            self.is_resumed = True
            return answer
        if recent := self._seconds[-_RECENT:]:
            place += left_in_words((total - done) * mean(recent)) + " in this pass"
        logger.info(place)
        write_answer(path, answer := self._solve_year(program, number))
        return answer

    def _solve_year(self, program: Repeating, number: int) -> Solution:
        start, iterates = time.monotonic(), self.folder / "barrier"
        options = replace(self.options, checkpoints=iterates)
        ahead = self._outlook.after(number)
        stage = Stage(self.labelled, number, program, self._units, ahead, options)
        if not (answer := stage.solve()).solved:
            raise UnsolvedError(answer.status, stage)
        shutil.rmtree(iterates, ignore_errors=True)
        self.is_resumed |= answer.is_resumed
        self._seconds.append(time.monotonic() - start)
        return answer

    def _path(self, price: float, number: int) -> Path:
        return self.folder / f"price_{price!r}" / f"year_{number}.npz"


def _earlier(path: Path) -> Solution | None:
    """Return a year that an earlier run has finished, if its file is whole."""
    try:
        return load_answer(path)
    except (OSError, ValueError, KeyError, EOFError, BadZipFile):
        return None


def _digest(program: Repeating, sequence: Ints, options: SolverOptions) -> str:
    """Return a name that changes with anything that a stage's answer depends on."""
    about = version("zen_storage_plugin"), options.name, program.offset
    digest = hashlib.sha256(repr(about).encode())
    for part in (sequence, program.row, program.column, program.lag):
        digest.update(part.tobytes())
    sides = program.row_lower, program.row_upper, program.lower, program.upper
    for values in (program.entry, program.cost, *sides):
        for value in values:
            digest.update(np.asarray(value, dtype=float).tobytes())
    return digest.hexdigest()[:16]
