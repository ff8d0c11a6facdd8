"""A Dask cluster on this machine, started as the manual says."""

import json
import os
from contextlib import contextmanager

import psutil

from zen_storage_plugin.jobs.worker import kill_family

from .cases import command


@contextmanager
def cluster(folder, workers, *options):
    """Yield the scheduler's address and the workers, each with a folder of its own."""
    from distributed import Client

    address = folder / "scheduler.json"
    common = ["--host=127.0.0.1", "--no-dashboard", "--scheduler-file", address]
    common.append("--dashboard-address=127.0.0.1:0")
    started = [psutil.Popen(command("dask", "scheduler", "--port=0", *common))]
    try:
        for number in range(workers):
            (own := folder / f"worker_{number}").mkdir()
            words = command("dask", "worker", "--nthreads=1", *options, *common)
            started.append(
                psutil.Popen(words, cwd=own, env=os.environ | {"TMPDIR": str(own)})
            )
        with Client(scheduler_file=address, timeout=60) as client:
            client.wait_for_workers(workers, timeout=60)
        yield json.loads(address.read_text())["address"], started[1:]
    finally:
        for process in started:
            kill_family(process.pid)
            process.wait()
