"""What a refinement's jobs do. Each reads earlier jobs' folders, and writes its own."""

import pickle
from dataclasses import asdict, replace
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ...aggregation.cluster import cluster
from ...aggregation.plan import Plan
from ...aggregation.sequence import in_order_of_appearance
from ...aggregation.sequence_file import Sequences, read_sequences
from ...common.arrays import Floats
from ...common.files import write_whole
from ...host.config.datasets import Dataset
from ...host.run.rebuilding import HourlyModel
from ...host.run.shedding import SheddingPrices
from ...hourly.labelled import LabelledHourlyProgram
from ...hourly.solve import Solver
from ...results.layout import CHECKPOINTS_FOLDER, SEQUENCE_FILE
from ...results.saved import SavedRun
from ...solver.options import SolverOptions
from .method.learning import Learner
from .method.sensitivities import Sensitivities
from .method.trial import other_costs, try_sequence
from .method.weights import series_by_node
from .optimum import Optimum, hourly_optimum, relaxed_optimum, saved_optimum

_MODEL, _OPERATION, _FINDINGS = "model.pickle", "operation.pickle", "findings.pickle"


def build_model(
    folder: Path,
    dataset: Path,
    config: dict[str, Any],
    scenario: str,
    shedding_price: SheddingPrices,
) -> dict[str, Any]:
    """Derive a scenario's program of every hour, and save it for the other jobs."""
    source = Dataset(dataset, config)
    model = HourlyModel(source, scenario, shedding_price, use_rolling_horizon=False)
    labelled = model.labelled()
    (folder / _MODEL).write_bytes(
        pickle.dumps((labelled, model.series(), model.options))
    )
    presolved = Solver(model.options, labelled.year_of_column).presolve(
        labelled.as_planned()
    )
    return {
        "has_integers": bool(labelled.program.integer.any()),
        "size": presolved.program.size,
    }


def solve_hourly(folder: Path, model: Path) -> dict[str, Any]:
    labelled, _, options = _load_model(model, folder)
    return _keep(folder, *hourly_optimum(labelled, options))


def read_hourly(
    folder: Path, model: Path, results: Path, scenario: str
) -> dict[str, Any]:
    labelled, *_ = _load_model(model, folder)
    return _keep(folder, *saved_optimum(labelled, SavedRun(results, scenario)))


def _keep(folder: Path, optimum: Optimum, found: Sensitivities) -> dict[str, Any]:
    (folder / _OPERATION).write_bytes(pickle.dumps(found))
    return asdict(optimum)


def solve_relaxed(folder: Path, model: Path, sequence: list[int]) -> dict[str, Any]:
    labelled, _, options = _load_model(model, folder)
    return asdict(relaxed_optimum(labelled, np.array(sequence), options))


def run_round(
    folder: Path,
    runs: Path,
    models: list[str],
    optima: list[str],
    plan: dict[str, Any],
    number: int,
    plain_means: bool,
) -> dict[str, Any]:
    """Choose steps from the findings of all earlier rounds, and try them.

    `models` and `optima` name folders in `runs`; the base scenario's model is first.
    Round 1 has the ordinary clustering, which shows what the later rounds have gained.
    """
    loaded = [_load_model(runs / name, folder) for name in models]
    labelled, series, options = zip(*loaded, strict=True)
    by_node = {} if plain_means else series_by_node(labelled)
    learner = Learner(by_node, [_read(runs / name / _OPERATION) for name in optima])
    earlier = [
        _read(round_folder(folder.parent, n) / _FINDINGS) for n in range(1, number)
    ]
    if earlier:
        with threadpool_limits(1, "blas"):  # for the same steps on any number of cores
            steps = learner.steps(plan["steps"], earlier)
    else:
        steps = Sequences(in_order_of_appearance(cluster(series[0], Plan(**plan))))
    write_whole(folder / SEQUENCE_FILE, steps.to_csv())
    trials = list(map(try_sequence, labelled, repeat(steps), options))
    operations = [trial.sensitivities for trial in trials if trial.sensitivities]
    designs = [trial.design for trial in trials]
    with threadpool_limits(1, "blas"):
        findings = learner.findings(steps, designs, operations)
    (folder / _FINDINGS).write_bytes(pickle.dumps(findings))
    return {
        "sequence": steps.common.tolist(),
        "weighted": bool(steps.weights),
        "designs": [asdict(design) for design in designs],
    }


def try_other_costs(folder: Path, model: Path, sequence: str) -> dict[str, Any]:
    """Plan designs for two draws of other costs, with the text of a sequence file."""
    labelled, _, options = _load_model(model, folder)
    write_whole(folder / SEQUENCE_FILE, sequence)
    steps = read_sequences(folder / SEQUENCE_FILE, labelled.program.hours)
    designs = [
        try_sequence(each, steps, options).design for each in other_costs(labelled)
    ]
    # Cheaper plants can make a model unbounded, which is no fault of the steps.
    return {"designs": [asdict(each) for each in designs if each.objective is not None]}


def round_folder(parent: Path, number: int) -> Path:
    return parent / f"round_{number}"


def _read(path: Path) -> Any:
    return pickle.loads(path.read_bytes())


def _load_model(
    model: Path, folder: Path
) -> tuple[LabelledHourlyProgram, Floats, SolverOptions]:
    """Return the hourly program, its series, and the options for a job in `folder`."""
    labelled, series, options = _read(model / _MODEL)
    return labelled, series, replace(options, checkpoints=folder / CHECKPOINTS_FOLDER)
