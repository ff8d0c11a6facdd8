import pandas as pd
import pytest

from zen_storage_plugin.report.numbers import energy_unit, number, percent
from zen_storage_plugin.report.study_figures import mean_interval


def test_interval_uses_students_t():
    # The standard error of 1, 2, 3 is 1 / sqrt(3), and t is 4.303 for two degrees.
    assert mean_interval(pd.Series([1.0, 2, 3])) == pytest.approx(
        4.303 / 3**0.5, rel=1e-3
    )
    assert mean_interval(pd.Series([1.0])) == 0


def test_numbers_and_units_as_text():
    assert [number(58276.553), number(-0.012345, 3), number(None)] == [
        "58,276.6",
        "-0.0123",
        "-",
    ]
    assert [percent(-1e-9), percent(0.669)] == ["+0.00%", "+66.90%"]
    assert [energy_unit("GW"), energy_unit("kiloton / hour")] == ["GWh", "kiloton"]
