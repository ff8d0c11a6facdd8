"""Run the jobs that find each storage's least and most capacity, and gather them."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ...common.errors import InputError
from ...common.files import file_name
from ...common.status import Status
from ...host.config.datasets import Dataset
from ...jobs.job import Job, Outcome, folder_digest, task_name
from ...jobs.runner import Runner
from ...results.saved import SavedRun
from ...solver.check import TOLERANCE
from ..validate.job import inherited_config, require_cost_objective
from .range_tasks import extreme_capacity, rebuild
from .result import RANGE_COLUMNS, label_of

_SIGNS = {"least": 1, "most": -1}


def require_one_program(run: SavedRun) -> None:
    """Refuse a run whose cost is not the optimum of one program."""
    analysis = run.settings("analysis")
    require_cost_objective(analysis["objective"], analysis["sense"])
    if run.weather:
        raise InputError(
            f"--within: {run.folder} was planned with weather_years, which --within "
            "cannot solve again. Leave it out."
        )
    if len(run.windows) > 1:
        raise InputError(
            f"--within: {run.folder} has a rolling horizon, whose total cost no one "
            "model decides. Leave --within out, or use a run with "
            "use_rolling_horizon: false."
        )


@dataclass
class RangeSearch:
    """Finds the ranges of some runs of one dataset. Its jobs are kept in `folder`."""

    dataset: Dataset
    within: float
    runner: Runner
    folder: Path
    ended: list[tuple[Job, Outcome]] = field(default_factory=list)

    def ranges(self, runs: list[SavedRun], planned: pd.DataFrame) -> pd.DataFrame:
        """Return the table, for the years and the storages that `planned` has."""
        digest = folder_digest(self.dataset.folder)
        models = {label_of(run): (run, self._model(run, digest)) for run in runs}
        built = self._run([job for _, job in models.values()], "Rebuilding")
        rows, jobs = [], {}
        for storage in planned.to_dict("records"):
            run, model = models[storage["scenario"]]
            row = {key: storage[key] for key in ("scenario", "year", "technology")}
            row |= {
                "planned": storage["energy_capacity"],
                "unit": storage["energy_unit"],
            }
            row |= {"within": self.within, "hourly": run.is_hourly}
            rows.append(row)
            for end, sign in _SIGNS.items():
                if sign > 0 and not row["planned"]:
                    row[end] = 0.0
                elif built[model.folder].status == Status.OK:
                    jobs[len(rows) - 1, end] = self._search(run, model, row, end)
        outcomes = self._run(list(jobs.values()), "Searching")
        for (place, end), job in jobs.items():
            if (outcome := outcomes[job.folder]).status == Status.OK:
                capacity = outcome.details["capacity"]
                rows[place][end] = math.inf if capacity is None else capacity
        table = pd.DataFrame(rows, columns=RANGE_COLUMNS)
        table = table.astype(dict.fromkeys(["least", "planned", "most"], float))
        # The plan itself is within the cost, whatever the solver has rounded.
        least = table.least.mask(table.least < TOLERANCE * table.planned, 0)
        return table.assign(
            least=least.clip(upper=table.planned),
            most=table.most.clip(lower=table.planned),
        )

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
            {"config": config, "scenario": run.scenario},
            self.folder / file_name(f"scenario_{run.scenario}") / "model",
            digest + folder_digest(run.folder, ".nc"),
        )

    def _search(self, run: SavedRun, model: Job, row: dict, end: str) -> Job:
        name, year = row["technology"], row["year"]
        arguments = {
            "technology": name,
            "year": run.calendar_years.index(year),
            "most_cost": run.objective + self.within * abs(run.objective),
            "sign": _SIGNS[end],
        }
        return Job(
            f"the {end} {name}" + f" of scenario {run.scenario}" * bool(run.scenario),
            task_name(extreme_capacity),
            {"model": model.folder},
            arguments,
            model.folder.with_name(file_name(f"{end}_{name}_{year}_{self.within}")),
            model.key,
        )
