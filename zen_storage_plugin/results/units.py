"""Derive the units of amounts and prices from those that a run has saved."""

import re

_PREFIXES = {"": 1, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_PREFIXES |= {"kilo": 1e3, "mega": 1e6, "giga": 1e9, "tera": 1e12}
_WITH_PREFIX = re.compile(r"(kilo|mega|giga|tera|)(\w+)")


def energy_unit(power_unit: str) -> str:
    """Return the unit of a flow times an hour."""
    if power_unit.endswith(" / hour"):
        return power_unit.removesuffix(" / hour")
    return f"{power_unit}h" if power_unit.endswith("W") else f"{power_unit} h"


def price_unit(money: str, amount: str) -> tuple[float, str]:
    """Return the factor that turns a price into the usual unit, and that unit.

    That is the plain currency per MWh, or per plain unit of any other amount.
    """
    currency, other = (_WITH_PREFIX.fullmatch(text) for text in (money, amount))
    if not (currency and other):
        return 1.0, f"{money} / {amount}"
    size, name = _PREFIXES[other[1]], other[2]
    if energy := re.fullmatch(r"([kMGT]?)Wh", amount):
        size, name = _PREFIXES[energy[1]] / 1e6, "MWh"
    return _PREFIXES[currency[1]] / size, f"{currency[2]}/{name}"
