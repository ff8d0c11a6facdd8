"""The manual's recipes for a cluster work on this machine, and let no stranger in."""

import os
import re
import shlex
import socket
import subprocess
import sys
import textwrap
from pathlib import Path

import pandas as pd
import pytest

from zen_storage_plugin.jobs.worker import kill_family

from ..support.cases import call, command, objective, seeded_case
from ..support.pyomo_model import optimum

pytestmark = pytest.mark.thorough

PAGE = Path(__file__).parents[2] / "docs/how-to/cluster.md"
SECTION = PAGE.read_text("utf-8")
BLOCKS = re.findall(r"```\w+\n(.*?)```", SECTION.replace("HOST", "127.0.0.1"), re.S)
CASE = seeded_case(hours=100)  # enough for a pattern
ONE_RUN = ["--methods=chrono", "--steps=2", "--reference=none"]


@pytest.fixture
def place(tmp_path):
    """Return how to start a process in a folder with a dataset and the certificate."""
    certificate, settings, *_ = BLOCKS
    assert certificate.startswith("openssl")
    subprocess.run(shlex.split(certificate), cwd=tmp_path, check=True)
    (tmp_path / "dask.yaml").write_text(settings)
    CASE.write(tmp_path).rename(tmp_path / "my_model")
    return {"cwd": tmp_path, "env": os.environ | {"DASK_CONFIG": "dask.yaml"}}


def statuses(place):
    return pd.read_csv(place["cwd"] / "zen_storage_compare/results.csv").status.tolist()


def test_the_recipe_serves_only_those_who_have_the_key(place):
    from distributed import Client, Security

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    *servers, study = map(shlex.split, BLOCKS[2].replace("8786", port).splitlines())
    started = [subprocess.Popen(command(*words), **place) for words in servers]
    try:
        done = call(*study, *ONE_RUN, **place)
        assert (done.returncode, statuses(place)) == (0, ["ok"]), done.stderr
        # This stranger trusts the scheduler, and has a key of their own.
        stranger = Security.temporary()
        stranger.tls_ca_file = str(place["cwd"] / "dask.crt")
        for scheme, security in (("tcp", None), ("tls", stranger)):
            with pytest.raises(OSError):
                Client(f"{scheme}://127.0.0.1:{port}", security=security, timeout=2)
    finally:
        for process in started:
            kill_family(process.pid)
            process.wait()


def test_the_recipe_for_a_batch_system_runs_on_its_local_stand_in(place):
    script = BLOCKS[3].replace('    walltime="04:00:00",\n', "")
    script = script.replace(
        "from dask_jobqueue import SLURMCluster",
        "from dask_jobqueue.local import LocalCluster as SLURMCluster",
    )
    script = script.replace("maximum_jobs=10", "minimum_jobs=1, maximum_jobs=1")
    script = script.replace(
        "time_limit=", "methods=['chrono'], steps=[2], reference=None, time_limit="
    )
    script += "    assert cluster.scheduler_address.startswith('tls://127.0.0.1')\n"
    script += textwrap.indent(BLOCKS[5].replace("10", "1"), "    ")
    log = subprocess.check_output([sys.executable, "-c", script], timeout=300, **place)
    assert statuses(place) == ["ok"]
    assert b"Workers for them: 1" in log
    found = objective(place["cwd"] / "outputs/my_model")
    assert found == pytest.approx(optimum(CASE, range(100)), rel=1e-6)
