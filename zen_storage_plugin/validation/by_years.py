"""Operate a large pathway's years as jobs of their own, at one price for carbon."""

import logging
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..hourly.price_search import Pass, PriceSearch
from ..jobs.job import Job, Outcome, task_name
from ..jobs.runner import Runner
from ..results.saved import SavedRun
from ..solver.check import TOLERANCE
from .year_tasks import join_operations, operate_year, split_years, year_folder

logger = logging.getLogger(__name__)

Ended = tuple[Job, Outcome]


@dataclass(frozen=True)
class YearsAsJobs:
    """Stands in for `whole`, the job that would operate all of a run's years."""

    whole: Job
    run: SavedRun
    runner: Runner

    def finish(self) -> Ended:
        """Return the job that has the findings, or else the first that has failed."""
        arguments = {k: v for k, v in self.whole.arguments.items() if k != "saves"}
        split = self._job("programs", "the years' programs")
        split = replace(split, task=task_name(split_years), arguments=arguments)
        _, outcome = ended = self._run(split)
        if outcome.status != "ok":
            return ended
        if not outcome.details["years"]:
            return self._together("the model has integers, or links its years")
        return self._search(split, outcome.details)

    def _search(self, split: Job, budget: dict[str, Any]) -> Ended:
        """Operate all years at one price after another, and join the best mix."""
        weights = np.reshape(budget["weights"], (-1, len(budget["years"])))
        ceiling = math.inf if budget["ceiling"] is None else budget["ceiling"]
        search, price = PriceSearch(ceiling, TOLERANCE), self._first_price(budget)
        passes: dict[Pass, tuple[list[Job], Floats]] = {}
        shed: list[float | None] = [None] * len(budget["years"])
        while True:
            count = len(passes) + 1
            prices = price * weights[-1:].sum(axis=0)
            jobs = self._year_jobs(split, budget["years"], prices, shed, count)
            outcomes = self.runner.run(jobs, f"Operating the years, pass {count}")
            for job, outcome in zip(jobs, outcomes, strict=True):
                if outcome.status != "ok":
                    return job, outcome
            if count == 1:
                shed = [outcome.details["shed"] for outcome in outcomes]
            emissions = [outcome.details["emissions"] for outcome in outcomes]
            excess = weights @ emissions - budget["room"]
            cost = sum(outcome.details["cost"] for outcome in outcomes)
            search.passes.append(Pass(price, cost, float(max(excess, default=0.0))))
            passes[search.passes[-1]] = jobs, excess
            if shares := search.shares():
                break
            if search.is_hopeless:
                return self._together("only shedding can keep the carbon budget")
            price = search.next_price()
        noise = TOLERANCE * abs(np.array(budget["room"])).max(initial=0)
        if any(p.price and passes[p][1][-1] < p.excess - noise for p in shares):
            return self._together("the carbon budget binds before the last year")
        return self._run(self._join({p: passes[p][0] for p in shares}, shares))

    def _first_price(self, budget: dict[str, Any]) -> float:
        """Return the run's price, or the ceiling if even the plan had none to spare."""
        if not budget["is_used_up"]:
            return 0.0
        lookahead = (self.run.record or {}).get("lookahead")
        return float(lookahead["budget_price"] if lookahead else budget["ceiling"] or 0)

    def _year_jobs(
        self,
        split: Job,
        calendar: list[int],
        prices: Floats,
        shed: list[float | None],
        count: int,
    ) -> list[Job]:
        return [
            replace(
                self._job(f"pass_{count}/{year}", f"{year}, pass {count}"),
                task=task_name(operate_year),
                inputs={"year": year_folder(split.folder, number)},
                arguments={"price": float(prices[number]), "shed": shed[number]},
                input_digest=f"{split.key} {year}",
            )
            for number, year in enumerate(calendar)
        ]

    def _join(self, jobs: dict[Pass, list[Job]], shares: dict[Pass, float]) -> Job:
        inputs = dict(self.whole.inputs)
        mixes = [dict[str, float]() for _ in self.run.calendar_years]
        for each, share in shares.items():
            for mix, job in zip(mixes, jobs[each], strict=True):
                name = f"operation_{len(inputs)}"
                inputs[name], mix[name] = job.folder, share
        price = sum(share * each.price for each, share in shares.items())
        return replace(
            self.whole,
            task=task_name(join_operations),
            inputs=inputs,
            arguments=self.whole.arguments | {"price": price, "shares": mixes},
        )

    def _together(self, reason: str) -> Ended:
        logger.warning(f"The years are operated in one job, because {reason}.")
        return self._run(self.whole)

    def _job(self, name: str, label: str) -> Job:
        folder = self.whole.folder.parent / "years" / self.whole.folder.name / name
        return replace(self.whole, label=f"{self.whole.label}, {label}", folder=folder)

    def _run(self, job: Job) -> Ended:
        return job, self.runner.run([job], job.label.capitalize())[0]
