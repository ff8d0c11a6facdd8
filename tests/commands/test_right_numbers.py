"""Numbers and notes that a reader would publish, against sums worked out on paper."""

import json
import shutil

import numpy as np
import pytest
import yaml
import zen_garden

from zen_storage_plugin import InputError, compare, report, validate
from zen_storage_plugin.commands.validate.wording import next_step

from ..support.cases import (
    DISCOUNT_RATE,
    Case,
    Store,
    objective,
    record,
    run,
    seeded_case,
    set_base_units,
    table,
    variables,
    write_scenarios,
)
from ..support.pathways import peak_in_the_last_year

FLAT = Case(np.ones(2), np.zeros(2), {})


def edit_system(dataset, **changes):
    path = dataset / "system.yaml"
    path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | changes))


@pytest.mark.thorough
def test_a_myopic_cost_is_discounted_to_the_first_year(tmp_path):
    myopic = {"use_rolling_horizon": True, "years_in_rolling_horizon": 1}
    dataset = FLAT.write(
        tmp_path, optimized_years=2, interval_between_years=10, **myopic
    )
    results = run(dataset, tmp_path / "out", save_duals=True)
    annual = variables(results / "MF_0").cost_total.item()
    cost = annual * sum((1 + DISCOUNT_RATE) ** -year for year in range(11))

    found = report(results, out=tmp_path / "report")
    assert found.costs.total.item() == pytest.approx(cost)
    fuel = found.prices.query("carrier == 'fuel'")
    assert fuel.price.tolist() == pytest.approx([200] * 4)
    operated = validate(results, dataset, out=tmp_path / "check")
    assert [operated.objective, operated.hourly_cost] == pytest.approx([cost, cost])

    # Stock, without saved parameters, has the rate only in its costs.
    for name in ("zen_storage.json", "parameters.nc"):
        for path in results.rglob(name):
            path.unlink()
    assert report(results, out=tmp_path / "report").costs.total.item() == pytest.approx(
        cost
    )


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A dataset, and the results of two of its three scenarios."""
    folder = tmp_path_factory.mktemp("study")
    stores = {"brief": Store(1, 1, other={"lifetime": 13})}
    stores["barred"] = Store(
        1, 1, other={"capacity_limit": 0, "capacity_limit_energy": 0}
    )
    dataset = seeded_case(hours=4, stores=stores).write(
        folder, interval_between_years=14
    )
    idle = {"demand": {"default_op": 2}, "demnad": {"file_op": 2}}
    broken = {"power": {"price_shed_demand": {"default_op": np.inf}}}
    broken["engine"] = broken["solar"] = {"max_load": {"file_op": 0}}
    write_scenarios(dataset, {"a": {}, "b": {"power": idle}, "c": broken})
    return dataset, run(dataset, folder / "out")


@pytest.mark.thorough
def test_the_report_says_what_the_data_has_kept_from_happening(study, tmp_path):
    found = report(study[1], out=tmp_path)
    assert "no result for the scenario 'c'" in found.notes[0]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in (
        "brief (13 years) is below interval_between_years: 14",
        "changes nothing in demand of power: a CSV file overrides that default",
        "file_op scales",
        "demnad of power: there is no such input. Did you mean demand?",
    ):
        assert words in " ".join(record(study[1] / "scenario_b")["notes"])
        assert words in page[: page.index("<h2")]
    assert set(found.totals.energy_unit) == {"GWh"}
    assert set(found.totals.power_unit) == {"GW"}


@pytest.mark.thorough
def test_validate_names_a_missing_scenario(study, tmp_path):
    found = validate(study[1], study[0], out=tmp_path)
    assert "no result for the scenario 'c'" in found.notes[0]
    assert "no result for the scenario" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.thorough
def test_scenarios_of_different_data_are_refused(study, tmp_path):
    dataset = shutil.copytree(study[0], tmp_path / "model")
    out = shutil.copytree(study[1].parent, tmp_path / "out")
    table(np.full(4, 20)).to_csv(dataset / "set_carriers/power/demand.csv")
    zen_garden.run(out / "config.yaml", dataset, [0], out)
    with pytest.raises(InputError, match=r"same data.*set_carriers/power/demand\.csv"):
        report(out / "model", out=tmp_path / "report")
    with pytest.raises(InputError, match="same data"):
        validate(out / "model", dataset, out=tmp_path / "check")
    assert len(report(out / "model/scenario_a", out=tmp_path / "report").costs) == 1


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    dataset = FLAT.write(folder)
    path = dataset / "set_carriers/fuel/attributes.yaml"
    path.with_suffix(".json").write_text(json.dumps(yaml.safe_load(path.read_text())))
    return dataset, run(dataset, folder / "out")


@pytest.mark.thorough
@pytest.mark.parametrize(
    "changes",
    [
        {"use_capacities_existing": False},
        {"allow_investment": False},
        {"total_hours_per_year": 8784},
        {"double_capex_transport": True},
        {"knowledge_depreciation_rate": 0.2},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_a_reference_of_another_system_is_refused(plain, tmp_path, changes):
    edit_system(dataset := shutil.copytree(plain[0], tmp_path / "model"), **changes)
    with pytest.raises(InputError, match=next(iter(changes))):
        compare(
            dataset,
            methods=["chrono"],
            steps=[1],
            reference=plain[1],
            out=tmp_path / "study",
        )


def test_of_two_formats_the_one_that_the_host_reads_counts(plain, tmp_path):
    dataset = shutil.copytree(plain[0], tmp_path / "model")
    path = dataset / "set_carriers/fuel/attributes.json"
    path.write_text(path.read_text().replace("200", "900"))
    with pytest.raises(InputError, match=r"set_carriers/fuel/attributes\.json"):
        compare(
            dataset,
            methods=["chrono"],
            steps=[1],
            reference=plain[1],
            out=tmp_path / "study",
        )


@pytest.mark.thorough
def test_prices_are_per_megawatt_hour_where_the_base_unit_is_a_joule(tmp_path):
    set_base_units(dataset := FLAT.write(tmp_path), GW="TJ")
    found = report(
        run(dataset, tmp_path / "out", save_duals=True), out=tmp_path / "report"
    )
    fuel = found.prices.query("carrier == 'fuel'").iloc[0]
    # ZEN-garden rounds the factor between the units to six decimals.
    assert (fuel.price, fuel.unit) == (pytest.approx(200, rel=1e-3), "Euro/MWh")
    assert (fuel.consumption, fuel.consumption_unit) == (pytest.approx(4 * 3.6), "TJ")


@pytest.mark.thorough
def test_a_limit_on_additions_leaves_prices_and_has_its_saving(tmp_path):
    def dataset(most):
        limit = {"capacity_addition_max_energy": most}
        stores = {"battery": Store(60, 60, other=limit)}
        case = Case(np.full(2, 20.0), np.array([1.0, 0]), stores)
        return case.write(tmp_path / str(most))

    results = run(dataset(10), tmp_path / "out", solver="barrier", save_duals=True)
    stock = [objective(run(dataset(n), tmp_path / f"stock{n}", None)) for n in (10, 11)]
    found = report(results, out=tmp_path / "report")
    [limit] = found.limits.to_dict("records")
    assert limit["limit"] == "capacity_addition_max"
    assert limit["saving"] == pytest.approx(stock[0] - stock[1], rel=1e-4)
    assert len(found.prices)
    assert variables(results).technology_installation.max() == 1


@pytest.mark.thorough
def test_the_advice_is_the_exact_program_or_else_what_the_model_allows(tmp_path):
    linked = {"multiyear_periodicity": True}
    dataset = peak_in_the_last_year(tmp_path / "model", 1, linked)
    found = validate(run(dataset, tmp_path / "out"), dataset, out=tmp_path / "check")
    assert next_step([found])[1].startswith("conduct_time_series_aggregation: false")
    found.design["fits_every_hour"] = False
    assert next_step([found])[1].startswith("zen-storage refine")
