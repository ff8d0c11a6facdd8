import json

import pandas as pd
import pytest
import yaml
import zen_garden
from backports import tarfile

from zen_storage_plugin import InputError, example, run
from zen_storage_plugin.commands.example.command import bundled_demo
from zen_storage_plugin.commands.example.systems import write_demo
from zen_storage_plugin.common.digests import folder_digest

from ..support.cases import crystal_ball, europe, objective, record, shared, variables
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


@pytest.mark.thorough
def test_example_solves_with_its_config(tmp_path):
    name = "three_nodes"
    dataset = example(name, out=tmp_path)
    system = yaml.safe_load((dataset / "system.yaml").read_text())
    assert len(system["set_nodes"]) == 3
    (dataset / "system.yaml").write_text(
        yaml.safe_dump(system | {"aggregated_time_steps_per_year": 6})
    )
    zen_garden.run(tmp_path / "config.yaml")
    assert record(tmp_path / "outputs" / name)["solver"] == "barrier"
    assert len(assert_replays(tmp_path / "outputs" / name)) == 12
    with pytest.raises(InputError, match="exists already"):
        example(name, out=tmp_path)


def test_a_second_example_goes_beside_the_first(tmp_path):
    for name, config in (("demo", "config.yaml"), ("three_nodes", "three_nodes.yaml")):
        assert example(name, out=tmp_path) == tmp_path / name
        assert yaml.safe_load((tmp_path / config).read_text())["analysis"] == {
            "dataset": name
        }


@pytest.mark.thorough
def test_the_papers_case_from_a_copy_of_crystal_ball(tmp_path):
    source = crystal_ball(tmp_path / "crystal_ball", "--case=published")
    before = folder_digest(source)
    dataset = example("paper", source=source, nodes="de", out=tmp_path / "cases")
    assert objective(run(tmp_path / "cases/config.yaml").folder) == pytest.approx(
        66525.72, rel=1e-6
    )
    variant = example(
        "paper",
        source=source,
        nodes="FR,CH",
        variant="no-transport",
        out=dataset.parent,
    )
    system = yaml.safe_load((variant / "system.yaml").read_text())
    assert system["set_nodes"] == ["CH", "FR"]
    assert "power_line" not in system["set_transport_technologies"]
    assert folder_digest(source) == before
    with pytest.raises(InputError, match="--nodes: 'GB' is not valid"):
        example("paper", source=source, nodes="GB", out=tmp_path / "none")
    assert not (tmp_path / "none").exists()


def shorten(dataset):
    """Cut a pathway to three years of two weeks, and run it."""
    system = yaml.safe_load((dataset / "system.yaml").read_text())
    assert (system["optimized_years"], system["aggregated_time_steps_per_year"]) == (
        15,
        10,
    )
    short = {"optimized_years": 3, "unaggregated_time_steps_per_year": 336}
    (dataset / "system.yaml").write_text(yaml.safe_dump(system | short))
    return run(dataset.parent / "config.yaml").folder


def electricity_and_heat(folder):
    with tarfile.open(shared("europe_pi") / "data.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    # The archive lacks the large series that a user's copy has.
    source = folder / "PI_CoC"
    for name in ("electricity", "heat"):
        demand = pd.read_csv(shared("europe_pi") / f"{name}.csv.gz")
        demand.to_csv(source / f"set_carriers/{name}/demand.csv", index=False)
    return source


@pytest.mark.thorough
def test_the_paper_from_a_copy_of_the_electricity_and_heat_dataset(tmp_path):
    source, own = electricity_and_heat(tmp_path), {"variant": "no_carbon_capture"}
    dataset = example("paper", source=source, nodes="ES,PT", out=tmp_path / "o", **own)
    flags = "--case=paper", "--nodes=ES,PT", "--variant=no_carbon_capture"
    reference = europe(tmp_path / "reference", *flags, source="europe_pi")
    ours = yaml.safe_load((dataset / "system.yaml").read_text())
    for key, value in json.loads((reference / "system.json").read_text()).items():
        if key.startswith("set_"):
            assert sorted(ours[key]) == sorted(value), key
    ours, theirs = (
        {path.relative_to(each) for path in each.rglob("*.csv")}
        for each in (dataset, reference)
    )
    assert ours <= theirs
    stand_ins = {"max_load.csv", "conversion_factor.csv"}
    assert {path.name for path in theirs - ours} == stand_ins


@pytest.mark.thorough
def test_the_pathway_from_a_copy_of_the_electricity_and_heat_dataset(tmp_path):
    source = electricity_and_heat(tmp_path)
    before = folder_digest(source)
    dataset = example("pathway", source=source, nodes="es,pt", out=tmp_path / "cases")
    assert folder_digest(source) == before

    flags = "--case=pathway", "--nodes=ES,PT"
    reference = europe(tmp_path / "reference", *flags, source="europe_pi")
    ours, theirs = (
        json.loads((each / "energy_system/attributes.json").read_text())
        for each in (dataset, reference)
    )
    assert ours["carbon_emissions_budget"] == pytest.approx(
        theirs["carbon_emissions_budget"]
    )
    share = ours["carbon_emissions_budget"]["default_value"] / 9.895887674754691
    limits = pd.read_csv(dataset / "energy_system/carbon_emissions_annual_limit.csv")
    assert limits.iloc[:, 1].tolist() == pytest.approx([1.06499244 * share, 0])
    results = shorten(dataset)
    assert record(results)["solver"] == "barrier"
    assert variables(results).shed_demand.sum() == 0


@pytest.mark.thorough
def test_the_pathway_from_a_copy_of_crystal_ball(tmp_path):
    source = crystal_ball(tmp_path / "source", "--case=published", "--weather=2019")
    dataset = example("pathway", source=source, nodes="CH,DE", out=tmp_path / "cases")
    assert record(shorten(dataset))["solver"] == "barrier"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({}, "--source is missing.*crystal_ball.*PI_CoC"),
        ({"source": "nowhere"}, "nowhere does not exist.*PI_CoC"),
        (
            {"variant": "no_transport"},
            "--variant is for `zen-storage example paper` on",
        ),
    ],
)
def test_the_pathway_names_what_it_needs(tmp_path, flags, message):
    with pytest.raises(InputError, match=message):
        example("pathway", out=tmp_path / "out", **flags)
    assert not (tmp_path / "out").exists()
