"""Build a saved run's aggregated program again, with the run's own steps."""

from typing import Any

from ..results.layout import SEQUENCE_FILE
from ..results.saved import SavedRun
from ..settings import Settings
from ..solver.from_linopy import LinopyProgram
from ..solver.options import SolverOptions
from ..solver.presolve import Shortcuts
from .datasets import Dataset
from .launch import load_scenario
from .workflow import rare_garbage_collection

_OF_THE_SYSTEM = ("aggregated_time_steps_per_year", "conduct_time_series_aggregation")


@rare_garbage_collection()
def planned_program(
    dataset: Dataset, run: SavedRun
) -> tuple[LinopyProgram, Shortcuts | None, SolverOptions]:
    """Return the program, the limits that cannot bind, and the solver's options."""
    workflow, _ = load_scenario(dataset, run.scenario, _settings_of(run))
    state = workflow.state
    workflow.set_time_steps(state)
    _, built = workflow.construct(workflow.horizon(), 0)
    method = state.representation
    return built, method.shortcuts(built) if method else None, state.solver_options


def _settings_of(run: SavedRun) -> dict[str, Any]:
    """Return the settings of the plugin and of the system that gave the run's steps."""
    record, settings = run.record or {}, Settings().model_dump()
    settings |= {key: record[key] for key in settings if key in record}
    if settings["sequence_file"]:  # the run's copy cannot have changed since
        settings["sequence_file"] = str(run.folder / SEQUENCE_FILE)
    return settings | {key: run.system[key] for key in _OF_THE_SYSTEM}
