"""A piece of work, how it ended, and whether it has been done before."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..common.digests import folder_digest, software_digest
from ..common.errors import InputError, ModelError
from ..common.files import read_json
from ..common.status import Status
from ..results.layout import CHECKPOINTS_FOLDER
from .seal import sealed

OUTCOME_FILE = "outcome.json"
LOG_FILE = "log.txt"
PICKLES = "*.pickle"


@dataclass(frozen=True)
class Limits:
    """What one job may take."""

    seconds: float | None = None
    gigabytes: float | None = None
    """Estimates above this are refused; by default those above the machine's memory."""


@dataclass(frozen=True)
class Job:
    """Calls `task(folder=, **inputs, **arguments)`, named as "module:function"."""

    label: str
    task: str
    inputs: dict[str, Path]
    """The folders that the task reads."""
    arguments: dict[str, Any]
    folder: Path
    """Cleared of earlier jobs' files first; the only place that the task writes to."""
    input_digest: str
    resumes: bool = True
    """False for a run whose time is a result, and which so always starts afresh."""

    @property
    def key(self) -> str:
        parts = [self.task, self.arguments, self.input_digest, software_digest()]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()

    def seal(self) -> str:
        """Return the proof that this user's job wrote the pickles, if there are any."""
        if not any(self.folder.rglob(PICKLES)):
            return ""
        return sealed(self.key + folder_digest(self.folder, PICKLES.lstrip("*")))

    def earlier_outcome(self, time_limit: float | None) -> "Outcome | None":
        """How this very job ended before, if repeating it would change nothing."""
        try:
            saved = read_json(self.folder / OUTCOME_FILE)
            outcome = Outcome(**saved["outcome"])
            whole = all((self.folder / name).exists() for name in saved["files"])
        except (OSError, InputError, KeyError, TypeError):
            return None
        if saved["key"] != self.key or not whole or saved.get("seal") != self.seal():
            return None
        if outcome.status == Status.TIMEOUT:
            if self.resumes and any((self.folder / CHECKPOINTS_FOLDER).rglob("*.npz")):
                return None
            return outcome if time_limit and time_limit <= outcome.seconds else None
        return outcome if outcome.status in (Status.OK, Status.INFEASIBLE) else None

    def require_success(self, outcome: "Outcome") -> None:
        if outcome.status != Status.OK:
            text = f"{self.label}: {outcome.reason}\nIts log: {self.folder / LOG_FILE}"
            if outcome.status == Status.REFUSED:
                raise InputError(text)
            raise ModelError(text, outcome.status)


@dataclass(frozen=True)
class Outcome:
    """How a job has ended, with what its task returned as `details`."""

    status: Status
    reason: str = ""
    seconds: float = 0.0
    machine: str = ""
    """The same for the jobs of one machine. Once recorded, it no longer is its name."""
    started: float = 0.0
    details: dict[str, Any] = field(default_factory=dict)
    peak_gigabytes: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "status", Status(self.status))  # text, if from JSON

    def overlaps(self, other: "Outcome") -> bool:
        return (
            other is not self
            and self.machine == other.machine != ""
            and self.started < other.started + other.seconds
            and other.started < self.started + self.seconds
        )


def task_name(function: Callable[..., Any]) -> str:
    """Return the name by which a job's process finds a function."""
    return f"{function.__module__}:{function.__name__}"
