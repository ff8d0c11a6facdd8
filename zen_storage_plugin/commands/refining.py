"""The jobs of a refinement. Each is kept, so a repeated command goes on from there."""

import pickle
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..aggregation.cluster import cluster
from ..aggregation.plan import Plan
from ..aggregation.sequence import count_steps, in_order_of_appearance
from ..aggregation.sequence_file import Sequences
from ..arrays import Floats, Ints
from ..files import write_whole
from ..host.datasets import Dataset
from ..host.hourly import ALL_YEARS_AT_ONCE, HourlyModel
from ..hourly.bound import hourly_optimum, relaxed_optimum
from ..hourly.regrouping import Regrouping
from ..hourly.search import Trial, try_sequence
from ..hourly.solve import Solver
from ..hourly.splitting import leaving_a_reserve, spending_on, split
from ..hourly.weighting import PLAIN_ROUNDS_FIRST, weights
from ..hourly.years import Years
from ..jobs.job import Job
from ..results.layout import SEQUENCE_FILE
from ..results.ratios import excess_over
from ..solver.options import SolverOptions

_MODEL, _GUIDE = "model.pickle", "guide.pickle"
_LESSON, _SCARCITY, _KEPT = "lesson.npy", "scarcity.npy", "kept.npy"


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

    def round(self, number: int, task: Any, before: Job, **arguments: Any) -> Job:
        label, name = f"round {number}", f"round_{number}"
        return self._job(label, name, task, before, number=number, **arguments)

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


def regrouped_round(
    folder: Path,
    runs: Path,
    number: int,
    plan: dict[str, Any],
    optimum: float | None = None,
    weighted_from: int | None = None,
    start: list[int] | None = None,
) -> dict[str, Any]:
    """The first is the ordinary clustering, so the best is never worse than that."""
    years, series, options = _load(runs / "model" / _MODEL)
    guide = None if optimum is None else _load(runs / "optimum" / _GUIDE)
    regrouping = Regrouping(series, _saved(runs, _LESSON, range(1, number)), guide)
    if number == 1:
        sequence = cluster(series, Plan(**plan))
    else:
        earlier = None if start is None else np.array(start)
        sequence = regrouping.sequence(plan["steps"], earlier)
    sequence, by_node = in_order_of_appearance(sequence), None
    if weighted_from is not None:
        counted = range(weighted_from - PLAIN_ROUNDS_FIRST, number)
        by_node = weights(_saved(runs, _SCARCITY, counted))
    trial, details = _try(folder, years, options, sequence, by_node)
    too_dear = excess_over(trial.objective, optimum or 0)
    lesson = regrouping.lesson(
        sequence, trial.found, details["gap"] or 0, too_dear or 0
    )
    np.save(folder / _LESSON, lesson)
    return details | {"learnt": bool(lesson.size)}


def split_round(
    folder: Path, runs: Path, number: int, steps: int, first: int, failed: list[int]
) -> dict[str, Any]:
    """A weighted round where the optimum is known. `first` is the first such round."""
    years, series, options = _load(runs / "model" / _MODEL)
    guide = _load(runs / "optimum" / _GUIDE)
    if number == first:
        # Round 1's lesson has the optimum's prices; more would let the series drift.
        regrouping = Regrouping(series, _saved(runs, _LESSON, [1]), guide)
        kept = leaving_a_reserve(regrouping, guide, steps)
    else:
        [kept] = _saved(runs, _KEPT, [number - 1])
    # Until a design needs the reserve, it goes where the optimum's prices differ.
    sequence = in_order_of_appearance(split(kept, guide, steps))
    at_optimum = np.load(runs / "optimum" / _SCARCITY)
    by_node = weights(_saved(runs, _SCARCITY, failed), at_optimum)
    trial, details = _try(folder, years, options, sequence, by_node)
    finer = spending_on(trial.found, kept, steps)
    np.save(folder / _KEPT, finer)
    return details | {"splits": count_steps(finer) - count_steps(kept)}


def _try(
    folder: Path,
    years: Years,
    options: SolverOptions,
    sequence: Ints,
    by_node: Floats | None,
) -> tuple[Trial, dict[str, Any]]:
    steps = Sequences(sequence)
    if by_node is not None:
        steps.weights.update(zip(years.nodes.names, by_node, strict=True))
    trial = try_sequence(years, steps, options)
    np.save(folder / _SCARCITY, trial.scarcity)
    write_whole(folder / SEQUENCE_FILE, steps.to_csv())
    return trial, {
        "sequence": sequence.tolist(),
        "weighted": by_node is not None,
        "objective": trial.objective,
        "hourly_cost": trial.hourly_cost,
        "gap": excess_over(trial.hourly_cost, trial.objective),
    }


def _saved(runs: Path, name: str, rounds: Iterable[int]) -> list[np.ndarray]:
    return [np.load(runs / f"round_{number}" / name) for number in rounds]


def _load(path: Path) -> Any:
    return pickle.loads(path.read_bytes())
