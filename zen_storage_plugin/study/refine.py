"""`zen-storage refine`: find the steps whose design holds up hourly."""

import gc
import logging
import math
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..aggregation.plan import Plan
from ..aggregation.sequence import count_runs, count_steps
from ..aggregation.sequence_file import Sequences
from ..arrays import Ints
from ..errors import InputError, require_choice
from ..files import write_json, write_whole
from ..host.datasets import Dataset
from ..host.hourly import HourlyModel
from ..host.launch import RESULTS_FOLDER
from ..jobs.job import Job, folder_digest
from ..jobs.runner import Runner, progress_bar
from ..report.numbers import percent
from ..report.page import remove_page
from ..report.validation_page import write_refinement_page
from ..results.layout import SEQUENCE_FILE
from ..results.saved import SavedRun
from ..solver.options import OWN_SOLVERS, SolverOptions
from .defaults import DEFAULT_ROUNDS, DEFAULT_SHEDDING_PRICE, DEFAULT_TOLERANCE
from .memory import REFINING, hourly_gigabytes, require_memory
from .output import REPORT_FILE, StrPath, output_folder
from .search import Round, Search
from .tasks import RUN
from .validate import (
    Validation,
    check_shedding_price,
    operation_job,
    read_validation,
    require_cost_objective,
    require_success,
)

logger = logging.getLogger(__name__)

_INTERIM_FILE = "best_so_far.csv"


@dataclass(frozen=True)
class Refinement:
    sequence: Ints
    rounds: pd.DataFrame
    best_round: int
    validation: Validation
    """Of a real ZEN-garden run with the sequence."""
    notes: list[str]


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
) -> Refinement:
    """Write a `sequence.csv` of at most `steps` steps (default: the dataset's)."""
    source = Dataset.load(Path(dataset), Path(config) if config else None)
    system = source.system()
    steps = system["aggregated_time_steps_per_year"] if steps is None else steps
    plan, options = _checked_plan(source, steps, tolerance, rounds)
    check_shedding_price(shedding_price)
    require_memory(
        REFINING * hourly_gigabytes(source, system, system["optimized_years"]),
        memory_limit,
        "The hourly model of all years",
        "Refine with fewer nodes or years: the sequence fits the full dataset too.",
    )
    with output_folder(out, "refine", [source.folder]) as folder:
        start = time.perf_counter()
        logger.info("Building the hourly model")
        search = Search(HourlyModel(source, "", shedding_price), options)
        notes = _notes(system, search.relaxed)
        history = _with_progress(search, plan, rounds, tolerance, folder)
        del search
        gc.collect()  # the confirming runs need the memory
        best = _cheapest(history)
        sequence = history[best].sequence
        write_whole(folder / SEQUENCE_FILE, Sequences(sequence).to_csv())
        (folder / _INTERIM_FILE).unlink()
        # The last call's figures are not this sequence's, whatever happens next.
        (folder / "refinement.json").unlink(missing_ok=True)
        remove_page(folder / REPORT_FILE)
        validation = _confirm(source, folder, shedding_price)
        table = pd.DataFrame(
            [_as_row(number, each) for number, each in enumerate(history, start=1)]
        )
        result = Refinement(sequence, table, best + 1, validation, notes)
        write_json(
            folder / "refinement.json",
            {
                "requested_steps": steps,
                "steps": count_steps(sequence),
                "tolerance": tolerance,
                "objective": validation.objective,
                "hourly_cost": validation.hourly_cost,
                "gap": validation.gap,
                "unserved_energy": validation.unserved_energy,
                "best_round": result.best_round,
                "rounds": table.replace(math.nan, None).to_dict("records"),
                "notes": notes + validation.notes,
                "seconds": time.perf_counter() - start,
            },
        )
        write_refinement_page(folder / REPORT_FILE, result)
    return result


def _checked_plan(
    source: Dataset, steps: int, tolerance: float, rounds: int
) -> tuple[Plan, SolverOptions]:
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
    return setup.plan, setup.solver_options


def _notes(system: dict[str, Any], relaxed: bool) -> list[str]:
    applying = {
        "The rounds use the base scenario.": system["conduct_scenario_analysis"],
        "The rounds plan with perfect foresight; the final check uses the dataset's "
        "rolling horizon.": system["use_rolling_horizon"],
        "The rounds relax the integer variables; the final check keeps them.": relaxed,
    }
    return [note for note, applies in applying.items() if applies]


def _cheapest(history: list[Round]) -> int:
    return min(range(len(history)), key=lambda index: history[index].hourly_cost)


def _with_progress(
    search: Search, plan: Plan, rounds: int, tolerance: float, folder: Path
) -> list[Round]:
    history: list[Round] = []
    logger.info(f"If you stop early, {folder / _INTERIM_FILE} has the best sequence.")
    with progress_bar() as bar:
        task = bar.add_task("Refining", total=rounds)
        for each in search.rounds(plan, rounds, tolerance):
            history.append(each)
            best = Sequences(history[_cheapest(history)].sequence)
            write_whole(folder / _INTERIM_FILE, best.to_csv())
            bar.advance(task)
            logger.info(
                f"Round {len(history)}: {count_steps(each.sequence)} steps, objective "
                f"{each.objective:.6g}, hourly {each.hourly_cost:.6g} ({percent(each.gap)})"
            )
    return history


def _as_row(number: int, each: Round) -> dict[str, float]:
    return {
        "round": number,
        "steps": count_steps(each.sequence),
        "storage_steps": count_runs(each.sequence),
        "objective": each.objective,
        "hourly_cost": each.hourly_cost,
        "gap": each.gap,
    }


def _confirm(source: Dataset, folder: Path, shedding_price: float) -> Validation:
    """Report what the user will get: a real run with the file, then its validation."""
    digest, runner = folder_digest(source.folder), Runner()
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
    require_success(run, *runner.run([run], "Confirming"))
    saved = SavedRun(run.folder / RESULTS_FOLDER)
    check = operation_job(saved, source, digest, shedding_price, folder / "runs/hourly")
    [outcome] = runner.run([check], "Confirming")
    require_success(check, outcome)
    return read_validation(check, outcome)
