import pytest

from zen_storage_plugin.jobs.job import Job, folder_digest, task_name
from zen_storage_plugin.jobs.runner import Runner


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
