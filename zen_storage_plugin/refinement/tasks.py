"""What a refinement's jobs do. Each reads earlier jobs' folders, and writes its own."""

import pickle
from dataclasses import asdict, replace
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ..aggregation.cluster import cluster
from ..aggregation.plan import Plan
from ..aggregation.sequence import in_order_of_appearance
from ..aggregation.sequence_file import Sequences
from ..arrays import Floats
from ..files import write_whole
from ..host.datasets import Dataset
from ..host.hourly import HourlyModel
from ..hourly.solve import Solver
from ..hourly.years import Years
from ..results.layout import CHECKPOINTS_FOLDER, SEQUENCE_FILE
from ..results.returned import HOLDS
from ..results.saved import SavedRun
from ..solver.options import SolverOptions
from .lessons import Method
from .optimum import Optimum, hourly_optimum, relaxed_optimum, saved_optimum
from .sensitivities import Sensitivities
from .trial import try_sequence
from .variation import other_costs
from .weights import series_by_node

_MODEL, _OPERATION, _LESSON = "model.pickle", "operation.pickle", "lesson.pickle"


def build_model(
    folder: Path,
    dataset: Path,
    config: dict[str, Any],
    scenario: str,
    shedding_price: float,
) -> dict[str, Any]:
    """Derive a scenario's program of every hour, and save it for the other jobs."""
    source = Dataset(dataset, config)
    model = HourlyModel(source, scenario, shedding_price, use_rolling_horizon=False)
    years = model.years()
    (folder / _MODEL).write_bytes(pickle.dumps((years, model.series(), model.options)))
    presolved = Solver(model.options, years.year_of_column).presolve(
        years.as_planned(years.with_any_demand())
    )
    return {
        "has_integers": bool(years.program.integer.any()),
        "size": presolved.program.size,
    }


def solve_hourly(folder: Path, model: Path) -> dict[str, Any]:
    years, _, options = _load_model(model, folder)
    return _keep(folder, *hourly_optimum(years, options))


def read_hourly(
    folder: Path, model: Path, results: Path, scenario: str
) -> dict[str, Any]:
    years, *_ = _load_model(model, folder)
    return _keep(folder, *saved_optimum(years, SavedRun(results, scenario)))


def _keep(folder: Path, optimum: Optimum, found: Sensitivities) -> dict[str, Any]:
    (folder / _OPERATION).write_bytes(pickle.dumps(found))
    return asdict(optimum)


def solve_relaxed(folder: Path, model: Path, sequence: list[int]) -> dict[str, Any]:
    years, _, options = _load_model(model, folder)
    return asdict(relaxed_optimum(years, np.array(sequence), options))


def play_round(
    folder: Path,
    runs: Path,
    models: list[str],
    optima: list[str],
    plan: dict[str, Any],
    number: int,
    plain_means: bool,
) -> dict[str, Any]:
    """Choose steps by the lessons of all earlier rounds, try them, and learn from that.

    `models` and `optima` name folders in `runs`; the base scenario's model is first.
    Round 1 has the ordinary clustering, which shows what the later rounds have gained.
    """
    loaded = [_load_model(runs / name, folder) for name in models]
    years, series, options = zip(*loaded, strict=True)
    by_node = {} if plain_means else series_by_node(years)
    best = [_read(runs / name / _OPERATION) for name in optima]
    method = Method(np.hstack(series), by_node, best)
    earlier = [
        _read(round_folder(folder.parent, n) / _LESSON) for n in range(1, number)
    ]
    if earlier:
        with threadpool_limits(1, "blas"):  # for the same steps on any number of cores
            steps = method.steps(plan["steps"], earlier)
    else:
        steps = Sequences(in_order_of_appearance(cluster(series[0], Plan(**plan))))
    write_whole(folder / SEQUENCE_FILE, steps.to_csv())
    trials = list(map(try_sequence, years, repeat(steps), options))
    # Until the base scenario's design holds, its own failures teach enough.
    draws = other_costs(years[0], number) if trials[0].design.shortfall <= HOLDS else ()
    varied = [try_sequence(own, steps, options[0]) for own in draws]
    # Cheaper plants can make a model unbounded, which is no fault of the steps.
    varied = [trial for trial in varied if trial.design.objective is not None]
    found = [trial.sensitivities for trial in trials + varied if trial.sensitivities]
    with threadpool_limits(1, "blas"):
        lesson = method.lesson(steps.common, [own.design for own in trials], found)
    (folder / _LESSON).write_bytes(pickle.dumps(lesson))
    return {
        "sequence": steps.common.tolist(),
        "weighted": bool(steps.weights),
        "designs": [asdict(trial.design) for trial in trials],
        "with_other_costs": [asdict(trial.design) for trial in varied],
    }


def round_folder(parent: Path, number: int) -> Path:
    return parent / f"round_{number}"


def _read(path: Path) -> Any:
    return pickle.loads(path.read_bytes())


def _load_model(model: Path, folder: Path) -> tuple[Years, Floats, SolverOptions]:
    """Return the hourly program, its series, and the options for a job in `folder`."""
    years, series, options = _read(model / _MODEL)
    return years, series, replace(options, checkpoints=folder / CHECKPOINTS_FOLDER)
