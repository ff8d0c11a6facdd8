"""Name a run's units as a planner does, and derive those of amounts and prices."""

import contextlib
from functools import cache

import pint
from pint.util import ParserHelper, UnitsContainer

UNKNOWN = "model units"


class Units:
    """Knows Pint's units, and those that a run has saved the definitions of."""

    def __init__(self, definitions: str = "") -> None:
        self._registry = _registry(frozenset(definitions.splitlines()))

    def label(self, unit: str) -> str:
        """Return an energy or a power in symbols, such as GWh, and others unchanged."""
        if not (self._is(unit, "J") or self._is(unit, "W")):
            return unit
        parts = self._registry.parse_units(unit)._units
        names = sorted(parts, key=lambda name: name == "hour")
        above, below = (
            "".join(map(self._registry.get_symbol, (n for n in names if parts[n] == k)))
            for k in (1, -1)
        )
        is_plain = len(parts) <= 2 and all(abs(k) == 1 for k in parts.values())
        return "/".join(filter(None, [above, below])) if is_plain else unit

    def amount(self, flow: str) -> str:
        """Return the unit of a flow times an hour."""
        if flow == UNKNOWN:
            return flow
        parts = dict(ParserHelper.from_string(flow))
        hour = next((n for n in parts if self._name(n) == "hour"), "hour")
        parts[hour] = parts.get(hour, 0) + 1
        return self.label(str(UnitsContainer({n: k for n, k in parts.items() if k})))

    def price(self, money: str, amount: str) -> tuple[float, str]:
        """Return the factor that turns a price into the usual unit, and that unit.

        That is the plain currency per MWh, or per plain unit of any other amount.
        """
        if UNKNOWN in (money, amount):
            return 1.0, f"{money} / {amount}"
        value, currency = self._without_prefix(money)
        size, name = self._without_prefix(amount)
        if self._is(amount, "J"):
            size, name = self._registry.Quantity(1, amount).m_as("MWh"), "MWh"
        return float(f"{value / size:.12g}"), f"{currency}/{name}"

    def _is(self, unit: str, kind: str) -> bool:
        try:
            return bool(self._registry.parse_units(unit).is_compatible_with(kind))
        except pint.PintError:
            return False

    def _name(self, unit: str) -> str:
        parsed = self._registry.parse_unit_name(unit)
        return "".join(parsed[0][:2]) if parsed else unit

    def _without_prefix(self, unit: str) -> tuple[float, str]:
        for _, name, _ in self._registry.parse_unit_name(unit)[:1]:
            return self._registry.Quantity(1, unit).m_as(name), name
        return 1.0, unit if unit.isidentifier() else f"({unit})"


@cache
def _registry(definitions: frozenset[str]) -> pint.UnitRegistry:
    registry: pint.UnitRegistry = pint.UnitRegistry(on_redefinition="ignore")
    for line in sorted(definitions):
        # A directive could read other files, and ZEN-garden saves none.
        if not line.lstrip().startswith("@"):
            with contextlib.suppress(pint.PintError):
                registry.define(line)
    return registry
