from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from zen_storage_plugin.commands.refine.result import ROUNDS_RAN_OUT, Refinement
from zen_storage_plugin.commands.refine.wording import capacity_table, verdict


def refined(gap, cost=100, scenario="", weighted=True, best_round=2, **fields):
    """Return a refinement of 10 steps and 15 rounds, each of which had that gap."""
    rounds = pd.DataFrame({"worst_gap": [gap] * 15, "weighted": weighted})
    rounds["gap_with_other_costs"] = np.nan
    operated = SimpleNamespace(gap=gap, hourly_cost=cost, scenario=scenario)
    fields = {"tolerance": 0.005, "stopped_because": ROUNDS_RAN_OUT} | fields
    return Refinement(np.arange(100) % 10, rounds, best_round, operated, [], **fields)


@pytest.mark.parametrize(
    ("cost", "bound", "excess"), [(110, 100, 0.1), (-90, -100, 0.1), (5, -5, None)]
)
def test_the_excess_over_a_bound_has_the_right_sign(cost, bound, excess):
    assert refined(0, cost, lower_bound=bound).most_excess == pytest.approx(excess)


@pytest.mark.parametrize(
    ("found", "outcome", "remedy"),
    [
        (refined(0.02, best_round=15), "holds, but misses", "more --rounds"),
        (refined(2.77), "fails the real year", "Try --steps 20"),
        (refined(2.77, weighted=False), "fails the real year", "Leave out --plain"),
        (
            replace(refined(2.77), sequence=np.arange(20) % 10),
            "fails the real year",
            "switch aggregation off",
        ),
        (
            replace(refined(2.77), rounds=refined(0).rounds, notes=["integers"]),
            "fails the real year",
            "held in the rounds",
        ),
    ],
)
def test_a_design_that_falls_short_gets_the_likeliest_remedy(found, outcome, remedy):
    first = verdict(found)[0]
    assert outcome in first
    assert remedy in first
    assert ROUNDS_RAN_OUT in first
    assert found.fails is ("fails" in outcome)


@pytest.mark.parametrize(
    ("gap", "warns"), [(np.nan, False), (0.01, False), (0.3, True)]
)
def test_other_costs_that_fail_bring_a_warning(gap, warns):
    found = refined(0, best_round=2)
    found.rounds.loc[1, "gap_with_other_costs"] = gap
    assert ("With other investment costs" in " ".join(verdict(found))) is warns


def test_only_a_known_optimum_counts_toward_the_tolerance():
    found = refined(0, 101.4, lower_bound=100)
    assert found.within_tolerance
    assert not replace(found, bound_is_optimum=True).within_tolerance


@pytest.mark.parametrize("learnt", [True, False])
def test_a_scenario_that_fails_is_named(learnt):
    scenarios = {"": refined(0), "dry": refined(1, scenario="dry", learnt_from=learnt)}
    found = refined(0, scenarios=scenarios)
    assert found.fails is learnt
    text = " ".join(verdict(found))
    assert "The design of scenario dry fails the real year" in text
    assert ("Add it to --scenarios" in text) is not learnt


@pytest.mark.parametrize(("seconds", "is_first"), [(15, True), (60, False)])
def test_a_quick_hourly_model_is_recommended_first(seconds, is_first):
    first = verdict(refined(0, run_seconds=10, hourly_run_seconds=seconds))[0]
    assert first.startswith("Switch aggregation off") is is_first


def test_built_capacities_stand_beside_the_optimums_with_storage_first():
    columns = [
        "year",
        "kind",
        "technology",
        "capacity_type",
        "capacity",
        "unit",
        "optimum",
    ]
    rows = [
        (2030, "conversion", "wind", "power", 9, "GW", 1),
        (2040, "conversion", "wind", "power", 11, "GW", 10),
        (2040, "conversion", "coal", "power", 0, "GW", 1e-9),
        (2040, "storage", "battery", "energy", 31, "GWh", 100),
    ]
    table = capacity_table(refined(0, capacities=pd.DataFrame(rows, columns=columns)))
    assert table.Technology.tolist() == ["battery (energy)", "wind"]
    assert table.Difference.tolist() == ["-69%", "+10%"]
