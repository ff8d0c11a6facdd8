"""Operate a large pathway's years as jobs of their own, at one price for carbon."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...common.arrays import Floats
from ...common.status import Status
from ...hourly.pathway.price_search import Mix, Pass, PriceSearch
from ...jobs.job import Job, Outcome, task_name
from ...jobs.runner import Runner
from ...results.saved import SavedRun
from ...solver.check import TOLERANCE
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
        if outcome.status != Status.OK:
            return ended
        if not outcome.details["years"]:
            return self._together("the model has integers, or links its years")
        return self._search(split, outcome.details)

    def _search(self, split: Job, budget: dict[str, Any]) -> Ended:
        """Operate all years at one price after another, and join the best mix."""
        calendar, room = budget["years"], np.array(budget["room"])
        weights = np.reshape(budget["weights"], (-1, len(calendar)))
        passes: list[list[Ended]] = []

        def run_pass(prices: Floats) -> Pass | None:
            shed = (
                [o.details["shed"] for _, o in passes[0]]
                if passes
                else [None] * len(calendar)
            )
            count = len(passes) + 1
            jobs = self._year_jobs(split, calendar, prices @ weights, shed, count)
            outcomes = self.runner.run(jobs, f"Operating the years, pass {count}")
            passes.append(list(zip(jobs, outcomes, strict=True)))
            if any(outcome.status != Status.OK for outcome in outcomes):
                return None
            costs, emissions = (
                np.array([outcome.details[key] for outcome in outcomes])
                for key in ("cost", "emissions")
            )
            return Pass(prices, costs, (weights * emissions).T)

        ceiling = math.inf if budget["ceiling"] is None else budget["ceiling"]
        search, prices = PriceSearch.for_budget(room, ceiling, TOLERANCE), 0 * room
        prices[-1:] = self._first_price(budget)
        if mix := search.run(run_pass, prices):
            return self._run(self._join(passes, mix, search))
        failed = (ended for ended in passes[-1] if ended[1].status != Status.OK)
        return next(failed, None) or self._together(
            "only shedding can keep the carbon budget"
        )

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
        shed: Sequence[float | None],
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

    def _join(self, passes: list[list[Ended]], mix: Mix, search: PriceSearch) -> Job:
        """Return the job that mixes the passes, and takes the duals of the best."""
        inputs, mixes, best = dict(self.whole.inputs), [], search.best_pass
        for year, shares in enumerate(mix.shares.tolist()):
            used = {*np.flatnonzero(shares).tolist()} - {best}
            names = {
                count: f"operation_{year}_{count}" for count in (best, *sorted(used))
            }
            inputs |= {name: passes[n][year][0].folder for n, name in names.items()}
            mixes.append({name: shares[count] for count, name in names.items()})
        found = {"prices": search.passes[best].prices.tolist(), "shares": mixes}
        return replace(
            self.whole,
            task=task_name(join_operations),
            inputs=inputs,
            arguments=self.whole.arguments | found,
        )

    def _together(self, reason: str) -> Ended:
        logger.warning(f"The years are operated in one job, because {reason}.")
        return self._run(self.whole)

    def _job(self, name: str, label: str) -> Job:
        folder = self.whole.folder.parent / "years" / self.whole.folder.name / name
        return replace(self.whole, label=f"{self.whole.label}, {label}", folder=folder)

    def _run(self, job: Job) -> Ended:
        return job, self.runner.run([job], job.label.capitalize())[0]
