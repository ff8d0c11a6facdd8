"""Write numbers as text."""

import math
from typing import Any

import pandas as pd

MISSING = "-"


def number(value: Any, digits: int = 6) -> str:
    """Return that many significant digits, without an exponent."""
    if pd.isna(value):
        return MISSING
    if not value or not math.isfinite(value):
        return f"{abs(value):g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    return f"{value:,.{min(decimals, 9)}f}"


def percent(value: Any) -> str:
    return MISSING if pd.isna(value) else f"{round(value, 4) + 0:+.2%}"


def share(value: float) -> str:
    """Return an unsigned percentage, with enough digits for a very small one."""
    return f"{number(100 * value, 3)}%"


def whole(value: Any) -> str:
    return MISSING if pd.isna(value) else f"{int(value)}"
