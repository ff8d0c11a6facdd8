"""Run as a module: start each requested task in a new process, and report its end.

The libraries are imported once here, and on Linux each task is forked from that
state, which saves seconds per run without sharing anything between runs.
"""

import contextlib
import json
import logging
import multiprocessing
import os
import pkgutil
import signal
import socket
import sys
import time
import traceback
from dataclasses import asdict
from functools import cache
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import psutil

from ..common.errors import InputError, ModelError
from ..common.machine import MEMORY_VARIABLE, THREADS_VARIABLE
from ..common.status import Status
from .job import LOG_FILE, Outcome

# The variable lets a test on Linux start its jobs as macOS and Windows do.
_START_METHOD = os.environ.get("ZEN_STORAGE_START_METHOD") or (
    "fork" if sys.platform == "linux" else "spawn"
)
# Where they are installed, libraries import these on first use, so in every run.
_OPTIONAL = ("netCDF4", "dask.array", "dask.distributed", "scipy.optimize")


def kill_family(pid: int) -> None:
    with contextlib.suppress(psutil.Error):
        head = psutil.Process(pid)
        for member in [head, *head.children(recursive=True)]:
            with contextlib.suppress(psutil.Error):
                member.kill()


@cache
def _preload(task: str) -> None:
    """Import and compile what a task will need. The task itself reports any failure."""
    from ..solver.barrier.warming import warm_up  # the client needs no Numba

    for name in (task, *_OPTIONAL):
        with contextlib.suppress(ImportError, AttributeError):
            pkgutil.resolve_name(name)
    warm_up()


def _perform(request: dict[str, Any], answer: Connection) -> None:
    folder = Path(request["folder"])
    with (folder / LOG_FILE).open("wb") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    # On a Windows console, the old streams do not write through those descriptors.
    sys.stdout = sys.stderr = os.fdopen(
        1, "w", buffering=1, encoding="utf-8", errors="replace", closefd=False
    )
    logging.basicConfig(stream=sys.stdout, level=logging.INFO, format="%(message)s")
    os.environ[THREADS_VARIABLE] = str(request["threads"])
    if request["memory_limit"]:
        os.environ[MEMORY_VARIABLE] = str(request["memory_limit"])
    _preload(request["task"])
    answer.send("ready")
    inputs = {name: Path(path) for name, path in request["inputs"].items()}
    try:
        task = pkgutil.resolve_name(request["task"])
        answer.send(("ok", "", task(folder=folder, **inputs, **request["arguments"])))
    except Exception as error:
        traceback.print_exc()
        if isinstance(error, InputError):
            answer.send((Status.REFUSED, str(error), {}))
        elif isinstance(error, ModelError):
            answer.send((error.status, str(error), {}))
        else:
            answer.send((Status.FAILED, f"{type(error).__name__}: {error}"[:500], {}))


def _supervise(request: dict[str, Any], client: psutil.Process) -> Outcome:
    if _START_METHOD == "fork":
        _preload(request["task"])
    context: Any = multiprocessing.get_context(_START_METHOD)
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_perform, args=(request, sender))
    process.start()
    sender.close()
    # A spawned process first imports the libraries, which is no part of a run's time.
    with contextlib.suppress(EOFError):
        receiver.recv()
    started, clock = time.time(), time.monotonic()
    limit, peak = request["time_limit"], 0.0
    while not receiver.poll(0.1):
        with contextlib.suppress(psutil.Error):
            peak = max(peak, psutil.Process(process.pid).memory_info().rss / 1e9)
        if not client.is_running() or client.status() == psutil.STATUS_ZOMBIE:
            kill_family(process.pid)
            sys.exit(1)
        if limit and time.monotonic() - clock > limit:
            kill_family(process.pid)
            process.join()
            reason = f"stopped at the time limit of {limit:g} s"
            return Outcome(Status.TIMEOUT, reason, limit, socket.gethostname(), started)
    try:
        status, reason, details = receiver.recv()
    except EOFError:
        status, details = Status.FAILED, {}
        reason = "the process was killed, perhaps for lack of memory"
    seconds = time.monotonic() - clock
    process.join()
    return Outcome(
        status, reason, seconds, socket.gethostname(), started, details, peak
    )


def _serve(client: psutil.Process) -> None:
    # The client hears Ctrl-C and then ends this process and its children.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    while line := sys.stdin.readline():
        outcome = _supervise(json.loads(line), client)
        print(json.dumps(asdict(outcome)), file=replies, flush=True)


if __name__ == "__main__":
    _serve(psutil.Process(int(sys.argv[1])))
