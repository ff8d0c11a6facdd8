"""Run a refinement's rounds, and choose the best of them."""

import logging
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from ...aggregation.sequence import count_runs, count_steps
from ...common.arrays import Ints, excess_over
from ...common.files import write_whole
from ...common.text import percent
from ...jobs.job import Job, task_name
from ...results.layout import SEQUENCE_FILE
from ..validate.result import HOLDS
from .method.trial import Design
from .requirements import plan_to_refine
from .result import ROUNDS_RAN_OUT, miss
from .scenario import Scenario
from .tasks import round_folder, run_round

logger = logging.getLogger(__name__)

_PATIENCE = 5  # rounds without a gain
_LEAST_GAIN = 0.005  # a share of the cost; a smaller difference is chance


@dataclass(frozen=True)
class Round:
    """One round's steps, and the designs that were made with them."""

    number: int
    file: Path
    sequence: Ints
    weighted: bool
    designs: list[Design]
    """One for each scenario, the base scenario's first."""


@dataclass
class Rounds:
    """The rounds for one count of steps."""

    steps: int
    tolerance: float
    optima: list[float | None]
    """Each scenario's hourly optimum, where it is known."""
    history: list[Round] = field(default_factory=list)
    stopped_because: str = ROUNDS_RAN_OUT

    @property
    def kept(self) -> Round:
        """The first round within the tolerance, or else the best."""
        within = [each for each in self.history if self._miss(each) <= self.tolerance]
        return within[0] if within else min(self.history, key=self._rank)

    @property
    def is_settled(self) -> bool:
        """True if the latest rounds have gained nothing over the earlier ones."""
        ranks = list(map(self._rank, self.history))
        *failures, regret = min(ranks)
        as_good = (*failures, regret + _LEAST_GAIN)
        return any(rank <= as_good for rank in ranks[:-_PATIENCE])

    @property
    def miss(self) -> float:
        """The kept round's largest gap or excess."""
        return self._miss(self.kept)

    def _miss(self, round_: Round) -> float:
        misses = []
        for design, optimum in zip(round_.designs, self.optima, strict=True):
            cost = design.hourly_cost
            excess = excess_over(cost, optimum) if cost and optimum else None
            misses += [design.shortfall, miss(design.gap, excess)]
        return max(misses)

    def _rank(self, round_: Round) -> tuple[float, ...]:
        """Return which designs are inoperable, how many fail, and their total regret.

        A design's regret is its excess over its scenario's cheapest of all rounds.
        """
        regret = 0.0
        for at, design in enumerate(round_.designs):
            costs = [each.designs[at].hourly_cost for each in self.history]
            if design.hourly_cost is not None:
                least = min(cost for cost in costs if cost is not None)
                regret += excess_over(design.hourly_cost, least) or 0
        inoperable = (bool(design.failure) for design in round_.designs)
        failing = sum(design.shortfall > HOLDS for design in round_.designs)
        return *inoperable, failing, regret

    def as_table(self, with_other_costs: list[Design]) -> pd.DataFrame:
        """Return a row for each round. The designs are those of the kept round."""
        other_gap = {self.kept.number: _largest_gap(with_other_costs)}

        def row(round_: Round) -> dict[str, object]:
            base = round_.designs[0]
            return {
                "round": round_.number,
                "steps": count_steps(round_.sequence),
                "storage_steps": count_runs(round_.sequence),
                "objective": base.objective,
                "hourly_cost": base.hourly_cost,
                "gap": base.gap,
                "weighted": round_.weighted,
                "failure": base.failure,
                "worst_gap": _largest_gap(round_.designs),
                "gap_with_other_costs": other_gap.get(round_.number),
            }

        table = pd.DataFrame(map(row, self.history))
        return table.astype(
            dict.fromkeys(table.filter(regex="gap|objective|cost"), float)
        )


def _largest_gap(designs: list[Design]) -> float | None:
    gaps = [design.gap for design in designs if design.gap is not None]
    return max(gaps) if gaps and len(gaps) == len(designs) else None


def run_rounds(
    scenarios: list[Scenario],
    interim: Path,
    count: int,
    tolerance: float,
    plain_means: bool,
    steps: int,
) -> Rounds:
    """Run up to `count` rounds for the scenarios, of which the base is the first."""
    logger.info(f"Refining {steps} steps. If you stop early, {interim} has the best.")
    base, optima = scenarios[0], [each.optimum for each in scenarios]
    rounds, inputs = Rounds(steps, tolerance, optima), {"runs": base.runs}
    solved = [s.bound.job for s in scenarios if s.bound.job and s.optimum is not None]
    digest = "".join(job.key for job in (*(s.model for s in scenarios), *solved))
    arguments = {
        "models": [each.model.folder.name for each in scenarios],
        "optima": [job.folder.name for job in solved],
        "plan": asdict(plan_to_refine(base.source, steps)),
        "plain_means": plain_means,
    }
    for number in range(1, count + 1):
        folder = round_folder(base.runs / f"steps_{steps}", number)
        task, label = task_name(run_round), f"round {number}"
        job = Job(label, task, inputs, arguments | {"number": number}, folder, digest)
        digest, was_done = job.key, job.earlier_outcome(None) is not None
        outcome = base.runner.finish(job, quiet=True)
        found = outcome.details
        round_ = Round(
            number,
            folder / SEQUENCE_FILE,
            np.array(found["sequence"]),
            found["weighted"],
            [Design(**design) for design in found["designs"]],
        )
        rounds.history.append(round_)
        write_whole(interim, rounds.kept.file.read_text(encoding="utf-8"))
        _log(round_, scenarios, "reused" if was_done else f"{outcome.seconds:.0f} s")
        if rounds.miss <= tolerance:
            rounds.stopped_because = "the tolerance was met"
            break
        if rounds.is_settled:
            rounds.stopped_because = "the last ones brought no improvement"
            break
    return rounds


def _log(round_: Round, scenarios: list[Scenario], took: str) -> None:
    base, gaps = round_.designs[0], []
    if not base.failure:
        gaps.append(f"hourly cost {base.hourly_cost:.6g}, gap {percent(base.gap)}")
    if len(round_.designs) > 1:
        gaps.append(f"worst scenario {percent(_largest_gap(round_.designs))}")
    logger.info(f"Round {round_.number}: {', '.join([*gaps, took])}")
    for scenario, design in zip(scenarios, round_.designs, strict=True):
        if design.failure:
            logger.info(f"  {scenario.name or 'Base scenario'}: {design.failure}")
