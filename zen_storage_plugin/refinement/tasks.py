"""The jobs of a refinement. Each is kept, so a repeated command goes on from there."""

import math
import pickle
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..aggregation.cluster import cluster
from ..aggregation.plan import Plan
from ..aggregation.sequence import count_steps, in_order_of_appearance
from ..aggregation.sequence_file import Sequences
from ..arrays import Floats, Ints
from ..files import write_whole
from ..host.blame import explain_parts
from ..host.datasets import Dataset
from ..host.hourly import HourlyModel
from ..hourly.solve import Solver
from ..hourly.years import Years
from ..jobs.job import Job, folder_digest
from ..results.layout import CHECKPOINTS_FOLDER, SEQUENCE_FILE
from ..results.ratios import excess_over
from ..results.saved import SavedRun
from ..solver.options import SolverOptions
from .optimum import Optimum, hourly_optimum, relaxed_optimum, saved_optimum
from .regrouping import Regrouping
from .splitting import split, split_for_a_round, steps_with_a_reserve
from .trial import Trial, try_sequence
from .weighting import PLAIN_ROUNDS_FIRST, weights

_MODEL, _OPTIMUM = "model.pickle", "optimum.pickle"
_FEATURES, _SCARCITY, _KEPT = "features.npy", "scarcity.npy", "kept.npy"


@dataclass(frozen=True)
class RefinementJobs:
    """Makes a refinement's jobs, each of which has a folder in `runs`."""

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

    def saved_optimum(self, run: SavedRun) -> Job:
        job = self._job("the reference", "optimum", read_hourly, self.model)
        return replace(
            job,
            inputs=job.inputs | {"results": run.folder},
            input_digest=job.input_digest + folder_digest(run.folder, ".nc"),
        )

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
    """Derive the program of every hour, and save it for the other jobs."""
    source = Dataset(dataset, config)
    model = HourlyModel(source, "", shedding_price, use_rolling_horizon=False)
    years = model.years()
    (folder / _MODEL).write_bytes(pickle.dumps((years, model.series(), model.options)))
    presolved = Solver(model.options, years.year_of_column).presolve(
        years.as_planned(years.program)
    )
    return {
        "has_integers": bool(years.program.integer.any()),
        "size": presolved.program.size,
    }


def solve_hourly(folder: Path, runs: Path) -> dict[str, Any]:
    years, _, options = _model(runs, folder)
    return _keep(folder, hourly_optimum(years, options))


def read_hourly(folder: Path, runs: Path, results: Path) -> dict[str, Any]:
    years, *_ = _model(runs, folder)
    return _keep(folder, saved_optimum(years, SavedRun(results)))


def _keep(folder: Path, optimum: Optimum) -> dict[str, Any]:
    (folder / _OPTIMUM).write_bytes(pickle.dumps(optimum))
    return {"bound": optimum.bound, "guides": optimum.guide is not None}


def solve_relaxed(folder: Path, runs: Path, sequence: list[int]) -> dict[str, Any]:
    years, _, options = _model(runs, folder)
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
    """Cluster the hours again, and try the steps.

    Round 1 is the ordinary clustering, so the result is never worse than that.
    """
    years, series, options = _model(runs, folder)
    guide = None if optimum is None else _load(runs / "optimum" / _OPTIMUM).guide
    regrouping = Regrouping(series, _saved(runs, _FEATURES, range(1, number)), guide)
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
    objective_excess = 0.0
    if optimum and trial.objective is not None:
        objective_excess = (trial.objective - optimum) / abs(optimum)
    gap = math.inf if details["failure"] else details["gap"] or 0
    features = regrouping.new_features(
        sequence, trial.sensitivities, gap, objective_excess
    )
    np.save(folder / _FEATURES, features)
    return details | {"has_new_features": bool(features.size)}


def split_round(
    folder: Path, runs: Path, number: int, steps: int, first: int, failed: list[int]
) -> dict[str, Any]:
    """Try weighted steps that the optimum guides. `first` is the first such round."""
    years, series, options = _model(runs, folder)
    optimum = _load(runs / "optimum" / _OPTIMUM)
    guide = optimum.guide
    if number == first:
        # Round 1's features hold the optimum's prices. More would blur the series.
        regrouping = Regrouping(series, _saved(runs, _FEATURES, [1]), guide)
        kept = steps_with_a_reserve(regrouping, guide, steps)
    else:
        [kept] = _saved(runs, _KEPT, [number - 1])
    # Until a design needs the reserve, it goes where the optimum's prices differ.
    sequence = in_order_of_appearance(split(kept, guide, steps))
    by_node = weights(_saved(runs, _SCARCITY, failed), optimum.scarcity)
    trial, details = _try(folder, years, options, sequence, by_node)
    finer = (
        kept
        if trial.sensitivities is None
        else split_for_a_round(trial.sensitivities, kept, steps)
    )
    np.save(folder / _KEPT, finer)
    np.save(
        folder / _FEATURES, np.zeros((len(sequence), 0))
    )  # for plain rounds after it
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
    nothing_scarce = np.zeros((len(years.nodes.names), len(sequence)))
    np.save(
        folder / _SCARCITY, nothing_scarce if trial.scarcity is None else trial.scarcity
    )
    gap, failure = None, ""
    if trial.objective is not None and trial.hourly_cost is not None:
        gap = excess_over(trial.hourly_cost, trial.objective)
    else:
        failure = _failure(years, trial)
    write_whole(folder / SEQUENCE_FILE, steps.to_csv())
    return trial, {
        "sequence": sequence.tolist(),
        "weighted": by_node is not None,
        "objective": trial.objective,
        "hourly_cost": trial.hourly_cost,
        "gap": gap,
        "failure": failure,
    }


def _failure(years: Years, trial: Trial) -> str:
    what = "Its design cannot be operated hourly"
    if trial.objective is None:
        what = "No design can be planned with its steps"
    if trial.blame is None:
        return f"{what}: the solver ended with {trial.status}."
    return f"{what}. {explain_parts(years, *trial.blame)}"


def _model(runs: Path, folder: Path) -> tuple[Years, Floats, SolverOptions]:
    """Return the hourly program, its series, and the options for a job in `folder`."""
    years, series, options = _load(runs / "model" / _MODEL)
    return years, series, replace(options, checkpoints=folder / CHECKPOINTS_FOLDER)


def _saved(runs: Path, name: str, rounds: Iterable[int]) -> list[np.ndarray]:
    return [np.load(runs / f"round_{number}" / name) for number in rounds]


def _load(path: Path) -> Any:
    return pickle.loads(path.read_bytes())
