"""`zen-storage refine`: find the steps whose design holds up hourly."""

import math
import time
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from ..aggregation.sequence import count_steps
from ..aggregation.sequence_file import read_sequences
from ..errors import InputError, ModelError, require_choice
from ..files import StrPath, write_json
from ..host.datasets import Dataset
from ..host.launch import RESULTS_FOLDER
from ..host.memory import gigabytes_to_refine
from ..jobs.job import Job, folder_digest
from ..jobs.model_run import RUN
from ..jobs.runner import Runner
from ..machine import require_memory
from ..refinement.lower_bound import Bound
from ..refinement.requirements import plan_to_refine
from ..refinement.rounds import as_table, cheapest, run_rounds
from ..refinement.tasks import RefinementJobs
from ..report.page import remove_page
from ..report.validation_page import write_refinement_page
from ..results.layout import REPORT_FILE, SEQUENCE_FILE
from ..results.returned import Refinement, Validation
from ..results.saved import SavedRun
from ..study.planning import reference_run
from ..validation.job import (
    check_shedding_price,
    operation_job,
    read_validation,
)
from .defaults import BOUNDS, DEFAULT_ROUNDS, DEFAULT_SHEDDING_PRICE, DEFAULT_TOLERANCE
from .output import output_folder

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
    plain_means: bool = False,
    reference: StrPath | None = None,
) -> Refinement:
    """Find time steps whose design holds up hourly, and save them as `sequence.csv`.

    Args:
        dataset: The dataset's folder.
        steps: The most steps; by default the dataset's own number.
        out: The folder for `sequence.csv`, `refinement.json` and `report.html`.
        config: A ZEN-garden config file. The solver is `barrier` unless it names one.
        tolerance: Stop once the gap, and the excess over a known optimum, are below
            this share.
        rounds: The most rounds.
        shedding_price: The value of unserved demand where the dataset forbids
            shedding, in the unit of `price_shed_demand`.
        memory_limit: The most GB that the work may be estimated at.
        bound: The lower bound to find: "hourly", "relaxed", "none", or "auto" for the
            best that is affordable.
        plain_means: Never weight the hours of a step, which keeps the annual totals.
        reference: A finished hourly run of the dataset, to take the optimum from.

    Returns:
        The steps, the rounds, and the validation of a ZEN-garden run with the steps.

    Example:
        >>> refined = refine("my_model", 12, rounds=2)
        >>> refined.lower_bound <= refined.validation.hourly_cost
        True
    """
    runner = Runner(memory_limit=memory_limit)
    source, start = Dataset.load(dataset, config), time.perf_counter()
    system = source.system()
    steps = system["aggregated_time_steps_per_year"] if steps is None else steps
    plan = plan_to_refine(source, steps)
    _check_limits(tolerance, rounds)
    check_shedding_price(shedding_price)
    require_choice("--bound", bound, BOUNDS)
    hourly_run = None if reference is None else _hourly_run(reference, source, bound)
    require_memory(
        gigabytes_to_refine(source.folder, system, steps),
        "Refining this dataset",
        "Refine with fewer nodes or years: the sequence fits the full dataset too.",
        memory_limit,
    )
    with output_folder(out, "refine", [source.folder]) as folder, runner:
        digest = folder_digest(source.folder)
        jobs = RefinementJobs.of(folder / "runs", source, digest, shedding_price)
        model = runner.finish(jobs.model).details
        proof = Bound(bound, jobs, runner, model, system)
        if hourly_run is None:
            proof.try_hourly_optimum(memory_limit)
        else:
            proof.take_from(hourly_run)
        history, stopped_because = run_rounds(
            jobs,
            runner,
            plan,
            folder / _INTERIM_FILE,
            count=rounds,
            tolerance=tolerance,
            proof=proof,
            plain_means=plain_means,
        )
        best = cheapest(history)
        (folder / _INTERIM_FILE).replace(folder / SEQUENCE_FILE)
        # The last call's figures are not this sequence's, whatever happens next.
        (folder / _RESULT_FILE).unlink(missing_ok=True)
        remove_page(folder / REPORT_FILE)
        if best.failure:
            raise ModelError(
                f"None of the {len(history)} rounds gave a design that can be operated "
                f"hourly. Round {best.number}, whose steps are in "
                f"{folder / SEQUENCE_FILE}: {best.failure}"
            )
        validation = _confirm(source, digest, runner, folder, shedding_price)
        proof.try_relaxation(best.sequence)
        result = Refinement(
            np.array(best.sequence),
            as_table(history),
            best.number,
            validation,
            _notes(system, model["has_integers"], best.weighted),
            proof.value,
            proof.source,
            tolerance,
            read_sequences(best.file, plan.hours).weights,
            stopped_because,
        )
        seconds = {"requested_steps": steps, "seconds": time.perf_counter() - start}
        write_json(folder / _RESULT_FILE, _as_json(result) | seconds)
        write_refinement_page(folder / REPORT_FILE, result, folder / SEQUENCE_FILE)
    return result


def _hourly_run(reference: StrPath, source: Dataset, bound: str) -> SavedRun:
    if bound not in ("auto", "hourly"):
        raise InputError(
            f"--bound: {bound} contradicts --reference, whose optimum is the bound. "
            "Remove one."
        )
    run = reference_run(Path(reference), source)
    steps = run.steps
    if steps < run.hours or len(run.windows) > 1:
        fault = f"has {steps} steps" if steps < run.hours else "has a rolling horizon"
        raise InputError(
            f"--reference: {reference} {fault}, and so is not the hourly optimum. Give "
            "a run with perfect foresight and conduct_time_series_aggregation: false."
        )
    return run


def _check_limits(tolerance: float, rounds: int) -> None:
    if not tolerance >= 0:
        raise InputError(f"--tolerance: {tolerance} is not valid. Give 0.01 for 1%.")
    if rounds < 1:
        raise InputError(f"--rounds: {rounds} is not valid. Give 1 or more.")


def _confirm(
    source: Dataset, digest: str, runner: Runner, folder: Path, shedding_price: float
) -> Validation:
    """Run ZEN-garden with the sequence file and validate it, as the user would."""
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
        input_digest=digest + sha256((folder / SEQUENCE_FILE).read_bytes()).hexdigest(),
    )
    runner.finish(run)
    saved = SavedRun(run.folder / RESULTS_FOLDER)
    check = operation_job(saved, source, digest, shedding_price, folder / "runs/hourly")
    return read_validation(saved, source, check, runner.finish(check))[0]


def _notes(system: dict[str, Any], relaxed: bool, weighted: bool) -> list[str]:
    applying = {
        "The rounds use the base scenario.": system["conduct_scenario_analysis"],
        "The rounds plan with perfect foresight; the final check uses the dataset's "
        "rolling horizon.": system["use_rolling_horizon"],
        "The rounds relax the integer variables; the final check keeps them.": relaxed,
        "Plain means fell short, so the sequence file weights the hours: scarce ones "
        "count for more in a step's mean. Annual totals in runs with it are therefore "
        "not the dataset's; the hourly cost rests on the real series. --plain-means "
        "keeps the totals.": weighted,
    }
    return [note for note, applies in applying.items() if applies]


def _as_json(result: Refinement) -> dict[str, Any]:
    of_design = ("objective", "hourly_cost", "gap", "unserved_energy")
    own = (
        "tolerance",
        "within_tolerance",
        "lower_bound",
        "bound_source",
        "most_excess",
        "stopped_because",
    )
    return {
        "steps": count_steps(result.sequence),
        "weighted": bool(result.weights),
        **{name: getattr(result.validation, name) for name in of_design},
        **{name: getattr(result, name) for name in (*own, "best_round")},
        "rounds": result.rounds.replace(math.nan, None).to_dict("records"),
        "notes": result.notes + result.validation.notes,
    }
