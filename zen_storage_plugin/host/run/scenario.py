"""Run one scenario: from its pattern, or as ZEN-garden builds it."""

import hashlib
import logging
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from zen_garden.utils.string_utils import StringUtils
from zen_garden.workflow.optimization_step import OptimizationStep

from ...common.cluster import connect
from ...common.errors import InputError
from ...common.machine import available_gigabytes
from ...common.memory import require_memory
from ...common.status import Status
from ...results.costs import penalties, penalty_warning
from ...results.layout import CHECKPOINTS_FOLDER
from ...results.saved import SavedRun, find_runs
from ...results.saving.draft import Draft
from ...results.saving.origin import origin_of
from ..config.setup import size_of
from ..overrides.step import SavingError
from ..overrides.workflow import StorageWorkflow, rare_garbage_collection
from ..pattern.series import forget_hourly_series
from ..pattern.window import HourlyWindows
from ..weather.run import run_weather_years
from .every_hour import run_window
from .log import RunLog
from .state import Ending

logger = logging.getLogger(__name__)

_GO_ON = "Repeat the command, and the barrier goes on from where it stopped."


class ScenarioRun(StorageWorkflow):
    """Runs a scenario's horizon steps, and saves the result whole or not at all."""

    is_for_run = True
    scheduler: str | None = None
    """The address from the command line, which holds whatever the scenario says."""

    def load_data(self) -> None:
        """Read the dataset, and begin the scenario's log."""
        self._log = RunLog()
        with self._log.listening():
            super().load_data()

    def _validate_dataset(self) -> None:
        """Refuse what cannot fit in memory, before any data is read."""
        super()._validate_dataset()
        state, plan = self.state, self.state.setup.plan
        dataset, size = Path(self.config.analysis.dataset), size_of(self.config)
        state.origin = origin_of(
            dataset, self.config.system.model_dump(), self._changes
        )
        if self.scheduler:
            options = replace(state.setup.solver_options, scheduler=self.scheduler)
            state.setup = replace(state.setup, solver_options=options)
        if state.builder.routes:
            years = 1 if self.settings.lookahead_steps else size.years
            what, way_out = (
                f"with {plan.steps} steps",
                "Use fewer steps, nodes or years.",
            )
            if not plan.reduces:
                what = "of every hour"
                way_out = "Use fewer nodes or years, a rolling horizon, or aggregation."
                way_out += self.offer_of_lookahead
            needed = size.from_pattern(plan.steps * years, self._reaches_cluster())
            require_memory(
                needed, f"The model {what}", state.offer_of_cluster + way_out
            )
        elif plan.reduces:
            self.require_room()

    def _reaches_cluster(self) -> bool:
        """Return whether a scheduler is named. It must answer, or that is an error."""
        if scheduler := self.state.setup.solver_options.scheduler:
            connect(scheduler, "scheduler").close()
        return bool(scheduler)

    @property
    def _has_windows(self) -> bool:
        """Whether the plugin derives the programs of every hour, and solves them."""
        return bool(self.state.builder.routes or self.settings.lookahead_steps)

    def aggregate_time_series(self) -> None:
        """Set the time steps, unless the program is derived from a pattern."""
        if not (self._has_windows or self.state.setup.weather):
            with self._log.listening():
                self._prepare_for_the_host()

    def _prepare_for_the_host(self) -> None:
        """Set the time steps of a model that ZEN-garden builds, if that model fits."""
        self.set_time_steps(self.state)
        self.state.say_if_cluster_is_unused()
        if not self.state.builder.has_foreign_parts:
            forget_hourly_series(self)
        if self.state.setup.plan.reduces:
            sizes = self.state.sizes(self.config.system.set_storage_technologies)
            self.require_room(sizes)

    @rare_garbage_collection()
    def run_steps(
        self, scenario: str, model_name: str, no_solve: bool = False
    ) -> Ending:
        """Solve and save all horizon steps, and return how the last has ended."""
        state = self.state
        digest = hashlib.sha256(f"{model_name}/{scenario}".encode()).hexdigest()[:16]
        outputs = state.outputs = Path(self.config.analysis.folder_output).resolve()
        state.checkpoints = outputs / CHECKPOINTS_FOLDER / digest
        saved = list[SavedRun]()
        try:
            if no_solve:
                self._run_horizon(scenario, model_name, no_solve)
            else:
                saved = self._run_and_save(scenario, outputs / model_name)
        except MemoryError:
            raise InputError(
                "The run is out of memory, of which this machine allows it "
                f"{available_gigabytes():.1f} GB. Close other programs, or use fewer "
                "steps, years or nodes."
            ) from None
        return self._report(scenario, saved)

    def _run_and_save(self, scenario: str, root: Path) -> list[SavedRun]:
        """Return the result, with a run for each weather year; none after a failure."""
        part = StringUtils.generate_folder_path(
            self.config, scenario, self.scenario_dict, [0], 0
        )[1]
        if self.state.setup.weather and self.config.system.conduct_scenario_analysis:
            part = Path(f"scenario_{scenario}")  # its weather years lie below
        dataset = Path(self.config.analysis.dataset).absolute()
        paths = [dataset, root.parent, dataset / (self.settings.sequence_file or "")]
        with Draft(root, part, self.config.analysis.overwrite_output) as draft:
            try:
                # ZEN-garden appends the model's name to its output folder.
                with self._log.listening():
                    is_whole = self._run_horizon(scenario, str(draft.folder), False)
            except SavingError as error:
                raise draft.refusal(error) from None
            if is_whole:
                try:
                    self._log.save(draft.folder / part, paths)
                except OSError as error:
                    raise draft.refusal(error) from None
                draft.publish()
            else:
                draft.set_earlier_aside()
        if not is_whole:
            return []
        if self.state.setup.weather:
            return find_runs(root / part)[0].weather_runs
        return [SavedRun(root / part, scenario)]

    def _run_horizon(self, scenario: str, model_name: str, no_solve: bool) -> bool:
        """Run the horizon steps, and return whether all have succeeded."""
        state, horizon = self.state, self.horizon()
        if state.setup.weather:
            return run_weather_years(self, scenario, model_name, no_solve)
        windows = HourlyWindows(self) if self._has_windows else None
        for year in horizon:
            if windows is not None:
                StringUtils.print_optimization_progress(
                    scenario, list(horizon), year, system=self.config.system
                )
                if window := windows.window(year):
                    if not run_window(
                        window, windows, state, scenario, model_name, no_solve
                    ):
                        return False
                    del window  # to make room for the next
                    continue
                windows.give_back_the_hours()
                windows = None
                self._prepare_for_the_host()
            step = self.service_container.build(
                OptimizationStep,
                optimized_time_steps=list(horizon),
                steps_horizon=horizon,
            )
            if not step.run_step(scenario, year, model_name, list(horizon), no_solve):
                return False
        return True

    def _report(self, scenario: str, saved: list[SavedRun]) -> Ending:
        """Log how the scenario has ended, and return that."""
        if warning := penalty_warning(map(penalties, saved)):
            logger.warning(f"zen_storage: {warning}")
        costs = [r.present_costs.sum() for r in saved if r.has("net_present_cost")]
        state = self.state
        sizes = state.sizes(self.config.system.set_storage_technologies)
        logger.info(
            f"zen_storage: {self.settings.storage_representation}, "
            f"{sizes['representative_steps']} steps, "
            f"{sizes['storage_steps']} storage steps, "
            f"solver {state.solver or self.config.solver.name + ' (not run)'}"
        )
        if (
            state.status == Status.TIME_LIMIT
            and state.setup.solver_options.name == "barrier"
        ):
            logger.warning(f"zen_storage: {_GO_ON}")
            state.explanation = _GO_ON
        return Ending(
            scenario,
            state.status,
            state.explanation,
            state.checkpoints,
            state.setup.plan.reduces,
            fmean(costs) if costs else None,
        )
