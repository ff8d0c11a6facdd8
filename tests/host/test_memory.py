"""The memory estimate against peaks that were measured."""

import pytest

from zen_storage_plugin.host.datasets import Dataset
from zen_storage_plugin.host.memory import gigabytes_to_build, gigabytes_to_operate

from ..support.cases import crystal_ball, europe


def test_operating_the_papers_design(tmp_path):
    dataset = Dataset.load(crystal_ball(tmp_path / "paper"), None)
    estimate = gigabytes_to_operate(dataset, dataset.system(), years=1, built=462)
    assert estimate == pytest.approx(5.9, rel=0.15)


def test_building_six_countries_hourly(tmp_path):
    nodes = "--nodes=AT,BE,CH,DE,FR,NL"
    dataset = Dataset.load(europe(tmp_path / "europe", nodes), None)
    assert gigabytes_to_build(dataset, dataset.system(), 1) == pytest.approx(
        9.7, rel=0.1
    )
