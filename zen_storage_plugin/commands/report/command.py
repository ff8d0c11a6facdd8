"""`zen-storage report`: how much storage, where, by when, and how sure is that?"""

import logging
from dataclasses import fields, replace
from pathlib import Path

import pandas as pd

from ...common.errors import InputError, require_choice
from ...common.files import StrPath, write_csv
from ...common.status import Status
from ...host.config.datasets import Dataset
from ...jobs.runner import Runner
from ...results.layout import REPORT_FILE
from ...results.remarks import note_on_missing, require_same_data
from ...results.saved import SavedRun, find_runs
from ..arguments import output_folder
from .page import write_storage_page
from .ranges import RangeSearch, require_one_program
from .result import StorageReport, read_report

logger = logging.getLogger(__name__)


def report(
    results: StrPath,
    dataset: StrPath | None = None,
    *,
    within: float | None = None,
    year: int | None = None,
    out: StrPath = "zen_storage_report",
    config: StrPath | None = None,
    jobs: int = 1,
    time_limit: float | None = None,
    scheduler: str | None = None,
    memory_limit: float | None = None,
) -> StorageReport:
    """Show what a run builds of each storage, how that works, and the prices.

    Args:
        results: The run's result folder, from this plugin or from stock ZEN-garden.
        dataset: The dataset that the run was made from. Only `within` needs it.
        within: Also find each storage's least and most energy capacity among the
            designs that cost at most this share more. Without it, nothing is solved.
        year: The year of those ranges, of the nodes' figure and of the levels; by
            default the last.
        out: The folder for `report.html` and the tables.
        config: A ZEN-garden config file. The solver is `barrier` unless it names one.
        jobs: How many of the ranges' solves to make at once.
        time_limit: The most seconds for each of those solves.
        scheduler: The address of a Dask scheduler to run them on.
        memory_limit: The most GB that one of them may be estimated at.

    Returns:
        The tables, each of which is also written as a CSV file.

    Examples:
        >>> from zen_storage_plugin import run
        >>> planned = run(dataset="my_model", log_level="ERROR")
        >>> report(planned.folder).totals.technology.tolist()
        ['battery', 'cavern']
    """
    runner = Runner(jobs, time_limit, scheduler, memory_limit)
    runs = find_runs(Path(results))
    require_same_data(runs)
    source = None if dataset is None else Dataset.load(dataset, config)
    for run in runs if year is not None else ():
        require_choice("--year", str(year), map(str, run.calendar_years))
    if within is not None:
        _check_ranges(within, runs, source)
    elif config or jobs > 1 or time_limit or scheduler or memory_limit:
        logger.warning("Without --within nothing is solved, so how to solve is unused.")
    found = read_report(runs, None if year is None else int(year))
    found.notes[:0] = note_on_missing(runs, Path(results))
    for run in runs:
        if source and (changes := source.changes_since(run, run.scenario)):
            note = f"The dataset has changed since the run: {changes}."
            if within is not None:
                raise InputError(f"{note} Run it again before you use --within.")
            found.notes.extend({note} - set(found.notes))
    with output_folder(out, "report", [source.folder] if source else []) as folder:
        ended = []
        if source and within is not None:
            shown = found.in_year_shown(found.totals)
            with runner:
                search = RangeSearch(source, within, runner, folder / "runs")
                found = replace(found, ranges=search.ranges(runs, shown))
            ended = search.ended
            found.notes.extend(
                f"No range from {job.label}: {outcome.reason}"
                for job, outcome in ended
                if outcome.status != Status.OK
            )
        _write_tables(found, folder, within is not None)
        write_storage_page(folder / REPORT_FILE, found, runs)
        for job, outcome in ended:
            job.require_success(outcome)
    return found


def _check_ranges(within: float, runs: list[SavedRun], source: Dataset | None) -> None:
    if not 0 < within < 1:
        raise InputError(f"--within: {within} is not valid. Give 0.01 for 1%.")
    if source is None:
        raise InputError(
            "--within solves the run's model again. Give its dataset with --dataset."
        )
    for run in runs:
        require_one_program(run)


def _write_tables(found: StorageReport, folder: Path, has_ranges: bool) -> None:
    for field in fields(found):
        if isinstance(table := getattr(found, field.name), pd.DataFrame):
            write_csv(folder / f"{field.name}.csv", table)
    for name, is_wanted in {
        "ranges": has_ranges,
        "weather": len(found.weather),
    }.items():
        if not is_wanted:
            (folder / f"{name}.csv").unlink()
