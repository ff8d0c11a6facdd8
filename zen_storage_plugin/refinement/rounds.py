"""Run a refinement's rounds until its design holds."""

import logging
import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..aggregation.plan import Plan
from ..aggregation.sequence import count_runs, count_steps
from ..files import write_whole
from ..jobs.runner import Runner
from ..report.numbers import percent
from ..results.layout import SEQUENCE_FILE
from ..results.ratios import excess_over
from ..results.returned import ROUNDS_RAN_OUT
from .lower_bound import Bound
from .tasks import RefinementJobs, regrouped_round, split_round
from .weighting import plain_means_fall_short

logger = logging.getLogger(__name__)

# Below this gap, weights mend the few hours that fail; new steps would fail in others.
_NEARLY_HOLDS = 0.5


@dataclass(frozen=True)
class Round:
    """One round's steps, and what its design cost as planned and as operated."""

    number: int
    file: Path
    sequence: list[int]
    weighted: bool
    objective: float | None
    hourly_cost: float | None
    gap: float | None
    failure: str
    """Why the round has no hourly cost, or an empty text."""
    has_new_features: bool = True
    splits: int = 0
    """How many steps the round has split for the next round."""

    def miss(self, optimum: float | None) -> float:
        """Return the hourly cost's excess over the optimum, or without one the gap."""
        if self.hourly_cost is None:
            return math.inf
        excess = None if optimum is None else excess_over(self.hourly_cost, optimum)
        return (self.gap or 0) if excess is None else excess


def run_rounds(
    jobs: RefinementJobs,
    runner: Runner,
    plan: Plan,
    interim: Path,
    *,
    count: int,
    tolerance: float,
    proof: Bound,
    plain_means: bool,
) -> tuple[list[Round], str]:
    """Return the rounds, and why there were no more.

    They go on until the gap, and the excess over a known optimum, are within the
    tolerance.
    """
    logger.info(f"If you stop early, {interim} has the best sequence.")
    history: list[Round] = []
    job, weighted_from, optimum = proof.job or jobs.model, None, proof.value
    for number in range(1, count + 1):
        # Weights add capacity where it was short, which mends no broken limit.
        misses = [each.miss(optimum) for each in history if not each.failure]
        if not (plain_means or weighted_from) and plain_means_fall_short(misses):
            logger.info("Plain means fall short. Scarce hours now count for more.")
            weighted_from = number
        task, choices = _next_round(history, plan, proof, weighted_from)
        job = jobs.round(number, task, job, **choices)
        was_done = job.earlier_outcome(None) is not None
        outcome = runner.finish(job, quiet=True)
        last = Round(number, job.folder / SEQUENCE_FILE, **outcome.details)
        history.append(last)
        best = cheapest(history)
        write_whole(interim, best.file.read_text(encoding="utf-8"))
        logger.info(
            f"Round {number}: {max(last.sequence) + 1} steps, "
            + (
                f"objective {last.objective:.6g}, hourly {last.hourly_cost:.6g} "
                f"({percent(last.gap)}), "
                if not last.failure
                else ""
            )
            + ("reused" if was_done else f"{outcome.seconds:.0f} s")
            + (f". {last.failure}" if last.failure else "")
        )
        if last.weighted and last.objective is None:
            logger.info("Weights change the annual totals too much. Plain means go on.")
            plain_means, weighted_from = True, None
            continue
        miss = max(abs(best.gap or 0), best.miss(optimum))
        if miss < tolerance:
            return history, "the tolerance was met"
        if not last.has_new_features:
            return history, "the last round showed no better way to group the hours"
        holds = not last.failure and (last.gap or 0) < tolerance
        if last.weighted and not last.splits and holds:
            return history, "a weighted design holds, and more weight only adds margin"
    return history, ROUNDS_RAN_OUT


def _next_round(
    history: list[Round], plan: Plan, proof: Bound, weighted_from: int | None
) -> tuple[Any, dict[str, Any]]:
    """Return the next round's task, and that task's arguments."""
    if weighted_from is None:
        return regrouped_round, {"plan": asdict(plan), "optimum": proof.value}
    if not proof.guides:
        last = history[-1]
        return regrouped_round, {
            "plan": asdict(plan),
            "weighted_from": weighted_from,
            "start": last.sequence if (last.gap or 0) < _NEARLY_HOLDS else None,
        }
    failed = [each.number for each in history if each.weighted and (each.gap or 0) > 0]
    return split_round, {"steps": plan.steps, "first": weighted_from, "failed": failed}


def cheapest(history: list[Round]) -> Round:
    """Return the round with the least hourly cost, or else the last with a design."""
    if operated := [each for each in history if each.hourly_cost is not None]:
        return min(operated, key=lambda each: each.hourly_cost or 0)
    return max(history, key=lambda each: (each.objective is not None, each.number))


def as_table(history: list[Round]) -> pd.DataFrame:
    def row(each: Round) -> dict[str, Any]:
        sequence = np.array(each.sequence)
        return {
            "round": each.number,
            "steps": count_steps(sequence),
            "storage_steps": count_runs(sequence),
            "objective": each.objective,
            "hourly_cost": each.hourly_cost,
            "gap": each.gap,
            "weighted": each.weighted,
            "failure": each.failure,
        }

    return pd.DataFrame(map(row, history)).astype(
        dict.fromkeys(("objective", "hourly_cost", "gap"), float)
    )
