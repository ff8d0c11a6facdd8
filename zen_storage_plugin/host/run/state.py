"""What the plugin's parts share during one scenario, and the record made from it."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import mean
from typing import Any

from ...aggregation.sequence import count_steps
from ...aggregation.sequence_file import Sequences
from ...common.arrays import Ints
from ...common.digests import package_versions
from ...common.memory import OFFER_OF_CLUSTER
from ...common.status import Status
from ...common.stored_series import SeriesFile
from ...representations import Representation
from ...solver.options import SolverOptions
from ...solver.program import Solution
from ..config.builders import Builder
from ..config.setup import Setup
from ..program.pieces import PiecewiseBuild

_UNPROVEN = (
    "No answer passed the check, and nothing proves that there is none. Look for "
    "numbers in the dataset that are many orders of magnitude apart."
)

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Ending:
    """How a scenario's last model ended."""

    scenario: str
    status: Status
    explanation: str
    checkpoints: Path | None
    is_aggregated: bool
    cost: float | None = None
    """The net present cost, if a result with it was saved."""

    @property
    def failed(self) -> bool:
        """Whether a model was solved and has no answer."""
        return not (self.status.is_solved or self.status == Status.NOT_SOLVED)

    @property
    def reason(self) -> str:
        """The status and its cause, for a message."""
        why = self.explanation or _UNPROVEN * (self.status == Status.UNKNOWN)
        return f"the solver ended with: {self.status}. {why}".strip(" .")


@dataclass
class RunState:
    """How a scenario is to be run, and what has become of it so far."""

    setup: Setup
    builder: Builder
    origin: dict[str, str] | None = None
    """The digests of the data that the run has read."""
    sequences: Sequences = field(init=False)
    sequence_of_years: list[Ints] = field(init=False)
    representation: Representation | None = None
    """The levels of the horizon step in hand; None for a model without storage."""
    pieces: PiecewiseBuild | None = None
    """The build of that step's constraints; None if the whole linopy model is kept."""
    solvers: list[str] = field(default_factory=list)
    check: dict[str, float] = field(default_factory=dict)
    """The largest size and errors that the check has seen in any horizon step."""
    status: Status = Status.NOT_SOLVED
    explanation: str = ""
    """Why the last model had no optimum, if that is known."""
    seconds: dict[str, float] = field(default_factory=dict)
    hourly_builds: list[str] = field(default_factory=list)
    """How a model of every hour came about; empty for an aggregated one."""
    why_host_built: str = ""
    outputs: Path = field(init=False)
    checkpoints: Path | None = None
    resumed: bool = False
    """Whether a solve went on from a checkpoint, so that the times cover a part."""
    discount_rate: float = field(init=False)
    notes: list[str] = field(default_factory=list)
    """What a reader of the result must know about its data."""
    lookahead: dict[str, Any] | None = None
    """What the record says of an answer that `lookahead_steps` has found."""
    weather: dict[str, Any] = field(default_factory=dict)
    """What it says of the weather year that is being saved, and of all together."""

    def say_if_cluster_is_unused(self, reason: str = "") -> None:
        """Warn a user who has named a scheduler. The usual reason is the builder's."""
        if self.setup.solver_options.scheduler:
            logger.warning(
                "zen_storage: scheduler is not used, and this machine solves, because "
                f"{reason or self.why_host_built or self.builder.why_by_host}."
            )

    @property
    def offer_of_cluster(self) -> str:
        """The first advice of a refusal, if a cluster would serve."""
        options = self.setup.solver_options
        return f"{OFFER_OF_CLUSTER} " * (
            options.name == "barrier" and not options.scheduler
        )

    @property
    def solver_options(self) -> SolverOptions:
        """The user's options, with this scenario's folder for checkpoints."""
        return replace(self.setup.solver_options, checkpoints=self.checkpoints)

    def options_for_hours(self, hours: int) -> SolverOptions:
        """Return those options. With a cluster, they keep the answer on disk."""
        options = self.solver_options
        if options.scheduler:
            return replace(options, keep=SeriesFile(self.outputs, hours).keep)
        return options

    def note(self, outcome: Solution) -> None:
        """Record how the solve of a horizon step has ended."""
        self.status = outcome.status
        self.solvers.append(outcome.solver)
        self.resumed |= outcome.is_resumed
        for name, value in outcome.check.items():
            self.check[name] = max(value, self.check.get(name, 0))

    def take_sequence(self, sequence: Ints, years: int) -> None:
        """Set the sequences of a model that ZEN-garden's aggregation never sees."""
        self.sequences = Sequences(sequence)
        self.sequence_of_years = [self.sequences.common] * years

    @property
    def solver(self) -> str:
        """The solvers whose answers were kept, such as `barrier+highs`."""
        return "+".join(dict.fromkeys(self.solvers))

    @contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        """Add the time of a `with` block to the `seconds` of a phase."""
        start = time.perf_counter()
        yield
        spent = time.perf_counter() - start
        self.seconds[phase] = self.seconds.get(phase, 0) + spent

    def sizes(self, technologies: list[str]) -> dict[str, int]:
        """Return the model's counts, as means over its years and storages."""
        settings, years = self.setup.settings, self.sequence_of_years
        method = settings.representation
        sizes = [
            method.size(
                sequence,
                self.setup.plan.period_hours,
                name in settings.period_cyclic_storages,
            )
            for sequence in years
            for name in technologies
        ]
        counts = {
            "representative_steps": [count_steps(year) for year in years],
            "storage_steps": [count_steps(method.storage_sequence(y)) for y in years],
            "storage_variables": [size.variables for size in sizes],
            "storage_constraints": [size.constraints for size in sizes],
        }
        return {name: round(mean(values or [0])) for name, values in counts.items()}

    def record(self, technologies: list[str]) -> dict[str, Any]:
        """Return the content of `zen_storage.json`."""
        plan = self.setup.plan
        self_discharge = {}
        if self.representation is not None:
            storages = self.representation.storages
            self_discharge = {
                technology: dict(zip(storages.nodes, rates.tolist(), strict=True))
                for technology, rates in zip(
                    storages.technologies, storages.self_discharge[..., 0], strict=True
                )
            }
        settings = self.setup.settings.model_dump()
        return {
            **settings,
            "settings": {
                **settings,
                "aggregated_time_steps_per_year": plan.steps,
                "hoursPerPeriod": plan.period_hours,
                "clusterMethod": plan.cluster_method,
                "representationMethod": plan.representation_method,
                "rescaleClusterPeriods": plan.rescale,
                "extreme_periods": plan.keep_extremes,
            },
            **self.sizes(technologies),
            "solver": self.solver,
            "check": self.check or None,
            "has_fixed_design": not self.builder.is_for_run,
            "hourly_model": "+".join(dict.fromkeys(self.hourly_builds)) or None,
            "why_host_built": self.why_host_built or None,
            "lookahead": self.lookahead,
            "notes": self.notes,
            "discount_rate": self.discount_rate,
            "seconds": self.seconds,
            "resumed": self.resumed,
            "versions": package_versions(),
            "self_discharge": self_discharge,
            "dataset": self.origin,
            **self.weather,
        }
