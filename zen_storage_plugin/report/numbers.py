"""Numbers and units as text."""

import math
import re
from typing import Any

import pandas as pd

MISSING = "-"
_PREFIXES = {
    "": 1,
    "k": 1e3,
    "kilo": 1e3,
    "M": 1e6,
    "mega": 1e6,
    "G": 1e9,
    "giga": 1e9,
    "T": 1e12,
}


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


def energy_unit(power_unit: str) -> str:
    """Return the unit of a flow times an hour."""
    if power_unit.endswith(" / hour"):
        return power_unit.removesuffix(" / hour")
    return f"{power_unit}h" if power_unit.endswith("W") else f"{power_unit} h"


def price_unit(money: str, amount: str) -> tuple[float, str]:
    """Return the factor that turns a price into the usual unit, and that unit.

    For energy that is the plain currency per MWh. Other prices stay as they are.
    """
    currency = re.fullmatch(r"(kilo|mega|giga|)(\w+)", money)
    energy = re.fullmatch(r"([kMGT]?)Wh", amount)
    if not (currency and energy):
        return 1.0, f"{money} / {amount}"
    return _PREFIXES[currency[1]] * 1e6 / _PREFIXES[energy[1]], f"{currency[2]}/MWh"
