from types import SimpleNamespace

import pandas as pd
import pytest

from zen_storage_plugin.commands.compare.wording import storage_finding

RUNS = [("minmax", 24), ("minmax", 96), ("chrono", 24), ("chrono", 96)]
WITHIN = "within 15% of the reference's energy capacity"


@pytest.mark.parametrize(
    ("errors", "finding"),
    [
        ((0.1, 0, -0.1, 0.15), f"every run is {WITHIN}"),
        ((0.5, 0.1, -1, -1), f"minmax with 96 steps is {WITHIN}; chrono builds none"),
        (
            (0.5, 0.4, -1, -0.2),
            "chrono with 96 steps comes nearest to the reference (-20%)",
        ),
        ((-1, -1, -1, -1), "no run builds any, although the reference does"),
    ],
)
def test_the_finding_names_the_methods_that_find_a_storage(errors, finding):
    runs = pd.DataFrame(RUNS, columns=["method", "steps"]).assign(dataset="d")
    capacities = runs.assign(technology="battery", storage_error=errors)
    comparison = SimpleNamespace(results=runs, capacities=capacities)
    assert storage_finding(comparison, "d") == f"For battery, {finding}."
