"""Show the progress of long jobs, whose own output goes to their logs."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ..solver.program import BUILD_LINE, PROGRESS_LINE
from .job import LOG_FILE, Job

logger = logging.getLogger(__name__)

_TAIL = 400  # bytes, which hold a log's last line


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
