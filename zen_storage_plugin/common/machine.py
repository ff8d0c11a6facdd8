"""The cores and the memory that this process may use."""

import contextlib
import ctypes
import math
import os
import sys
from collections.abc import Iterator
from itertools import permutations
from pathlib import Path, PurePosixPath

import psutil

from .errors import InputError

THREADS_VARIABLE = "OMP_NUM_THREADS"
MEMORY_VARIABLE = "ZEN_STORAGE_MEMORY_LIMIT"


def available_cores(root: Path = Path("/")) -> int:
    """Batch systems and our own jobs pass a share in `OMP_NUM_THREADS`."""
    share = os.environ.get(THREADS_VARIABLE, "")
    cores = machine_cores(root)
    return min(cores, int(share) or cores) if share.isdecimal() else cores


def machine_cores(root: Path = Path("/")) -> int:
    """The machine's cores, or the container's or batch job's if those are fewer."""
    limits = [os.cpu_count() or 1]
    if hasattr(os, "sched_getaffinity"):
        limits.append(len(os.sched_getaffinity(0)))
    # SLURM need not bind a job to its cores.
    limits.append(_of_slurm("CPUS_PER_TASK") or _of_slurm("CPUS_ON_NODE"))
    for group in _control_groups(root, "cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with contextlib.suppress(OSError, ValueError):
                quota, period = " ".join((group / n).read_text() for n in names).split()
                limits.append(math.ceil(int(quota) / int(period)))
    return min(limit for limit in limits if limit > 0)


def core_pool() -> str:
    """Return a text that is equal for the processes that share the same cores."""
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    groups = [str(group) for group in _control_groups(Path("/"), "cpu")]
    return repr((cores, groups, os.environ.get("SLURM_JOB_ID")))


def share_of_cores(workers: list[tuple[str | None, int]]) -> int:
    """Return one task's cores, given each local worker's `core_pool` and tasks."""
    this_pool = core_pool()
    in_pool = sum(tasks for pool, tasks in workers if pool == this_pool)
    on_machine = sum(tasks for _, tasks in workers)
    shares = (
        machine_cores() // (in_pool or 1),
        (os.cpu_count() or 1) // (on_machine or 1),
    )
    return max(min(shares), 1)


def available_gigabytes(root: Path = Path("/")) -> float:
    """The machine's memory, or the container's or batch job's if that is less."""
    if given := os.environ.get(MEMORY_VARIABLE):
        with contextlib.suppress(ValueError):
            if float(given) > 0:
                return float(given)
        raise InputError(f"{MEMORY_VARIABLE}: {given!r} is not valid. Give GB above 0.")
    limits = [psutil.virtual_memory().total]
    if hasattr(process := psutil.Process(), "rlimit"):  # as `ulimit -v` and `-d` set it
        limits += [process.rlimit(k)[0] for k in (psutil.RLIMIT_AS, psutil.RLIMIT_DATA)]
    for group in _control_groups(root, "memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            with contextlib.suppress(OSError, ValueError):
                limits.append(int((group / name).read_text()))
    # SLURM may enforce its limit, in MiB, by polling and not through a control group.
    node, core, cores = map(_of_slurm, ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE"))
    limits.append((node or core * cores) * 2**20)
    return min(limit for limit in limits if limit > 0) / 1e9


def gigabytes_in_use() -> float:
    """Return the memory that this process holds now."""
    return float(psutil.Process().memory_info().rss / 1e9)


def return_free_memory() -> None:
    """Have glibc return what was freed. Large arrays cannot reuse its small blocks."""
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "malloc_trim"):
        libc.malloc_trim(0)


def _of_slurm(name: str) -> int:
    text = os.environ.get(f"SLURM_{name}", "")
    return int(text) if text.isdecimal() else 0


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """This process's group and those above it, in version 1 or 2; none off Linux."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = PurePosixPath(path.lstrip("/"))
            # Controllers that share a mount may be listed in another order than its.
            for order in permutations(controllers.split(",")):
                for folder in (group, *group.parents):
                    yield root / "sys/fs/cgroup" / ",".join(order) / folder
