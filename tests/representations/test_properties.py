"""Random sequences, losses and period lengths, on the representations alone."""

from fractions import Fraction

import linopy
import numpy as np
import pandas as pd
import pytest

from zen_storage_plugin.representations import REPRESENTATIONS
from zen_storage_plugin.representations.decay import accumulated
from zen_storage_plugin.representations.storages import Storages
from zen_storage_plugin.representations.timeline import Timeline
from zen_storage_plugin.solver.backends.highs import solve_with_highs
from zen_storage_plugin.solver.linopy_model import LinopyProgram
from zen_storage_plugin.solver.options import SolverOptions
from zen_storage_plugin.solver.solve import solve


def trade(method, timeline, loss, prices, inflow, sizes):
    """The profit of a store that trades at given prices, with its hourly replay."""
    steps = pd.RangeIndex(len(prices), name="step")
    place = [pd.Index(["store"], name="technology"), pd.Index(["A"], name="node")]
    years = pd.RangeIndex(timeline.years, name="year")
    model = linopy.Model()
    net = model.add_variables(-1.0, 1.0, coords=[*place, steps], name="net")
    size = pd.Series(sizes, years)
    capacity = model.add_variables(size, size, name="capacity")
    kind = REPRESENTATIONS[method]
    storage_step = kind.storage_sequence(timeline.step)
    storages = Storages(
        model,
        *place,
        years,
        steps,
        pd.RangeIndex(storage_step.max() + 1, name="storage_step"),
        timeline,
        self_discharge=np.full((1, 1, 1), loss),
        capacity=capacity.labels.to_numpy()[None, None],
        exists=np.ones((1, 1, len(years)), bool),
        cyclic=np.zeros((1, 1, 1), bool),
        flows=[(np.ones((1, 1, len(steps))), net.labels.to_numpy())],
        inflow=inflow[None, None],
    )
    representation = kind(storages)
    representation.build()
    model.add_objective(
        (net * pd.Series(prices * np.bincount(timeline.step), steps)).sum()
    )
    program = LinopyProgram(model)
    by_highs = solve_with_highs(program.program, {"output_flag": False})
    redundant = representation.redundant_limits(program)
    solution = solve(program.program, SolverOptions(), redundant=redundant)
    assert solution.solver == "barrier"
    costs = [program.program.objective(each.primal) for each in (solution, by_highs)]
    assert costs[0] == pytest.approx(costs[1], abs=1e-6)
    program.assign(by_highs)

    saved = representation.levels_after_solve()
    saved = (storages.solution("storage_level") if saved is None else saved)[0, 0]
    flow = net.solution.to_numpy()[0, 0] + inflow
    for hour, step in enumerate(timeline.step):
        year = hour // timeline.hours_per_year
        if hour % timeline.cycle_hours == 0:
            last = storage_step[hour + timeline.cycle_hours - 1]
            periodic = timeline.periodic
            level = (
                saved[last]
                if periodic
                else storages.solution("storage_level_start")[0, 0, year]
            )
        level = (1 - loss) * level + flow[step]
        assert -1e-6 <= level <= sizes[year] + 1e-6
        if storage_step[hour] not in storage_step[hour + 1 : hour + 2]:
            assert level == pytest.approx(saved[storage_step[hour]], abs=1e-6)
    return model.objective.value


@pytest.mark.parametrize("seed", range(24))
def test_methods_agree_and_replay_in_bounds(seed):
    random = np.random.default_rng(seed)
    length, years = int(random.choice([1, 2, 5, 7])), int(random.integers(1, 4))
    hours = int(random.integers(3, 9)) * length + int(random.integers(length)) * (
        seed % 2
    )
    day, place = np.divmod(np.arange(hours), length)
    kind = np.concatenate(
        [3 * year + random.integers(3, size=hours)[day] for year in range(years)]
    )
    # In half of the cases, some hours of a period continue the step before them.
    segment = np.cumsum(random.random((3 * years, length)) > seed // 12 * 0.6, axis=1)
    step = kind * (length + 1) + segment[kind, np.tile(place, years)]
    step = np.unique(step, return_inverse=True)[1]
    loss = float(random.choice([0, 0, 1e-12, 1e-9, 0.05, 0.4, 1]))
    timeline = Timeline(step, hours, length, bool(seed % 3), bool(random.integers(2)))
    count = step.max() + 1
    data = (
        random.normal(size=count),
        random.uniform(0, 0.3, count),
        random.uniform(0.5, 4, years),
    )

    cost = {method: trade(method, timeline, loss, *data) for method in REPRESENTATIONS}
    minmax = cost.pop("minmax")
    assert list(cost.values()) == pytest.approx([cost["reduced_rh"]] * 4, abs=1e-6)
    assert minmax >= cost["reduced_rh"] - 1e-6
    if not loss and hours % length == 0 and not (timeline.years_linked and years > 1):
        assert minmax == pytest.approx(cost["reduced_rh"], abs=1e-6)


def test_level_from_a_larger_year_must_fit_in_the_first_hour():
    # Buy at 0 for five hours, then sell evenly at 1 for five. The second year holds
    # only 1, and that is the four fifths left after its first hour.
    timeline = Timeline(np.repeat([0, 1], 5), 5, 1, periodic=True, years_linked=True)
    profit = -trade(
        "reduced_rh", timeline, 0, np.array([0, 1.0]), np.zeros(2), [9.0, 1.0]
    )
    assert profit == pytest.approx(1.25)


@pytest.mark.parametrize("loss", [0, 1e-12, 1e-9, 0.05, 1])
@pytest.mark.parametrize("hours", [0, 1, 2, 300])
def test_geometric_sum_is_exact(loss, hours):
    exact = sum((1 - Fraction(loss)) ** hour for hour in range(hours))
    assert accumulated(loss, hours) == pytest.approx(float(exact), rel=1e-14)
