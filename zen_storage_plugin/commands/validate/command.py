"""`zen-storage validate`: does a design survive the real year?"""

import json
import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from ...common.digests import folder_digest
from ...common.errors import InputError, ModelError
from ...common.files import StrPath, file_name, write_csv, write_json, write_whole
from ...common.machine import available_gigabytes
from ...common.memory import ModelSize, require_memory
from ...common.status import Status
from ...common.text import near
from ...host.config.datasets import Dataset
from ...host.run.launch import RESULTS_FOLDER
from ...host.run.rebuilding import NO_WEATHER, UNAGGREGATED
from ...host.run.shedding import SheddingPrices
from ...jobs.job import Job
from ...jobs.runner import Runner
from ...pages.page import remove_page
from ...results.layout import (
    REPORT_FILE,
    SCENARIOS_FILE,
    YEAR,
    folder_of_scenario,
    readable_scenarios,
    weather_name,
)
from ...results.remarks import chosen_runs
from ...results.saved import SavedRun, holds_a_result
from ...results.saving.written import (
    all_files,
    files_of_result,
    link_files,
    note_files,
    remove_files,
    scenario_folders,
)
from ...solver.check import TOLERANCE
from ..arguments import SheddingPrice, checked_prices, output_folder
from .by_years import YearsAsJobs
from .job import note_on_changes, operation_job, read_validation, require_cost_objective
from .page import write_validation_page
from .result import Validation
from .weather import apart_if_possible, weather_to_operate
from .wording import finding

logger = logging.getLogger(__name__)

_RESULT_FILE, _WEATHER_FILE = "validation.json", "weather.csv"


def validate(
    results: StrPath,
    dataset: StrPath,
    *,
    out: StrPath = "zen_storage_validate",
    config: StrPath | None = None,
    scenarios: str | Sequence[str] | None = None,
    weather: str | Sequence[str] | None = None,
    max_gap: float | None = None,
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
        scenarios: The names of the scenarios to operate; by default all in `results`.
        weather: The weather years to operate it through: labels, or one pattern. By
            default they are the config's `weather_years`, or else the run's.
        max_gap: The largest gap that is acceptable, such as 0.05 for 5%.
        shedding_price: The value of unserved demand, in `price_shed_demand`'s unit.
            One number is for all carriers that the dataset forbids shedding. A mapping
            gives it by carrier, with "*" for those others.
        jobs: How many scenarios, or years of a large pathway, to operate at once.
        time_limit: The most seconds for each of those jobs.
        scheduler: The address of a Dask scheduler to run on.
        memory_limit: The most GB that the work may be estimated at.

    Returns:
        The first scenario's validation, with all of them in `scenarios`.

    Raises:
        ModelError: A design cannot be operated, or its gap is above `max_gap`. All
            files have been written by then.

    Examples:
        >>> from zen_storage_plugin import run
        >>> planned = run(dataset="my_model", log_level="ERROR")
        >>> validate(planned.folder, "my_model").gap > 0.01
        True
    """
    runner = Runner(jobs, time_limit, scheduler, memory_limit)
    source = Dataset.load(dataset, config)
    source.check(UNAGGREGATED | NO_WEATHER)
    prices = checked_prices(shedding_price, [source.folder])
    if max_gap is not None and not max_gap >= 0:
        raise InputError(f"--max-gap: {max_gap} is not valid. Give 0.05 for 5%.")
    runs, missing = chosen_runs(Path(results), scenarios)
    for run in runs:
        analysis = run.settings("analysis")
        require_cost_objective(analysis["objective"], analysis["sense"])
        if changes := source.changes_since(run, run.scenario):
            logger.warning(note_on_changes(changes))
    parts = {
        run: apart_if_possible(run, weather_to_operate(run, source, weather))
        for run in runs
    }
    by_years = [
        run
        for run in runs
        if parts[run] == [{}] and _is_large_pathway(run, source, memory_limit)
    ]
    if memory_limit is not None or not scheduler:
        _check_memory(parts, by_years, source, jobs, memory_limit)
    with output_folder(out, "validate", [source.folder]) as folder, runner:
        if runs[0].folder.is_relative_to(folder / RESULTS_FOLDER):
            raise InputError(
                f"--out: {out} holds the results {results}, which this command would "
                "replace. Choose another folder."
            )
        digest = folder_digest(source.folder)
        work = {
            run: [
                _job(run, part, len(parts[run]) > 1, source, digest, prices, folder)
                for part in parts[run]
            ]
            for run in runs
        }
        whole = [job for run in runs if run not in by_years for job in work[run]]
        of_whole = zip(whole, runner.run(whole, "Operating hourly"), strict=True)
        ended = {
            run: [
                YearsAsJobs(job, run, runner).finish()
                if run in by_years
                else next(of_whole)
                for job in work[run]
            ]
            for run in runs
        }
        done, contents, failed, operated = {}, {}, {}, list[Path]()
        for run, ((job, outcome), *further) in ended.items():
            if reasons := [o.reason for _, o in ended[run] if o.status != Status.OK]:
                failed[run.scenario] = reasons[0]
                continue
            found, contents[run.scenario] = read_validation(
                run, source, job, outcome, missing, further
            )
            done[run.scenario] = replace(found, results=folder / RESULTS_FOLDER)
            operated += [job.folder / RESULTS_FOLDER for job, _ in ended[run]]
        (folder / _WEATHER_FILE).unlink(missing_ok=True)
        if tables := [each.weather for each in done.values() if len(each.weather)]:
            write_csv(folder / _WEATHER_FILE, pd.concat(tables).fillna(0))
        _gather_results(operated, folder / RESULTS_FOLDER)
        if done:
            first = next(iter(contents.values()))
            content = {**first, "scenarios": contents, "failed": failed}
            write_json(folder / _RESULT_FILE, content)
            write_validation_page(folder / REPORT_FILE, list(done.values()), failed)
        else:  # an earlier call's figures are not this design's
            (folder / _RESULT_FILE).unlink(missing_ok=True)
            remove_page(folder / REPORT_FILE)
        for job, outcome in chain.from_iterable(ended.values()):
            job.require_success(outcome)
    if max_gap is not None:
        _require_gaps_within(max_gap, list(done.values()), folder / REPORT_FILE)
    return replace(next(iter(done.values())), scenarios=done)


def _require_gaps_within(
    most: float, validations: list[Validation], page: Path
) -> None:
    """Raise `ModelError` if a gap is above `most`, beyond the solver's accuracy."""
    lines = [
        f"scenario {each.scenario!r}: " * bool(each.scenario) + finding(each)
        for each in validations
        if each.hourly_cost - each.objective > (most + TOLERANCE) * abs(each.objective)
    ]
    if lines:
        verdict = f"That is above --max-gap {most:g}. {near(page)} says why."
        raise ModelError("\n".join([*lines, verdict]))


def _job(
    run: SavedRun,
    weather: dict[str, Any],
    is_one_of_many: bool,
    source: Dataset,
    digest: str,
    prices: SheddingPrices,
    out: Path,
) -> Job:
    """Return the job that operates a run through all its weather years, or one."""
    label = weather["weather_years"][0] if is_one_of_many else ""
    place = out / "runs" / file_name(f"scenario_{weather_name(run.scenario, label)}")
    job = operation_job(run, source, digest, prices, place, True, weather)
    return replace(job, label=f"{job.label}, {label}") if label else job


def _gather_results(operated: list[Path], target: Path) -> None:
    """Join the jobs' result folders into one, which lists only those that it holds."""
    for folder in (target, *reversed(scenario_folders(target))):
        remove_files(files_of_result(folder), target)
    written, kept = set[Path](), dict[str, Any]()
    for folder in operated:
        written.update(link_files(all_files(folder), folder, target))
        kept |= {
            name: entry
            for name, entry in json.loads(
                (folder / SCENARIOS_FILE).read_bytes()
            ).items()
            if holds_a_result(folder / folder_of_scenario(entry))
        }
    if operated:
        note_files(target, written)
        kept = kept if holds_a_result(target) else readable_scenarios(kept)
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
    parts: dict[SavedRun, list[dict[str, Any]]],
    by_years: list[SavedRun],
    source: Dataset,
    jobs: int,
    limit: float | None,
) -> None:
    of_whole, of_years = [], []
    for run, of_jobs in parts.items():
        size = ModelSize.of(source.folder, run.system)
        if run in by_years:
            of_years.append(size.to_operate_by_years(_built(run), jobs))
        else:
            size = size.with_weather(of_jobs[0].get("weather_years"))
            of_whole += [size.to_operate(_built(run))] * len(of_jobs)
    at_once = jobs if of_years else min(jobs, len(of_whole))
    require_memory(
        max([sum(sorted(of_whole)[-jobs:]), *of_years]),
        "Operating this design hourly" + f", {at_once} at once," * (at_once > 1),
        "Use a larger machine (--scheduler)"
        + (", or lower --jobs." if at_once > 1 else ".")
        + " With weather_storage: cyclic, each weather year is a job of its own."
        * any(len(p[0].get("weather_years", [])) > 1 for p in parts.values()),
        limit,
    )
