"""The commands notice a dataset that is not the one a run was made from."""

import shutil

import pytest
import yaml
from zen_garden import Results

from zen_storage_plugin import InputError, compare, refine, validate
from zen_storage_plugin.host.config.datasets import Dataset
from zen_storage_plugin.results.saved import SavedRun

from ..support.cases import run, seeded_case, table, write_scenarios

CASE = seeded_case(hours=24)
DEMAND = "set_carriers/power/demand.csv"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A dataset with scenarios, and the run of one that changes nothing."""
    folder = tmp_path_factory.mktemp("made")
    write_scenarios(dataset := CASE.write(folder), {"same": {}})
    return dataset, run(dataset, folder / "out") / "scenario_same"


@pytest.fixture
def dataset(made, tmp_path):
    return shutil.copytree(made[0], tmp_path / "model")


def without_record(results, tmp_path):
    """Return a copy as stock ZEN-garden or an earlier release would have saved it."""
    copy = shutil.copytree(results.parent, tmp_path / "copy") / results.name
    (copy / "zen_storage.json").unlink()
    return copy


def test_only_data_that_the_run_reads_counts_as_a_change(made, dataset):
    def changes(scenario="same"):
        return Dataset(dataset, {}).changes_since(SavedRun(made[1], "same"), scenario)

    (dataset / DEMAND).write_bytes(
        (dataset / DEMAND).read_bytes().replace(b"\n", b"\r\n")
    )
    path = dataset / "set_carriers/power/attributes.yaml"
    path.write_text("# a remark\n" + yaml.safe_dump(yaml.safe_load(path.read_text())))
    (dataset / "set_carriers/power/README.md").write_text("Sources")
    table(2 * CASE.demand).to_csv(dataset / "set_carriers/power/high.csv")
    write_scenarios(
        dataset, {"same": {}, "high": {"power": {"demand": {"file": "high"}}}}
    )
    assert changes() == ""
    assert changes("high") == (
        "set_carriers/power/high.csv, the scenario's changes to the data"
    )
    table(1.2 * CASE.demand).to_csv(dataset / DEMAND)
    assert changes() == DEMAND


@pytest.mark.thorough
def test_all_commands_name_the_changed_demand(made, dataset, tmp_path):
    table(1.2 * CASE.demand).to_csv(dataset / DEMAND)
    with pytest.raises(InputError, match=f"These differ: {DEMAND}"):
        compare(dataset, steps=[4], reference=made[1], out=tmp_path / "compared")
    with pytest.raises(InputError, match=f"These differ: {DEMAND}"):
        refine(dataset, 4, reference=made[1], out=tmp_path / "refined")
    found = validate(made[1], dataset, out=tmp_path / "check")
    assert f"has changed since the run: {DEMAND}" in found.notes[0]
    # It was one scenario's folder, which stock's reader must find all the same.
    demand = Results(str(found.results)).get_total("demand").loc["power"]
    assert demand.to_numpy().sum() == pytest.approx(1.2 * CASE.demand.sum())


def test_a_scenario_is_read_from_a_folder_of_another_name(made, tmp_path):
    """That is how it arrives on a Dask worker."""
    shipped = shutil.copytree(made[1], tmp_path / "results")
    assert SavedRun(shipped, "same").objective == SavedRun(made[1], "same").objective


@pytest.mark.thorough
def test_without_a_record_the_numbers_show_the_change(made, tmp_path):
    results = without_record(made[1], tmp_path)
    cheaper = seeded_case(hours=24, solar_cost=200).write(tmp_path / "cheaper")
    write_scenarios(cheaper, {"same": {}})
    with pytest.raises(InputError, match=r"other investment costs .* solar"):
        validate(results, cheaper, out=tmp_path / "check")
    with pytest.raises(InputError, match="is the scenario 'same'"):
        compare(made[0], steps=[4], reference=results, out=tmp_path / "compared")

    stock = run(dataset := CASE.write(tmp_path / "plain"), tmp_path / "out", None)
    table(1.2 * CASE.demand).to_csv(dataset / DEMAND)
    with pytest.raises(InputError, match="not the hourly optimum of this dataset"):
        compare(dataset, steps=[4], reference=stock, out=tmp_path / "compared")
