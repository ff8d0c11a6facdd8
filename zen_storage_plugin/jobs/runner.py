"""Run what is not finished yet, and show its progress."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from typing import Self

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from ..common.errors import InputError
from ..solver.program import BUILD_LINE, PROGRESS_LINE
from .cluster import run_on_cluster
from .folder import mark_finished
from .job import LOG_FILE, Job, Limits, Outcome
from .local import LocalPool
from .seal import sealed

logger = logging.getLogger(__name__)
_TAIL = 400  # bytes, which hold a log's last line


def progress_bar() -> Progress:
    """Shown on a terminal, if the plugin's logger is set to show progress."""
    console = Console(stderr=True)
    return Progress(
        *Progress.get_default_columns()[:2],
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not (console.is_terminal and logger.isEnabledFor(logging.INFO)),
    )


@dataclass(frozen=True)
class Runner:
    """Use it in a `with` block, at whose end its processes go."""

    processes: int = 1
    time_limit: float | None = None
    scheduler: str | None = None
    memory_limit: float | None = None
    _pool: LocalPool = field(default_factory=LocalPool)

    def __post_init__(self) -> None:
        if self.processes < 1:
            raise InputError(f"--jobs: {self.processes} is not valid. Give 1 or more.")
        if self.time_limit is not None and not self.time_limit > 0:
            raise InputError(
                f"--time-limit: {self.time_limit} is not valid. Give seconds above 0."
            )
        if self.memory_limit is not None and not self.memory_limit > 0:
            raise InputError(
                f"--memory-limit: {self.memory_limit} is not valid. Give GB above 0."
            )
        if self.scheduler and self.processes > 1:
            raise InputError(
                "--jobs counts local processes and contradicts --scheduler, whose "
                "workers decide how much runs at once. Remove one."
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.close()

    def finish(self, job: Job, quiet: bool = False) -> Outcome:
        """Run one job, and raise unless it succeeds."""
        [outcome] = self.run([job], job.label.capitalize(), quiet)
        job.require_success(outcome)
        return outcome

    def run(self, jobs: list[Job], title: str, quiet: bool = False) -> list[Outcome]:
        """`quiet` is for a caller that reports each outcome itself."""
        say = logger.debug if quiet else logger.info
        earlier = {job.folder: job.earlier_outcome(self.time_limit) for job in jobs}
        outcomes = {folder: outcome for folder, outcome in earlier.items() if outcome}
        pending = [job for job in jobs if job.folder not in outcomes]
        if outcomes:
            say(f"{title}: reusing {len(outcomes)} finished of {len(jobs)}")
        if pending:
            limits = Limits(self.time_limit, self.memory_limit)
            finishing = (
                run_on_cluster(pending, self.scheduler, limits)
                if self.scheduler
                else self._pool.run(pending, self.processes, limits)
            )
            with closing(finishing), progress_bar() as bar, relaying(pending):
                task = bar.add_task(title, total=len(jobs), completed=len(outcomes))
                for job, outcome in finishing:
                    outcome = replace(
                        outcome, machine=outcome.machine and sealed(outcome.machine)
                    )
                    mark_finished(job, outcome)
                    outcomes[job.folder] = outcome
                    bar.advance(task)
                    say(
                        f"[{len(outcomes)}/{len(jobs)}] "
                        * (len(jobs) > 1)
                        + f"{job.label}: {outcome.status}, "
                        f"{outcome.reason or f'{outcome.seconds:.0f} s'}"
                    )
        return [outcomes[job.folder] for job in jobs]


@contextmanager
def relaying(jobs: list[Job], seconds: float = 60) -> Iterator[None]:
    """Meanwhile, log every so many `seconds` how far the running jobs are."""
    ended = threading.Event()

    def watch() -> None:
        since = time.time()
        while not ended.wait(seconds):
            for job in jobs:
                line = _last_line(job, since)
                if line.startswith((PROGRESS_LINE, BUILD_LINE)):
                    logger.info(f"{job.label}: {line}")
            since = time.time()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _last_line(job: Job, since: float) -> str:
    """Return nothing unless the job's log has grown since then."""
    try:
        status = (path := job.folder / LOG_FILE).stat()
        with path.open("rb") as log:
            log.seek(max(status.st_size - _TAIL, 0))
            lines = log.read().decode(errors="replace").splitlines()
    except OSError:
        return ""
    return lines[-1] if lines and status.st_mtime >= since else ""
