"""Stands in for hooks around solving and saving one horizon step."""

import gc
import json
import logging
import os
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from zen_garden.model.optimization_model import OptimizationModel
from zen_garden.utils.string_utils import StringUtils
from zen_garden.workflow.optimization_step import OptimizationStep

from ...common.arrays import Floats
from ...common.files import has_relative_path, write_json, write_whole
from ...common.machine import gigabytes_in_use
from ...common.status import Status
from ...common.text import to_publish
from ...results.layout import (
    RECORD_FILE,
    SEQUENCE_FILE,
    SETTINGS_FILES,
    STEP,
    STORAGE_STEP,
    YEAR,
    folder_of_scenario,
    time_steps_file,
    weather_name,
)
from ...solver.backends.other_solvers import explaining_licence_errors
from ...solver.check import TOLERANCE
from ...solver.linopy_model import LinopyProgram, has_integers
from ...solver.options import CHECKED_SOLVERS
from ...solver.program import Solution
from ..config.setup import calendar_years
from ..program.diagnosis import explain_model
from ..program.free_values import free_values
from ..program.handing_over import hand_back, hand_over, solve_built
from ..program.pieces import PiecewiseBuild
from ..run.state import RunState
from .by_step import index_by_place
from .constructor import describe
from .hourly_saving import HourlyPostprocess, SolvedHours
from .interrupts import interrupting_outside_locks
from .odd_inputs import SHEDDING_LIMIT
from .reading import blaming
from .saving import StepPostprocess

logger = logging.getLogger(__name__)

# ZEN-garden's rules and its saving rely on the outer join that linopy warns of.
_OUTER_JOIN = "Coordinates across variables"

_PATHS = {"analysis.json": ("dataset", "folder_output"), "solver.json": ("solver_dir",)}


_WORTH_COLLECTING = 1  # GB. A collection takes a tenth as long as a small build.


class SavingError(OSError):
    """A result's files could not be written."""


@contextmanager
def _without_foreign_drives(config: Any) -> Iterator[None]:
    """Shorten paths on another Windows drive, as ZEN-garden saves relative ones."""
    analysis, solver = config.analysis, config.solver
    dataset, solver_dir = analysis.dataset, solver.solver_dir
    # It leaves relative paths alone, and then `folder_output` too.
    if not (has_relative_path(dataset) and has_relative_path(analysis.folder_output)):
        analysis.dataset = os.path.basename(dataset)
    if not has_relative_path(solver_dir):
        solver.solver_dir = os.path.basename(solver_dir)
    try:
        yield
    finally:
        analysis.dataset, solver.solver_dir = dataset, solver_dir


def _hide_private_places(folder: Path) -> None:
    """Save no folder above the working folder, and no address of a cluster."""
    for file, keys in _PATHS.items():
        saved = json.loads((folder / file).read_bytes())
        saved |= {key: to_publish(Path(saved[key])) for key in keys}
        write_whole(folder / file, json.dumps(_without_scheduler(saved), indent=2))


def _without_scheduler(settings: Any) -> Any:
    """Return a copy of nested settings, without the address in any `solver_options`."""
    if not isinstance(settings, dict):
        return settings
    copy = {key: _without_scheduler(value) for key, value in settings.items()}
    if isinstance(options := copy.get("solver_options"), dict):
        options.pop("scheduler", None)
    return copy


def _report_dropped_rows(scaling: Any) -> None:
    """Keep ZEN-garden's report on the numerics from failing at a dropped row."""
    name_row = scaling.generate_numerics_string

    def name_any_row(*args: Any, **kwargs: Any) -> str:
        try:
            return str(name_row(*args, **kwargs))
        except ValueError:
            return "in a row that is not part of the model"

    scaling.generate_numerics_string = name_any_row


class StorageStep(OptimizationStep):
    """A horizon step that builds in pieces, and solves with the plugin's solvers."""

    def __init__(self, state: RunState, **services: Any) -> None:
        super().__init__(**services)
        self.state = state

    def run_step(self, scenario: str, step: int, *args: Any, **kwargs: Any) -> bool:
        """Build, solve and save the step, and return whether it has an optimum."""
        self.optimality = False
        return bool(super().run_step(scenario, step, *args, **kwargs))

    def construct_optimization_problem(self) -> OptimizationModel:
        """Build the model, in pieces unless something needs all of it."""
        with self.state.timing("build"):
            # The workflow collects garbage rarely, and the last model is a large piece.
            self.state.representation = self.state.pieces = None
            if gigabytes_in_use() > _WORTH_COLLECTING:
                gc.collect()
            if reason := self.state.builder.why_whole_model:
                logger.info(
                    f"zen_storage: {reason} needs the whole linopy model, which takes "
                    "several times the memory of a model that is built in pieces."
                )
            else:
                self.state.pieces = PiecewiseBuild()
                headers = self.config.analysis.header_data_inputs
                index_by_place(self.optimization_model, headers.set_hours)
            with blaming(Path(self.config.analysis.dataset)), warnings.catch_warnings():
                warnings.filterwarnings("ignore", _OUTER_JOIN)
                return super().construct_optimization_problem()

    def prepare_scaling(self) -> None:
        """Let ZEN-garden scale the model, unless the solver does that itself."""
        solver, model = self.config.solver, self.optimization_model.lp_model
        self._host_scales = self.state.pieces is None and (
            self.state.solver_options.name != "barrier"
            or has_integers(model)
            or solver.keep_files
            or solver.run_diagnostics
        )
        if self._host_scales:
            _report_dropped_rows(self.scaling)
            with self.state.timing("build"):
                if self._keeps_costs_unscaled:
                    self.scaling.analyze_numerics()
                else:
                    super().prepare_scaling()
        elif solver.use_scaling or solver.analyze_numerics:
            logger.info(
                "zen_storage: the solver scales the model itself, so use_scaling and "
                "analyze_numerics are skipped. run_diagnostics: true keeps them."
            )

    @property
    def _keeps_costs_unscaled(self) -> bool:
        """Whether a second solve sums the years' costs, and needs them in one unit."""
        is_ours = self.state.solver_options.name in CHECKED_SOLVERS
        return is_ours and self.config.analysis.objective != "total_cost"

    def re_scale(self) -> None:
        """Undo ZEN-garden's scaling, if there was any."""
        if self._host_scales and not self._keeps_costs_unscaled:
            super().re_scale()

    def solve(self, scenario: str = "base") -> None:
        """Solve and check the model, or leave it to ZEN-garden for another solver."""
        model, solver = self.optimization_model.lp_model, self.config.solver
        options = self.state.solver_options
        with self.state.timing("solve"):
            if options.name not in CHECKED_SOLVERS:
                if solver.solver_options and solver.name != "gurobi":
                    logger.warning(
                        "zen_storage: ZEN-garden gives this solver no solver_options."
                    )
                limits = model.constraints[SHEDDING_LIMIT]
                limits.rhs = limits.rhs.clip(min=0)
                with explaining_licence_errors(solver.name):
                    super().solve(scenario)
                self.state.solvers.append(solver.name)
                self.state.status = Status(model.termination_condition)
                return
            logger.info(f"\n--- Solve model instance using {solver.name} ---\n")
            if solver.keep_files:
                name = f"linopy-problem-{uuid.uuid4().hex[:8]}.lp"
                model.to_file(Path(solver.solver_dir) / name, progress=False)
            handed_over = hand_over(self.optimization_model, self.state.pieces)
            method, redundant = self.state.representation, None
            if options.name == "barrier" and method is not None:
                redundant = method.redundant_limits(handed_over)
            free = free_values(self, handed_over)
            solution = solve_built(handed_over, options, free, redundant)
            hand_back(self, handed_over, solution)
        self.optimality = solution.solved
        self.state.note(solution)
        self.state.explanation = self.explain(handed_over, solution)
        if self.state.explanation:
            logger.warning(f"zen_storage: {self.state.explanation}")

    def explain(
        self,
        handed_over: LinopyProgram,
        solution: Solution,
        terms: Floats | None = None,
    ) -> str:
        """Word a proof that there is no optimum. `terms` replace its `proof_terms`."""
        if not solution.is_ray:
            return ""
        years, steps = calendar_years(self.config), self.time_steps
        year_of = {
            YEAR: {index: index for index in range(len(years))},
            STEP: steps.time_steps_operation2year,
            STORAGE_STEP: steps.time_steps_storage2year,
        }
        calendar = {
            dim: {step: years[year] for step, year in by_step.items()}
            for dim, by_step in year_of.items()
        }
        return explain_model(handed_over, solution, calendar, terms)

    def add_carbon_emission_cumulative(self, decision_horizon: list[int]) -> None:
        """Carry emissions over, without letting rounding overdraw a spent budget."""
        super().add_carbon_emission_cumulative(decision_horizon)
        system = self.energy_system
        budget = np.asarray(system.carbon_emissions_budget).item()
        excess = system.carbon_emissions_cumulative_existing - budget
        if 0 < excess <= TOLERANCE * abs(budget):
            system.carbon_emissions_cumulative_existing = budget

    def save(
        self,
        scenario: str,
        model_name: str,
        scenarios: dict[str, Any],
        solved: SolvedHours | None = None,
    ) -> None:
        """Save the step as one of `scenarios`, or as its state's weather year."""
        first_year = solved.labelled.numbers[0] if solved else 0
        name, subfolder, param_map = StringUtils.generate_folder_path(
            self.config,
            scenario,
            self.scenario_dict,
            self.optimized_time_steps,
            first_year,
        )
        if label := self.state.weather.get("weather"):
            entry = scenarios[weather_name(scenario, label)]
            subfolder, param_map = folder_of_scenario(entry), None
            name = subfolder.name
        self.write_results(
            scenarios=scenarios,
            subfolder=subfolder,
            model_name=model_name,
            scenario_name=name,
            param_map=param_map,
            solved=solved,
        )

    def write_results(self, **names: Any) -> None:
        """Save ZEN-garden's files and the plugin's, or raise `SavingError`."""
        try:
            self._write_results(**names)
        except (OSError, RuntimeError) as error:  # HDF5 raises the second kind
            raise SavingError(
                getattr(error, "errno", None),
                getattr(error, "strerror", None) or str(error).strip().split("\n")[-1],
            ) from error

    def _write_results(
        self,
        *,
        scenario_name: str | None,
        solved: SolvedHours | None = None,
        **names: Any,
    ) -> None:
        """Save the step's own answer, or `solved` if its model is a small one."""
        subfolder, model_name = names["subfolder"], names["model_name"]
        names["scenarios"] = _without_scheduler(names["scenarios"])
        # Saving turns the config's paths into relative ones.
        root = Path(self.config.analysis.folder_output).resolve() / model_name
        parts = subfolder if isinstance(subfolder, tuple) else (subfolder,)
        folder = root.joinpath(*parts)
        with (
            self.state.timing("save"),
            _without_foreign_drives(self.config),
            interrupting_outside_locks(),
            warnings.catch_warnings(),
        ):
            # PyTables says of each text that it is pickled. Our readers load no pickle.
            warnings.filterwarnings("ignore", ".*[Pp]ickl")
            warnings.filterwarnings("ignore", _OUTER_JOIN)
            if solved is None:
                self._add_levels()
                StepPostprocess(self, self.time_steps, **names).save_results(
                    scenario_name
                )
            else:
                HourlyPostprocess(solved, self, **names).save_results(scenario_name)
        is_rolling = self.config.system.use_rolling_horizon
        _hide_private_places(folder.parent if is_rolling else folder)
        if is_rolling and len(self.steps_horizon) == 1:
            # These land one folder too high, where the next run overwrites them.
            for name in (*SETTINGS_FILES, time_steps_file(scenario_name)):
                write_whole(folder / name, (folder.parent / name).read_bytes())
        record = self.state.record(self.config.system.set_storage_technologies)
        # A rolling horizon keeps its variables below the folder of its settings.
        for target in [folder, folder.parent][: 1 + (len(self.steps_horizon) > 1)]:
            write_whole(target / SEQUENCE_FILE, self.state.sequences.to_csv())
            write_json(target / RECORD_FILE, record)

    def _add_levels(self) -> None:
        method = self.state.representation
        if method is not None and (levels := method.levels_after_solve()) is not None:
            storages = method.storages
            doc = "Storage level at the end of each storage time step"
            storages.add_result("storage_level", doc, storages.storage_steps, levels)
            describe(self.optimization_model, storages)
