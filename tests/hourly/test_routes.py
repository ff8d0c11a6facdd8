"""The year's program from small models, against the model of all hours."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from zen_garden.elements import Carrier
from zen_garden.model.component_types.constraint import GenericConstraint

from zen_storage_plugin.host.config.datasets import Dataset
from zen_storage_plugin.host.pattern.small_models import SmallModels
from zen_storage_plugin.host.run.rebuilding import HourlyModel
from zen_storage_plugin.hourly.pattern import derive as pattern

from ..support.cases import (
    Store,
    add_filter,
    by_year,
    existing,
    objective,
    run,
    seeded_case,
    table,
)

HOURS = 104
WAVE = 1 + np.sin(np.arange(HOURS) / 5)


def pathway(folder, unlimited=np.inf, priced="price_import_2032", **system):
    """Gaps between years, variation, a year's own series, inflow, lines, limits."""
    case, nodes = seeded_case(hours=HOURS), ["A", "B"]
    old = existing(nodes, 2029, power=2, energy=9)
    case.stores["reservoir"] = Store(9, 9, inflow=(WAVE - 1).clip(min=0), other=old)
    carrier = {
        "demand_yearly_variation": by_year([2030, 2032], A=[1, 1], B=[1, 1.5]),
        priced: table(90 * WAVE - 20, nodes),
        "availability_import": table(np.where(WAVE > 1.9, unlimited, WAVE), nodes),
        "availability_import_yearly": 50,
    }
    writer = case.writer(
        folder, nodes, carrier, links=[("A", "B")], carbon_emissions_budget=300
    )
    use = table(2 + WAVE, nodes).stack().rename_axis(["time", "node"]).to_frame("fuel")
    writer.conversion(
        "turbine",
        "power",
        "fuel",
        conversion_factor=use,
        capacity_limit=3.0,
        min_full_load_hours_fraction=0.2,
        opex_specific_variable=table(WAVE, nodes),
    )
    writer.transport("line", "power", transport_loss_factor_linear=1e-4)
    (folder / "energy_system/exclude_parameter_from_TSA.yaml").write_text(
        "solar: [max_load]"
    )
    system |= {"optimized_years": 2, "interval_between_years": 2}
    return writer.finish(**case.system(**system))


def linked(folder):
    """Levels that cross the years, a retrofit, and integers."""
    case = seeded_case(hours=HOURS)
    case.stores = {"battery": Store(60, 60, other={"capacity_limit": 4.0})}
    writer = case.writer(folder, price_carbon_emissions=300)
    writer.conversion(
        "unit", "power", "fuel", 1.5, min_load=table(WAVE / 4), capacity_limit=4.0
    )
    features = {
        "optimized_years": 2,
        "multiyear_periodicity": True,
        "storage_periodicity": False,
        "storage_charge_discharge_binary": True,
    }
    return writer.finish(**case.system(**features, **add_filter(writer)))


def build_and_series(dataset, **solver):
    model = HourlyModel(Dataset(dataset, {"solver": solver}), "", {})
    series = model._windows.series
    return SmallModels(model._workflow, series, 0).build, series.values


def assert_same(found, whole):
    first, second = found.written_out(), whole.written_out()
    binds = np.isfinite(second.row_lower) | np.isfinite(second.row_upper)
    assert abs(first.matrix[binds] - second.matrix[binds]).max() < 1e-12
    for name in ("cost", "row_lower", "row_upper", "lower", "upper", "integer"):
        np.testing.assert_allclose(getattr(first, name), getattr(second, name), 1e-12)


def optimum(repeating):
    program = repeating.written_out()
    rows = LinearConstraint(program.matrix, program.row_lower, program.row_upper)
    return milp(
        program.cost, constraints=rows, bounds=Bounds(program.lower, program.upper)
    ).fun


@pytest.mark.thorough
@pytest.mark.parametrize("write", [pathway, linked])
def test_both_routes_give_the_model_of_all_hours(tmp_path, write):
    dataset = write(tmp_path / "model")
    rounding = {"round_parameters": write is linked, "rounding_decimal_points_tsa": 1}
    build, series = build_and_series(dataset, **rounding)
    whole = pattern.from_all_hours(build, series)[0].program
    for route in (pattern.from_pattern, pattern.from_slices):
        assert_same(route(build, series)[0].program, whole)
    if write is pathway:
        stock = objective(run(dataset, tmp_path / "out", None, **rounding))
        assert optimum(whole) == pytest.approx(stock, rel=1e-7)


def import_limit(limit):
    class ImportLimit(GenericConstraint):
        @classmethod
        def build(cls, constructor):
            model = constructor.optimization_model
            bought = model.variables["flow_import"].sel(set_carriers="fuel", drop=True)
            demand = model.parameters.demand.sel(set_carriers="power", drop=True)
            model.add_constraint("constraint_own", bought <= limit(demand))

    return ImportLimit


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("limit", "fits_slices"),
    [
        (lambda demand: demand**2 / 20, True),
        (lambda demand: 0 * demand + demand.set_time_steps_operation / 9, False),
    ],
    ids=["square", "by_hour"],
)
def test_what_does_not_repeat_is_noticed(tmp_path, monkeypatch, limit, fits_slices):
    rule = import_limit(limit)
    monkeypatch.setattr(Carrier, "constraints", [*Carrier.constraints, rule])
    dataset = seeded_case(hours=HOURS).write(tmp_path)
    if not fits_slices:
        build, series = build_and_series(dataset)
        assert pattern.from_pattern(build, series) is None
        assert pattern.from_slices(build, series) is None
        return
    stock = objective(run(dataset, tmp_path / "out", None))
    for module, note in ((rule.__module__, "one slice"), ("zen_garden.x", "by slice")):
        rule.__module__ = module
        years = HourlyModel(Dataset(dataset, {}), "", {}).labelled()
        assert note in years.notes[0]
        assert optimum(years.program) == pytest.approx(stock, rel=1e-7)
