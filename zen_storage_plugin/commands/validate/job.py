"""The job that operates a saved design through every hour."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...common.digests import folder_digest
from ...common.errors import InputError, ModelError, require_solution
from ...common.files import write_csv
from ...common.memory import ModelSize
from ...common.status import Status
from ...common.text import to_publish
from ...config.settings import WEATHER_KEYS, Settings
from ...host.config.datasets import Dataset
from ...host.pattern.window import HourlyWindow
from ...host.program.diagnosis import explain_hours
from ...host.run.launch import RESULTS_FOLDER
from ...host.run.rebuilding import HourlyModel
from ...host.run.shedding import SheddingPrices
from ...host.weather.hours import HourlyWeatherYears
from ...host.weather.run import weather_record
from ...hourly.design import fixed
from ...hourly.operation import operate
from ...hourly.pathway.joining import SolutionByYear
from ...hourly.repeating import Repeating
from ...hourly.solve import Solver
from ...jobs.job import Job, Outcome, task_name
from ...results.layout import CHECKPOINTS_FOLDER
from ...results.saved import SavedRun, Window
from ...solver.options import SolverOptions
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
    weather: dict[str, Any] | None = None,
) -> Job:
    """Return the job. With `saves`, it writes the operation as a result folder too.

    `weather` has the settings for weather years. By default they are the run's.
    """
    return Job(
        label=f"scenario {run.scenario}" if run.scenario else "hourly operation",
        task=task_name(operate_design),
        inputs={
            "dataset": dataset.folder,
            "results": run.folder.parent if run.weather else run.folder,
        },
        arguments={
            "config": inherited_config(run, dataset),
            "scenario": run.scenario,
            "shedding_price": shedding_price,
            "saves": saves,
            "weather": run.weather_settings if weather is None else weather,
            "design": run.folder.name if run.weather else "",
        },
        folder=folder,
        input_digest=digest
        + "".join(folder_digest(each.folder, ".nc") for each in run.weather_runs),
    )


def operate_design(folder: Path, saves: bool, **scenario: Any) -> dict[str, Any]:
    """Write `hourly.csv`, and return a scenario's part of `validation.json`.

    The horizon steps are the run's own. ZEN-garden retires plants differently in a
    rolling horizon, so no other split of the years has the same capacities.
    """
    findings = Findings(**scenario)
    model = findings.model
    options = replace(model.options, checkpoints=folder / CHECKPOINTS_FOLDER)
    if model.state.setup.weather:
        _operate_weather_years(findings, options, folder if saves else None)
        return findings.written(folder)
    for window in findings.run.windows:
        hourly, program = findings.fixed_design(window)
        labelled, solver = (
            hourly.labelled,
            Solver(options, hourly.labelled.year_of_column),
        )
        with model.state.timing("solve"):
            answer = operate(program, labelled.shortages, labelled.free, solver)
        require_solved(answer.status, explain_hours(labelled, program, answer))
        findings.add(window, hourly, answer, folder if saves else None)
        del hourly, labelled, program, answer  # to make room for the next
    return findings.written(folder)


def _operate_weather_years(
    findings: "Findings", options: SolverOptions, folder: Path | None
) -> None:
    """Operate all weather years in one program. With a `folder`, save them there."""
    model, run = findings.model, findings.run
    [window], state = run.windows, model.state
    years = HourlyWeatherYears(model.window(0), state.setup)
    design = {name: run.read(window, name) for name in years.windows[0].labelled.design}
    program = years.joining.repeating(
        [fixed(w.labelled, design) for w in years.windows]
    )
    with state.timing("solve"):
        solver = Solver(options, years.year_of_column)
        answer = operate(program, years.shortages, years.free, solver)
    require_solved(answer.status, years.explain(program, answer))
    for at, hourly in enumerate(years.windows):
        state.weather = weather_record(state.setup, at, run.scenario)
        findings.add(window, hourly, years.joining.split(answer, at), folder)


class Findings:
    """Loads a saved run's scenario, and gathers what operating its design shows."""

    def __init__(
        self,
        dataset: Path,
        results: Path,
        config: dict[str, Any],
        scenario: str,
        shedding_price: SheddingPrices,
        weather: dict[str, Any],
        design: str,
    ) -> None:
        """`design` names the folder in `results` of a run that has weather years."""
        self.run = run = SavedRun(results / design, scenario)
        key = "conduct_scenario_analysis"
        self.model = HourlyModel(
            Dataset(dataset, config),
            scenario,
            shedding_price,
            **{key: run.system[key]},
            **weather,
        )
        for each in run.weather_runs:  # not every run saves its rate
            each.discount_rate = self.model.state.discount_rate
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
        self.model.state.note(whole)
        solved, labelled = hourly.accept(answer), hourly.labelled
        if folder is not None:
            self.model.save(hourly, solved, folder / RESULTS_FOLDER)
        self.notes += labelled.notes
        self._has_integers |= bool(labelled.program.integer.any())
        weather = self.model.state.weather.get("weather", "")
        # A weather year that the design was not made for is set against its first.
        plan = next(
            (r for r in self.run.weather_runs if r.weather == weather), self.run
        )
        on_average = self.model.state.setup.settings.weather_limits == "on_average"
        for year in window.decided:
            operated = OperatedYear(
                plan, labelled, solved.of_year(year), year, weather, on_average
            )
            self._summaries.append(operated.summary())
            self._tables.append(operated.hourly_table())
            self.notes += operated.demand_notes() if not weather else []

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


def require_solved(status: Status, cause: str) -> None:
    """Raise `ModelError` unless an operation is solved. `cause` words any proof."""
    if status.is_infeasible:
        cause = cause or (
            "It breaks a hard limit, such as one on emissions, imports, minimum loads "
            "or full-load hours."
        )
        raise ModelError(
            "the design cannot be operated hourly, although demand may be shed. "
            + cause,
            status,
        )
    require_solution(status, "operating the design hourly")


def read_validation(
    run: SavedRun,
    dataset: Dataset,
    job: Job,
    outcome: Outcome,
    notes: Sequence[str] = (),
    further: Sequence[tuple[Job, Outcome]] = (),
) -> tuple[Validation, dict[str, Any]]:
    """Return a finished job's validation, also as its part of `validation.json`.

    `notes` come before the job's own. `further` jobs have operated other weather years.
    """
    record = run.record or {}
    design = {
        "dataset": dataset.folder.name,
        "path": str(dataset.folder),
        "method": record.get("storage_representation", "stock ZEN-garden"),
        "steps": run.steps,
        "is_hourly": run.is_hourly,
        "sequence_file": record.get("sequence_file"),
        "weather_years": run.weather_settings.get("weather_years"),
        **_ways_out(run, dataset, outcome.details["has_integers"]),
    }
    content: dict[str, Any] = outcome.details | {"design": design}
    del content["has_integers"]
    for _, other in further:
        content["years"] = content["years"] + other.details["years"]
        content["notes"] = [*dict.fromkeys(content["notes"] + other.details["notes"])]
    content |= totals(run, content["years"]) if further else {}
    if changes := dataset.changes_since(run, run.scenario):
        notes = [*notes, note_on_changes(changes)]
    content["notes"] = [*notes, *content["notes"]]
    files = [each.folder / HOURLY_FILE for each in (job, *(job for job, _ in further))]
    tables = (pd.read_csv(file, converters={"weather": str}) for file in files)
    hourly = pd.concat(tables, ignore_index=True).fillna(0)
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
        if key not in ("hourly_build", *WEATHER_KEYS)
        and record.get(key, value) != value
    ]
    to_remove += [
        key
        for key in ("hoursPerPeriod", "representationMethod", "extremePeriodMethod")
        if aggregation[key] != usual[key].default
    ]
    size = ModelSize.of(dataset.folder, run.system).with_weather(
        run.weather_settings.get("weather_years")
    )
    return {
        "fits_every_hour": not has_integers and size.fits_every_hour,
        "may_look_ahead": not (has_integers or run.weather)
        and bool(size.offer_of_lookahead),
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
