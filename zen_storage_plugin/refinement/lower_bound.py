"""Get the best lower bound that the limits allow, or say why there is none."""

import logging
from typing import Any

from ..hourly.solve import gigabytes_to_solve
from ..jobs.job import Job
from ..jobs.runner import Runner
from ..machine import available_gigabytes
from ..results.saved import SavedRun
from .tasks import RefinementJobs

logger = logging.getLogger(__name__)

_AFFORDABLE = 6_000_000  # presolved rows and columns: about five minutes on two cores


class Bound:
    """Finds a lower bound on the optimum, as `--bound` asks and memory allows."""

    def __init__(
        self,
        choice: str,
        jobs: RefinementJobs,
        runner: Runner,
        model: dict[str, Any],
        system: dict[str, Any],
    ) -> None:
        self.value: float | None = None
        self.source = "--bound none"
        """What the value is, or why there is none."""
        self.job: Job | None = None
        """The job that found the value."""
        self.guides = False
        """Whether the hourly optimum's prices are known."""
        self._choice, self._jobs, self._runner, self._model = (
            choice,
            jobs,
            runner,
            model,
        )
        if system["use_rolling_horizon"] and system["optimized_years"] > 1:
            self._choice = "none"
            self.source = "a rolling horizon discounts each window's costs by itself"

    def take_from(self, run: SavedRun) -> None:
        self.job = self._jobs.saved_optimum(run)
        details = self._runner.finish(self.job).details
        self.value, self.guides = details["bound"], details["guides"]
        self.source = "the hourly run given as --reference"
        if not self.guides:
            self.source += ", which is taken to be optimal, as it saved no duals"
            logger.warning(
                f"{run.folder} has no duals, so its prices cannot guide the rounds. "
                "Hourly runs save them with save_duals: true."
            )

    def try_hourly_optimum(self, memory_limit: float | None) -> None:
        size = self._model["size"]
        needed = gigabytes_to_solve(size)
        if self._choice == "hourly" or (self._choice == "auto" and size <= _AFFORDABLE):
            if needed > (memory_limit or available_gigabytes()):
                self.source = f"the hourly optimum needs an estimated {needed:.1f} GB"
            else:
                has_integers = self._model["has_integers"]
                relaxed = ", with integers relaxed" if has_integers else ""
                self._try(self._jobs.optimum(), relaxed)

    def try_relaxation(self, sequence: list[int]) -> None:
        if self.value is None and self._choice in ("auto", "relaxed"):
            self._try(self._jobs.relaxation(sequence), " of the hourly model")

    def _try(self, job: Job, addition: str) -> None:
        logger.info(f"Solving {job.label}, for the lower bound. --bound none skips it.")
        [outcome] = self._runner.run([job], "Bounding")
        self.value = outcome.details.get("bound")
        if self.value is not None:
            self.source, self.job = job.label + addition, job
            self.guides = outcome.details.get("guides", False)
        elif outcome.status == "ok":
            self.source = "this dataset has no valid relaxation"
        else:
            self.source = f"{job.label} was not found ({outcome.reason.split('. ')[0]})"
