"""A stopped solve goes on where it was, and only from a whole checkpoint of its own."""

import logging
import math
import signal
import subprocess
import time
from dataclasses import replace

import numpy as np
import psutil
import pytest

from zen_storage_plugin.solver.barrier.checkpoint import _LEAST_SECONDS, State
from zen_storage_plugin.solver.barrier.form import BarrierForm
from zen_storage_plugin.solver.barrier.kernels.team import ThreadTeam
from zen_storage_plugin.solver.barrier.progress import seconds_left
from zen_storage_plugin.solver.options import SolverOptions
from zen_storage_plugin.solver.solve import solve

from ..support.cases import call, command, europe, objective, record, write_config
from ..support.programs import at_iteration, by_scipy, random_program

PROGRAM = random_program(0)
VERBOSE = SolverOptions.parse("barrier", {"verbose": True})


@pytest.fixture
def stopped(tmp_path, caplog):
    """Options whose folder has a checkpoint of `PROGRAM`, left by Ctrl-C."""
    caplog.set_level(logging.INFO)
    options = replace(VERBOSE, checkpoints=tmp_path)
    with (
        at_iteration(4, lambda: signal.raise_signal(signal.SIGINT)),
        pytest.raises(KeyboardInterrupt),
    ):
        solve(PROGRAM, options)
    caplog.clear()
    return options


def test_after_ctrl_c_it_goes_on_to_the_same_bits(stopped, caplog):
    resumed = solve(PROGRAM, stopped)
    assert resumed.is_resumed
    assert "checkpoint at iteration 4" in caplog.text
    assert "iteration   3" not in caplog.text
    np.testing.assert_array_equal(resumed.primal, solve(PROGRAM, VERBOSE).primal)


def test_after_a_time_limit_it_goes_on(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    options = replace(VERBOSE, checkpoints=tmp_path)
    solve(PROGRAM, VERBOSE)  # so that no compiling counts toward the limit
    with at_iteration(2, lambda: time.sleep(2)):
        found = solve(PROGRAM, replace(options, highs={"time_limit": 2.0}))
    assert found.status == "time_limit"
    assert solve(PROGRAM, options).solved
    assert "checkpoint at iteration 2" in caplog.text


@pytest.mark.parametrize("damage", ["bit", "half", "empty"])
def test_a_damaged_checkpoint_is_not_used(stopped, caplog, damage):
    [file] = stopped.checkpoints.iterdir()
    content = bytearray(file.read_bytes())
    with np.load(file) as saved:
        content[content.find(saved["point 0 slack in 0"].tobytes())] ^= damage == "bit"
    file.write_bytes(
        content[: {"bit": None, "half": len(content) // 2, "empty": 0}[damage]]
    )
    again = solve(PROGRAM, stopped)
    assert (again.solved, again.is_resumed) == (True, False)
    assert "cannot be used" in caplog.text
    assert "iteration   0" in caplog.text


def test_a_checkpoint_of_another_program_is_not_used(stopped, caplog):
    [first] = stopped.checkpoints.iterdir()
    other = replace(PROGRAM, cost=PROGRAM.cost * (1 + 1e-12))
    with (
        at_iteration(1, lambda: signal.raise_signal(signal.SIGINT)),
        pytest.raises(KeyboardInterrupt),
    ):
        solve(other, stopped)
    [second] = set(stopped.checkpoints.iterdir()) - {first}
    first.replace(second)
    found = solve(other, stopped)
    assert "it belongs to another program" in caplog.text
    assert other.objective(found.primal) == pytest.approx(by_scipy(other).fun)


def test_a_folder_that_cannot_be_written_does_not_hide_ctrl_c(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    (tmp_path / "file").touch()
    with (
        at_iteration(1, lambda: signal.raise_signal(signal.SIGINT)),
        pytest.raises(KeyboardInterrupt),
    ):
        solve(PROGRAM, replace(VERBOSE, checkpoints=tmp_path / "file/folder"))
    assert "cannot save a checkpoint" in caplog.text


def test_few_earlier_iterates_are_kept_however_slowly_the_gap_falls():
    with ThreadTeam(1) as team:
        form, state, gap = BarrierForm(PROGRAM, team), State(), 1.0
        for _ in range(500):
            form.timeless.whole[state.point.unknowns][:] = gap
            state, gap = state.following(form, gap), gap * 0.95
        assert 1e3 <= form.timeless.whole[state.earlier(gap)][0] / gap < 1.2e4
        assert sum(vector.over == "columns" for vector in form.timeless.whole) <= 6


def test_the_time_left_follows_the_recent_pace():
    assert seconds_left([(0, 1e-2), (60, 1e-4)], 1e-7) == pytest.approx(90)
    assert seconds_left([(0, 1e-4), (60, 1e-3)], 1e-7) is None
    assert seconds_left([(0, math.inf), (60, 5)], 1e-7) is None


@pytest.mark.thorough
def test_a_killed_run_goes_on_from_its_checkpoint(tmp_path):
    dataset = europe(tmp_path / "europe", "--nodes=DE", "--steps=8760")
    config = write_config(tmp_path, {}, "barrier", solver_options={"threads": 1})
    words = ["zen-garden", "--config", config, "--dataset", dataset]
    checkpoints = tmp_path / "outputs/.checkpoints"
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with psutil.Popen(command(*words), **output) as first:
        # On a fast machine, the solve would end before its first checkpoint is due.
        next(line for line in first.stdout if "barrier iteration" in line)
        first.suspend()
        time.sleep(3 * _LEAST_SECONDS)
        first.resume()
        while first.poll() is None and not any(checkpoints.rglob("*.npz")):
            time.sleep(0.1)
        first.kill()
    again = call(*words)
    assert "goes on from its checkpoint" in again.stdout + again.stderr
    results = tmp_path / "outputs/europe"
    assert objective(results) == pytest.approx(60110.154, rel=1e-6)
    assert record(results)["resumed"]
    assert not checkpoints.exists()
