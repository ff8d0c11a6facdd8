"""Studies on a Dask cluster on this machine."""

import pickle
import pickletools
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest

from zen_storage_plugin import InputError, run
from zen_storage_plugin.common.files import files_in
from zen_storage_plugin.common.machine import machine_cores
from zen_storage_plugin.jobs.cluster import Shipment
from zen_storage_plugin.jobs.job import Job, Limits
from zen_storage_plugin.jobs.worker import kill_family

from ..support.cases import command, seeded_case, write_config, write_scenarios
from ..support.clusters import cluster
from ..support.pyomo_model import optimum


def job_running_on(worker):
    """Wait for a job on this Dask worker, and return its process."""
    for _ in range(1200):
        for child in worker.children(recursive=True):
            try:
                if "zen_storage_plugin.jobs.worker" in child.cmdline():
                    return child
            except psutil.Error:
                continue
        time.sleep(0.1)
    pytest.fail("the worker got no job")


@pytest.mark.thorough
def test_a_study_finishes_when_a_worker_is_killed_in_a_run(tmp_path):
    case = seeded_case(hours=24)
    dataset, out = case.write(tmp_path), tmp_path / "study"
    with cluster(tmp_path, workers=2) as (address, workers):
        words = ["compare", dataset, "--methods=chrono", "--steps=4", "--out", out]
        with subprocess.Popen(
            command("zen-storage", *words, "--scheduler", address)
        ) as study:
            job_running_on(workers[0])
            # The workers cannot have needed the client's files.
            shutil.rmtree(dataset)
            kill_family(workers[0].pid)
            assert study.wait(300) == 0
    rows = pd.read_csv(out / "results.csv")
    assert rows.status.tolist() == ["ok"] * 2
    assert rows.objective[0] == pytest.approx(optimum(case, range(24)), rel=1e-5)


def test_a_run_has_all_cores_and_ends_with_ctrl_c(tmp_path):
    dataset = seeded_case(hours=8760).write(tmp_path)
    with cluster(tmp_path, workers=1) as (address, [worker]):
        words = ["compare", dataset, "--steps=2400", "--out", tmp_path / "study"]
        with subprocess.Popen(
            command("zen-storage", *words, "--scheduler", address)
        ) as study:
            job = job_running_on(worker)
            assert int(job.environ()["OMP_NUM_THREADS"]) == machine_cores()
            study.send_signal(signal.SIGINT)
            assert study.wait(60) == 130
        job.wait(5)


def test_a_shipped_job_holds_no_path_of_the_client(tmp_path):
    job = Job("label", "a:b", {"dataset": tmp_path}, {"steps": 4}, tmp_path, "digest")
    shipped = pickle.dumps(Shipment(job, Limits()))
    assert not any("pathlib" in str(word) for _, word, _ in pickletools.genops(shipped))
    there = pickle.loads(shipped).job_in(Path("scratch"))
    assert (there.inputs, there.key) == ({"dataset": Path("scratch/dataset")}, job.key)


def test_a_run_is_refused_before_its_data_is_read_and_offered_a_cluster(
    tmp_path, monkeypatch
):
    dataset = seeded_case(hours=200).write(tmp_path)
    (dataset / "set_carriers/power/demand.csv").write_text("unreadable")
    with pytest.raises(InputError, match="scheduler: cannot reach 'no://where'"):
        run(dataset=dataset, folder_output=tmp_path / "out", scheduler="no://where")
    monkeypatch.setenv("ZEN_STORAGE_MEMORY_LIMIT", "0.1")
    with pytest.raises(
        InputError, match=r"are available\. Spread it over a Dask cluster"
    ):
        run(dataset=dataset, folder_output=tmp_path / "out")


@pytest.mark.parametrize("in_scenario", [False, True])
def test_an_unused_cluster_is_named_and_its_address_is_not_saved(
    tmp_path, caplog, in_scenario
):
    dataset = seeded_case().write(tmp_path, 4)
    options = {"scheduler": "tls://private-host:8786"}
    if in_scenario:
        solver = {"solver_options": {"value": options}}
        write_scenarios(dataset, {"far": {"solver": solver}})
        options = {}
    config = write_config(tmp_path, {}, "barrier", solver_options=options)
    folder = run(config, dataset).folder
    assert "scheduler is not used" in caplog.text
    assert "because the hours are aggregated" in caplog.text
    assert not any(b"private-host" in path.read_bytes() for path in files_in(folder))
