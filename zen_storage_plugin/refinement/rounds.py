"""Run a refinement's rounds, and choose the best of them."""

import logging
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from ..aggregation.sequence import count_runs, count_steps
from ..arrays import Ints
from ..files import write_whole
from ..jobs.job import Job, task_name
from ..report.numbers import percent
from ..results.layout import SEQUENCE_FILE
from ..results.ratios import excess_over
from ..results.refined import ROUNDS_RAN_OUT, miss
from ..results.returned import HOLDS
from .requirements import plan_to_refine
from .scenario import Scenario
from .tasks import play_round, round_folder
from .trial import Design

logger = logging.getLogger(__name__)

_PATIENCE = 3  # rounds without a better one; twice as many while other costs fail
_AS_GOOD = 0.005  # a smaller difference of cost is chance


@dataclass(frozen=True)
class Round:
    """One round's steps, and the designs that were made with them."""

    number: int
    file: Path
    sequence: Ints
    weighted: bool
    designs: list[Design]
    """One for each scenario, the base scenario's first."""
    with_other_costs: list[Design]

    @property
    def fails_with_other_costs(self) -> bool:
        return any(design.shortfall > HOLDS for design in self.with_other_costs)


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
        """The first round within the tolerance, or else the last of the best.

        That one has learnt from the most draws of other costs.
        """
        within = [each for each in self.history if self._miss(each) <= self.tolerance]
        return within[0] if within else self._best()[-1]

    @property
    def is_settled(self) -> bool:
        """True if the latest rounds were no better than an earlier one."""
        last = self.history[-1]
        patience = 2 * _PATIENCE if last.fails_with_other_costs else _PATIENCE
        return last.number - self._best()[0].number >= patience

    @property
    def miss(self) -> float:
        """The kept round's largest gap or excess."""
        return self._miss(self.kept)

    def _miss(self, played: Round) -> float:
        misses = [design.shortfall for design in played.with_other_costs]
        for design, optimum in zip(played.designs, self.optima, strict=True):
            cost = design.hourly_cost
            excess = excess_over(cost, optimum) if cost and optimum else None
            misses += [design.shortfall, miss(design.gap, excess)]
        return max(misses)

    def _best(self) -> list[Round]:
        """Return the rounds whose regret is the least, or as good as that."""
        *failures, least = min(map(self._regret, self.history))
        limit = (*failures, least + _AS_GOOD)
        return [each for each in self.history if self._regret(each) <= limit]

    def _regret(self, played: Round) -> tuple[float, ...]:
        """Rank by the scenarios that fail, and then by what the designs cost too much.

        A scenario's design is set beside its cheapest of all rounds. Failing a draw of
        other costs lowers a round's rank only if no earlier round had draws.
        """
        excesses = []
        for at, design in enumerate(played.designs):
            costs = [each.designs[at].hourly_cost for each in self.history]
            if design.hourly_cost is not None:
                least = min(cost for cost in costs if cost is not None)
                excesses.append(excess_over(design.hourly_cost, least) or 0)
        knew = any(each.with_other_costs for each in self.history[: played.number - 1])
        return (
            bool(played.designs[0].failure),
            played.designs[0].objective is None,
            len(played.designs) - len(excesses),
            sum(design.shortfall > HOLDS for design in played.designs),
            played.fails_with_other_costs and not knew,
            float(np.mean(excesses or [0])),
        )

    def as_table(self) -> pd.DataFrame:
        def row(played: Round) -> dict[str, object]:
            base = played.designs[0]
            return {
                "round": played.number,
                "steps": count_steps(played.sequence),
                "storage_steps": count_runs(played.sequence),
                "objective": base.objective,
                "hourly_cost": base.hourly_cost,
                "gap": base.gap,
                "weighted": played.weighted,
                "failure": base.failure,
                "worst_gap": _largest_gap(played.designs),
                "gap_with_other_costs": _largest_gap(played.with_other_costs),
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
    """Play up to `count` rounds for the scenarios, of which the base is the first."""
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
        task, label = task_name(play_round), f"round {number}"
        job = Job(label, task, inputs, arguments | {"number": number}, folder, digest)
        digest, was_done = job.key, job.earlier_outcome(None) is not None
        outcome = base.runner.finish(job, quiet=True)
        found = outcome.details
        played = Round(
            number,
            folder / SEQUENCE_FILE,
            np.array(found["sequence"]),
            found["weighted"],
            [Design(**design) for design in found["designs"]],
            [Design(**design) for design in found["with_other_costs"]],
        )
        rounds.history.append(played)
        write_whole(interim, rounds.kept.file.read_text(encoding="utf-8"))
        _log(played, scenarios, "reused" if was_done else f"{outcome.seconds:.0f} s")
        if rounds.miss <= tolerance:
            rounds.stopped_because = "the tolerance was met"
            break
        if rounds.is_settled:
            rounds.stopped_because = "the last ones brought no improvement"
            break
    return rounds


def _log(played: Round, scenarios: list[Scenario], took: str) -> None:
    base, gaps = played.designs[0], []
    if not base.failure:
        gaps.append(f"hourly cost {base.hourly_cost:.6g}, gap {percent(base.gap)}")
    if len(played.designs) > 1:
        gaps.append(f"worst scenario {percent(_largest_gap(played.designs))}")
    if played.with_other_costs:
        gaps.append(f"other costs {percent(_largest_gap(played.with_other_costs))}")
    logger.info(f"Round {played.number}: {', '.join([*gaps, took])}")
    for scenario, design in zip(scenarios, played.designs, strict=True):
        if design.failure:
            logger.info(f"  {scenario.name or 'Base scenario'}: {design.failure}")
