"""Numbers and units as text."""

import math
from typing import Any

import pandas as pd

MISSING = "-"


def number(value: Any, digits: int = 6) -> str:
    """Significant digits without an exponent."""
    if pd.isna(value):
        return MISSING
    if not value or not math.isfinite(value):
        return f"{abs(value):g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    return f"{value:,.{min(decimals, 9)}f}"


def percent(value: Any) -> str:
    return MISSING if pd.isna(value) else f"{round(value, 4) + 0:+.2%}"


def whole(value: Any) -> str:
    return MISSING if pd.isna(value) else f"{int(value)}"


def energy_unit(power_unit: str) -> str:
    """The unit of a flow times an hour."""
    if power_unit.endswith(" / hour"):
        return power_unit.removesuffix(" / hour")
    return f"{power_unit}h" if power_unit.endswith("W") else f"{power_unit} h"
