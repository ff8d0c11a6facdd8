"""A `Case` straight from the hourly equations, sharing no code with the plugin."""

import numpy as np
import pyomo.environ as pyo

from .cases import DISCOUNT_RATE, LIFETIME


def optimum(case, sequence, *options, **named):
    return _solved(_model(case, sequence, *options, **named))


def energy_range(case, sequence, store, within, **options):
    """Return a store's least and most energy at a cost within a share of the least."""
    model = _model(case, sequence, **options)
    model.rules.add(model.cost.expr <= (1 + within) * _solved(model))
    ends = []
    for sign in (1, -1):
        model.cost.expr = sign * model.energy[store]
        ends.append(sign * _solved(model))
    return ends


def _solved(model):
    pyo.assert_optimal_termination(pyo.SolverFactory("appsi_highs").solve(model))
    return pyo.value(model.cost)


def _model(
    case,
    sequence,
    minmax_hours=None,
    periodic=True,
    cyclic=(),
    cycle_hours=24,
    year_hours=None,
):
    """Hours with the same step in `sequence` have mean data and act alike."""
    sequence = np.asarray(sequence)
    hours, steps = range(case.hours), sorted(set(sequence.tolist()))

    def mean(series, step):
        return 0.0 if series is None else float(series[sequence == step].mean())

    model = pyo.ConcreteModel()
    positive = {"within": pyo.NonNegativeReals}
    names = list(case.stores)
    model.size = pyo.Var(["solar", "engine"], **positive)
    model.supply = pyo.Var(["solar", "engine", "shed"], steps, **positive)
    model.power, model.energy = pyo.Var(names, **positive), pyo.Var(names, **positive)
    model.flow = pyo.Var(names, ["in", "out", "spill"], steps, **positive)
    model.level = pyo.Var(names, range(case.hours + 1), **positive)
    model.rules = pyo.ConstraintList()
    add, flow, level = model.rules.add, model.flow, model.level

    for step in steps:
        add(model.supply["solar", step] <= mean(case.sun, step) * model.size["solar"])
        add(model.supply["engine", step] <= model.size["engine"])
        add(model.supply["shed", step] <= mean(case.demand, step))
        stored = sum(flow[name, "in", step] - flow[name, "out", step] for name in names)
        add(sum(model.supply[:, step]) - stored == mean(case.demand, step))

    for name, store in case.stores.items():
        kept, energy = 1 - store.self_discharge, model.energy[name]
        for step in steps:
            add(flow[name, "in", step] + flow[name, "out", step] <= model.power[name])
            add(flow[name, "spill", step] <= mean(store.inflow, step))
        for hour, step in enumerate(sequence.tolist()):
            # A year that closes its own balance starts from its own last level.
            opens = year_hours and hour % year_hours == 0
            before = level[name, hour + year_hours if opens else hour]
            net = store.charge * flow[name, "in", step] - flow[name, "spill", step]
            net += mean(store.inflow, step) - flow[name, "out", step] / store.discharge
            add(level[name, hour + 1] == kept * before + net)
        for hour in range(case.hours + 1):
            add(level[name, hour] <= energy)
        if periodic or name in cyclic:
            add(level[name, 0] == level[name, case.hours])
        if name in cyclic:
            for hour in hours[cycle_hours::cycle_hours]:
                add(level[name, hour] == level[name, 0])
        elif minmax_hours:
            for first in hours[::minmax_hours]:
                length = min(minmax_hours, case.hours - first)
                # The limits use the whole representative period, as first seen.
                twin = min(t for t in hours if sequence[t] == sequence[first])
                for h in range(min(minmax_hours, case.hours - twin)):
                    if h and sequence[twin + h] == sequence[twin + h - 1]:
                        continue  # within a segment
                    change = level[name, twin + h] - kept**h * level[name, twin]
                    add(level[name, first] + change <= energy)
                    add(kept**length * level[name, first] + change >= 0)

    annuity = DISCOUNT_RATE / (1 - (1 + DISCOUNT_RATE) ** -LIFETIME)
    invested = (
        case.solar_cost * model.size["solar"] + case.engine_cost * model.size["engine"]
    )
    for name, store in case.stores.items():
        invested += (
            store.power_cost * model.power[name]
            + store.energy_cost * model.energy[name]
        )
    running = sum(
        case.fuel_price * case.fuel_use * model.supply["engine", step]
        + case.shed_price * model.supply["shed", step]
        for step in sequence.tolist()
    )
    # Euro/kW times GW is million Euro, and Euro/MWh times GWh a thousandth of that.
    model.cost = pyo.Objective(
        expr=invested * annuity * case.hours / 8760 + running / 1000
    )
    return model
