import json
import subprocess

import numpy as np
import pandas as pd
import pytest

from zen_storage_plugin import InputError, refine

from ..support.browser import open_page
from ..support.cases import (
    Store,
    call,
    command,
    objective,
    run,
    seeded_case,
    table,
)
from ..support.pyomo_model import optimum


def test_refine_keeps_the_best_round_and_finds_it_again(tmp_path):
    case = seeded_case(hours=240)
    case.stores["cavern"].inflow = np.linspace(0, 1, 240).round(3)
    dataset = case.write(tmp_path, 24)
    result = refine(dataset, 24, rounds=2, out=tmp_path / "refined")

    best = optimum(case, range(240))
    assert best * (1 - 1e-6) <= result.validation.hourly_cost
    assert result.validation.hourly_cost <= result.rounds.hourly_cost[0] * (1 + 1e-5)
    kept = result.rounds.iloc[result.best_round - 1]
    assert kept.hourly_cost == result.rounds.hourly_cost.min()
    # The rounds' derived program is the one that ZEN-garden builds from the file.
    assert kept.objective == pytest.approx(result.validation.objective, rel=1e-5)
    saved = pd.read_csv(tmp_path / "refined/sequence.csv").step
    assert saved.nunique() <= 24
    assert not (tmp_path / "refined/best_so_far.csv").exists()
    assert kept.objective == pytest.approx(optimum(case, saved), rel=1e-5)
    assert best * (1 - 1e-5) <= result.lower_bound <= best
    found = json.loads((tmp_path / "refined/refinement.json").read_text())
    assert found["lower_bound"] == result.lower_bound
    excess = result.validation.hourly_cost / best - 1
    assert found["most_excess"] == pytest.approx(excess, abs=1e-5)
    with open_page(tmp_path / "refined/report.html") as page:
        assert page.locator("#rounds").count() == 1
        assert "more than the best possible" in page.locator("body").text_content()
    outcomes = {p: p.read_text() for p in tmp_path.glob("refined/runs/*/outcome.json")}
    again = refine(dataset, 24, rounds=2, out=tmp_path / "refined")
    assert again.sequence.tolist() == saved.tolist()
    assert {path: path.read_text() for path in outcomes} == outcomes, (
        "nothing ran again"
    )


@pytest.mark.thorough
@pytest.mark.parametrize("duals", [True, False])
def test_a_finished_hourly_run_is_the_optimum(tmp_path, duals):
    case = seeded_case(hours=48)
    dataset, out = case.write(tmp_path), tmp_path / "refined"
    hourly = run(dataset, tmp_path / "out", None, save_duals=duals)
    result = refine(dataset, 6, rounds=1, reference=hourly, out=out)
    assert result.lower_bound == pytest.approx(optimum(case, range(48)), rel=2e-6)
    assert ("taken to be optimal" in result.bound_source) is not duals
    assert "barrier" not in (out / "runs/optimum/log.txt").read_text()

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

    again = call("zen-storage", "refine", dataset, "--rounds=2", *flags[1:])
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
def test_a_known_optimum_guides_the_weighted_rounds(tmp_path):
    dataset = many_peaks(tmp_path / "model", list("ABCDEFGH"), steps=6)
    result = refine(dataset, tolerance=0.02, out=tmp_path / "refined")
    rounds, kept = result.rounds, result.rounds.iloc[result.best_round - 1]
    assert rounds.query("not weighted").hourly_cost.min() > 2 * result.lower_bound
    hourly = many_peaks(tmp_path / "hourly", list("ABCDEFGH"), steps=None)
    best = objective(run(hourly, tmp_path / "stock", None))
    assert result.most_excess == pytest.approx(kept.hourly_cost / best - 1, abs=1e-4)
    # Six steps cannot hold eight peaks to 2%, and the result must not say that they do.
    assert result.most_excess < 0.1
    assert not result.within_tolerance
    assert "only adds margin" in result.stopped_because
    assert kept.weighted
    assert rounds.gap.iloc[-1] < 0.02
    assert set(rounds.steps) == {6}
    assert kept.objective == pytest.approx(result.validation.objective, rel=1e-5)
    assert kept.hourly_cost == pytest.approx(result.validation.hourly_cost, rel=1e-4)


@pytest.mark.thorough
def test_weights_make_a_design_hold_where_plain_means_cannot(tmp_path):
    dataset = many_peaks(tmp_path / "model", list("ABCD"), steps=3)
    options = {"rounds": 9, "bound": "none", "out": tmp_path / "refined"}
    result = refine(dataset, **options)

    unweighted = result.rounds.query("not weighted")
    kept = result.rounds.iloc[result.best_round - 1]
    assert unweighted.gap.min() > 0.1
    assert result.rounds.gap.iloc[-1] < 0.005
    assert result.validation.hourly_cost < unweighted.hourly_cost.min()
    assert kept.objective == pytest.approx(result.validation.objective, rel=1e-5)
    # The turbine costs nothing, so a round and a run must settle on the same size.
    assert kept.hourly_cost == pytest.approx(result.validation.hourly_cost, rel=1e-4)
    saved = pd.read_csv(tmp_path / "refined/sequence.csv")
    assert saved.weight_at_B.tolist() == result.weights["B"].tolist()
    assert "Annual totals" in result.notes[-1]

    one_more = {"rounds": len(unweighted) + 1}
    plain = refine(dataset, **options | one_more, plain_means=True)
    assert not plain.rounds.weighted.any()
    assert not plain.weights
    assert list(pd.read_csv(tmp_path / "refined/sequence.csv")) == ["hour", "step"]
