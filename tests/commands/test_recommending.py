from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from zen_storage_plugin.commands.recommending import recommend
from zen_storage_plugin.report.wording import recommendation
from zen_storage_plugin.results.returned import Refinement


@pytest.mark.parametrize(
    ("errors", "sentence"),
    [
        (
            [-0.3, 0.08, -0.09],
            "The closest is minmax with 48 steps, at +8.00% against it.",
        ),
        (
            [-0.3, 0.018, -0.011],
            "Use minmax with 48 steps: the fastest solve within 2%",
        ),
        ([0.001, 0.04, 0.03], "errors of both signs cancel"),
    ],
)
def test_the_fastest_of_the_tightest_or_else_the_closest(errors, sentence):
    runs = {"dataset": "a b", "method": "minmax", "status": "ok", "results": "run"}
    times = dict.fromkeys(["steps", "solve_seconds", "total_seconds"], (24, 48, 96))
    results = pd.DataFrame({**times, **runs, "objective_error": errors})
    plan = SimpleNamespace(name="a b", dataset=SimpleNamespace(folder=Path("a b")))
    advice = recommend(results, [plan], Path("out"), None)[1]["a b"]
    assert sentence in recommendation(advice, "it")
    assert advice.commands == ["zen-storage validate out/run --dataset 'a b'"]


@pytest.mark.parametrize(
    ("cost", "bound", "excess"), [(110, 100, 0.1), (-90, -100, 0.1), (5, -5, None)]
)
def test_the_excess_over_a_bound_has_the_right_sign(cost, bound, excess):
    operated = SimpleNamespace(hourly_cost=cost)
    found = Refinement(None, None, 1, operated, [], bound).most_excess
    assert found == pytest.approx(excess)
