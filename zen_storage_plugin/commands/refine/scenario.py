"""One scenario of a refinement: its hourly program, its bound and its final check."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any

import pandas as pd

from ...common.digests import folder_digest
from ...common.files import file_name
from ...common.machine import available_gigabytes
from ...common.memory import gigabytes_to_solve
from ...common.status import Status
from ...host.config.datasets import Dataset
from ...host.run.launch import RESULTS_FOLDER
from ...host.run.shedding import SheddingPrices
from ...jobs.job import Job, Outcome, task_name
from ...jobs.model_run import run_model
from ...jobs.runner import Runner
from ...results.saved import SavedRun, find_runs
from ...results.tables import capacities
from ..validate.job import operation_job, read_validation
from .method.trial import Design
from .optimum import Optimum
from .tasks import (
    build_model,
    read_hourly,
    solve_hourly,
    solve_relaxed,
    try_other_costs,
)

logger = logging.getLogger(__name__)

_AFFORDABLE = 6_000_000  # presolved rows and columns: about five minutes on two cores


@dataclass(frozen=True)
class Bound(Optimum):
    """A lower bound on a scenario's hourly optimum, and where it came from."""

    source: str = ""
    """What the bound is, or why there is none."""
    seconds: float | None = None
    """How long a run of every hour takes, if that is known."""
    job: Job | None = None


@dataclass
class Scenario:
    """Runs a scenario's jobs. Each is kept in `runs`, so that a repeat can go on."""

    name: str
    source: Dataset
    digest: str
    shedding_price: SheddingPrices
    runner: Runner
    runs: Path
    bound: Bound = field(default_factory=lambda: Bound(source="--bound none"))
    _built: Outcome | None = None

    @cached_property
    def model(self) -> Job:
        arguments = {
            "config": self.source.user_config,
            "scenario": self.name,
            "shedding_price": self.shedding_price,
        }
        task, inputs = task_name(build_model), {"dataset": self.source.folder}
        label, folder = self._label("the hourly program"), self._folder("model")
        return Job(label, task, inputs, arguments, folder, self.digest)

    def build(self) -> Outcome:
        """Derive the hourly program, unless that is done."""
        self._built = self._built or self.runner.finish(self.model)
        return self._built

    @property
    def optimum(self) -> float | None:
        """The hourly optimum of the rounds' program, whose integers are relaxed."""
        return self.bound.bound if self.bound.capacities else None

    def take_optimum(self, run: SavedRun) -> None:
        """Take the bound from a finished run of every hour."""
        job = self._on_model(
            "the reference", "optimum", read_hourly, scenario=run.scenario
        )
        job = replace(
            job,
            inputs=job.inputs | {"results": run.folder},
            input_digest=job.input_digest + folder_digest(run.folder, ".nc"),
        )
        found, source = self.runner.finish(job).details, "the run given as --reference"
        if not found["is_proven"]:
            source += ", which is taken to be optimal, as it saved no duals"
        is_timed = run.record is not None and not run.record.get("resumed")
        seconds = (
            sum(run.record["seconds"].values()) if run.record and is_timed else None
        )
        self.bound = Bound(**found, source=source, seconds=seconds, job=job)

    def solve_optimum(self, choice: str) -> None:
        """Find the hourly optimum, if `--bound` asks for it and memory allows."""
        if choice not in ("auto", "hourly") or not self._can_be_bounded():
            return
        size = self.build().details["size"]
        if choice == "auto" and size > _AFFORDABLE:
            self.bound = Bound(source="its hourly optimum is left to --bound hourly")
        elif (needed := gigabytes_to_solve(size)) > (
            self.runner.memory_limit or available_gigabytes()
        ):
            reason = f"the hourly optimum needs an estimated {needed:.1f} GB"
            self.bound = Bound(source=reason)
        else:
            job = self._on_model("the hourly optimum", "optimum", solve_hourly)
            if self.build().details["has_integers"]:
                self._solve_bound(job, "the hourly optimum, with integers relaxed")
            else:
                self._solve_bound(job, "the hourly optimum", is_whole_run=True)

    def solve_relaxation(self, choice: str, sequence: list[int]) -> None:
        """Find a weaker bound, if there is none yet. By default only for the base."""
        is_wanted = choice == "relaxed" or (choice == "auto" and not self.name)
        if is_wanted and self.bound.bound is None and self._can_be_bounded():
            job = self._on_model(
                "the relaxation", "relaxation", solve_relaxed, sequence=sequence
            )
            self._solve_bound(job, "the relaxation of the hourly model")

    def with_other_costs(self, sequence_file: Path) -> list[Design]:
        """Return the designs that the steps give for other investment costs."""
        text = sequence_file.read_text(encoding="utf-8")
        job = self._on_model("other costs", "costs", try_other_costs, sequence=text)
        return [Design(**each) for each in self.runner.finish(job).details["designs"]]

    def check(self, sequence_file: Path) -> dict[str, Any]:
        """Run ZEN-garden with the sequence file and validate it, as the user would.

        Return the fields of a `Refinement` that differ between scenarios.
        """
        overrides = {
            "conduct_scenario_analysis": bool(self.name),
            "sequence_file": str(sequence_file),
        }
        run = Job(
            self._label("zen-garden with the sequence"),
            task_name(run_model),
            {"dataset": self.source.folder},
            {
                "config": self.source.user_config,
                "overrides": overrides,
                "scenario": self.name,
            },
            self._folder("design"),
            self.digest + sha256(sequence_file.read_bytes()).hexdigest(),
        )
        seconds = self.runner.finish(run).seconds
        runs = find_runs(run.folder / RESULTS_FOLDER)
        saved = next(each for each in runs if each.scenario == self.name)
        operation = operation_job(
            saved, self.source, self.digest, self.shedding_price, self._folder("hourly")
        )
        outcome = self.runner.finish(operation)
        is_optimum = (
            self.optimum is not None and not self.build().details["has_integers"]
        )
        return {
            "validation": read_validation(saved, self.source, operation, outcome)[0],
            "lower_bound": self.bound.bound,
            "bound_source": self.bound.source,
            "bound_is_optimum": is_optimum,
            "capacities": self._beside_the_optimum(capacities(saved)),
            "results": saved.folder,
            "run_seconds": seconds,
            "hourly_run_seconds": self.bound.seconds,
        }

    def _beside_the_optimum(self, design: pd.DataFrame) -> pd.DataFrame:
        keys = ["year", "technology", "capacity_type"]
        optimum = pd.DataFrame(self.bound.capacities, columns=[*keys, "optimum"])
        return design.merge(optimum, "left", keys).astype({"optimum": float})

    def _can_be_bounded(self) -> bool:
        system = self.source.system(self.name)
        if rolls := system["use_rolling_horizon"] and system["optimized_years"] > 1:
            reason = "a rolling horizon discounts each window's costs by itself"
            self.bound = Bound(source=reason)
        return not rolls

    def _solve_bound(self, job: Job, source: str, is_whole_run: bool = False) -> None:
        """Set the bound. `is_whole_run` says that a user's hourly run does the same."""
        logger.info(f"Solving {job.label}, for the lower bound. --bound none skips it.")
        [outcome] = self.runner.run([job], "Bounding")
        if outcome.status != Status.OK:
            source = f"{job.label} was not found ({outcome.reason.split('. ')[0]})"
        elif outcome.details["bound"] is None:
            source = "this dataset has no valid relaxation"
        is_timed = is_whole_run and outcome.status == Status.OK
        seconds = self.build().seconds + outcome.seconds if is_timed else None
        self.bound = Bound(**outcome.details, source=source, seconds=seconds, job=job)

    def _on_model(
        self, label: str, kind: str, task: Callable[..., Any], **arguments: Any
    ) -> Job:
        """Return a job that reads the hourly program, after building that."""
        self.build()
        inputs, folder = {"model": self.model.folder}, self._folder(kind)
        return Job(
            self._label(label),
            task_name(task),
            inputs,
            arguments,
            folder,
            self.model.key,
        )

    def _label(self, what: str) -> str:
        return f"{what} of scenario {self.name}" if self.name else what

    def _folder(self, kind: str) -> Path:
        return self.runs / (file_name(f"{kind}_{self.name}") if self.name else kind)
