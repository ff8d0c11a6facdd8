"""`zen-storage validate`: does a design survive the real year?"""

import json
import logging
import shutil
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..files import StrPath, file_name, link_or_copy, write_json, write_whole
from ..host.datasets import Dataset
from ..host.hourly import UNAGGREGATED
from ..host.launch import RESULTS_FOLDER
from ..host.memory import gigabytes_to_operate
from ..jobs.job import folder_digest
from ..jobs.runner import Runner
from ..machine import require_memory
from ..report.page import remove_page
from ..report.validation_page import write_validation_page
from ..results.layout import REPORT_FILE, SCENARIOS_FILE, YEAR
from ..results.returned import Validation
from ..results.saved import SavedRun, find_runs
from ..validation.job import (
    check_shedding_price,
    note_on_changes,
    operation_job,
    read_validation,
    require_cost_objective,
)
from .defaults import DEFAULT_SHEDDING_PRICE
from .output import output_folder

logger = logging.getLogger(__name__)

_RESULT_FILE = "validation.json"
_NO_SCENARIO = {"(no other)": {"base_scenario": "(no other)", "sub_folder": ""}}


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
    """Fix a solved run's capacities, and operate them through every hour.

    Args:
        results: The run's result folder, from this plugin or from stock ZEN-garden.
        dataset: The dataset that the run was made from.
        out: The folder for `validation.json`, `report.html` and `results/`.
        config: A ZEN-garden config file. The solver is `barrier` unless it names one.
        shedding_price: The value of unserved demand where the dataset forbids
            shedding, in the unit of `price_shed_demand`.
        jobs: How many scenarios to operate at once.
        time_limit: The most seconds for each scenario.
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
    check_shedding_price(shedding_price)
    source = Dataset.load(dataset, config)
    source.check(UNAGGREGATED)
    runs = find_runs(Path(results))
    for run in runs:
        analysis = run.settings("analysis")
        require_cost_objective(analysis["objective"], analysis["sense"])
        if changes := source.changes_since(run, run.scenario):
            logger.warning(note_on_changes(changes))
    if memory_limit is not None or not scheduler:
        _check_memory(runs, source, jobs, memory_limit)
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
            work.append(operation_job(run, source, digest, shedding_price, place, True))
        outcomes = runner.run(work, "Operating hourly")
        done, contents, failed, operated = {}, {}, {}, {}
        for run, job, outcome in zip(runs, work, outcomes, strict=True):
            if outcome.status != "ok":
                failed[run.scenario] = outcome.reason
                continue
            found, contents[run.scenario] = read_validation(run, source, job, outcome)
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
        for job, outcome in zip(work, outcomes, strict=True):
            job.require_success(outcome)
    return replace(next(iter(done.values())), scenarios=done)


def _gather_results(operated: dict[str, Path], target: Path) -> None:
    """Join the scenarios' result folders into one, which lists only those it holds."""
    shutil.rmtree(target, ignore_errors=True)
    for folder in operated.values():
        shutil.copytree(folder, target, copy_function=link_or_copy, dirs_exist_ok=True)
    if operated:
        listed = json.loads((target / SCENARIOS_FILE).read_bytes())
        kept = {name: listed[name] for name in operated}
        # With one entry, `zen_garden.Results` would not look into scenarios' folders.
        if len(kept) == 1 and any(target.glob("scenario_*")):
            kept |= _NO_SCENARIO
        write_whole(target / SCENARIOS_FILE, json.dumps(kept, indent=2))


def _check_memory(
    runs: list[SavedRun], source: Dataset, jobs: int, limit: float | None
) -> None:
    needs = []
    for run in runs:
        capacity = run.values("capacity")
        built = int((capacity > 0).sum(set(capacity.dims) - {YEAR}).max())
        needs.append(gigabytes_to_operate(source.folder, run.system, built))
    at_once = sorted(needs)[-jobs:]
    require_memory(
        sum(at_once),
        "Operating this design hourly"
        + f", {len(at_once)} at once," * (len(at_once) > 1),
        "Use a larger machine (--scheduler)"
        + (", or lower --jobs." if len(at_once) > 1 else "."),
        limit,
    )
