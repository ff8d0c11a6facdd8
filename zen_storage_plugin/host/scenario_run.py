"""Run one scenario: from its pattern, or as ZEN-garden builds it."""

import hashlib
import logging
from pathlib import Path

from zen_garden.utils.string_utils import StringUtils
from zen_garden.workflow.optimization_step import OptimizationStep

from ..errors import InputError
from ..machine import available_gigabytes, require_memory
from ..results.composition import penalties
from ..results.draft import Draft
from ..results.layout import CHECKPOINTS_FOLDER
from ..results.origin import origin_of
from ..results.penalties import penalty_warning
from ..results.saved import SavedRun
from .aggregated_memory import require_room
from .hourly_run import run_window
from .hourly_window import HourlyWindows
from .memory import least_gigabytes_from_pattern
from .run_state import Ending
from .series import forget_hourly_series
from .step import SavingError
from .workflow import StorageWorkflow, rare_garbage_collection

logger = logging.getLogger(__name__)

_GO_ON = "Repeat the command, and the barrier goes on from where it stopped."


class ScenarioRun(StorageWorkflow):
    """Runs a scenario's horizon steps, and saves the result whole or not at all."""

    is_for_run = True

    def _validate_dataset(self) -> None:
        """Refuse what cannot fit in memory, before any data is read."""
        super()._validate_dataset()
        state, plan = self.state, self.state.setup.plan
        dataset, system = self.dataset_and_system()
        state.origin = origin_of(dataset, system, self._changes)
        if plan.reduces and state.builder.routes:
            as_hours = system | {"unaggregated_time_steps_per_year": plan.steps}
            require_memory(
                least_gigabytes_from_pattern(dataset, as_hours),
                f"The model with {plan.steps} steps",
                "Use fewer steps, nodes or years.",
            )
        elif plan.reduces:
            require_room(self, plan)
        elif state.builder.routes:
            looks_ahead = bool(self.settings.lookahead_steps)
            require_memory(
                least_gigabytes_from_pattern(dataset, system, looks_ahead),
                "The model of every hour",
                "Use fewer nodes or years, a rolling horizon, or aggregation."
                + self.offer_of_lookahead,
            )

    @property
    def _has_windows(self) -> bool:
        """Whether the plugin derives the programs of every hour, and solves them."""
        return bool(self.state.builder.routes or self.settings.lookahead_steps)

    def aggregate_time_series(self) -> None:
        if not self._has_windows:
            self._prepare_for_the_host()

    def _prepare_for_the_host(self) -> None:
        """Set the time steps of a model that ZEN-garden builds, if that model fits."""
        self.set_time_steps(self.state)
        if not self.state.builder.has_foreign_parts:
            forget_hourly_series(self)
        if self.state.setup.plan.reduces:
            sizes = self.state.sizes(self.config.system.set_storage_technologies)
            require_room(self, self.state.setup.plan, sizes)

    @rare_garbage_collection()
    def run_steps(
        self, scenario: str, model_name: str, no_solve: bool = False
    ) -> Ending:
        state = self.state
        digest = hashlib.sha256(f"{model_name}/{scenario}".encode()).hexdigest()[:16]
        outputs = Path(self.config.analysis.folder_output).resolve()
        state.checkpoints = outputs / CHECKPOINTS_FOLDER / digest
        try:
            if no_solve:
                self._run_horizon(scenario, model_name, no_solve)
            else:
                self._run_and_save(scenario, outputs / model_name)
        except MemoryError:
            raise InputError(
                "The run is out of memory, of which this machine allows it "
                f"{available_gigabytes():.1f} GB. Close other programs, or use fewer "
                "steps, years or nodes."
            ) from None
        return self._report(scenario)

    def _run_and_save(self, scenario: str, root: Path) -> None:
        part = StringUtils.generate_folder_path(
            self.config, scenario, self.scenario_dict, [0], 0
        )[1]
        with Draft(root, part, self.config.analysis.overwrite_output) as draft:
            try:
                # ZEN-garden appends the model's name to its output folder.
                is_whole = self._run_horizon(scenario, str(draft.folder), False)
            except SavingError as error:
                raise draft.refusal(error) from None
            if is_whole:
                draft.publish()
            else:
                draft.set_earlier_aside()
        if is_whole:
            saved = SavedRun(root / part, scenario)
            if warning := penalty_warning([penalties(saved)]):
                logger.warning(f"zen_storage: {warning}")

    def _run_horizon(self, scenario: str, model_name: str, no_solve: bool) -> bool:
        """Run the horizon steps, and return whether all have succeeded."""
        state, horizon = self.state, self.horizon()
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

    def _report(self, scenario: str) -> Ending:
        """Log how the scenario has ended, and return that."""
        state = self.state
        sizes = state.sizes(self.config.system.set_storage_technologies)
        logger.info(
            f"zen_storage: {self.settings.storage_representation}, "
            f"{sizes['representative_steps']} steps, "
            f"{sizes['storage_steps']} storage steps, "
            f"solver {state.solver or self.config.solver.name + ' (not run)'}"
        )
        if (
            state.status == "time_limit"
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
        )
