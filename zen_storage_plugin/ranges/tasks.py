"""What the jobs do that find how firm a storage's capacity is."""

import pickle
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError, ModelError
from ..host.datasets import Dataset
from ..host.hourly import HourlyModel
from ..host.planned import planned_program
from ..results.layout import CAPACITY_TYPE, CHECKPOINTS_FOLDER, TECHNOLOGY, YEAR
from ..results.saved import SavedRun
from ..solver.check import TOLERANCE
from .programs import OnHours, OnSteps

_MODEL = "model.pickle"
_SAME_COST = 100 * TOLERANCE  # also the gap at which an integer solver stops


def rebuild(
    folder: Path, dataset: Path, results: Path, config: dict[str, Any], scenario: str
) -> dict[str, Any]:
    """Save a run's program for the other jobs, once its optimum has proven it."""
    run, source = SavedRun(results, scenario), Dataset(dataset, config)
    model: OnSteps | OnHours
    if run.is_hourly:
        hourly = HourlyModel(source, scenario, {})
        years, options = hourly.years(), hourly.options
        program = years.as_planned()
        model = OnHours(replace(program, integer=years.program.integer))
        capacity = years.columns["capacity"]
    else:
        built, shortcuts, options = planned_program(source, run)
        model, capacity = OnSteps(built.program, shortcuts), built.columns("capacity")
    checkpoints = folder / CHECKPOINTS_FOLDER
    status, optimum = model.minimum(replace(options, checkpoints=checkpoints))
    _require_solved(status, "solving the run's model again")
    excess = run.objective - optimum
    is_same = abs(excess) <= _SAME_COST * abs(optimum) or (
        run.looks_ahead and excess > 0
    )
    if not is_same:
        raise InputError(
            f"The run cost {run.objective:.7g}, and its model now costs {optimum:.7g}. "
            "Give the dataset and the --config that the results were made from."
        )
    energy = capacity.sel({CAPACITY_TYPE: "energy"})
    (folder / _MODEL).write_bytes(pickle.dumps((model, energy, options)))
    return {}


def extreme_capacity(
    folder: Path, model: Path, technology: str, year: int, most_cost: float, sign: int
) -> dict[str, Any]:
    """Return the least energy capacity at a `sign` of 1, and the most at -1.

    The capacity is None if it has no limit.
    """
    program, energy, options = pickle.loads((model / _MODEL).read_bytes())
    columns = energy.sel({TECHNOLOGY: technology, YEAR: year}).to_numpy()
    capped = program.capped(most_cost, columns[columns >= 0], sign)
    checkpoints = folder / CHECKPOINTS_FOLDER
    status, value = capped.minimum(replace(options, checkpoints=checkpoints))
    if status == "unbounded":
        return {"capacity": None}
    _require_solved(status, "the search for this capacity")
    return {"capacity": sign * value}


def _require_solved(status: str, what: str) -> None:
    if status not in ("optimal", "suboptimal"):
        raise ModelError(f"{what} ended with: {status}.", status)
