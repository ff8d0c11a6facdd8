"""Run jobs in processes on this machine."""

import contextlib
import json
import os
import queue
import subprocess
import sys
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from typing import IO, cast

from ..common.machine import THREADS_VARIABLE, available_cores
from ..common.status import Status
from . import worker
from .folder import empty_folder
from .job import Job, Limits, Outcome


class Worker:
    """A process that runs one job at a time. `threads` may change between jobs."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._process = subprocess.Popen(
            [sys.executable, "-u", "-P", "-m", worker.__name__, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {THREADS_VARIABLE: str(threads)},
        )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, job: Job, limits: Limits) -> Outcome:
        empty_folder(job)
        request = {
            "task": job.task,
            "inputs": {name: str(path.resolve()) for name, path in job.inputs.items()},
            "arguments": job.arguments,
            "folder": str(job.folder.resolve()),
            "time_limit": limits.seconds,
            "memory_limit": limits.gigabytes,
            "threads": self.threads,
        }
        try:
            print(json.dumps(request), file=self._process.stdin, flush=True)
            reply = cast(IO[str], self._process.stdout).readline()
            return Outcome(**json.loads(reply))
        except (OSError, ValueError):
            self.close()
            return Outcome(Status.FAILED, "the worker process ended")

    def close(self) -> None:
        if self.alive:
            worker.kill_family(self._process.pid)
        with contextlib.suppress(OSError):
            self._process.__exit__(None, None, None)


class LocalPool:
    """Workers stay between calls, which spares each call their imports."""

    def __init__(self) -> None:
        self._workers: list[Worker] = []

    def run(
        self, jobs: list[Job], processes: int, limits: Limits
    ) -> Generator[tuple[Job, Outcome], None, None]:
        count = min(processes, len(jobs))
        share = max(available_cores() // count, 1)
        self._workers = [each for each in self._workers if each.alive]
        self._workers += [Worker(share) for _ in range(count - len(self._workers))]
        idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        for each in self._workers[:count]:
            each.threads = share
            idle.put(each)

        def run(job: Job) -> tuple[Job, Outcome]:
            chosen = idle.get()
            if not chosen.alive:
                self._workers.append(chosen := Worker(share))
            try:
                return job, chosen.run(job, limits)
            finally:
                idle.put(chosen)

        threads = ThreadPoolExecutor(count)
        try:
            pending = {threads.submit(run, job) for job in jobs}
            while pending:
                # Without a timeout it misses Ctrl-C on Windows, and beside polars.
                finished, pending = wait(pending, 0.1, FIRST_COMPLETED)
                yield from (future.result() for future in finished)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)

    def close(self) -> None:
        while self._workers:
            self._workers.pop().close()
