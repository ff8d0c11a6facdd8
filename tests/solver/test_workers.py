"""One hourly solve on the workers of a Dask cluster on this machine."""

import logging
import re
import signal
import time
from dataclasses import replace

import numpy as np
import pytest

from zen_storage_plugin import InputError
from zen_storage_plugin.hourly.repeating import by_hour
from zen_storage_plugin.hourly.solve import Solver
from zen_storage_plugin.jobs.worker import kill_family
from zen_storage_plugin.solver.barrier import checkpoint
from zen_storage_plugin.solver.barrier.blocks.workers import Offer, divide
from zen_storage_plugin.solver.options import SolverOptions

from ..support.clusters import cluster
from ..support.programs import at_iteration, cut_finely, sunny_years

PROGRAM = sunny_years(69)
VECTORS = "zen_storage_plugin.solver.barrier.blocks.years.VECTORS_OF_A_STRETCH"
BYTES_OF_A_VECTOR = 8 * 9 * 69 / 8  # in a block: an eighth of the hours of 9 families


def solved(scheduler=None, checkpoints=None):
    options = SolverOptions.parse("barrier", {"scheduler": scheduler, "verbose": True})
    return Solver(replace(options, checkpoints=checkpoints)).solve(PROGRAM)


def assert_same_bits(first, second):
    assert first.solver == second.solver == "barrier"
    for part in ("primal", "dual"):
        tables = (
            by_hour(getattr(each, part), PROGRAM.hours) for each in (first, second)
        )
        np.testing.assert_array_equal(*tables)


def kill_worker(nanny):
    """Kill the process that holds the blocks. Its nanny then starts another."""
    [worker] = [
        each for each in nanny.children() if "spawn_main" in str(each.cmdline())
    ]
    worker.kill()


def assert_freed(address):
    from distributed import Client

    with Client(address, set_as_default=False) as client:
        for _ in range(100):
            if not any(
                client.run(lambda dask_worker: len(dask_worker.state.actors)).values()
            ):
                return
            time.sleep(0.1)
    pytest.fail("a worker still holds its blocks")


@pytest.mark.thorough
def test_a_cluster_gives_the_threads_answer_through_all_faults(
    tmp_path, monkeypatch, caplog
):
    """Three workers split both years, and are too slow to start for each fault anew."""
    cut_finely(monkeypatch)
    caplog.set_level(logging.INFO)
    expected = solved()
    with cluster(tmp_path, 3, "--memory-limit=2GB") as (address, workers):
        assert_same_bits(solved(address), expected)
        assert "hours: 16. Workers for them: 3" in caplog.text
        assert_freed(address)

        # Ctrl-C frees the workers, and any others can go on.
        interrupt = at_iteration(4, lambda: signal.raise_signal(signal.SIGINT))
        with interrupt, pytest.raises(KeyboardInterrupt):
            solved(address, tmp_path / "stopped")
        assert_freed(address)
        assert_same_bits(solved(None, tmp_path / "stopped"), expected)
        assert "checkpoint at iteration 4" in caplog.text

        # Blocks of 0.3 GB each are refused before any iteration.
        caplog.clear()
        with monkeypatch.context() as patch:
            patch.setattr(VECTORS, 0.3e9 / BYTES_OF_A_VECTOR)
            with pytest.raises(InputError, match=r"3 workers, with 1.8 GB.* [45] such"):
                solved(address)
        assert "barrier iteration" not in caplog.text

        monkeypatch.setattr(checkpoint, "_LEAST_SECONDS", 0)
        monkeypatch.setattr(checkpoint, "_USUAL_SECONDS", 0)
        monkeypatch.setattr(checkpoint, "_LARGEST_SHARE", np.inf)
        with at_iteration(5, lambda: kill_family(workers[1].pid)):
            assert_same_bits(solved(address, tmp_path / "lost"), expected)
        assert re.search(
            "is lost.*for them: 2.*checkpoint at iteration 5", caplog.text, re.S
        )

        # Two workers are needed for these blocks, so Dask's new one is waited for.
        monkeypatch.setattr(VECTORS, 0.12e9 / BYTES_OF_A_VECTOR)
        caplog.clear()
        losses = iter([lambda: kill_worker(workers[0])])
        with at_iteration(3, lambda: next(losses, tuple)()):
            assert_same_bits(solved(address), expected)
        assert re.search("for them: 2.*is lost.*for them: 2", caplog.text, re.S)

        caplog.clear()
        with (
            at_iteration(0, lambda: kill_worker(workers[0])),
            pytest.raises(InputError, match="4 workers were lost in a row"),
        ):
            solved(address)
        assert caplog.text.count("the others take over") == 3


def test_the_blocks_are_divided_by_threads_or_else_by_memory():
    blocks = np.ones(12)
    assert divide(blocks, 0, [Offer(1, 20), Offer(3, 20)]) == [range(3), range(3, 12)]
    assert divide(blocks, 0, [Offer(1, 10.5), Offer(3, 5.5)]) == [
        range(8),
        range(8, 12),
    ]
    assert sum(map(len, divide(blocks, 0, [Offer(1, 2)] * 30))) == 12


def test_a_refusal_names_the_fewest_workers_that_would_do():
    blocks, small = np.ones(12), Offer(2, 3.7)
    with pytest.raises(InputError, match=r"12.0 GB.* 2 workers.* 6 such workers would"):
        divide(blocks, 0.2, [small] * 2)
    assert len(divide(blocks, 0.2, [small] * 6)) == 6
    with pytest.raises(InputError, match=r"at least 1\.9 GB"):
        divide(blocks, 0.2, [Offer(1, 1.2)] * 2)


@pytest.mark.parametrize("value", [8786, " ", True])
def test_a_scheduler_must_be_an_address(value):
    with pytest.raises(InputError, match=r"scheduler: .* such as tls://"):
        SolverOptions.parse("barrier", {"scheduler": value})
