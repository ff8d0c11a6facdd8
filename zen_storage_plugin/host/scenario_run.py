"""Run one scenario: from its pattern, or as ZEN-garden builds it."""

import copy
import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from zen_garden import ModelSchema
from zen_garden.utils.string_utils import StringUtils
from zen_garden.workflow.optimization_step import OptimizationStep

from ..errors import InputError
from ..machine import available_gigabytes, require_memory
from ..results.draft import Draft
from ..results.layout import CHECKPOINTS_FOLDER
from ..results.origin import origin_of
from .aggregated_memory import require_room
from .building import has_foreign_parts
from .hourly_run import OTHER_PLUGIN, HourlyRun, why_the_host_builds
from .hourly_window import horizon_of
from .memory import gigabytes_to_build, least_gigabytes_from_pattern
from .run_state import BY_HOST, Ending
from .series import forget_hourly_series
from .step import SavingError
from .workflow import StorageWorkflow, rare_garbage_collection

logger = logging.getLogger(__name__)

_GO_ON = "Repeat the command, and the barrier goes on from where it stopped."


class ScenarioRun(StorageWorkflow):
    """Saves a result whole or not at all, and tells `ended` how the run went."""

    def __init__(
        self,
        model_schema: ModelSchema,
        scenario: dict[str, Any],
        ended: Callable[[Ending], None],
    ) -> None:
        self._changes, self._ended = copy.deepcopy(scenario), ended
        super().__init__(model_schema, scenario)

    def _validate_dataset(self) -> None:
        """Stands in for a hook between applying the scenario and reading data."""
        super()._validate_dataset()
        self.state = self.new_state()
        self.state.origin = origin_of(*self._size(), self._changes)
        self._uses_pattern = False
        if self.state.setup.plan.reduces:
            require_room(self, self.state.setup.plan)
            return
        if reason := why_the_host_builds(self.state.setup, self.config):
            self._leave_to_the_host(reason)
        elif has_foreign_parts(self.model_schema):
            # Its rows may depend on an hour's number, which no small model shows.
            self._leave_to_the_host(OTHER_PLUGIN)
        else:
            self._uses_pattern = True
            require_memory(
                least_gigabytes_from_pattern(*self._size()),
                "The model of every hour",
                "Use fewer nodes or years, a rolling horizon, or aggregation.",
            )

    def aggregate_time_series(self) -> None:
        if self._uses_pattern:
            return
        self.set_time_steps(self.state)
        if not has_foreign_parts(self.model_schema):
            forget_hourly_series(self)
        if self.state.setup.plan.reduces:
            sizes = self.state.sizes(self.config.system.set_storage_technologies)
            require_room(self, self.state.setup.plan, sizes)

    @rare_garbage_collection()
    def run_steps(self, scenario: str, model_name: str, no_solve: bool = False) -> None:
        state = self.state
        own = hashlib.sha256(f"{model_name}/{scenario}".encode()).hexdigest()[:16]
        outputs = Path(self.config.analysis.folder_output).resolve()
        state.checkpoints = outputs / CHECKPOINTS_FOLDER / own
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
        self._report(scenario)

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

    def _run_horizon(self, scenario: str, model_name: str, no_solve: bool) -> bool:
        """Run the horizon steps, and return whether all have succeeded."""
        state, horizon = self.state, horizon_of(self)
        hourly = HourlyRun(self, state) if self._uses_pattern else None
        for year in horizon:
            if hourly is not None:
                if hourly.run_step(scenario, year, model_name, no_solve):
                    continue
                if not hourly.obstacle:
                    return False
                self._leave_to_the_host(hourly.obstacle)
                self.model_schema.set_years = None
                self.model_schema.set_hours_all_years = hourly = None
                self.set_time_steps(state)
            step = self.service_container.build(
                OptimizationStep,
                optimized_time_steps=list(horizon),
                steps_horizon=horizon,
            )
            if not step.run_step(scenario, year, model_name, list(horizon), no_solve):
                return False
        return True

    def _report(self, scenario: str) -> None:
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
        self._ended(
            Ending(
                scenario,
                state.status,
                state.explanation,
                state.checkpoints,
                state.setup.plan.reduces,
            )
        )

    def _leave_to_the_host(self, reason: str) -> None:
        logger.info(f"zen_storage: ZEN-garden builds every hour, because {reason}.")
        self.state.hourly_builds.append(BY_HOST)
        self.state.why_host_built = reason
        require_memory(
            gigabytes_to_build(*self._size()),
            f"ZEN-garden has to build every hour, because {reason}. That",
            "Use fewer nodes or years, or aggregation.",
        )

    def _size(self) -> tuple[Path, dict[str, Any]]:
        return Path(self.config.analysis.dataset), self.config.system.model_dump()
