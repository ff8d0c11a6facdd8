import subprocess
import sys

import pytest

from zen_storage_plugin.common.digests import folder_digest
from zen_storage_plugin.jobs.job import Job, task_name
from zen_storage_plugin.jobs.runner import Runner

ON_A_WINDOWS_CONSOLE = """
import io, multiprocessing, sys
from zen_storage_plugin.jobs import worker
sys.stdout = sys.stderr = io.StringIO()  # which no descriptor stands behind
request = {"folder": sys.argv[1], "threads": 1, "memory_limit": None, "inputs": {}}
receiver, sender = multiprocessing.Pipe(duplex=False)
worker._perform(request | {"task": "os:no_such_task", "arguments": {}}, sender)
"""


def test_a_jobs_log_is_written_whatever_the_console(tmp_path):
    subprocess.run([sys.executable, "-c", ON_A_WINDOWS_CONSOLE, tmp_path], check=True)
    assert "no_such_task" in (tmp_path / "log.txt").read_text()


@pytest.mark.thorough
def test_a_spawned_jobs_imports_do_not_count_toward_its_time_limit(
    tmp_path, monkeypatch
):
    """The imports take several seconds, and the task next to none."""
    monkeypatch.setenv("ZEN_STORAGE_START_METHOD", "spawn")
    task = task_name(folder_digest)
    with Runner(time_limit=2) as runner:
        [outcome] = runner.run([Job("quick", task, {}, {}, tmp_path, "")], "Running")
    assert outcome.status == "ok"
