"""The job that operates a saved design through every hour."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...common.errors import InputError, ModelError, require_solution
from ...common.files import write_csv
from ...common.memory import ModelSize
from ...common.text import to_publish
from ...config.settings import Settings
from ...host.config.datasets import Dataset
from ...host.pattern.window import HourlyWindow
from ...host.program.diagnosis import Labels, explain_hours
from ...host.run.launch import RESULTS_FOLDER
from ...host.run.rebuilding import HourlyModel
from ...host.run.shedding import SheddingPrices
from ...hourly.design import fixed
from ...hourly.operation import operate
from ...hourly.pathway.joining import SolutionByYear
from ...hourly.repeating import Repeating
from ...hourly.solve import Solver
from ...jobs.job import Job, Outcome, folder_digest, task_name
from ...results.layout import CHECKPOINTS_FOLDER
from ...results.saved import SavedRun, Window
from ...solver.program import Solution
from .result import Validation
from .summary import OperatedYear, totals

HOURLY_FILE = "hourly.csv"
# Settings of the run that change the model or what is saved, and so hold here too.
_INHERITED = {
    "analysis": ("subsets", "header_data_inputs"),
    "solver": (
        "round_parameters",
        "rounding_decimal_points_units",
        "rounding_decimal_points_capacity",
        "rounding_decimal_points_tsa",
        "check_unit_consistency",
        "save_duals",
        "save_parameters",
        "selected_saved_parameters",
    ),
}


def inherited_config(run: SavedRun, dataset: Dataset) -> dict[str, Any]:
    """Return the user's config, completed by what has shaped the run's model."""
    config = dict(dataset.user_config)
    for section, keys in _INHERITED.items():
        saved = run.settings(section)
        config[section] = {k: saved[k] for k in keys if k in saved} | config[section]
    return config


def operation_job(
    run: SavedRun,
    dataset: Dataset,
    digest: str,
    shedding_price: SheddingPrices,
    folder: Path,
    saves: bool = False,
) -> Job:
    """Return the job. With `saves`, it writes the operation as a result folder too."""
    return Job(
        label=f"scenario {run.scenario}" if run.scenario else "hourly operation",
        task=task_name(operate_design),
        inputs={"dataset": dataset.folder, "results": run.folder},
        arguments={
            "config": inherited_config(run, dataset),
            "scenario": run.scenario,
            "shedding_price": shedding_price,
            "saves": saves,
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
    shedding_price: SheddingPrices,
    saves: bool,
) -> dict[str, Any]:
    """Write `hourly.csv`, and return a scenario's part of `validation.json`.

    The horizon steps are the run's own. ZEN-garden retires plants differently in a
    rolling horizon, so no other split of the years has the same capacities.
    """
    findings = Findings(dataset, results, config, scenario, shedding_price)
    model = findings.model
    options = replace(model.options, checkpoints=folder / CHECKPOINTS_FOLDER)
    for window in findings.run.windows:
        hourly, program = findings.fixed_design(window)
        labelled, solver = (
            hourly.labelled,
            Solver(options, hourly.labelled.year_of_column),
        )
        with model.state.timing("solve"):
            answer = operate(program, labelled.shortages, labelled.free, solver)
        require_solved(labelled, program, answer)
        findings.add(window, hourly, answer, folder if saves else None)
        del hourly, labelled, program, answer  # to make room for the next
    return findings.written(folder)


class Findings:
    """Loads a saved run's scenario, and gathers what operating its design shows."""

    def __init__(
        self,
        dataset: Path,
        results: Path,
        config: dict[str, Any],
        scenario: str,
        shedding_price: SheddingPrices,
    ) -> None:
        self.run = run = SavedRun(results, scenario)
        key = "conduct_scenario_analysis"
        self.model = HourlyModel(
            Dataset(dataset, config), scenario, shedding_price, **{key: run.system[key]}
        )
        run.discount_rate = self.model.state.discount_rate  # not every run saves it
        self.notes = self.model.state.notes + self.model.shedding.notes
        self._has_integers = False
        self._summaries, self._tables = list[dict[str, Any]](), list[pd.DataFrame]()

    def fixed_design(self, window: Window) -> tuple[HourlyWindow, Repeating]:
        """Return a horizon step, and its program with the run's capacities."""
        hourly = self.model.window(window.decided[0])
        design = {name: self.run.read(window, name) for name in hourly.labelled.design}
        return hourly, fixed(hourly.labelled, design)

    def add(
        self,
        window: Window,
        hourly: HourlyWindow,
        answer: Solution | SolutionByYear,
        folder: Path | None,
    ) -> None:
        """Take a horizon step's operation. With a `folder`, save it there too."""
        whole = answer.timeless if isinstance(answer, SolutionByYear) else answer
        self.model.state.solvers.append(whole.solver)
        solved, labelled = hourly.accept(answer), hourly.labelled
        if folder is not None:
            self.model.save(hourly, solved, folder / RESULTS_FOLDER)
        self.notes += labelled.notes
        self._has_integers |= bool(labelled.program.integer.any())
        for year in window.decided:
            operated = OperatedYear(self.run, labelled, solved.of_year(year), year)
            self._summaries.append(operated.summary())
            self._tables.append(operated.hourly_table())
            self.notes += operated.demand_notes()

    def written(self, folder: Path) -> dict[str, Any]:
        """Write `hourly.csv`, and return the scenario's part of `validation.json`."""
        write_csv(folder / HOURLY_FILE, pd.concat(self._tables))
        found, shedding = totals(self.run, self._summaries), self.model.shedding
        short = [c for c in shedding.forbidden if found["unserved_energy"].get(c)]
        if short:
            self.notes.append(
                f"The dataset forbids shedding {', '.join(short)}. Here that is the "
                "last resort, and --shedding-price says what it is worth."
            )
        return {
            **found,
            "has_integers": self._has_integers,
            "shedding_prices": shedding.prices,
            "notes": [*dict.fromkeys(self.notes)],
            "years": self._summaries,
        }


def require_solved(labelled: Labels, program: Repeating, answer: Solution) -> None:
    """Raise `ModelError`, with the limit that is to blame, unless it is solved."""
    status = answer.status
    if status.is_infeasible:
        cause = explain_hours(labelled, program, answer) or (
            "It breaks a hard limit, such as one on emissions, imports, minimum loads "
            "or full-load hours."
        )
        raise ModelError(
            f"the design cannot be operated hourly, although demand may be shed. "
            f"{cause}",
            status,
        )
    require_solution(status, "operating the design hourly")


def read_validation(
    run: SavedRun,
    dataset: Dataset,
    job: Job,
    outcome: Outcome,
    notes: Sequence[str] = (),
) -> tuple[Validation, dict[str, Any]]:
    """Return a finished job's validation, also as its part of `validation.json`.

    `notes` come before the job's own.
    """
    record = run.record or {}
    design = {
        "dataset": dataset.folder.name,
        "path": str(dataset.folder),
        "method": record.get("storage_representation", "stock ZEN-garden"),
        "steps": run.steps,
        "sequence_file": record.get("sequence_file"),
        **_ways_out(run, dataset, outcome.details["has_integers"]),
    }
    content: dict[str, Any] = outcome.details | {"design": design}
    del content["has_integers"]
    if changes := dataset.changes_since(run, run.scenario):
        notes = [*notes, note_on_changes(changes)]
    content["notes"] = [*notes, *content["notes"]]
    hourly = pd.read_csv(job.folder / HOURLY_FILE).fillna(0)
    # The file is published, and so names no folder outside the working one.
    paths = {
        k: to_publish(Path(design[k])) for k in ("path", "sequence_file") if design[k]
    }
    return Validation(**content, hourly=hourly), content | {"design": design | paths}


def _ways_out(run: SavedRun, dataset: Dataset, has_integers: bool) -> dict[str, Any]:
    """Return which ways to a better design the model and this machine allow."""
    record, aggregation = (
        run.record or {},
        run.settings("analysis")["time_series_aggregation"],
    )
    usual = type(dataset.config.analysis.time_series_aggregation).model_fields
    to_remove = [
        key
        for key, value in Settings().model_dump().items()
        if key != "hourly_build" and record.get(key, value) != value
    ]
    to_remove += [
        key
        for key in ("hoursPerPeriod", "representationMethod", "extremePeriodMethod")
        if aggregation[key] != usual[key].default
    ]
    size = ModelSize.of(dataset.folder, run.system)
    return {
        "fits_every_hour": not has_integers and size.fits_every_hour,
        "may_look_ahead": not has_integers and bool(size.offer_of_lookahead),
        "settings_of_steps": to_remove,
    }


def note_on_changes(changes: str) -> str:
    """Return the note on a design that is operated with other data than its own."""
    return (
        f"The dataset has changed since the run: {changes}. The gap includes the "
        "effect of that, and not only of the aggregation."
    )


def require_cost_objective(objective: str, sense: str) -> None:
    if (objective, sense) != ("total_cost", "min"):
        raise InputError(
            f"objective: {objective!r} with sense: {sense!r} has no hourly cost to "
            "compare. Use objective: total_cost with sense: min."
        )
