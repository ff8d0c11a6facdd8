"""Hold the shares on the workers of a Dask cluster, each as an actor.

An actor stays on its worker, and goes when its client does. So a client that is
stopped or killed frees the workers.
"""

import io
import logging
import math
import pickle
import pkgutil
import weakref
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, suppress
from itertools import pairwise
from typing import Any, NamedTuple, Self
from urllib.parse import urlsplit

import numpy as np
from numba.core.dispatcher import Dispatcher

from ....common.arrays import Floats
from ....common.cluster import connect, require_same_software
from ....common.digests import software_digest
from ....common.errors import InputError
from ....common.machine import available_gigabytes, core_pool
from ....common.memory import SHARE_OF_WORKER, WORKER_BASE_GIGABYTES
from ..kernels.team import ThreadTeam
from .share import Share

logger = logging.getLogger(__name__)

_SECONDS_FOR_WORKERS = 60  # that a cluster is given to start some
_SECONDS_BETWEEN_LOOKS = 2


class LostWorkerError(Exception):
    """Says that a worker has gone, and its blocks with it."""


class Offer(NamedTuple):
    """What a worker has for a solve."""

    threads: int
    gigabytes: float


class Workers:
    """The `Hosts` of a solve on a cluster. Each uses at most `most_threads`.

    `before` is the number of workers that held the blocks until one was lost.
    """

    def __init__(self, scheduler: str, most_threads: int | None, before: int) -> None:
        self._scheduler, self._most_threads = scheduler, most_threads or math.inf
        self.count = before
        self._actors: dict[str, Any] = {}

    def __enter__(self) -> Self:
        self._client = connect(self._scheduler, "scheduler")
        return self

    def __exit__(self, *error: object) -> None:
        self._actors.clear()
        self._client.close()

    def share_out(self, gigabytes: Floats, of_thread: float) -> list[range]:
        offers = self._offers(awaited=1)
        if self.count and not _fitting_shares(gigabytes, of_thread, [*offers.values()]):
            offers = self._offers(self.count)  # Dask may be replacing the lost one
        divided = divide(gigabytes, of_thread, [*offers.values()])
        shares, self.count = dict(zip(offers, divided, strict=True)), len(offers)
        shares = {address: numbers for address, numbers in shares.items() if numbers}
        logger.info(
            f"Blocks of hours: {len(gigabytes)}. Workers for them: {len(shares)}."
        )
        started = {
            address: self._client.submit(
                _Host, numbers.start, numbers.stop, offers[address].threads,
                actor=True, workers=[address], pure=False,
            )
            for address, numbers in shares.items()
        }  # fmt: skip
        # An actor finds its client as the current one.
        with self._client.as_current():
            self._actors = dict(zip(started, self._results(started), strict=True))
        return list(shares.values())

    def call(self, method: Callable[..., Any], given: dict[int, Any]) -> list[Any]:
        addresses, started = list(self._actors), {}
        for at, arguments in given.items():
            message, address = packed((method, arguments)), addresses[at]
            try:
                started[address] = self._actors[address].call(message)
            except RuntimeError:  # which is how Dask says that an actor has gone
                raise LostWorkerError(address) from None
        return [pickle.loads(answer) for answer in self._results(started)]

    def _results(self, futures: dict[str, Any]) -> list[Any]:
        """Wait for each worker's result, while the scheduler knows them all."""
        results = []
        for address, future in futures.items():
            while not future.done():
                try:
                    future.result(timeout=_SECONDS_BETWEEN_LOOKS)
                except TimeoutError:
                    for lost in futures.keys() - self._client.nthreads().keys():
                        raise LostWorkerError(lost) from None
                except OSError:
                    break
            try:
                results.append(future.result())
            except OSError:
                raise LostWorkerError(address) from None
        return results

    def _offers(self, awaited: int) -> dict[str, Offer]:
        """Return the workers by address. Those of one machine share its memory."""
        with suppress(TimeoutError):
            self._client.wait_for_workers(awaited, timeout=_SECONDS_FOR_WORKERS)
        if not (found := self._client.run(_describe, on_error="return")):
            raise InputError(
                f"scheduler: {self._scheduler!r} has had no worker for "
                f"{_SECONDS_FOR_WORKERS} s. Start the workers, and repeat the command."
            )
        for address, description in found.items():
            if isinstance(description, OSError):
                raise LostWorkerError(address)
            is_described = not isinstance(description, Exception)
            software = description[0] if is_described else "no such plugin"
            require_same_software(address, software, software_digest())
        machines = Counter((urlsplit(at).hostname, of[1]) for at, of in found.items())
        offers = {}
        for address, (_, pool, threads, limit, of_pool) in sorted(found.items()):
            share = of_pool / machines[urlsplit(address).hostname, pool]
            gigabytes = min(SHARE_OF_WORKER * (limit or math.inf) / 1e9, share)
            offers[address] = Offer(int(min(threads, self._most_threads)), gigabytes)
        return offers


def divide(gigabytes: Floats, of_thread: float, offers: list[Offer]) -> list[range]:
    """Return each worker's stretches: by its threads if that fits, or else by its room.

    Raises `InputError` if they do not fit, and says how many workers would do.
    """
    if shares := _fitting_shares(gigabytes, of_thread, offers):
        return shares
    usual = sorted(offers, key=lambda offer: offer.gigabytes)[len(offers) // 2]
    counts = range(len(offers) + 1, len(gigabytes) + 1)
    enough = (n for n in counts if _fitting_shares(gigabytes, of_thread, [usual] * n))
    least = WORKER_BASE_GIGABYTES + of_thread + gigabytes.max()
    way_out = f"Give each worker at least {least / SHARE_OF_WORKER + 0.05:.1f} GB."
    if count := next(enough, None):
        way_out = f"{count} such workers would do, or fewer with more memory each."
    raise InputError(
        f"The barrier's blocks need an estimated {gigabytes.sum():.1f} GB, and do not "
        f"fit on the cluster's {len(offers)} worker{'s' * (len(offers) > 1)}, with "
        f"{usual.gigabytes:.1f} GB to use on each. {way_out}"
    )


def _fitting_shares(
    gigabytes: Floats, of_thread: float, offers: list[Offer]
) -> list[range] | None:
    threads, memory = np.array(offers).T
    room = (memory - WORKER_BASE_GIGABYTES - of_thread * threads).clip(min=0)
    middles = (np.cumsum(gigabytes) - gigabytes / 2) / gigabytes.sum()
    for weights in (threads, room) if room.any() else ():
        ends = np.searchsorted(middles, np.cumsum(weights) / weights.sum())
        shares = [range(*pair) for pair in pairwise([0, *ends.tolist()])]
        if (np.array([gigabytes[numbers].sum() for numbers in shares]) <= room).all():
            return shares
    return None


def _describe(dask_worker: Any) -> tuple[str, str, int, int | None, float]:
    limit = dask_worker.memory_manager.memory_limit
    threads = dask_worker.state.nthreads
    return software_digest(), core_pool(), threads, limit, available_gigabytes()


class _Host:
    """The actor that holds a worker's share."""

    def __init__(self, first: int, stop: int, threads: int) -> None:
        cleaning = ExitStack()
        team = cleaning.enter_context(ThreadTeam(threads))
        self._share = Share(range(first, stop), team)
        weakref.finalize(self, cleaning.close)

    def call(self, message: bytes) -> bytes:
        """Call one of the share's methods. Dask need not look into the bytes."""
        method, arguments = pickle.loads(message)
        return pickle.dumps(method(self._share, *arguments), pickle.HIGHEST_PROTOCOL)


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """Send a kernel by its name. Numba would send its code, to be compiled anew."""
        if isinstance(value, Dispatcher):
            return pkgutil.resolve_name, (f"{value.__module__}:{value.__name__}",)
        return NotImplemented


def packed(content: Any) -> bytes:
    """Return a call as the bytes that are sent to a worker."""
    message = io.BytesIO()
    _Pickler(message, pickle.HIGHEST_PROTOCOL).dump(content)
    return message.getvalue()
