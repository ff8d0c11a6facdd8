import json
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from zen_storage_plugin import InputError, refine
from zen_storage_plugin.commands.refine.method.trial import other_costs
from zen_storage_plugin.commands.refine.optimum import hourly_optimum
from zen_storage_plugin.host.config.datasets import Dataset
from zen_storage_plugin.host.run.rebuilding import HourlyModel

from ..support.browser import open_page
from ..support.cases import (
    Case,
    Store,
    command,
    europe,
    invoke,
    objective,
    run,
    seeded_case,
    table,
    variables,
    write_scenarios,
)
from ..support.pyomo_model import optimum


@pytest.mark.thorough
def test_refine_keeps_the_best_round_and_finds_it_again(tmp_path):
    case = seeded_case(hours=240, shed_price=3e4)
    case.stores["cavern"].inflow = np.linspace(0, 1, 240).round(3)
    dataset = case.write(tmp_path, 8)
    result = refine(dataset, 8, rounds=2, out=tmp_path / "refined")

    best = optimum(case, range(240))
    assert best * (1 - 1e-6) <= result.validation.hourly_cost
    assert result.best_round == 2
    kept = result.rounds.iloc[result.best_round - 1]
    assert kept.hourly_cost == pytest.approx(result.validation.hourly_cost, rel=1e-3)
    # The rounds' derived program is the one that ZEN-garden builds from the file.
    assert kept.objective == pytest.approx(result.validation.objective, rel=1e-5)
    saved, weights = pd.read_csv(tmp_path / "refined/sequence.csv").T.values[1:]
    assert len(set(saved)) <= 8
    assert weights.tolist() == result.weights["A"].tolist()
    assert not (tmp_path / "refined/best_so_far.csv").exists()
    assert result.rounds.gap_with_other_costs.notna().tolist() == [
        False,
        kept.gap < 0.05,
    ]
    saved = saved.astype(int)

    def mean(series):
        means = np.bincount(saved, series * weights) / np.bincount(saved, weights)
        assert means[saved].sum() == pytest.approx(series.sum(), rel=0.005)
        return means[saved]

    cavern = replace(case.stores["cavern"], inflow=mean(case.stores["cavern"].inflow))
    stores = case.stores | {"cavern": cavern}
    seen = replace(case, demand=mean(case.demand), sun=mean(case.sun), stores=stores)
    assert kept.objective == pytest.approx(optimum(seen, saved), rel=1e-5)
    assert best * (1 - 1e-5) <= result.lower_bound <= best
    found = json.loads((tmp_path / "refined/refinement.json").read_text())
    assert found["lower_bound"] == result.lower_bound
    times_the_best = result.validation.hourly_cost / best
    assert 1 + found["most_excess"] == pytest.approx(times_the_best, rel=1e-5)
    assert found["scenarios"][""]["excess"] == found["most_excess"]
    assert objective(result.results) == pytest.approx(found["objective"])
    with open_page(tmp_path / "refined/report.html") as page:
        assert page.locator("#rounds").count() == 1
        text = page.locator("body").text_content()
        assert "more than the best possible" in text
        assert "Hourly optimum" in text
        assert "runs/design/results" in text
    outcomes = {p: p.read_text() for p in tmp_path.rglob("outcome.json")}
    again = refine(dataset, 8, rounds=2, out=tmp_path / "refined")
    assert again.sequence.tolist() == saved.tolist()
    assert {path: path.read_text() for path in outcomes} == outcomes, (
        "nothing ran again"
    )


@pytest.mark.thorough
def test_a_finished_hourly_run_is_the_optimum(tmp_path):
    case = seeded_case(hours=48)
    dataset, out = case.write(tmp_path), tmp_path / "refined"
    hourly = run(dataset, tmp_path / "out", None, save_duals=True)
    result = refine(dataset, 6, rounds=1, reference=hourly, out=out)
    assert result.lower_bound == pytest.approx(optimum(case, range(48)), rel=2e-6)
    assert "taken to be optimal" not in result.bound_source
    built = variables(hourly).capacity.sel(set_technologies="solar").sum()
    solar = result.capacities.query("technology == 'solar'")
    assert solar.optimum.item() == pytest.approx(float(built))
    assert "barrier" not in (out / "runs/optimum/log.txt").read_text()

    (hourly / "duals.nc").rename(tmp_path / "duals.nc")
    write_scenarios(dataset, {"left_out": {}})
    result = refine(dataset, 6, rounds=1, reference=hourly, out=out, scenarios="")
    assert "taken to be optimal" in result.bound_source
    assert len(list(out.rglob("optimum"))) == 1, "no other optimum is solved"
    (tmp_path / "duals.nc").rename(hourly / "duals.nc")

    cheaper = seeded_case(hours=48, solar_cost=300).write(tmp_path / "cheaper")
    with pytest.raises(InputError, match="is not the hourly optimum of this dataset"):
        refine(cheaper, 6, reference=hourly, out=out)
    with pytest.raises(InputError, match="--bound: none contradicts --reference"):
        refine(dataset, 6, reference=hourly, bound="none", out=out)


@pytest.mark.thorough
def test_a_stopped_refinement_leaves_its_best_sequence(tmp_path):
    dataset, out = seeded_case(hours=240).write(tmp_path, 12), tmp_path / "refined"
    flags = ["--rounds=1000", "--tolerance=0", f"--out={out}", "--bound=none"]
    with subprocess.Popen(
        command("zen-storage", "refine", dataset, *flags),
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        next(line for line in process.stderr if line.startswith("Round 1:"))
        process.terminate()
    saved = pd.read_csv(out / "best_so_far.csv").step
    assert (len(saved), saved.nunique()) == (240, 12)

    again = invoke("refine", dataset, "--rounds=2", *flags[1:])
    first, second = (x for x in again.stderr.splitlines() if x.startswith("Round "))
    assert first.endswith("reused")
    assert second.startswith("Round 2")
    assert "proves nothing" in again.stdout
    assert json.loads((out / "refinement.json").read_text())["lower_bound"] is None


@pytest.mark.thorough
def test_refine_on_a_pathway_with_a_varying_price(tmp_path):
    case = seeded_case(hours=72)
    bought = {
        "availability_import": 1,
        "price_import": table(100 + 90 * np.sin(np.arange(72) / 5)),
    }
    writer = case.writer(tmp_path / "model", ["A"], bought)
    dataset = writer.finish(
        **case.system(12, optimized_years=2, multiyear_periodicity=True)
    )
    result = refine(
        dataset, rounds=2, tolerance=0, bound="relaxed", out=tmp_path / "refined"
    )
    assert result.rounds.steps.tolist() == [12] * 2
    assert 0.7 < result.lower_bound / result.validation.hourly_cost < 1
    kept = result.rounds.iloc[result.best_round - 1]
    assert kept.objective == pytest.approx(result.validation.objective, rel=1e-5)


@pytest.mark.thorough
def test_a_real_countrys_refined_design_is_near_its_optimum(tmp_path):
    dataset = europe(tmp_path / "europe", "--nodes=DE", "--steps=96")
    result = refine(dataset, rounds=5, bound="none", out=tmp_path / "refined")
    best = 60_110.154  # stock ZEN-garden's optimum of every hour
    assert result.rounds.hourly_cost[0] > 1.5 * best
    assert best < result.validation.hourly_cost < 1.03 * best
    assert result.rounds.gap_with_other_costs.count() == 1


def many_peaks(folder, nodes, steps):
    """Each node peaks at its own time, so plain means need a step for each."""
    case = seeded_case(hours=24 * len(nodes), shed_price=1e6)
    case.stores = {"pond": Store(500, 400, inflow=case.sun[::-1])}
    demand = table(case.demand, nodes)
    demand[:] = np.transpose([np.roll(case.demand, 24 * n) for n in range(len(nodes))])
    writer = case.writer(folder, nodes, {"demand": demand})
    use = (demand / 6).stack().rename_axis(["time", "node"]).to_frame("fuel")
    writer.conversion(
        "turbine", "power", "fuel", conversion_factor=use, capacity_limit=3.0
    )
    return writer.finish(**case.system(steps))


@pytest.mark.thorough
def test_weights_make_a_design_hold_where_plain_means_cannot(tmp_path):
    dataset = many_peaks(tmp_path / "model", list("ABCD"), steps=10)
    out = tmp_path / "refined"
    result = refine(dataset, rounds=6, out=out, bound="none")

    kept = result.rounds.iloc[result.best_round - 1]
    assert not result.fails
    assert kept.objective == pytest.approx(result.validation.objective, rel=1e-5)
    # The turbine costs nothing, so a round and a run must settle on the same size.
    assert kept.hourly_cost == pytest.approx(result.validation.hourly_cost, rel=1e-3)
    assert "annual totals" not in (out / "runs/design/log.txt").read_text()
    assert not any("sums to" in note for note in result.validation.notes)

    flags = ["--plain-means", "--bound=none", f"--out={out}"]
    plain = invoke("refine", dataset, *flags).stdout
    assert "fails the real year" in plain
    assert "brought no improvement. Leave out --plain-means" in plain
    assert "sequence_file" not in plain + (out / "report.html").read_text()
    assert list(pd.read_csv(out / "sequence.csv")) == ["hour", "step"]


@pytest.mark.thorough
def test_one_sequence_is_fitted_to_some_scenarios_and_checked_in_all(tmp_path):
    case = seeded_case(hours=48)
    # This peak lies in an hour that is like many others in the base scenario.
    peak = replace(case, demand=np.where(np.arange(48) == 27, 25, case.demand))
    dataset, out = case.write(tmp_path, 12), tmp_path / "refined"
    table(peak.demand).to_csv(dataset / "set_carriers/power/demand_peak.csv")
    scenarios = {
        "a <b>": {"power": {"demand": {"file": "demand_peak"}}},
        "double": {"power": {"demand": {"file_op": [2]}}},
        "days": {"system": {"storage_representation": "minmax"}},
    }
    write_scenarios(dataset, scenarios)
    with pytest.raises(InputError, match=r"'duble' is not valid.*Did you mean double"):
        refine(dataset, scenarios="duble", out=out)
    with pytest.raises(InputError, match="scenario 'days': storage_representation"):
        refine(dataset, scenarios=["days"], out=out)
    assert not out.exists()

    result = refine(dataset, rounds=6, scenarios=["a <b>"], out=out)
    found = json.loads((out / "refinement.json").read_text())["scenarios"]
    base, double, peaked = (found[name] for name in ("", "double_p00_000", "a <b>"))
    assert [own["learnt_from"] for own in (base, double, peaked)] == [True, False, True]
    best = optimum(peak, range(48))
    assert peaked["excess"] == pytest.approx(peaked["hourly_cost"] / best - 1, abs=1e-5)
    assert result.rounds.worst_gap[0] > 0.2 > 0.02 > peaked["gap"]
    assert double["lower_bound"] == pytest.approx(2 * base["lower_bound"], rel=1e-5)
    assert objective(result.scenarios["a <b>"].results) == pytest.approx(
        peaked["objective"]
    )
    assert "cannot use the hours" in result.failed["days"]
    assert '<td class="text">a &lt;b&gt;</td>' in (out / "report.html").read_text()


@pytest.mark.thorough
def test_auto_finds_that_an_engine_needs_one_step_for_the_peak_and_one_for_the_rest(
    tmp_path,
):
    demand = np.tile([2.0, 9, 20], 8)
    dataset = Case(demand, np.zeros(24), {}).write(tmp_path, 4)
    flags = ["--steps=auto", "--rounds=1", "--bound=none", f"--out={tmp_path / 'out'}"]
    done = invoke("refine", dataset, *flags)
    found = json.loads((tmp_path / "out/refinement.json").read_text())
    meets = {row["steps"]: row["meets_tolerance"] for row in found["step_counts"]}
    assert meets == {1: False, 2: True, 4: True}
    assert (found["steps"], found["requested_steps"]) == (2, "auto")
    assert "The 2 steps meet the tolerance" in done.stdout


def test_other_costs_are_those_of_a_dataset_with_another_investment_cost(tmp_path):
    case = seeded_case(hours=12, stores={}, shed_price=150)
    model = HourlyModel(Dataset.load(case.write(tmp_path), None), "", {"*": 1})
    years, factors = model.labelled(), []
    for varied in other_costs(years, seed=1):
        capex = years.columns["cost_capex_yearly"].sel(set_technologies="solar")
        row = years.rows["constraint_cost_capex_yearly_total"].item()
        at = np.isin(years.program.column, capex) & (years.program.row == row)
        factors.append((varied.program.entry[at] / years.program.entry[at]).item())
        changed = replace(case, solar_cost=case.solar_cost * factors[-1])
        assert hourly_optimum(varied, model.options)[0].bound == pytest.approx(
            optimum(changed, range(12)), rel=1e-5
        )
    assert factors[0] == pytest.approx(1 / factors[1])
    assert abs(factors[0] - 1) > 0.1
