"""What unserved demand is worth where the dataset does not say."""

import numpy as np

from zen_storage_plugin.host.config.datasets import Dataset
from zen_storage_plugin.host.run.rebuilding import HourlyModel

from ..support.cases import Case


def respell(path, **units):
    text = path.read_text()
    for old, new in units.items():
        text = text.replace(old, new)
    path.write_text(text)


def test_a_kilometre_is_worth_the_energy_that_it_takes(tmp_path):
    case = Case(np.ones(2), np.ones(2), {}, shed_price=3000)
    writer = case.writer(tmp_path / "model")
    writer.carrier("heat", demand=1)
    writer.carrier("driving", demand=1)
    writer.conversion("boiler", "heat", "fuel")
    for name, source, use in (("electric", "power", 0.2), ("petrol", "fuel", 0.6)):
        writer.conversion(name, "driving", source, use * 1e-6)
    folder = writer.finish(**case.system())
    respell(folder / "set_carriers/heat/attributes.yaml", **{"Euro/MWh": "Euro/kWh"})
    in_km = {"GW/GW": "X", "MWh": "km", "GWh": "km", "kW": "(km/hour)", "GW": "km/hour"}
    for name in ("driving", "electric", "petrol"):
        respell(next(folder.rglob(f"{name}/attributes.yaml")), **in_km, X="GWh/km")

    def shedding(given):
        return HourlyModel(Dataset(folder, {}), "", given).shedding

    # 10,000 Euro/MWh, and the petrol car's 0.6 kWh a kilometre.
    assert shedding({}).prices == {
        "power": "3,000 Euro/MWh",
        "heat": "10 Euro/kWh",
        "driving": "6 Euro/km",
    }
    given = shedding({"*": 7, "driving": 2, "power": 500, "fuel": 1})
    assert given.prices == {
        "power": "500 Euro/MWh",
        "heat": "7 Euro/kWh",
        "driving": "2 Euro/km",
    }
    assert sorted(given.forbidden) == ["driving", "heat"]
    assert "replaces the dataset's 3,000 Euro/MWh for power" in given.notes[0]
    assert "not used for fuel" in given.notes[1]
