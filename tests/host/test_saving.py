"""A result is whole or absent, however a run ends."""

import hashlib
import logging
import os
import shutil
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zen_garden

from zen_storage_plugin import InputError
from zen_storage_plugin.host.overrides.interrupts import interrupting_outside_locks
from zen_storage_plugin.results.saved import find_runs
from zen_storage_plugin.results.saving.draft import Draft

from ..support.cases import objective, run, seeded_case, write_config, write_scenarios

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks and kills")
CHANGES_FILES = ("os.rename", "os.remove", "os.rmdir", "os.mkdir", "os.link", "open")


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {
        str(path.relative_to(folder)): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in files
    }


def in_a_child(work):
    """Return how a forked process ends that does the work."""
    if (child := os.fork()) == 0:
        try:
            work()
        except BaseException:
            logging.exception("The child failed.")
            os._exit(1)
        os._exit(0)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def before_each_change(folder, action):
    """Call `action` whenever this process is about to change something in `folder`."""
    is_busy = []

    def hook(event, arguments):
        is_write = event != "open" or (arguments[2] or 0) & (os.O_WRONLY | os.O_RDWR)
        if event in CHANGES_FILES and is_write and not is_busy:
            is_busy.append(True)
            if str(folder) in str(arguments) or event in ("os.remove", "os.rmdir"):
                action()
            is_busy.clear()

    sys.addaudithook(hook)


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    """Return a scenario's result of two horizon steps, and its changed dataset."""
    folder = tmp_path_factory.mktemp("earlier")
    myopic = {"use_rolling_horizon": True, "years_in_rolling_horizon": 1}
    case = seeded_case(hours=6, stores={})
    dataset = case.write(folder, optimized_years=2, **myopic)
    write_scenarios(dataset, {"a": {}, "b": {}})
    config = write_config(folder, {})
    zen_garden.run(config, dataset, [0], folder / "out")
    (folder / "out/model/scenario_a/notes.txt").write_text("mine")
    write_scenarios(dataset, {"a": {"power": {"demand": {"file_op": 2}}}, "b": {}})
    return config, dataset, folder / "out"


@pytest.mark.thorough
def test_a_kill_at_any_point_leaves_the_old_result_or_the_new(earlier, tmp_path):
    """A kill leaves the disk as it is, so each copy stands for a run killed then."""
    config, dataset, out = earlier
    out, copies = shutil.copytree(out, tmp_path / "out"), tmp_path / "copies"
    old, cost = (
        contents(out / "model/scenario_a"),
        find_runs(out / "model")[0].objective,
    )
    copies.mkdir()

    def copy():
        target = copies / f"{len(os.listdir(copies)):04}"
        shutil.copytree(out, target, copy_function=shutil.copyfile)

    def rerun():
        before_each_change(out, copy)
        zen_garden.run(config, dataset, [0], out)

    assert in_a_child(rerun) == 0
    new = contents(out / "model/scenario_a")
    assert find_runs(out / "model")[0].objective == pytest.approx(2 * cost)
    assert "notes.txt" in new
    left = []
    for killed in sorted(copies.iterdir()):
        left.append(contents(killed / "model/scenario_a"))
        with Draft(killed / "model", Path("scenario_a"), True):  # as the next run does
            assert contents(killed / "model/scenario_a") in (old, new)
    assert left.count(old) > 50
    assert left.count(new) > 1
    # Only between the two renames of the swap is there none.
    assert [each for each in left if each not in (old, new)] == [{}]


@pytest.mark.thorough
def test_a_killed_run_frees_its_folder_and_no_solve_changes_nothing(earlier, tmp_path):
    config, dataset, out = earlier
    out = shutil.copytree(out, tmp_path / "out")
    old = contents(out / "model")

    def kill_while_saving():
        if any(out.glob(".unfinished/**/variables.nc")):
            os.kill(os.getpid(), signal.SIGKILL)

    def rerun():
        before_each_change(out, kill_while_saving)
        zen_garden.run(config, dataset, [0], out)

    assert in_a_child(rerun) == -signal.SIGKILL
    name = hashlib.sha256(b"model/a").hexdigest()[:16]
    (checkpoints := out / ".checkpoints" / name).mkdir(parents=True)
    zen_garden.run(config, dataset, [0], out, no_solve=True)
    assert contents(out / "model") == old
    assert checkpoints.exists()
    with Draft(out / "model", Path("scenario_a"), True):
        assert not any(out.glob(".unfinished/**/variables.nc"))
        with pytest.raises(InputError, match="Another run is writing to"):
            zen_garden.run(config, dataset, [0], out)
        with Draft(out / "model", Path("scenario_b"), False):  # an array's next job
            pass
    with (
        pytest.raises(InputError, match="overwrite_output is false"),
        Draft(out / "model", Path("scenario_a"), False),
    ):
        pass


def test_a_result_that_cannot_be_written_names_the_cause(earlier, tmp_path):
    import resource

    config, dataset, out = earlier
    out = shutil.copytree(out, tmp_path / "out")
    old = contents(out / "model")

    def rerun():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))
        with pytest.raises(InputError, match=r"Cannot save a result in .* MB free"):
            zen_garden.run(config, dataset, [0], out, log_level="CRITICAL")

    assert in_a_child(rerun) == 0
    assert contents(out / "model") == old


@pytest.mark.thorough
def test_an_earlier_result_is_not_taken_for_that_of_a_failed_run(tmp_path):
    case = seeded_case(hours=6, stores={}, shed_price="inf")
    cost = objective(results := run(case.write(tmp_path), tmp_path / "out"))
    writer = case.writer(tmp_path / "other/model", carbon_emissions_annual_limit=0)
    run(writer.finish(**case.system()), tmp_path / "out")
    with pytest.raises(InputError, match="holds no ZEN-garden run"):
        find_runs(results)
    kept = zen_garden.Results(str(tmp_path / "out/model.earlier"))
    assert kept.get_total("net_present_cost").sum() == pytest.approx(cost)


def test_ctrl_c_ends_the_writing_of_a_file(tmp_path):
    arrays = {str(n): ("x", np.random.default_rng(n).random(10**6)) for n in range(30)}
    encoding = {name: {"zlib": True} for name in arrays}

    def write():
        signal.alarm(30)  # ends a child that hangs
        parent = os.getpid()
        if os.fork() == 0:
            time.sleep(0.3)
            os.kill(parent, signal.SIGINT)
            os._exit(0)
        with pytest.raises(KeyboardInterrupt), interrupting_outside_locks():
            while True:
                xr.Dataset(arrays).to_netcdf(tmp_path / "duals.nc", encoding=encoding)

    assert in_a_child(write) == 0
