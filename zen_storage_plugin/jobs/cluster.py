"""Run jobs on a Dask cluster. Files travel with the tasks, as archives."""

import io
import os
import tempfile
import zipfile
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import asdict
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from ..common.cluster import connect, require_same_software
from ..common.digests import software_digest
from ..common.files import files_in
from ..common.machine import (
    THREADS_VARIABLE,
    available_cores,
    core_pool,
    share_of_cores,
)
from ..common.status import Status
from .folder import empty_folder
from .job import Job, Limits, Outcome
from .local import Worker


def run_on_cluster(
    jobs: list[Job], scheduler: str, limits: Limits
) -> Generator[tuple[Job, Outcome], None, None]:
    with connect(scheduler, "--scheduler") as client:
        from distributed import as_completed

        # As results of tasks, archives outlive a worker; scattered data would not.
        folders = {path for job in jobs for path in job.inputs.values()}
        archives = {path: client.submit(bytes, _pack(path)) for path in folders}
        pending: dict[Any, Job] = {
            client.submit(
                _run_here,
                Shipment(job, limits),
                [archives[path] for path in job.inputs.values()],
                pure=False,
            ): job
            for job in jobs
        }
        for future in as_completed(list(pending), loop=client.loop):
            job = pending.pop(future)
            empty_folder(job)
            try:
                outcome, archive = future.result()
                _unpack(archive, job.folder)
            except Exception as error:
                outcome = Outcome(
                    Status.FAILED, f"{type(error).__name__}: {error}"[:500]
                )
            future.release()
            yield job, outcome


class Shipment:
    """A job without its paths, which another operating system could not unpickle.

    It is opaque to Dask, which would search a dataclass or a dict for tasks.
    """

    def __init__(self, job: Job, limits: Limits) -> None:
        self._fields: dict[str, Any] = asdict(job) | {
            "inputs": list(job.inputs),
            "folder": "",
        }
        self.limits, self.software = limits, software_digest()

    def job_in(self, scratch: Path) -> Job:
        inputs = {name: scratch / name for name in self._fields["inputs"]}
        paths: dict[str, Any] = {"inputs": inputs, "folder": scratch / "output"}
        return Job(**self._fields | paths)


def _run_here(shipment: Shipment, archives: list[bytes]) -> tuple[Outcome, bytes]:
    from distributed import get_worker

    host = get_worker()
    require_same_software(host.address, software_digest(), shipment.software)
    task = host.state.tasks[host.get_current_task()]
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(1) as meanwhile:
        job = shipment.job_in(Path(scratch))
        for path, archive in zip(job.inputs.values(), archives, strict=True):
            _unpack(archive, path)
        worker = Worker(_threads_on(host))
        try:
            running = meanwhile.submit(worker.run, job, shipment.limits)
            # Dask cannot stop a task whose client has gone, and only marks it.
            while task.state != "cancelled" and not running.done():
                wait([running], timeout=0.2)
        finally:
            worker.close()
        return running.result(), _pack(job.folder)


def _threads_on(host: Any) -> int:
    """Return a task's share of the cores, among all that its machine runs at once."""
    from distributed import get_client

    # Dask's nanny sets the variable to 1, for tasks that use one thread each.
    is_set_by_nanny = host.nanny and os.environ.get(THREADS_VARIABLE) == "1"
    client, machine = get_client(), urlsplit(host.address).hostname
    beside = {
        address: count
        for address, count in client.nthreads().items()
        if urlsplit(address).hostname == machine
    }
    pools = client.run(core_pool, workers=list(beside), on_error="ignore")
    share = share_of_cores(
        [(pools.get(worker), count) for worker, count in beside.items()]
    )
    return share if is_set_by_nanny else min(share, available_cores())


def _pack(folder: Path) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(
        content, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False
    ) as archive:
        for path in files_in(folder):
            archive.write(path, path.relative_to(folder))
        # ZEN-garden needs its technology folders even when they are empty.
        for path in [*folder.glob("[!.]*/"), *folder.glob("[!.]*/*/")]:
            archive.mkdir(path.relative_to(folder).as_posix())
    return content.getvalue()


def _unpack(archive: bytes, folder: Path) -> None:
    with zipfile.ZipFile(io.BytesIO(archive)) as content:
        content.extractall(folder)
