import pytest

from zen_storage_plugin.common.machine import (
    available_cores,
    available_gigabytes,
    core_pool,
    share_of_cores,
)


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        (
            "4:memory:/slurm/job/step\n2:cpu,cpuacct:/slurm/job",
            {
                "memory/slurm/job/memory.limit_in_bytes": 2 * 10**8,
                "memory/slurm/job/step/memory.limit_in_bytes": 2**63,
                "cpu,cpuacct/slurm/job/cpu.cfs_quota_us": 50000,
                "cpu,cpuacct/slurm/job/cpu.cfs_period_us": 100000,
            },
        ),
        (
            "0::/job/step",
            {
                "job/memory.max": 2 * 10**8,
                "job/step/memory.max": "max",
                "job/cpu.max": "100000 100000",
            },
        ),
        ("0::/job", {"job/memory.high": 2 * 10**8, "job/cpu.max": "1 1"}),
        (
            "4:memory:/\n2:cpuacct,cpu:/",
            {
                "memory/memory.limit_in_bytes": 2 * 10**8,
                "cpu,cpuacct/cpu.cfs_quota_us": 50000,
                "cpu,cpuacct/cpu.cfs_period_us": 100000,
            },
        ),
    ],
    ids=["version_1", "version_2", "throttled", "shared_mount"],
)
def test_a_control_group_above_this_one_limits_it(tmp_path, groups, files):
    files = {f"sys/fs/cgroup/{name}": value for name, value in files.items()}
    for name, value in (files | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{value}\n")
    assert (available_gigabytes(tmp_path), available_cores(tmp_path)) == (0.2, 1)


def test_workers_with_cores_of_their_own_do_not_share_them(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 64)
    monkeypatch.setattr("zen_storage_plugin.common.machine.machine_cores", lambda: 8)
    assert share_of_cores([(core_pool(), 1), ("another job", 1)]) == 8
    assert share_of_cores([(core_pool(), 1), (core_pool(), 1)]) == 4
    assert share_of_cores([(core_pool(), 1), ("another job", 31)]) == 2


def test_slurm_limits_the_cores_without_binding_them(tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert available_cores(tmp_path) == 1


def test_a_batch_systems_variables_limit_it(tmp_path, monkeypatch):
    variables = {
        "SLURM_MEM_PER_CPU": 100,
        "SLURM_CPUS_ON_NODE": 2,
        "OMP_NUM_THREADS": 1,
    }
    for name, value in variables.items():
        monkeypatch.setenv(name, str(value))
    assert available_gigabytes(tmp_path) == 200 * 2**20 / 1e9
    assert available_cores(tmp_path) == 1
