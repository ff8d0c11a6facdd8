"""Give a price to unserved demand, so that any design can be operated."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from zen_garden.elements import Carrier, ConversionTechnology

from ..overrides.workflow import StorageWorkflow

SheddingPrices = dict[str, float]
"""The user's prices by carrier, each in the unit of its `price_shed_demand`."""
OTHERS = "*"
"""The key for all carriers that are not named, and whose shedding is forbidden."""
_NAME = "price_shed_demand"
_PER_MEGAWATT_HOUR = 10_000.0  # a usual value of lost load, in Euro or dollars


@dataclass
class Shedding:
    """Says how the unserved demand of a loaded scenario is valued."""

    forbidden: list[str] = field(default_factory=list)
    """The carriers that the dataset forbids shedding."""
    prices: dict[str, str] = field(default_factory=dict)
    """The price of each carrier in demand, with its unit."""
    notes: list[str] = field(default_factory=list)


def price_shedding(workflow: StorageWorkflow, given: SheddingPrices) -> Shedding:
    """Set the prices that are given, and a default where shedding is forbidden."""
    shedding, registry = Shedding(), workflow.element_registry
    carriers = {each.name: each for each in registry.all_elements_of_type(Carrier)}
    specific = workflow.service_container.get("year_specific_ts").values()
    for name, carrier in carriers.items():
        if carrier.raw_time_series["demand"].max() <= 0 and not any(
            (name, "demand") in year for year in specific
        ):
            continue
        multiplier, unit = _unit_of_price(carrier)
        if np.isinf(carrier.price_shed_demand).any():
            price = given.get(name) or given.get(OTHERS)
            price = price or _default_price(workflow, carriers, name)
            carrier.price_shed_demand[:] = price * multiplier
            shedding.forbidden.append(name)
        elif name in given:
            of_dataset = carrier.price_shed_demand.max() / multiplier
            carrier.price_shed_demand[:] = given[name] * multiplier
            shedding.notes.append(
                f"--shedding-price replaces the dataset's {of_dataset:,.10g} {unit} "
                f"for {name}. What the plan itself sheds is still valued at that."
            )
        price = carrier.price_shed_demand.max() / multiplier
        shedding.prices[name] = f"{price:,.10g} {unit}"
    if unused := [name for name in given if name not in (OTHERS, *shedding.prices)]:
        shedding.notes.append(
            f"--shedding-price is not used for {', '.join(unused)}, without a demand."
        )
    return shedding


def _default_price(
    workflow: StorageWorkflow, carriers: dict[str, Any], name: str
) -> float:
    """Return the value of lost load for energy, in the unit of the attribute.

    Any other carrier is worth the energy that its most wasteful plant makes it from.
    """
    if price := _price_of_energy(workflow, carriers[name]):
        return price

    def value_of_inputs(plant: Any) -> float:
        def factor(carrier: str) -> float:
            if carrier in plant.reference_carrier:
                return 1.0
            return float(plant.raw_time_series["conversion_factor"][carrier].mean())

        inputs = sum(
            factor(each)
            * _price_of_energy(workflow, carriers[each])
            * _unit_of_price(carriers[each])[0]
            for each in plant.input_carrier
        )
        return inputs / factor(name) if factor(name) else 0.0

    plants = workflow.element_registry.all_elements_of_type(ConversionTechnology)
    values = [value_of_inputs(p) for p in plants if name in p.output_carrier]
    price = max(values, default=0) / _unit_of_price(carriers[name])[0]
    # Where no energy goes into it, the dataset has nothing to go by.
    return float(f"{price:.2g}") if price > 0 else _PER_MEGAWATT_HOUR


def _price_of_energy(workflow: StorageWorkflow, carrier: Any) -> float:
    """Return the value of lost load in the attribute's unit, or 0 if not of energy."""
    quantity = workflow.service_container.get("unit_converter").ureg
    money = (quantity(_unit_of_price(carrier)[1]) * quantity("MWh")).to_root_units()
    if len(money.dimensionality) != 1:
        return 0.0
    return float(f"{_PER_MEGAWATT_HOUR / money.magnitude:.12g}")


def _unit_of_price(carrier: Any) -> tuple[float, str]:
    """Return the factor from the attribute's unit to the model's, and that unit."""
    read = carrier.element_data_loader.extract_attribute
    category = carrier.units[_NAME]["unit_category"]
    return read(_NAME, category)["multiplier"], read(_NAME, category, return_unit=True)
