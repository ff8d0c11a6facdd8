import logging
import time

from zen_storage_plugin.jobs.job import LOG_FILE, Job
from zen_storage_plugin.jobs.runner import relaying


def test_only_a_running_solve_is_passed_on(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    jobs = [Job(n, "", {}, {}, tmp_path / n, "") for n in ("waits", "saves", "solves")]
    for job in jobs[1:]:
        job.folder.mkdir()
    line = "barrier iteration  40: gap 1e-03, about 9 min left"
    with relaying(jobs, seconds=0.05):
        for _ in range(2000):
            (jobs[1].folder / LOG_FILE).write_text(f"{line}\nPostprocess results\n")
            (jobs[2].folder / LOG_FILE).write_text(f"Building\n{line}\n")
            time.sleep(0.02)
            if caplog.messages:
                break
    assert set(caplog.messages) == {f"solves: {line}"}
