import shutil
import subprocess

import numpy as np
import pandas as pd
import psutil
import pytest
import yaml
from click.testing import CliRunner
from zen_garden import Results

from zen_storage_plugin import compare, demo
from zen_storage_plugin import run as run_with_plugin
from zen_storage_plugin.cli import main
from zen_storage_plugin.commands.compare.collecting import _add_errors

from ..support.browser import open_page
from ..support.cases import (
    METHODS,
    Store,
    call,
    command,
    invoke,
    run,
    seeded_case,
    time_steps,
    write_config,
    write_scenarios,
)
from ..support.docstrings import assert_example_runs
from ..support.pyomo_model import optimum

HOSTILE_DATASET = "=1+1<img src=x onerror=alert(1)>"
HOSTILE_STORE = "<b id=injected>$a^$"


@pytest.mark.thorough
def test_study_equals_stock_results_and_its_report_keeps_text_as_text(tmp_path):
    case = seeded_case(hours=72)
    case.stores[HOSTILE_STORE] = case.stores.pop("cavern")
    case.stores["=unused"] = Store(9e4, 9e4)
    dataset = case.write(tmp_path).rename(tmp_path / HOSTILE_DATASET)
    out = tmp_path / "study"
    study = compare(
        dataset,
        methods=["reduced_rh", "minmax"],
        steps=[12, 48],
        out=out,
        validate=True,
    )

    rows = pd.read_csv(out / "results.csv")
    assert set(rows.dataset) == {"'" + HOSTILE_DATASET}
    assert "'=unused" in set(pd.read_csv(out / "capacities.csv").technology)
    assert rows.status.tolist() == ["ok", "ok", "refused", "ok", "ok"]
    assert "24 or 48" in rows.reason[2]
    assert not study.complete
    assert not rows.shared_machine.any()
    best = optimum(case, range(72))
    for row in study.results.query("status == 'ok'").itertuples():
        stock = Results(str(out / row.results))
        cost = stock.get_total("net_present_cost").sum()
        assert row.objective == pytest.approx(cost)
        assert row.objective_error == pytest.approx(cost / best - 1, abs=1e-5)
        assert row.hourly_cost >= best * (1 - 1e-5)
        own = f"method == '{row.method}' and steps == {row.steps}"
        costs = study.costs.query(own).set_index("name")
        assert costs.present_cost.sum() == pytest.approx(cost)
        assert costs.cost_error.sum() == pytest.approx(row.objective_error, abs=1e-6)
        assert costs.cost["fuel"] == pytest.approx(
            stock.get_total("cost_carrier").loc["fuel"].sum().item(), abs=1e-9
        )
        sizes = (
            study.capacities.query(own)
            .set_index(["technology", "capacity_type"])
            .capacity
        )
        built = stock.get_total("capacity").droplevel("location")[2030]
        np.testing.assert_allclose(sizes, built[sizes.index])
        delivered = (
            stock.get_total("flow_storage_discharge").loc["battery"].sum().item()
        )
        cycles = study.cycles.query(own).set_index("technology").cycles
        assert cycles["battery"] == pytest.approx(
            delivered / built["battery", "energy"], rel=1e-3
        )
        assert np.isnan(cycles["=unused"])

    with open_page(out / "report.html") as page:
        names = [figure.get_attribute("id") for figure in page.locator("figure").all()]
        for name in (
            "storage_by_year",
            "time_error",
            "cost_error",
            "conversion_error",
            "storage_error",
            "hourly_cost",
            "cycles",
            "sizes",
            "prices",
            "levels",
            "week_and_year",
            "weighted_capacity_error",
        ):
            [figure] = [each for each in names if each.endswith(name)]
            assert (out / "figures" / f"{figure}.pdf").read_bytes().startswith(b"%PDF")
        assert page.locator("img, #injected").count() == 0
        text = page.locator("body").text_content()
        assert HOSTILE_DATASET in text
        assert HOSTILE_STORE in text
        assert f"{rows.objective[1]:.5f}" in page.locator("table.runs").text_content()


@pytest.mark.thorough
def test_pathways_and_no_storage_against_a_coarse_reference(tmp_path):
    horizon = {"optimized_years": 2, "use_rolling_horizon": True}
    rolling = seeded_case(hours=48).write(tmp_path / "rolling", **horizon)
    plain = seeded_case(hours=48, stores={}).write(
        tmp_path / "plain", optimized_years=2
    )
    out = tmp_path / "study"
    study = compare(
        [rolling, plain],
        methods=["chrono"],
        steps=[8],
        reference=24,
        jobs=2,
        out=out,
        memory_limit=0.5,
    )
    assert study.complete
    page = (out / "report.html").read_text()
    assert "Only the objectives were compared" in page
    assert "No design was operated hourly, because that needs an estimated" in page
    assert set(study.results.dataset) == {"rolling/model", "plain/model"}
    assert study.results.shared_machine.any()
    totals = study.costs.groupby(["dataset", "method"], sort=False).present_cost.sum()
    np.testing.assert_allclose(totals, study.results.objective)
    for figure in (out / "figures").glob("*error.svg"):
        assert "24 steps, not the hourly optimum" in figure.read_text()

    existing = out / study.results.results[3]
    again = compare(
        plain, methods=["chrono"], steps=[8], reference=existing, out=tmp_path / "b"
    )
    assert again.results.objective_error.tolist() == pytest.approx([0, 0], abs=1e-6)
    page = (tmp_path / "b/report.html").read_text()
    assert "time_error" not in page, "one run has nothing to be compared with"
    assert "One design in the real year" in page


@pytest.mark.thorough
def test_a_named_scenario_is_studied_with_the_studys_steps(tmp_path):
    case = seeded_case(hours=12, stores={})
    dataset = case.write(tmp_path)
    own = {
        "system": {"aggregated_time_steps_per_year": 2},
        "solver": {"solver_options": {"value": {"threads": 1}}},
    }
    write_scenarios(dataset, {"double": {"power": {"demand": {"file_op": 2}}, **own}})
    hourly = run_with_plugin(dataset=dataset, folder_output=tmp_path / "out")
    best = 2 * optimum(case, range(12))
    assert hourly.costs == {"double": pytest.approx(best)}
    study = compare(
        dataset,
        methods=["chrono"],
        steps=[4],
        scenarios="double",
        reference=hourly.folder,
        out=tmp_path / "study",
    )
    row = study.results.iloc[1]
    assert (row.dataset, row.representative_steps) == ("model, double", 4)
    sequence = time_steps(tmp_path / "study" / row.results)["operation"]
    expected = 2 * optimum(case, sequence) / best - 1
    assert row.objective_error == pytest.approx(expected, abs=1e-6)


@pytest.mark.thorough
def test_a_reference_without_duals_is_left_out_of_the_prices(tmp_path, monkeypatch):
    """The study's jobs also start as on macOS and Windows."""
    monkeypatch.setenv("ZEN_STORAGE_START_METHOD", "spawn")
    dataset, out = seeded_case(hours=24).write(tmp_path), tmp_path / "study"
    hourly = run(dataset, tmp_path / "out", None)
    study = compare(dataset, methods=["chrono"], steps=[4], reference=hourly, out=out)
    assert study.complete
    assert "reference" not in next(out.glob("figures/*prices.svg")).read_text().lower()
    assert (
        "left out, because it has no saved prices" in (out / "report.html").read_text()
    )


@pytest.mark.thorough
def test_resumes_and_repeats_only_what_changed(tmp_path):
    dataset, out = seeded_case(hours=24).write(tmp_path), tmp_path / "study"
    words = [
        "compare",
        dataset,
        "--methods=chrono",
        "--steps=4,6",
        "--reference=none",
        "--out",
        out,
    ]

    with psutil.Popen(
        command("zen-storage", *words),
        stderr=subprocess.PIPE,
        text=True,
    ) as first:
        assert "[1/2]" in first.stderr.readline()
        helpers = first.children(recursive=True)
        first.kill()
    _, left = psutil.wait_procs(helpers, timeout=20)
    assert all(helper.status() == psutil.STATUS_ZOMBIE for helper in left)
    [finished] = out.rglob("outcome.json")
    before = finished.read_text()

    second = call("zen-storage", *words)
    assert second.returncode == 0, second.stderr
    assert "reusing 1 finished of 2" in second.stderr
    assert finished.read_text() == before

    cost = pd.read_csv(out / "results.csv").objective[0]
    seeded_case(hours=24, solar_cost=800).write(tmp_path)
    changed = compare(dataset, methods=["chrono"], steps=[4], reference=None, out=out)
    assert changed.results.objective[0] > cost * 1.01


@pytest.mark.thorough
def test_infeasible_refused_and_timed_out_runs_are_rows(tmp_path):
    dark = seeded_case(hours=24, shed_price="inf")
    writer = dark.writer(
        tmp_path / "infeasible",
        solar={"capacity_limit": 0},
        carbon_emissions_annual_limit=0,
    )
    infeasible = writer.finish(**dark.system())
    broken = dark.write(tmp_path)
    shutil.rmtree(broken / "set_carriers/fuel")
    out = tmp_path / "study"
    options = ["--methods=chrono", "--steps=4", "--reference=none", "--out", out]
    assert invoke("compare", infeasible, broken, *options).exit_code == 1
    rows = pd.read_csv(out / "results.csv")
    assert rows.status.tolist() == ["infeasible", "refused"]
    assert "the balance of power at A in 2030 cannot be met" in rows.reason[0]
    assert "fuel" in rows.reason[1]
    assert "Traceback" in (out / rows.log[1]).read_text()

    slow = compare(infeasible, methods=["chrono"], steps=[5], time_limit=0.05, out=out)
    assert slow.results.status.tolist() == ["timeout"] * 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["compare", "absent"], "absent does not exist"),
        (["compare", "thesis"], "not a ZEN-garden dataset"),
        (["refine", "model", "--steps=9", "--bound=tight"], "--bound"),
        (["example", "paper"], "--source is missing"),
        (["example", "paper", "--source=thesis"], "data/crystal_ball"),
        (["example", "demo", "--nodes=DE"], "and `zen-storage example pathway` only"),
        (["run", "--config=config.yaml"], "No dataset is named"),
        (["compare", "model", "--methods=best"], "'best' is not valid"),
        (["compare", "model", "--steps=many"], "'many' is not a valid integer"),
        (["compare", "model", "--steps=0"], "--steps: 0"),
        (["compare", "model", "--methods=minmax", "--steps=30"], "24 or 48"),
        (["compare", "model", "--shedding-price=powr=5"], "Did you mean power?"),
        (["refine", "model", "--steps=9", "--shedding-price=0"], "a price above 0"),
        (["validate", "x", "--dataset=model", "--shedding-price=1,5"], "'1,5' is not"),
        (["report", "thesis"], "holds no ZEN-garden run"),
        (["compare", "model", "--jobs=0"], "--jobs: 0"),
        (["compare", "model", "--reference=nowhere"], "--reference: 'nowhere'"),
        (["compare", "model", "--out=thesis"], "holds something other"),
        (["compare", "model", "--out=model/study"], "inside the dataset"),
        (["compare", "model", "--config=absent.yaml"], "Cannot read absent.yaml"),
        (["compare", "model", "--config=config.yaml"], "solver.speed"),
        (["compare", "model", "--memory-limit=0.01"], "needs an estimated"),
        (["validate", "thesis", "--dataset=model"], "holds no ZEN-garden run"),
        (["refine", "model", "--steps=500"], "Give 1 to 95"),
        (["refine", "model", "--steps=9", "--tolerance=-1"], "--tolerance"),
        (["example", "mars"], "Choose from: demo"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(
    tmp_path, monkeypatch, words, message
):
    monkeypatch.chdir(tmp_path)
    seeded_case().write(tmp_path)
    write_config(tmp_path, {}, speed="high")
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis/report.html").write_text("mine")
    before = sorted(tmp_path.rglob("*"))
    result = CliRunner().invoke(main, words)
    assert result.exit_code == 2, result.exception
    assert message in result.stderr
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.thorough
def test_the_demo_ends_with_advice_that_holds(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_example_runs(demo)
    done = CliRunner().invoke(main, ["demo"])
    assert done.exit_code == 0, done.exception
    assert all(method in done.stdout for method in METHODS)
    out = tmp_path / "zen_storage_demo"
    cycles = (
        pd.read_csv(out / "cycles.csv")
        .query("method == 'reference'")
        .set_index("technology")
    )
    assert cycles.cycles["battery"] > 100
    assert cycles.cycles["hydrogen"] < 10
    *_, choice, settings, following = done.stdout.split("\n\n")
    assert choice.startswith("Use the model of every hour")
    assert "too much when operated through every hour" in choice
    assert yaml.safe_load(settings)["conduct_time_series_aggregation"] is False
    assert "zen-storage refine" in following
    with open_page(out / "report.html") as page:
        assert "Unserved demand" in page.locator("body").text_content()
        answer = page.locator(".answer").text_content()
        assert "reduced_rh, full_resolution and chrono build none" in answer
        storage = page.locator("figure[id$=storage_by_year]").bounding_box()
        assert storage["y"] + storage["height"] < page.viewport_size["height"]
        assert "Euro/MWh" in page.locator("figure[id$=prices]").text_content()


def test_a_cheap_storage_is_built_and_a_trace_is_not():
    rows = [
        {"method": method, "technology": name, "capacity": size, "present_cost": cost}
        for method, sizes in {
            "reference": (40, 100, 1e-7),
            "chrono": (40, 120, 3e-7),
        }.items()
        for name, size, cost in zip(
            ("plant", "cavern", "trace"), sizes, (1e9, 1, 1e-6), strict=True
        )
    ]
    common = {"dataset": "d", "steps": 1, "repeat": 1, "year": 2030, "unit": "GW"}
    capacities = pd.DataFrame(rows).assign(**common, capacity_type="power")
    costs = capacities.rename(columns={"technology": "name"}).assign(kind="technology")
    _add_errors(costs, capacities, pd.DataFrame())
    np.testing.assert_allclose(capacities.capacity_error[3:], [0, 0.2, np.nan])


def test_a_storages_error_is_over_its_largest_size_in_the_reference():
    sizes = {
        ("reference", "growing"): (1, 100),
        ("chrono", "growing"): (3, 90),
        ("reference", "unwanted"): (0, 0),
        ("chrono", "unwanted"): (10, 40),
    }
    capacities = pd.DataFrame(
        {"method": method, "technology": name, "year": year, "capacity": size}
        for (method, name), by_year in sizes.items()
        for year, size in enumerate(by_year)
    ).assign(dataset="d", steps=1, repeat=1, unit="GWh", capacity_type="energy")
    costs = capacities.assign(name=capacities.technology, kind="technology")
    _add_errors(costs.assign(present_cost=1), capacities, pd.DataFrame())
    errors = capacities.query("method == 'chrono'").storage_error
    np.testing.assert_allclose(errors, [0.02, -0.1, 0.25, 1])
