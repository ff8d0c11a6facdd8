"""Connect to a Dask cluster, whose workers must have this very software."""

from typing import Any

from .errors import InputError

_SECONDS_TO_CONNECT = 15


def connect(scheduler: str, setting: str) -> Any:
    """Return a Dask client. `setting` is where the user has given the address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f"{setting} needs Dask's distributed package. In the plugin's checkout, "
            'run: python -m pip install ".[distributed]"'
        ) from None
    try:
        return Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(
            f"{setting}: cannot reach {scheduler!r} ({error}). Give the address that "
            "`dask scheduler` prints, and for tls:// the certificates in Dask's config."
        ) from None


def require_same_software(worker: str, of_worker: str, of_client: str) -> None:
    """Raise `InputError` unless a worker's `software_digest` is its client's."""
    if of_worker != of_client:
        raise InputError(
            f"The worker {worker} has {of_worker}, the client {of_client}. "
            "Install the same versions on both."
        )
