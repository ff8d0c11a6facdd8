"""`zen-storage refine`: find the steps whose design holds up hourly."""

import logging
import math
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..aggregation.plan import Plan
from ..aggregation.sequence import count_runs, count_steps
from ..aggregation.sequence_file import Sequences
from ..errors import InputError, require_choice
from ..files import StrPath, write_json, write_whole
from ..host.datasets import Dataset
from ..host.launch import RESULTS_FOLDER
from ..host.memory import gigabytes_to_refine, require_memory
from ..jobs.job import Job, folder_digest
from ..jobs.runner import Runner
from ..report.numbers import percent
from ..report.page import remove_page
from ..report.validation_page import write_refinement_page
from ..results.layout import SEQUENCE_FILE
from ..results.ratios import excess_over
from ..results.returned import Refinement, Validation
from ..results.saved import SavedRun
from ..solver.options import OWN_SOLVERS
from .bounding import Bound
from .defaults import BOUNDS, DEFAULT_ROUNDS, DEFAULT_SHEDDING_PRICE, DEFAULT_TOLERANCE
from .operating import (
    check_shedding_price,
    operation_job,
    read_validation,
    require_cost_objective,
)
from .output import REPORT_FILE, output_folder
from .refining import RefinementJobs
from .tasks import RUN

logger = logging.getLogger(__name__)

Round = dict[str, Any]

_INTERIM_FILE, _RESULT_FILE = "best_so_far.csv", "refinement.json"


def refine(
    dataset: StrPath,
    steps: int | None = None,
    *,
    out: StrPath = "zen_storage_refine",
    config: StrPath | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    rounds: int = DEFAULT_ROUNDS,
    shedding_price: float = DEFAULT_SHEDDING_PRICE,
    memory_limit: float | None = None,
    bound: str = BOUNDS[0],
) -> Refinement:
    """Write a `sequence.csv` of at most `steps` steps (default: the dataset's)."""
    source, start = Dataset.load(dataset, config), time.perf_counter()
    system = source.system()
    steps = system["aggregated_time_steps_per_year"] if steps is None else steps
    plan = _checked_plan(source, steps, tolerance, rounds)
    check_shedding_price(shedding_price)
    require_choice("--bound", bound, BOUNDS)
    require_memory(
        gigabytes_to_refine(source, system, steps),
        memory_limit,
        "Refining this dataset",
        "Refine with fewer nodes or years: the sequence fits the full dataset too.",
    )
    with output_folder(out, "refine", [source.folder]) as folder, Runner() as runner:
        digest = folder_digest(source.folder)
        jobs = RefinementJobs.of(folder / "runs", source, digest, shedding_price)
        model = runner.finish(jobs.model).details
        proof = Bound(bound, jobs, runner, model, system)
        proof.try_hourly_optimum(memory_limit)
        history = _play(jobs, runner, plan, rounds, tolerance, proof.value, folder)
        best = _cheapest(history)
        sequence = np.array(history[best]["sequence"])
        write_whole(folder / SEQUENCE_FILE, Sequences(sequence).to_csv())
        (folder / _INTERIM_FILE).unlink()
        # The last call's figures are not this sequence's, whatever happens next.
        (folder / _RESULT_FILE).unlink(missing_ok=True)
        remove_page(folder / REPORT_FILE)
        validation = _confirm(source, digest, runner, folder, shedding_price)
        proof.try_relaxation(history[best]["sequence"])
        result = Refinement(
            sequence,
            pd.DataFrame(map(_as_row, range(1, len(history) + 1), history)),
            best + 1,
            validation,
            _notes(system, model["has_integers"]),
            proof.value,
            proof.source,
            tolerance,
        )
        seconds = {"requested_steps": steps, "seconds": time.perf_counter() - start}
        write_json(folder / _RESULT_FILE, _as_json(result) | seconds)
        write_refinement_page(folder / REPORT_FILE, result, folder / SEQUENCE_FILE)
    return result


def _checked_plan(source: Dataset, steps: int, tolerance: float, rounds: int) -> Plan:
    analysis, settings = source.config.analysis, source.settings
    hours = source.config.system.unaggregated_time_steps_per_year
    if not 0 < steps < hours:
        raise InputError(f"--steps: {steps} is not valid. Give 1 to {hours - 1}.")
    if not tolerance >= 0:
        raise InputError(f"--tolerance: {tolerance} is not valid. Give 0.01 for 1%.")
    if rounds < 1:
        raise InputError(f"--rounds: {rounds} is not valid. Give 1 or more.")
    require_cost_objective(analysis.objective, analysis.sense)
    require_choice("solver for refine", source.config.solver.name, OWN_SOLVERS)
    aggregation = analysis.time_series_aggregation
    for name, value, needed in (
        ("sequence_file", settings.sequence_file, None),
        ("max_storage_steps", settings.max_storage_steps, None),
        ("hoursPerPeriod", aggregation.hoursPerPeriod, 1),
        ("representationMethod", aggregation.representationMethod, "mean"),
        ("extremePeriodMethod", str(aggregation.extremePeriodMethod).title(), "None"),
    ):
        if value != needed:
            raise InputError(
                f"{name}: {value!r} contradicts refine, which chooses single hours "
                "itself and takes their means. Remove it from the config."
            )
    if settings.representation.needs_periods or settings.representation.needs_order:
        raise InputError(
            f"storage_representation: {settings.storage_representation!r} cannot use "
            "the hours that refine chooses. Use reduced_rh or full_resolution."
        )
    setup = source.check(
        {
            "conduct_time_series_aggregation": True,
            "aggregated_time_steps_per_year": steps,
        }
    )
    return setup.plan


def _play(
    jobs: RefinementJobs,
    runner: Runner,
    plan: Plan,
    count: int,
    tolerance: float,
    optimum: float | None,
    folder: Path,
) -> list[Round]:
    """Until the gap, and the excess over a known optimum, are within the tolerance."""
    logger.info(f"If you stop early, {folder / _INTERIM_FILE} has the best sequence.")
    history: list[Round] = []
    job = jobs.model
    for number in range(1, count + 1):
        job = jobs.round(number, plan, job, optimum)
        was_done = job.earlier_outcome(None) is not None
        outcome = runner.finish(job, quiet=True)
        history.append(last := outcome.details)
        best = history[_cheapest(history)]
        write_whole(
            folder / _INTERIM_FILE, Sequences(np.array(best["sequence"])).to_csv()
        )
        logger.info(
            f"Round {number}: {max(last['sequence']) + 1} steps, objective "
            f"{last['objective']:.6g}, hourly {last['hourly_cost']:.6g} "
            f"({percent(last['gap'])}), "
            + ("reused" if was_done else f"{outcome.seconds:.0f} s")
        )
        misses = best["gap"], excess_over(best["hourly_cost"], optimum or 0)
        if not last["learnt"] or all(abs(miss or 0) < tolerance for miss in misses):
            break
    return history


def _cheapest(history: list[Round]) -> int:
    return min(range(len(history)), key=lambda index: history[index]["hourly_cost"])


def _confirm(
    source: Dataset, digest: str, runner: Runner, folder: Path, shedding_price: float
) -> Validation:
    """Report what the user will get: a real run with the file, then its validation."""
    overrides = {
        "conduct_scenario_analysis": False,
        "sequence_file": str(folder / SEQUENCE_FILE),
    }
    run = Job(
        label="zen-garden with the sequence",
        task=RUN,
        inputs={"dataset": source.folder},
        arguments={"config": source.user_config, "overrides": overrides},
        folder=folder / "runs" / "design",
        input_digest=digest + folder_digest(folder, SEQUENCE_FILE),
    )
    runner.finish(run)
    saved = SavedRun(run.folder / RESULTS_FOLDER)
    check = operation_job(saved, source, digest, shedding_price, folder / "runs/hourly")
    return read_validation(saved, source, [(check, runner.finish(check))])[0]


def _notes(system: dict[str, Any], relaxed: bool) -> list[str]:
    applying = {
        "The rounds use the base scenario.": system["conduct_scenario_analysis"],
        "The rounds plan with perfect foresight; the final check uses the dataset's "
        "rolling horizon.": system["use_rolling_horizon"],
        "The rounds relax the integer variables; the final check keeps them.": relaxed,
    }
    return [note for note, applies in applying.items() if applies]


def _as_row(number: int, each: Round) -> dict[str, float]:
    sequence = np.array(each["sequence"])
    return {
        "round": number,
        "steps": count_steps(sequence),
        "storage_steps": count_runs(sequence),
        "objective": each["objective"],
        "hourly_cost": each["hourly_cost"],
        "gap": math.nan if each["gap"] is None else each["gap"],
    }


def _as_json(result: Refinement) -> dict[str, Any]:
    of_design = ("objective", "hourly_cost", "gap", "unserved_energy")
    own = (
        "tolerance",
        "within_tolerance",
        "lower_bound",
        "bound_source",
        "most_excess",
    )
    return {
        "steps": count_steps(result.sequence),
        **{name: getattr(result.validation, name) for name in of_design},
        **{name: getattr(result, name) for name in (*own, "best_round")},
        "rounds": result.rounds.replace(math.nan, None).to_dict("records"),
        "notes": result.notes + result.validation.notes,
    }
