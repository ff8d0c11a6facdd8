"""`zen-storage validate`: does a design survive the real year?"""

import json
import logging
from dataclasses import replace
from pathlib import Path

from ...common.errors import InputError
from ...common.files import StrPath, file_name, write_json, write_whole
from ...common.machine import available_gigabytes
from ...common.memory import ModelSize, require_memory
from ...common.status import Status
from ...host.config.datasets import Dataset
from ...host.run.launch import RESULTS_FOLDER
from ...host.run.rebuilding import UNAGGREGATED
from ...jobs.job import folder_digest
from ...jobs.runner import Runner
from ...pages.page import remove_page
from ...results.layout import NO_SCENARIO, REPORT_FILE, SCENARIOS_FILE, YEAR
from ...results.remarks import note_on_missing, require_same_data
from ...results.saved import SavedRun, find_runs, holds_a_result
from ...results.saving.written import (
    all_files,
    files_of_result,
    link_files,
    note_files,
    remove_files,
    scenario_folders,
)
from ..arguments import SheddingPrice, checked_prices, output_folder
from .by_years import YearsAsJobs
from .job import note_on_changes, operation_job, read_validation, require_cost_objective
from .page import write_validation_page
from .result import Validation

logger = logging.getLogger(__name__)

_RESULT_FILE = "validation.json"


def validate(
    results: StrPath,
    dataset: StrPath,
    *,
    out: StrPath = "zen_storage_validate",
    config: StrPath | None = None,
    shedding_price: SheddingPrice = None,
    jobs: int = 1,
    time_limit: float | None = None,
    scheduler: str | None = None,
    memory_limit: float | None = None,
) -> Validation:
    """Fix a solved run's capacities, and operate them through every hour.

    Args:
        results: The run's result folder, from this plugin or from stock ZEN-garden.
        dataset: The dataset that the run was made from.
        out: The folder for `validation.json`, `report.html` and `results/`.
        config: A ZEN-garden config file. The solver is `barrier` unless it names one.
        shedding_price: The value of unserved demand, in `price_shed_demand`'s unit.
            One number is for all carriers that the dataset forbids shedding. A mapping
            gives it by carrier, with "*" for those others.
        jobs: How many scenarios, or years of a large pathway, to operate at once.
        time_limit: The most seconds for each of those jobs.
        scheduler: The address of a Dask scheduler to run on.
        memory_limit: The most GB that the work may be estimated at.

    Returns:
        The first scenario's validation, with all of them in `scenarios`.

    Example:
        >>> from zen_storage_plugin import run
        >>> planned = run(dataset="my_model", log_level="ERROR")
        >>> validate(planned.folder, "my_model").gap > 0.01
        True
    """
    runner = Runner(jobs, time_limit, scheduler, memory_limit)
    source = Dataset.load(dataset, config)
    source.check(UNAGGREGATED)
    prices = checked_prices(shedding_price, [source.folder])
    runs = find_runs(Path(results))
    require_same_data(runs)
    missing = note_on_missing(runs, Path(results))
    for run in runs:
        analysis = run.settings("analysis")
        require_cost_objective(analysis["objective"], analysis["sense"])
        if changes := source.changes_since(run, run.scenario):
            logger.warning(note_on_changes(changes))
    by_years = [_is_large_pathway(run, source, memory_limit) for run in runs]
    if memory_limit is not None or not scheduler:
        _check_memory(runs, by_years, source, jobs, memory_limit)
    with output_folder(out, "validate", [source.folder]) as folder, runner:
        if runs[0].folder.is_relative_to(folder / RESULTS_FOLDER):
            raise InputError(
                f"--out: {out} holds the results {results}, which this command would "
                "replace. Choose another folder."
            )
        digest = folder_digest(source.folder)
        work = []
        for run in runs:
            place = folder / "runs" / file_name(f"scenario_{run.scenario}")
            work.append(operation_job(run, source, digest, prices, place, True))
        whole = [job for job, apart in zip(work, by_years, strict=True) if not apart]
        of_whole = iter(zip(whole, runner.run(whole, "Operating hourly"), strict=True))
        ended = [
            YearsAsJobs(job, run, runner).finish() if apart else next(of_whole)
            for job, run, apart in zip(work, runs, by_years, strict=True)
        ]
        done, contents, failed, operated = {}, {}, {}, {}
        for run, (job, outcome) in zip(runs, ended, strict=True):
            if outcome.status != Status.OK:
                failed[run.scenario] = outcome.reason
                continue
            found, contents[run.scenario] = read_validation(
                run, source, job, outcome, missing
            )
            done[run.scenario] = replace(found, results=folder / RESULTS_FOLDER)
            operated[run.scenario] = job.folder / RESULTS_FOLDER
        _gather_results(operated, folder / RESULTS_FOLDER)
        if done:
            first = next(iter(contents.values()))
            content = {**first, "scenarios": contents, "failed": failed}
            write_json(folder / _RESULT_FILE, content)
            write_validation_page(folder / REPORT_FILE, list(done.values()), failed)
        else:  # an earlier call's figures are not this design's
            (folder / _RESULT_FILE).unlink(missing_ok=True)
            remove_page(folder / REPORT_FILE)
        for job, outcome in ended:
            job.require_success(outcome)
    return replace(next(iter(done.values())), scenarios=done)


def _gather_results(operated: dict[str, Path], target: Path) -> None:
    """Join the scenarios' result folders into one, which lists only those it holds."""
    for folder in (target, *reversed(scenario_folders(target))):
        remove_files(files_of_result(folder), target)
    written = set[Path]()
    for folder in operated.values():
        written.update(link_files(all_files(folder), folder, target))
    if operated:
        note_files(target, written)
        listed = json.loads((target / SCENARIOS_FILE).read_bytes())
        kept = {name: listed[name] for name in operated}
        # With one entry, `zen_garden.Results` would not look into scenarios' folders.
        if len(kept) == 1 and not holds_a_result(target):
            kept[NO_SCENARIO] = {"base_scenario": NO_SCENARIO, "sub_folder": ""}
        write_whole(target / SCENARIOS_FILE, json.dumps(kept, indent=2))


def _built(run: SavedRun) -> int:
    """Return the most capacities that any year has."""
    capacity = run.values("capacity")
    return int((capacity > 0).sum(set(capacity.dims) - {YEAR}).max())


def _is_large_pathway(run: SavedRun, source: Dataset, limit: float | None) -> bool:
    """Return whether each year becomes a job.

    A price for the budget takes several passes, so years that fit easily stay together.
    """
    system = run.system
    if system["use_rolling_horizon"] or system["multiyear_periodicity"]:
        return False
    needed = ModelSize.of(source.folder, system).to_operate(_built(run), together=True)
    return (
        system["optimized_years"] > 1 and needed > (limit or available_gigabytes()) / 2
    )


def _check_memory(
    runs: list[SavedRun],
    by_years: list[bool],
    source: Dataset,
    jobs: int,
    limit: float | None,
) -> None:
    of_whole, of_years = [], []
    for run, apart in zip(runs, by_years, strict=True):
        size = ModelSize.of(source.folder, run.system)
        if apart:
            of_years.append(size.to_operate_by_years(_built(run), jobs))
        else:
            of_whole.append(size.to_operate(_built(run)))
    at_once = jobs if of_years else min(jobs, len(runs))
    require_memory(
        max([sum(sorted(of_whole)[-jobs:]), *of_years]),
        "Operating this design hourly" + f", {at_once} at once," * (at_once > 1),
        "Use a larger machine (--scheduler)"
        + (", or lower --jobs." if at_once > 1 else "."),
        limit,
    )
