"""Run the jobs that find each storage's least and most capacity, and gather them."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean

import pandas as pd

from ...common.digests import folder_digest
from ...common.errors import InputError
from ...common.files import file_name
from ...common.status import Status
from ...host.config.datasets import Dataset
from ...jobs.job import Job, Outcome, task_name
from ...jobs.runner import Runner
from ...results.layout import (
    CAPACITY_TYPE,
    PARAMETERS_FILE,
    STORAGE,
    TECHNOLOGY,
    YEAR,
    joined_years,
)
from ...results.saved import SavedRun
from ...results.storage import of_storages
from ...solver.check import TOLERANCE
from ..validate.job import inherited_config, require_cost_objective
from .range_tasks import extreme_capacity, rebuild
from .result import RANGE_COLUMNS, StorageReport, label_of

_SIGNS = {"least": 1, "most": -1}


def require_one_program(run: SavedRun) -> None:
    """Refuse a run whose cost is not the optimum of one program."""
    analysis = run.settings("analysis")
    require_cost_objective(analysis["objective"], analysis["sense"])
    if len(run.windows) > 1:
        raise InputError(
            f"--within: {run.folder} has a rolling horizon, whose total cost no one "
            "model decides. Leave --within out, or use a run with "
            "use_rolling_horizon: false."
        )


def can_be_built(run: SavedRun, storage: str, year: int) -> bool:
    """Return whether the run's limits allow adding to a storage by a calendar year."""
    names = "capacity_limit", "existing_capacities", "capacity_addition_max"
    if not all(run.has(name, PARAMETERS_FILE) for name in names):
        return bool(run.system["allow_investment"])
    limit, existing = (
        of_storages(run, n, "energy", PARAMETERS_FILE) for n in names[:2]
    )
    years = slice(run.calendar_years.index(year))
    has_room = (limit > existing).sel({STORAGE: storage, YEAR: years}).any()
    most = run.values(names[2], PARAMETERS_FILE).sel(
        {TECHNOLOGY: storage, CAPACITY_TYPE: "energy"}
    )
    return bool(run.system["allow_investment"] and has_room and most != 0)


def _existing(run: SavedRun, totals: pd.DataFrame, year: int) -> float:
    """Return what a storage has in a year without being built. `totals` are its own."""
    if not run.has("existing_capacities", PARAMETERS_FILE):
        so_far = totals[totals.year <= year]  # more exists, if an addition has retired
        return max(so_far.energy_capacity.iloc[-1] - so_far.energy_added.sum(), 0.0)
    sizes = of_storages(run, "existing_capacities", "energy", PARAMETERS_FILE)
    place = {STORAGE: totals.technology.iloc[0], YEAR: run.calendar_years.index(year)}
    return float(sizes.sel(place).sum())


@dataclass
class RangeSearch:
    """Finds the ranges of some runs of one dataset. Its jobs are kept in `folder`."""

    dataset: Dataset
    shares: list[float]
    """The shares of extra cost, from the smallest."""
    runner: Runner
    folder: Path
    ended: list[tuple[Job, Outcome]] = field(default_factory=list)

    def ranges(
        self, runs: list[SavedRun], report: StorageReport, storages: list[str] | None
    ) -> pd.DataFrame:
        """Return the table for the `storages`; by default all that can be built."""
        by_label = {label_of(run): run for run in runs}
        rows = []
        for row in report.in_year_shown(report.totals).to_dict("records"):
            run, name = by_label[row["scenario"]], row["technology"]
            if name in storages if storages else can_be_built(run, name, row["year"]):
                rows.append(self._row(run, row, report.totals))
        digest = folder_digest(self.dataset.folder)
        models = {
            label: self._model(by_label[label], digest)
            for label in dict.fromkeys(row["scenario"] for row in rows)
        }
        built = self._run(list(models.values()), "Rebuilding")
        models = {
            k: m for k, m in models.items() if built[m.folder].status == Status.OK
        }
        found = []
        for share in self.shares:
            rows = [
                self._widened(row, by_label[row["scenario"]], share) for row in rows
            ]
            self._find_open_ends(rows, by_label, models)
            found += rows
        table = pd.DataFrame(found, columns=RANGE_COLUMNS)
        return table.astype(dict.fromkeys(["least", "planned", "most"], float))

    def _row(self, run: SavedRun, storage: dict, totals: pd.DataFrame) -> dict:
        """Return the row of the plan itself, which has no extra cost."""
        row = {key: storage[key] for key in ("scenario", "year", "technology")}
        own = totals[
            (totals.scenario == row["scenario"])
            & (totals.technology == row["technology"])
        ]
        planned = storage["energy_capacity"]
        row |= dict.fromkeys(["least", "planned", "most"], planned)
        row["existing"] = min(_existing(run, own, row["year"]), planned)
        return row | {"unit": storage["energy_unit"], "hourly": run.is_hourly}

    def _widened(self, narrower: dict, run: SavedRun, share: float) -> dict:
        """Return the row of the next share, without the ends that it may move."""
        row, extra = dict(narrower), share * abs(run.mean_objective)
        year = run.calendar_years.index(row["year"])
        of_year = abs(fmean(each.present_costs[year] for each in run.weather_runs))
        row |= {"within": share, "extra_cost": extra / joined_years(run.system)}
        row["share_of_year"] = extra / of_year if of_year else math.nan
        is_at_floor = row["least"] - row["existing"] <= TOLERANCE * row["planned"]
        if not is_at_floor:
            row["least"] = math.nan
        if row["most"] != math.inf:
            row["most"] = math.nan
        return row

    def _find_open_ends(
        self, rows: list[dict], runs: dict[str, SavedRun], models: dict[str, Job]
    ) -> None:
        """Fill in the ends that are missing, as far as their solves succeed."""
        work = [
            (row, end, self._search(runs[label], models[label], row, end))
            for row in rows
            for end in _SIGNS
            if math.isnan(row[end]) and (label := row["scenario"]) in models
        ]
        outcomes = self._run([job for *_, job in work], "Searching")
        for row, end, job in work:
            if (outcome := outcomes[job.folder]).status != Status.OK:
                continue
            size, planned = outcome.details["capacity"], row["planned"]
            # The plan itself is within the cost, whatever the solver has rounded.
            if end == "most":
                row[end] = math.inf if size is None else max(size, planned)
            elif size - row["existing"] <= TOLERANCE * planned:
                row[end] = row["existing"]
            else:
                row[end] = min(size, planned)

    def _run(self, jobs: list[Job], title: str) -> dict[Path, Outcome]:
        ended = list(zip(jobs, self.runner.run(jobs, title), strict=True))
        self.ended += ended
        return {job.folder: outcome for job, outcome in ended}

    def _model(self, run: SavedRun, digest: str) -> Job:
        config = inherited_config(run, self.dataset)
        key = "time_series_aggregation"
        config["analysis"] |= {key: run.settings("analysis")[key]}
        return Job(
            "the model" + f" of scenario {run.scenario}" * bool(run.scenario),
            task_name(rebuild),
            {"dataset": self.dataset.folder, "results": run.folder},
            {"config": config, "scenario": run.scenario, "cost": run.mean_objective},
            self.folder / file_name(f"scenario_{run.scenario}") / "model",
            digest + folder_digest(run.folder, ".nc"),
        )

    def _search(self, run: SavedRun, model: Job, row: dict, end: str) -> Job:
        name, year = row["technology"], row["year"]
        arguments = {
            "technology": name,
            "year": run.calendar_years.index(year),
            "most_cost": run.mean_objective + row["within"] * abs(run.mean_objective),
            "sign": _SIGNS[end],
        }
        return Job(
            f"the {end} {name} within {100 * row['within']:g}%"
            + f" of scenario {run.scenario}" * bool(run.scenario),
            task_name(extreme_capacity),
            {"model": model.folder},
            arguments,
            model.folder.with_name(file_name(f"{end}_{name}_{year}_{row['within']}")),
            model.key,
        )
