"""The memory estimate against peaks that were measured."""

import pytest

from zen_storage_plugin.host.datasets import Dataset
from zen_storage_plugin.host.memory import (
    gigabytes_to_build,
    gigabytes_to_operate,
    gigabytes_to_refine,
)

from ..support.cases import crystal_ball, europe


def test_operating_and_refining_the_papers_case(tmp_path):
    dataset = Dataset.load(crystal_ball(tmp_path / "paper"), None)
    system = dataset.system()
    for built, peak in ((349, 5.2), (462, 5.9), (538, 8.3)):
        estimate = gigabytes_to_operate(dataset, system, years=1, built=built)
        assert estimate == pytest.approx(peak, rel=0.15)
    assert gigabytes_to_refine(dataset, system, 96) == pytest.approx(11.6, rel=0.15)


def test_building_six_countries_hourly(tmp_path):
    nodes = "--nodes=AT,BE,CH,DE,FR,NL"
    dataset = Dataset.load(europe(tmp_path / "europe", nodes), None)
    assert gigabytes_to_build(dataset, dataset.system(), 1) == pytest.approx(
        9.7, rel=0.1
    )
