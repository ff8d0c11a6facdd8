"""The memory estimate against the peaks that benchmarks/validation.py measured."""

import pytest
from zen_storage_plugin.study.memory import hourly_gigabytes

from zen_storage_plugin.host.datasets import Dataset

from ..support.cases import europe


@pytest.mark.parametrize(
    ("nodes", "measured"),
    [
        ("DE", 2.0),
        ("AT,BE,CH,DE,FR,NL", 8.0),
        ("AT,BE,CH,CZ,DE,DK,ES,FR,IE,IT,NL,NO,PL,PT,SE,UK", 20.7),
    ],
)
def test_estimate_is_near_the_measured_peak(tmp_path, nodes, measured):
    dataset = Dataset.load(europe(tmp_path / "europe", f"--nodes={nodes}"), None)
    estimate = hourly_gigabytes(dataset, dataset.system(), years=1)
    assert estimate == pytest.approx(measured, rel=0.1)
