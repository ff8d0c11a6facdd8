"""`zen-storage compare`: the paper's benchmark on any dataset."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import InputError, require_choice
from ..files import StrPath, write_csv
from ..host.datasets import Dataset
from ..host.hourly import UNAGGREGATED
from ..host.hourly_run import why_the_host_builds
from ..host.memory import (
    gigabytes_to_build,
    gigabytes_to_operate,
    least_gigabytes_from_pattern,
)
from ..jobs.runner import Runner
from ..machine import require_memory
from ..report.study_page import draw_study, write_study_page
from ..representations import REPRESENTATIONS
from ..results.returned import REFERENCE, Comparison
from .collecting import collect
from .defaults import DEFAULT_SHEDDING_PRICE, DEFAULT_STEPS
from .operating import check_shedding_price, operation_job, require_cost_objective
from .output import REPORT_FILE, output_folder
from .planning import DatasetPlan, distinct_names

logger = logging.getLogger(__name__)

Reference = StrPath | int | None


def compare(
    datasets: StrPath | Sequence[StrPath],
    *,
    methods: Sequence[str] = tuple(REPRESENTATIONS),
    steps: Sequence[int] = DEFAULT_STEPS,
    repeats: int = 1,
    out: StrPath = "zen_storage_compare",
    config: StrPath | None = None,
    reference: Reference | list[Reference] = "hourly",
    validate: bool = False,
    shedding_price: float = DEFAULT_SHEDDING_PRICE,
    jobs: int = 1,
    time_limit: float | None = None,
    scheduler: str | None = None,
    memory_limit: float | None = None,
) -> Comparison:
    """Run every dataset, method, step count and repeat, and write the report.

    `reference` is "hourly", a step count, a finished run's folder or None; or a list
    with one of these per dataset. A run that fails is a row, and raises nothing.
    """
    runner = Runner(jobs, time_limit, scheduler, memory_limit)
    paths = [datasets] if isinstance(datasets, str | os.PathLike) else datasets
    folders = [Path(path).resolve() for path in paths]
    references = reference if isinstance(reference, list) else [reference]
    _check_arguments(folders, methods, steps, repeats, references)
    check_shedding_price(shedding_price)
    references = references * (len(folders) // len(references))

    plans = []
    for name, path, own in zip(
        distinct_names(folders), folders, references, strict=True
    ):
        dataset = Dataset.load(path, config)
        plan = DatasetPlan(name, dataset, Path(out).resolve() / "runs")
        plan.add_reference(own)
        plan.add_runs(list(dict.fromkeys(methods)), sorted(set(steps)), repeats)
        _report_refusals(plan)
        if validate:
            analysis = dataset.config.analysis
            require_cost_objective(analysis.objective, analysis.sense)
        if memory_limit is not None or not scheduler:
            _check_memory(plan, own == "hourly", jobs * validate, memory_limit)
        plans.append(plan)

    with output_folder(out, "compare", folders) as folder, runner:
        solve_all(plans, runner)
        if validate:
            _operate_designs(plans, runner, shedding_price)
        comparison, profiles = collect(plans, folder, validate, config)
        write_tables(comparison, folder)
        charts = draw_study(comparison, profiles)
        write_study_page(folder / REPORT_FILE, comparison, profiles, charts)
    return comparison


def solve_all(plans: list[DatasetPlan], runner: Runner) -> None:
    work = [(e, e.job) for plan in plans for e in plan.entries if e.job is not None]
    outcomes = runner.run([job for _, job in work], "Solving")
    for (entry, _), outcome in zip(work, outcomes, strict=True):
        entry.outcome = outcome


def write_tables(comparison: Comparison, folder: Path) -> None:
    for name in ("results", "recommendations", "costs", "capacities", "cycles"):
        write_csv(folder / f"{name}.csv", getattr(comparison, name))


def _check_arguments(
    folders: list[Path],
    methods: Sequence[str],
    steps: Sequence[int],
    repeats: int,
    references: list[Reference],
) -> None:
    for name, values in {
        "DATASET": folders,
        "--methods": methods,
        "--steps": steps,
    }.items():
        if not len(values):
            raise InputError(f"{name} is empty. Give at least one.")
    for method in methods:
        require_choice("--methods", method, REPRESENTATIONS)
    for name, value in [("--repeats", repeats), *(("--steps", each) for each in steps)]:
        if type(value) is not int or value < 1:
            raise InputError(f"{name}: {value!r} is not valid. Give 1 or more.")
    if len(references) not in (1, len(folders)):
        raise InputError(
            f"--reference is given {len(references)} times for {len(folders)} "
            "datasets. Give it once, or once for each."
        )


def _report_refusals(plan: DatasetPlan) -> None:
    runs = [entry for entry in plan.entries if entry.method != REFERENCE]
    refused = [entry for entry in runs if entry.job is None]
    if len(refused) == len(runs):
        raise InputError(refused[0].outcome.reason)
    for entry in refused:
        if entry.repeat == 1:
            logger.warning(
                f"{plan.name}, {entry.method}, {entry.steps} steps will not run: "
                f"{entry.outcome.reason}"
            )


def _check_memory(
    plan: DatasetPlan, hourly_reference: bool, validating: int, limit: float | None
) -> None:
    size = plan.dataset.folder, plan.system
    if hourly_reference:
        setup = plan.dataset.check(UNAGGREGATED)
        by_host = why_the_host_builds(setup, plan.dataset.config)
        require_memory(
            (gigabytes_to_build if by_host else least_gigabytes_from_pattern)(*size),
            f"The hourly reference of {plan.name}",
            "Name a coarser one (--reference 384) or a finished run's folder.",
            limit,
        )
    if validating:
        require_memory(
            validating * gigabytes_to_operate(*size),
            f"Operating the designs of {plan.name} hourly",
            "Lower --jobs, or leave out --validate.",
            limit,
        )


def _operate_designs(plans: list[DatasetPlan], runner: Runner, price: float) -> None:
    """Repeats are the same run, so they share one operation."""
    jobs = {}
    for plan in plans:
        for entry in plan.entries:
            key = (plan.name, entry.method, entry.steps)
            if entry.outcome.status == "ok" and key not in jobs:
                folder = plan.folder / f"{entry.method}_{entry.steps}_hourly"
                job = operation_job(
                    entry.saved(), plan.dataset, plan.digest, price, folder
                )
                jobs[key] = replace(job, label="{}, {}, {} steps, hourly".format(*key))
    outcomes = dict(
        zip(jobs, runner.run(list(jobs.values()), "Operating hourly"), strict=True)
    )
    for plan in plans:
        for entry in plan.entries:
            if entry.outcome.status == "ok":
                entry.operation = outcomes[plan.name, entry.method, entry.steps]
                notes = entry.operation.details.get("notes", [])
                plan.notes += [note for note in notes if note not in plan.notes]
