import pandas as pd
import pytest
import yaml
import zen_garden

from zen_storage_plugin import InputError, example
from zen_storage_plugin.examples import bundled_demo
from zen_storage_plugin.examples.systems import write_demo

from ..support.cases import record
from ..support.replay import assert_replays


def test_bundled_demo_is_the_generators(tmp_path):
    write_demo(tmp_path)
    made = {path.relative_to(tmp_path) for path in tmp_path.rglob("*.*")}
    assert made == {
        path.relative_to(bundled_demo()) for path in bundled_demo().rglob("*.*")
    }
    for name in made:
        new, bundled = tmp_path / name, bundled_demo() / name
        if name.suffix == ".csv":
            pd.testing.assert_frame_equal(
                pd.read_csv(new), pd.read_csv(bundled), atol=2e-5
            )
        else:
            assert new.read_text() == bundled.read_text()


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * name.startswith("net_zero"))
        for name in example().name[1:]
    ],
)
def test_example_solves_with_its_config(tmp_path, name):
    dataset = example(name, out=tmp_path)
    system = yaml.safe_load((dataset / "system.yaml").read_text())
    assert len(system["set_nodes"]) == (3 if name == "three_nodes" else 28)
    (dataset / "system.yaml").write_text(
        yaml.safe_dump(system | {"aggregated_time_steps_per_year": 6})
    )
    zen_garden.run(tmp_path / "config.yaml")
    assert record(tmp_path / "outputs" / name)["solver"] == "barrier"
    if name == "three_nodes":
        assert len(assert_replays(tmp_path / "outputs" / name)) == 12
    with pytest.raises(InputError, match="exists already"):
        example(name, out=tmp_path)
