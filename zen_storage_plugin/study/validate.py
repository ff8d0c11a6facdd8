"""`zen-storage validate`: does a design survive the real year?"""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError, ModelError
from ..files import write_json
from ..host.datasets import Dataset
from ..host.hourly import UNAGGREGATED
from ..jobs.job import LOG_FILE, Job, Outcome, folder_digest
from ..jobs.runner import Runner
from ..report.validation_page import write_validation_page
from ..results.layout import PARAMETERS_FILE
from ..results.saved import SavedRun, find_runs
from .defaults import DEFAULT_SHEDDING_PRICE
from .memory import hourly_gigabytes, require_memory
from .operation import HOURLY_FILE
from .output import REPORT_FILE, StrPath, file_name, output_folder
from .tasks import OPERATE

# Settings of the run that change the model, and so must hold here too.
_INHERITED = {
    "analysis": ("subsets", "header_data_inputs"),
    "solver": (
        "round_parameters",
        "rounding_decimal_points_units",
        "rounding_decimal_points_capacity",
        "rounding_decimal_points_tsa",
        "check_unit_consistency",
    ),
}


@dataclass(frozen=True)
class Validation:
    """One scenario's design, operated hourly. docs/validation.md has the fields."""

    scenario: str
    objective: float
    hourly_cost: float
    gap: float | None
    unserved_energy: dict[str, float]
    unserved_energy_by_node: dict[str, dict[str, float]]
    emissions_above_limit: float
    emissions_above_budget: float
    worst_hours: list[dict[str, Any]]
    units: dict[str, Any]
    notes: list[str]
    years: list[dict[str, Any]]
    hourly: pd.DataFrame = field(repr=False)
    scenarios: dict[str, "Validation"] = field(default_factory=dict, repr=False)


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
    source = Dataset.load(Path(dataset), Path(config) if config else None)
    source.check(UNAGGREGATED)
    runs = find_runs(Path(results))
    for run in runs:
        analysis = run.settings("analysis")
        require_cost_objective(analysis["objective"], analysis["sense"])
        source.require_source_of(run.system, run.folder, run.scenario)
        if memory_limit is not None or not scheduler:
            at_once = min(jobs, len(runs))
            require_memory(
                at_once * hourly_gigabytes(source, run.system, _years_at_once(run)),
                memory_limit,
                "Operating this design hourly"
                + f", {at_once} at once," * (at_once > 1),
                "Use fewer nodes or --jobs, or a larger machine (--scheduler).",
            )
    with output_folder(out, "validate", [source.folder]) as folder:
        digest = folder_digest(source.folder)
        work = [
            operation_job(
                run,
                source,
                digest,
                shedding_price,
                folder / "runs" / file_name(f"scenario_{run.scenario}"),
            )
            for run in runs
        ]
        ended = list(zip(runs, work, runner.run(work, "Operating hourly"), strict=True))
        done = {
            run.scenario: read_validation(job, outcome)
            for run, job, outcome in ended
            if outcome.status == "ok"
        }
        failed = {
            run.scenario: end.reason for run, _, end in ended if end.status != "ok"
        }
        if done:
            details = [end.details for *_, end in ended if end.status == "ok"]
            by_name = dict(zip(done, details, strict=True))
            content = {**details[0], "scenarios": by_name, "failed": failed}
            write_json(folder / "validation.json", content)
            write_validation_page(folder / REPORT_FILE, list(done.values()), failed)
        for _, job, outcome in ended:
            require_success(job, outcome)
    return replace(next(iter(done.values())), scenarios=done)


def check_shedding_price(price: float) -> None:
    if not 0 < price < math.inf:
        raise InputError(
            f"--shedding-price: {price} is not valid. Give a price above 0."
        )


def require_success(job: Job, outcome: Outcome) -> None:
    if outcome.status != "ok":
        error = InputError if outcome.status == "refused" else ModelError
        raise error(f"{job.label}: {outcome.reason}\nIts log: {job.folder / LOG_FILE}")


def operation_job(
    run: SavedRun, dataset: Dataset, digest: str, shedding_price: float, folder: Path
) -> Job:
    config = dict(dataset.user_config)
    for section, keys in _INHERITED.items():
        saved = run.settings(section)
        config[section] = {k: saved[k] for k in keys if k in saved} | config[section]
    return Job(
        label=f"scenario {run.scenario}" if run.scenario else "hourly operation",
        task=OPERATE,
        inputs={"dataset": dataset.folder, "results": run.folder},
        arguments={
            "config": config,
            "scenario": run.scenario,
            "shedding_price": shedding_price,
        },
        folder=folder,
        input_digest=digest + folder_digest(run.folder, ".nc"),
    )


def read_validation(job: Job, outcome: Outcome) -> Validation:
    return Validation(**outcome.details, hourly=pd.read_csv(job.folder / HOURLY_FILE))


def require_cost_objective(objective: str, sense: str) -> None:
    if (objective, sense) != ("total_cost", "min"):
        raise InputError(
            f"objective: {objective!r} with sense: {sense!r} has no hourly cost to "
            "compare. Use objective: total_cost with sense: min."
        )


def _years_at_once(run: SavedRun) -> int:
    name = "carbon_emissions_budget"
    budget = run.has(name, PARAMETERS_FILE) and math.isfinite(
        run.values(name, PARAMETERS_FILE).max()
    )
    if not (budget or run.system["multiyear_periodicity"]):
        return 1
    rolling = run.system["use_rolling_horizon"]
    years = len(run.calendar_years)
    return min(years, run.system["years_in_rolling_horizon"]) if rolling else years
