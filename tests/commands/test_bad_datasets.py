"""A dataset that cannot be read is refused at once, by the name of its file."""

import subprocess
import sys

import pytest
import yaml

from zen_storage_plugin import InputError, run
from zen_storage_plugin.host.run import scenario as scenario_run

from ..support.cases import seeded_case

DEMAND = "set_carriers/power/demand.csv"


@pytest.fixture
def dataset(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return seeded_case(hours=4, stores={}).write(tmp_path)


def test_a_missing_attribute_names_its_file(dataset):
    path = dataset / "set_carriers/fuel/attributes.yaml"
    content = yaml.safe_load(path.read_text())
    del content["price_import"]
    path.write_text(yaml.safe_dump(content))
    with pytest.raises(InputError, match=r"fuel.attributes\.yaml.*price_import"):
        run(dataset=dataset)


@pytest.mark.parametrize(
    ("row", "message"),
    [("2,99", r"demand\.csv: line 6 gives hour 2"), ("4,many", r"power.demand\.csv")],
)
def test_a_bad_series_names_its_file(dataset, row, message):
    (dataset / DEMAND).write_text((dataset / DEMAND).read_text() + row)
    with pytest.raises(InputError, match=message):
        run(dataset=dataset)


def test_a_fault_of_ours_is_not_blamed_on_the_dataset(dataset, monkeypatch):
    monkeypatch.setattr(scenario_run, "origin_of", lambda *_: int("ours"))
    with pytest.raises(ValueError, match="ours") as caught:
        run(dataset=dataset)
    assert not isinstance(caught.value, InputError)


def test_more_years_than_the_limit_are_refused(dataset):
    system = yaml.safe_load((dataset / "system.yaml").read_text())
    (dataset / "system.yaml").write_text(
        yaml.safe_dump(system | {"optimized_years": 201})
    )
    with pytest.raises(InputError, match="optimized_years: 201 is not valid"):
        run(dataset=dataset, no_solve=True)


@pytest.mark.skipif(sys.platform != "linux", reason="uses ulimit")
def test_a_limit_on_the_address_space_is_the_memory_available():
    script = (
        "from zen_storage_plugin.common.machine import *; print(available_gigabytes())"
    )
    shell = ["bash", "-c", 'ulimit -v 2000000; "$0" -c "$1"', sys.executable, script]
    assert float(subprocess.check_output(shell)) == pytest.approx(2.048)


def test_a_run_needs_no_libyaml(dataset, monkeypatch):
    monkeypatch.delattr(yaml, "CSafeLoader", raising=False)
    assert run(dataset=dataset, no_solve=True).statuses == {"": "not solved"}
