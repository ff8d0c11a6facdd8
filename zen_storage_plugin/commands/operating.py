"""The job that operates a saved design through every hour."""

import math
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ..errors import InputError, ModelError
from ..files import write_csv
from ..host.datasets import Dataset
from ..host.hourly import YEAR_BY_YEAR, HourlyModel
from ..hourly.operation import operate
from ..hourly.repeating import Answer
from ..hourly.solve import Solver
from ..hourly.summary import OperatedYear, totals
from ..jobs.job import Job, Outcome, folder_digest
from ..results.layout import STEP, YEAR
from ..results.returned import Validation
from ..results.saved import SavedRun

HOURLY_FILE = "hourly.csv"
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
_EMISSIONS = ("carbon_emissions_annual", "carbon_emissions_cumulative")


def operation_job(
    run: SavedRun,
    dataset: Dataset,
    digest: str,
    shedding_price: float,
    folder: Path,
    year: int | None = None,
) -> Job:
    """For one year, counted from 0, or for all."""
    config = dict(dataset.user_config)
    for section, keys in _INHERITED.items():
        saved = run.settings(section)
        config[section] = {k: saved[k] for k in keys if k in saved} | config[section]
    label = f"scenario {run.scenario}" if run.scenario else "hourly operation"
    return Job(
        label=label if year is None else f"{label}, {run.calendar_years[year]}",
        task=f"{__name__}:operate_design",
        inputs={"dataset": dataset.folder, "results": run.folder},
        arguments={
            "config": config,
            "scenario": run.scenario,
            "shedding_price": shedding_price,
            "only_year": year,
        },
        folder=folder,
        input_digest=digest + folder_digest(run.folder, ".nc"),
    )


def operate_design(
    folder: Path,
    dataset: Path,
    results: Path,
    config: dict[str, Any],
    scenario: str,
    shedding_price: float,
    only_year: int | None,
) -> dict[str, Any]:
    """Write `hourly.csv`, and return these years' part of `validation.json`."""
    run = SavedRun(results, scenario)
    model = HourlyModel(Dataset(dataset, config), scenario, shedding_price)
    notes = [
        f"The dataset forbids shedding {carrier}. Here it is the last resort, "
        f"and what is left unserved is valued at {model.shedding_prices[carrier]} "
        "(--shedding-price)."
        for carrier in model.forbidden
    ]
    if model.links_years:
        notes.append(
            "A carbon budget or multiyear_periodicity links the years, so they are "
            "optimised together as in the run."
        )
    else:
        model.set_horizon(YEAR_BY_YEAR)
    summaries, tables = [], []
    for numbers, decided in model.horizon():
        design = run.file(run.window_of(numbers[0]))
        wanted = [year for year in decided if only_year in (None, year)]
        if wanted or model.links_years:
            years = model.years(numbers)
            solver = Solver(model.options, years.year_of_column)
            program = years.with_design(design)
            answer = operate(program, years.shortages, solver)
            _require_solved(answer, run.calendar_years[numbers[0]])
            notes += years.notes_on(program)
            for each in (OperatedYear(run, years, answer, year) for year in wanted):
                summaries.append(each.summary())
                tables.append(each.hourly_table())
                notes += each.demand_notes()
            last = OperatedYear(run, years, answer, decided[-1])
            emitted = {name: (YEAR, [last.annual(name)]) for name in _EMISSIONS}
            model.hand_over_emissions(
                decided, xr.Dataset(emitted, {YEAR: decided[-1:]})
            )
            del years, program, answer, last
        if decided[-1] in (only_year, len(run.calendar_years) - 1):
            break
        model.hand_over(decided, design)
    write_csv(folder / HOURLY_FILE, pd.concat(tables))
    return {
        **totals(run, summaries),
        "shedding_prices": model.shedding_prices,
        "notes": [*dict.fromkeys(notes)],
        "years": summaries,
    }


def _require_solved(answer: Answer, year: int) -> None:
    status = answer.status
    if status.startswith("infeasible"):
        raise ModelError(
            f"operating {year} hourly is {status}, although demand may be shed. Look "
            "for hard limits that the design cannot meet: emissions, minimum loads or "
            "full-load hours.",
            status,
        )
    if not answer.solved:
        raise ModelError(f"operating {year} hourly ended with: {status}.", status)


def read_validation(
    run: SavedRun, dataset: Dataset, ended: list[tuple[Job, Outcome]]
) -> tuple[Validation, dict[str, Any]]:
    """From the jobs of a scenario's years; also as its part of `validation.json`."""
    years = [year for _, outcome in ended for year in outcome.details["years"]]
    notes = [note for _, outcome in ended for note in outcome.details["notes"]]
    design = {
        "dataset": dataset.folder.name,
        "path": str(dataset.folder),
        "method": (run.record or {}).get("storage_representation", "stock ZEN-garden"),
        "steps": len(set(run.sequence(STEP)[: run.hours])),
    }
    content = totals(run, years)
    content["shedding_prices"] = ended[0][1].details["shedding_prices"]
    content |= {"design": design, "notes": [*dict.fromkeys(notes)], "years": years}
    tables = [pd.read_csv(job.folder / HOURLY_FILE) for job, _ in ended]
    hourly = pd.concat(tables, ignore_index=True).fillna(0)
    return Validation(**content, hourly=hourly), content


def check_shedding_price(price: float) -> None:
    if not 0 < price < math.inf:
        raise InputError(
            f"--shedding-price: {price} is not valid. Give a price above 0."
        )


def require_cost_objective(objective: str, sense: str) -> None:
    if (objective, sense) != ("total_cost", "min"):
        raise InputError(
            f"objective: {objective!r} with sense: {sense!r} has no hourly cost to "
            "compare. Use objective: total_cost with sense: min."
        )
