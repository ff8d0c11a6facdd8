"""The jobs of a refinement. Each is kept, so a repeated command goes on from there."""

import pickle
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..aggregation.cluster import cluster
from ..aggregation.plan import Plan
from ..aggregation.sequence import in_order_of_appearance
from ..aggregation.sequence_file import Sequences
from ..arrays import Floats
from ..files import write_whole
from ..host.datasets import Dataset
from ..host.hourly import ALL_YEARS_AT_ONCE, HourlyModel
from ..hourly.bound import hourly_optimum, relaxed_optimum
from ..hourly.regrouping import Regrouping
from ..hourly.search import try_sequence
from ..hourly.solve import Solver
from ..hourly.weighting import PLAIN_ROUNDS_FIRST, weights
from ..jobs.job import Job
from ..results.layout import SEQUENCE_FILE
from ..results.ratios import excess_over

_MODEL, _GUIDE = "model.pickle", "guide.pickle"
_LESSON, _SCARCITY = "lesson.npy", "scarcity.npy"


@dataclass(frozen=True)
class RefinementJobs:
    runs: Path
    model: Job

    @classmethod
    def of(
        cls, runs: Path, source: Dataset, digest: str, price: float
    ) -> "RefinementJobs":
        arguments = {"config": source.user_config, "shedding_price": price}
        inputs, task = {"dataset": source.folder}, f"{__name__}:build_model"
        return cls(
            runs,
            Job("the hourly program", task, inputs, arguments, runs / "model", digest),
        )

    def optimum(self) -> Job:
        return self._job("the hourly optimum", "optimum", solve_hourly, self.model)

    def relaxation(self, sequence: list[int]) -> Job:
        return self._job(
            "the relaxation", "relaxation", solve_relaxed, self.model, sequence=sequence
        )

    def round(self, number: int, plan: Plan, before: Job, **choices: Any) -> Job:
        arguments = {"number": number, "plan": asdict(plan), **choices}
        return self._job(
            f"round {number}", f"round_{number}", play_round, before, **arguments
        )

    def _job(
        self, label: str, name: str, task: Any, before: Job, **arguments: Any
    ) -> Job:
        task, inputs = f"{__name__}:{task.__name__}", {"runs": self.runs}
        return Job(label, task, inputs, arguments, self.runs / name, before.key)


def build_model(
    folder: Path, dataset: Path, config: dict[str, Any], shedding_price: float
) -> dict[str, Any]:
    model = HourlyModel(Dataset(dataset, config), "", shedding_price)
    model.set_horizon(ALL_YEARS_AT_ONCE)
    [(numbers, _)] = model.horizon()
    years = model.years(numbers)
    (folder / _MODEL).write_bytes(pickle.dumps((years, model.series(), model.options)))
    presolved = Solver(model.options, years.year_of_column).presolve(
        years.as_planned(years.program)
    )
    return {
        "has_integers": bool(years.program.integer.any()),
        "size": presolved.program.size,
    }


def solve_hourly(folder: Path, runs: Path) -> dict[str, Any]:
    years, _, options = _load(runs / "model" / _MODEL)
    bound, guide, scarcity = hourly_optimum(years, options)
    np.save(folder / _SCARCITY, scarcity)
    (folder / _GUIDE).write_bytes(pickle.dumps(guide))
    return {"bound": bound}


def solve_relaxed(folder: Path, runs: Path, sequence: list[int]) -> dict[str, Any]:
    years, _, options = _load(runs / "model" / _MODEL)
    return {"bound": relaxed_optimum(years, np.array(sequence), options)}


def play_round(
    folder: Path,
    runs: Path,
    number: int,
    plan: dict[str, Any],
    optimum: float | None,
    weighted_from: int | None,
    start: list[int] | None,
) -> dict[str, Any]:
    """The first is the ordinary clustering, so the best is never worse than that."""

    def learnt(name: str, first: int) -> list[Floats]:
        return [np.load(runs / f"round_{each}" / name) for each in range(first, number)]

    years, series, options = _load(runs / "model" / _MODEL)
    guide = None if optimum is None else _load(runs / "optimum" / _GUIDE)
    lessons = learnt(_LESSON, 1)
    if guide is not None and weighted_from is not None:
        # The first has the optimum's prices; later ones let the series drift apart.
        del lessons[1:]
    regrouping, own = Regrouping(series, lessons, guide), Plan(**plan)
    if number == 1:
        sequence = cluster(series, own)
    elif start is None:
        sequence = regrouping.sequence(own.steps)
    elif guide is None:
        sequence = regrouping.sequence(own.steps, np.array(start))
    else:  # the optimum has placed the hours, and moving them would unsettle the levels
        sequence = np.array(start)
    steps = Sequences(sequence := in_order_of_appearance(sequence))
    if weighted_from is not None:
        if guide is None:
            by_node = weights(learnt(_SCARCITY, weighted_from - PLAIN_ROUNDS_FIRST))
        else:
            at_optimum = np.load(runs / "optimum" / _SCARCITY)
            by_node = weights(learnt(_SCARCITY, weighted_from), at_optimum)
        steps.weights.update(zip(years.nodes.names, by_node, strict=True))
    trial = try_sequence(years, steps, options)
    gap = excess_over(trial.hourly_cost, trial.objective)
    too_dear = excess_over(trial.objective, optimum or 0)
    lesson = regrouping.lesson(sequence, trial.found, gap or 0, too_dear or 0)
    np.save(folder / _LESSON, lesson)
    np.save(folder / _SCARCITY, trial.scarcity)
    write_whole(folder / SEQUENCE_FILE, steps.to_csv())
    return {
        "sequence": sequence.tolist(),
        "weighted": weighted_from is not None,
        "objective": trial.objective,
        "hourly_cost": trial.hourly_cost,
        "gap": gap,
        "learnt": bool(lesson.size),
    }


def _load(path: Path) -> Any:
    return pickle.loads(path.read_bytes())
