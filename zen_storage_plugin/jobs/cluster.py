"""Run jobs on a Dask cluster. Files travel with the tasks, as archives."""

import io
import tempfile
import zipfile
from collections.abc import Generator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from .job import Job, Outcome, files_in, software_digest
from .local import Worker, empty_folder


def run_on_cluster(
    jobs: list[Job], scheduler: str, time_limit: float | None
) -> Generator[tuple[Job, Outcome], None, None]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask's distributed package. In the plugin's checkout, "
            'run: python -m pip install ".[distributed]"'
        ) from None
    try:
        client = Client(scheduler, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: cannot reach {scheduler!r} ({error}). Give the address that "
            "`dask scheduler` prints."
        ) from None
    with client:
        # As results of tasks, archives outlive a worker; scattered data would not.
        folders = {path for job in jobs for path in job.inputs.values()}
        archives = {path: client.submit(bytes, _pack(path)) for path in folders}
        pending: dict[Any, Job] = {
            client.submit(
                _run_here,
                _Shipment(job, time_limit),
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
                outcome = Outcome("failed", f"{type(error).__name__}: {error}"[:500])
            future.release()
            yield job, outcome


class _Shipment:
    """Opaque to Dask, which would search a dataclass or a dict for tasks."""

    def __init__(self, job: Job, time_limit: float | None) -> None:
        self.job, self.time_limit, self.software = job, time_limit, software_digest()


def _run_here(shipment: _Shipment, archives: list[bytes]) -> tuple[Outcome, bytes]:
    if shipment.software != software_digest():
        raise RuntimeError(
            f"the worker has {software_digest()}, the client {shipment.software}. "
            "Install the same versions on both."
        )
    with tempfile.TemporaryDirectory() as scratch:
        inputs = {name: Path(scratch, name) for name in shipment.job.inputs}
        for path, archive in zip(inputs.values(), archives, strict=True):
            _unpack(archive, path)
        job = replace(shipment.job, inputs=inputs, folder=Path(scratch, "output"))
        worker = Worker()
        try:
            return worker.run(job, shipment.time_limit), _pack(job.folder)
        finally:
            worker.close()


def _pack(folder: Path) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(
        content, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False
    ) as archive:
        for path in files_in(folder):
            archive.write(path, path.relative_to(folder))
        # ZEN-garden needs its technology folders even when they are empty.
        for path in [*folder.glob("*/"), *folder.glob("*/*/")]:
            archive.mkdir(path.relative_to(folder).as_posix())
    return content.getvalue()


def _unpack(archive: bytes, folder: Path) -> None:
    with zipfile.ZipFile(io.BytesIO(archive)) as content:
        content.extractall(folder)
