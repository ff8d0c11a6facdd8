"""`zen-storage validate`: does a design survive the real year?"""

import math
from dataclasses import replace
from pathlib import Path

from ..files import StrPath, write_json
from ..host.datasets import Dataset
from ..host.hourly import UNAGGREGATED
from ..host.memory import gigabytes_to_operate, require_memory
from ..jobs.job import Job, folder_digest
from ..jobs.runner import Runner
from ..report.validation_page import write_validation_page
from ..results.layout import PARAMETERS_FILE, YEAR
from ..results.returned import Validation
from ..results.saved import SavedRun, find_runs
from .defaults import DEFAULT_SHEDDING_PRICE
from .operating import (
    check_shedding_price,
    operation_job,
    read_validation,
    require_cost_objective,
)
from .output import REPORT_FILE, file_name, output_folder


def validate(
    results: StrPath,
    dataset: StrPath,
    *,
    out: StrPath = "zen_storage_validate",
    config: StrPath | None = None,
    shedding_price: float = DEFAULT_SHEDDING_PRICE,
    jobs: int = 1,
    time_limit: float | None = None,
    scheduler: str | None = None,
    memory_limit: float | None = None,
) -> Validation:
    """Fix a solved run's capacities and operate them through every hour.

    Returns the first scenario's validation, with all of them in `scenarios`.
    """
    runner = Runner(jobs, time_limit, scheduler)
    check_shedding_price(shedding_price)
    source = Dataset.load(dataset, config)
    source.check(UNAGGREGATED)
    runs = find_runs(Path(results))
    for run in runs:
        analysis = run.settings("analysis")
        require_cost_objective(analysis["objective"], analysis["sense"])
        source.require_source_of(run.system, run.folder, run.scenario)
    if memory_limit is not None or not scheduler:
        _check_memory(runs, source, jobs, memory_limit)
    with output_folder(out, "validate", [source.folder]) as folder, runner:
        digest = folder_digest(source.folder)
        work = {run: _jobs(run, source, digest, shedding_price, folder) for run in runs}
        every_job = [job for own in work.values() for job in own]
        outcomes = iter(runner.run(every_job, "Operating hourly"))
        ended = {
            run: [(job, next(outcomes)) for job in own] for run, own in work.items()
        }
        done, contents, failed = {}, {}, {}
        for run, own in ended.items():
            if reasons := [end.reason for _, end in own if end.status != "ok"]:
                failed[run.scenario] = reasons[0]
            else:
                found = read_validation(run, source, own)
                done[run.scenario], contents[run.scenario] = found
        if done:
            first = next(iter(contents.values()))
            content = {**first, "scenarios": contents, "failed": failed}
            write_json(folder / "validation.json", content)
            write_validation_page(folder / REPORT_FILE, list(done.values()), failed)
        for own in ended.values():
            for job, outcome in own:
                job.require_success(outcome)
    return replace(next(iter(done.values())), scenarios=done)


def _jobs(
    run: SavedRun, source: Dataset, digest: str, price: float, folder: Path
) -> list[Job]:
    """One for each year, unless they may be linked."""
    place = folder / "runs" / file_name(f"scenario_{run.scenario}")
    if len(run.calendar_years) == 1 or _may_link_years(run):
        return [operation_job(run, source, digest, price, place)]
    return [
        operation_job(run, source, digest, price, place / str(name), year)
        for year, name in enumerate(run.calendar_years)
    ]


def _may_link_years(run: SavedRun) -> bool:
    name = "carbon_emissions_budget"
    if run.system["multiyear_periodicity"] or not run.has(name, PARAMETERS_FILE):
        return True
    return math.isfinite(run.values(name, PARAMETERS_FILE).max())


def _check_memory(
    runs: list[SavedRun], source: Dataset, jobs: int, limit: float | None
) -> None:
    needs = []
    for run in runs:
        count, system = len(run.calendar_years), run.system
        window = (
            min(count, system["years_in_rolling_horizon"])
            if system["use_rolling_horizon"]
            else count
        )
        capacity = run.values("capacity")
        built = int((capacity > 0).sum(set(capacity.dims) - {YEAR}).max())
        if _may_link_years(run):
            needs.append(gigabytes_to_operate(source, system, window, built))
        else:
            needs += [gigabytes_to_operate(source, system, 1, built)] * count
    at_once = sorted(needs)[-jobs:]
    require_memory(
        sum(at_once),
        limit,
        "Operating this design hourly"
        + f", {len(at_once)} at once," * (len(at_once) > 1),
        "Use fewer nodes or --jobs, or a larger machine (--scheduler).",
    )
