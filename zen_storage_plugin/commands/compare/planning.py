"""Plan the runs that a comparison consists of."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...common.digests import folder_digest
from ...common.errors import InputError
from ...common.files import StrPath, file_name
from ...common.status import Status
from ...host.config.datasets import Dataset
from ...host.run.launch import RESULTS_FOLDER
from ...host.run.rebuilding import UNAGGREGATED
from ...jobs.job import Job, Outcome, task_name
from ...jobs.model_run import run_model
from ...representations import REPRESENTATIONS
from ...results.layout import BASE
from ...results.saved import SavedRun, find_runs
from ..refine.requirements import plan_to_refine
from .result import REFERENCE


@dataclass
class Entry:
    """One row of `results.csv`. Without a job, its outcome is known beforehand."""

    method: str
    steps: int
    repeat: int
    job: Job | None = None
    outcome: Outcome = field(default_factory=lambda: Outcome(Status.OK))
    existing: SavedRun | None = None
    operation: Outcome | None = None

    def saved(self) -> SavedRun:
        if self.job is None:
            assert self.existing is not None
            return SavedRun(self.existing.folder, self.existing.scenario)
        return find_runs(self.job.folder / RESULTS_FOLDER)[0]


class DatasetPlan:
    """The runs of one dataset, in one of its scenarios."""

    def __init__(
        self, name: str, dataset: Dataset, runs_folder: Path, scenario: str = ""
    ) -> None:
        self.config, self.settings = dataset.in_scenario(scenario)
        if self.settings.sequence_file:
            raise InputError(
                f"sequence_file: {self.settings.sequence_file!r} fixes the steps "
                "that compare is to vary. Remove it from the config."
            )
        self.name = name + f", {scenario}" * bool(scenario)
        self.dataset, self.scenario = dataset, scenario
        self.folder = runs_folder / file_name(self.name)
        self.digest = folder_digest(dataset.folder)
        self.system = dataset.system(scenario)
        self.hours: int = self.system["unaggregated_time_steps_per_year"]
        self.entries: list[Entry] = []
        self.reference_label = "no reference"
        self.has_hourly_reference = False
        self.lookahead_steps: int | None = None
        """The reference's setting, if it was solved one year at a time."""
        self.notes: list[str] = []
        self.weather = (
            dataset.check(UNAGGREGATED, scenario).weather
            if self.settings.weather_years
            else ()
        )
        if self.weather:
            self.notes.append(
                f"Costs and cycles are means of {len(self.weather)} weather years. The "
                f"hourly levels and prices are those of {self.weather[0]}."
            )
        for key in (
            "max_storage_steps",
            "period_cyclic_storages",
            "segments_per_period",
        ):
            if value := getattr(self.settings, key):
                self.notes.append(
                    f"{key}: {value} applies to the methods that take it."
                )

    def add_reference(self, reference: StrPath | int | None) -> None:
        hours = self.hours
        if reference is None or reference == "none":
            return
        if reference == "hourly":
            self.reference_label = "the hourly optimum"
            self.has_hourly_reference = True
            overrides = dict(UNAGGREGATED)
            if steps := self.settings.lookahead_steps:
                overrides["lookahead_steps"] = steps
                if self.system["optimized_years"] > 1:
                    self._note_lookahead(steps)
            self.dataset.check(overrides, self.scenario)
            self.entries.append(self._entry(REFERENCE, hours, 1, overrides))
        elif isinstance(reference, int) or (
            isinstance(reference, str) and reference.isdecimal()
        ):
            steps = int(reference)
            overrides = {**UNAGGREGATED, **_at(steps)}
            reduces = self.dataset.check(overrides, self.scenario).plan.reduces
            self.reference_label = _label(f"reduced_rh at {steps} steps", reduces)
            self.has_hourly_reference = not reduces
            self.entries.append(self._entry(REFERENCE, steps, 1, overrides))
        else:
            self._add_existing_reference(Path(reference))

    def add_runs(
        self, methods: Sequence[str], steps: Sequence[int], repeats: int
    ) -> None:
        for repeat in range(1, repeats + 1):
            for count in steps:
                for method in methods:
                    overrides = {**self._settings_for(method), **_at(count)}
                    try:
                        self.dataset.check(overrides, self.scenario)
                        entry = self._entry(method, count, repeat, overrides)
                    except InputError as error:
                        refusal = Outcome(Status.REFUSED, str(error))
                        entry = Entry(method, count, repeat, outcome=refusal)
                    self.entries.append(entry)

    def can_be_refined(self, steps: int) -> bool:
        """Return whether `refine` would take this dataset with its config."""
        try:
            plan_to_refine(self.dataset, steps)
        except InputError:
            return False
        return True

    def _add_existing_reference(self, path: Path) -> None:
        if not path.exists():
            raise InputError(
                f"--reference: {str(path)!r} is not valid. Give hourly, none, a step "
                "count, or the folder of a finished run."
            )
        run = reference_run(path, self.dataset, self.scenario)
        steps = run.steps
        self.reference_label = "the hourly optimum of an earlier run"
        self.has_hourly_reference = run.is_hourly
        if not run.is_hourly:
            self.reference_label = _label(
                f"an existing result with {steps} steps", True
            )
        if run.record and run.looks_ahead:
            self._note_lookahead(run.record["lookahead_steps"])
        self.entries.append(Entry(REFERENCE, steps, 1, existing=run))

    def _note_lookahead(self, steps: int) -> None:
        self.lookahead_steps = steps
        self.reference_label = "every hour with lookahead_steps, not proven optimal"
        self.notes.append(
            "The reference was solved one hourly year at a time. It holds in every "
            "hour, and may cost a little more than the hourly optimum."
        )

    def _settings_for(self, method: str) -> dict[str, Any]:
        settings: dict[str, Any] = {"storage_representation": method}
        if self.settings.lookahead_steps:
            settings["lookahead_steps"] = None
        if not REPRESENTATIONS[method].caps_storage_steps:
            settings["max_storage_steps"] = None
        if not REPRESENTATIONS[method].needs_periods:
            settings["period_cyclic_storages"] = []
        on_periods = self.config.analysis.time_series_aggregation.hoursPerPeriod > 1
        if not (REPRESENTATIONS[method].needs_periods or on_periods):
            settings["segments_per_period"] = None
        return settings

    def _entry(
        self, method: str, steps: int, repeat: int, overrides: dict[str, Any]
    ) -> Entry:
        config = dict(self.dataset.user_config)
        # The price curves need duals and demands, whatever the config saves.
        saving = {"save_duals": True, "save_parameters": True}
        config["solver"] = {
            **config["solver"],
            **saving,
            "selected_saved_parameters": [],
        }
        overrides = {**overrides, "conduct_scenario_analysis": bool(self.scenario)}
        job = Job(
            label=f"{self.name}, {method}, {steps} steps",
            task=task_name(run_model),
            inputs={"dataset": self.dataset.folder},
            arguments={
                "config": config,
                "overrides": overrides,
                "scenario": self.scenario,
            },
            folder=self.folder / f"{method}_{steps}_{repeat}",
            input_digest=self.digest,
            resumes=method == REFERENCE,
        )
        return Entry(method, steps, repeat, job)


def reference_run(path: Path, dataset: Dataset, scenario: str) -> SavedRun:
    """Return the run that `--reference` names; of several, that of the scenario."""
    runs = find_runs(path)
    run = next((each for each in runs if each.scenario == scenario), runs[0])
    if len(runs) > 1 and run.scenario != scenario:
        raise InputError(f"--reference: {path} holds several scenarios. Give one.")
    if run.scenario != scenario and run.origin is None:
        raise InputError(
            f"--reference: {run.folder} is the scenario {run.scenario or BASE!r}, and "
            f"compare runs the {scenario or 'base'} scenario. Give a run of that."
        )
    dataset.require_source_of(run, scenario)
    return run


def _at(steps: int) -> dict[str, Any]:
    return {
        "conduct_time_series_aggregation": True,
        "aggregated_time_steps_per_year": steps,
    }


def _label(text: str, aggregated: bool) -> str:
    return f"{text}, not the hourly optimum" if aggregated else text


def distinct_names(folders: Sequence[Path]) -> list[str]:
    """Return the folders' names, with the parents that it takes to tell them apart."""
    if len(set(folders)) < len(folders):
        raise InputError("A dataset is given twice. Use --repeats to repeat runs.")
    depth = 1
    while len({folder.parts[-depth:] for folder in folders}) < len(folders):
        depth += 1
    return ["/".join(folder.parts[-depth:]) for folder in folders]
