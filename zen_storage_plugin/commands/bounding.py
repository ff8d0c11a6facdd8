"""Get the best lower bound that the limits allow, or say why there is none."""

import logging
from typing import Any

from ..host.memory import gigabytes_to_solve
from ..jobs.job import Job
from ..jobs.runner import Runner
from ..machine import available_gigabytes
from .refining import RefinementJobs

logger = logging.getLogger(__name__)

_AFFORDABLE = 3_000_000  # presolved rows and columns: minutes, and not hours


class Bound:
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
        self._choice, self._jobs, self._runner, self._model = (
            choice,
            jobs,
            runner,
            model,
        )
        if system["use_rolling_horizon"] and system["optimized_years"] > 1:
            self._choice = "none"
            self.source = "a rolling horizon discounts each window's costs by itself"

    def try_hourly_optimum(self, memory_limit: float | None) -> None:
        size = self._model["size"]
        needed = gigabytes_to_solve(size)
        if self._choice == "hourly" or (self._choice == "auto" and size <= _AFFORDABLE):
            if needed > (memory_limit or available_gigabytes()):
                self.source = f"the hourly optimum needs an estimated {needed:.1f} GB"
            else:
                relaxed = ", with integers relaxed" * self._model["has_integers"]
                self._try(self._jobs.optimum(), relaxed)

    def try_relaxation(self, sequence: list[int]) -> None:
        if self.value is None and self._choice in ("auto", "relaxed"):
            self._try(self._jobs.relaxation(sequence), " of the hourly model")

    def _try(self, job: Job, addition: str) -> None:
        logger.info(f"Solving {job.label}, for the lower bound. --bound none skips it.")
        [outcome] = self._runner.run([job], "Bounding")
        self.value = outcome.details.get("bound")
        if self.value is not None:
            self.source = job.label + addition
        elif outcome.status == "ok":
            self.source = "this dataset has no valid relaxation"
        else:
            self.source = f"{job.label} was not found ({outcome.reason.split('. ')[0]})"
