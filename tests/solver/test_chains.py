"""The factorisation by chains, against a dense solve of the same matrix."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from zen_storage_plugin.solver.barrier.factorisation.chains.cuts import Cuts
from zen_storage_plugin.solver.barrier.factorisation.ldl.factor import Factor
from zen_storage_plugin.solver.barrier.form import BarrierForm
from zen_storage_plugin.solver.barrier.kernels.team import ThreadTeam
from zen_storage_plugin.solver.hours import Hours
from zen_storage_plugin.solver.program import Program


def hourly_program(seed, hours, rows, capacities, lags=(-1,), years=1, wraps=True):
    """Each year has its own families, and a twentieth of all nodes is missing."""
    random = np.random.default_rng(seed)
    columns, annual = 2 * rows, 2
    per_hour = [years * rows, years * columns]
    matrix = sparse.lil_array(
        (annual + hours * per_hour[0], capacities + hours * per_hour[1])
    )
    hour = np.arange(hours)
    for year, row in np.ndindex(years, rows):
        own = annual + hour * per_hour[0] + year * rows + row
        for lag in (0, 0, 0, *lags[: row % 3]):
            other = (hour + lag) % hours * per_hour[1] + year * columns
            kept = wraps | ((hour + lag >= 0) & (hour + lag < hours))
            at = capacities + other + random.integers(columns)
            matrix[own, at] = random.normal(size=hours) * kept
        for column in random.integers(max(capacities, 1), size=min(capacities, 3)):
            matrix[own, column] = random.normal(size=hours)
        matrix[row % annual, capacities + hour * per_hour[1] + row] = 1
    matrix[0, :capacities] = 1
    place = np.arange(hours * sum(per_hour), dtype=np.int32).reshape(hours, -1)
    of_rows, of_columns = np.split(place, per_hour[:1], axis=1)
    parts = [[TIMELESS] * capacities, of_columns, [TIMELESS] * annual, of_rows]
    has_row, has_column = (random.random(count) > 0.05 for count in matrix.shape)
    places = Hours(
        hours, sum(per_hour), np.concatenate(parts, axis=None).astype(np.int32)
    )
    matrix = matrix.tocsc()[has_row][:, has_column]
    sides, bounds = (np.zeros(count) for count in matrix.shape)
    return Program(
        bounds,
        matrix,
        sides,
        sides,
        bounds,
        bounds + 1,
        hours=places.among(has_column, has_row),
    )


@pytest.mark.parametrize(
    "shape",
    [
        {"hours": 1, "rows": 3, "capacities": 2},
        {"hours": 67, "rows": 5, "capacities": 0},
        {"hours": 70, "rows": 5, "capacities": 9, "lags": ()},
        {"hours": 263, "rows": 3, "capacities": 4, "wraps": False},
        {"hours": 65, "rows": 4, "capacities": 5, "lags": (1, -2)},
        {"hours": 33, "rows": 12, "capacities": 20, "years": 2},
        {"hours": 17, "rows": 60, "capacities": 75},
    ],
    ids=["one_hour", "design", "no_storage", "open", "lags", "years", "wide"],
)
def test_it_solves_as_a_dense_factorisation_does(shape):
    assert_solves_as_dense(hourly_program(0, **shape))


@pytest.mark.parametrize("links", [0, 1, 9])
def test_years_that_touch_no_hour_are_eliminated_apart(links):
    hourly = hourly_program(0, hours=40, rows=5, capacities=9)
    ahead = sparse.random_array((700, 900), density=0.004, rng=np.random.default_rng(2))
    linking = sparse.eye_array(700, len(hourly.cost)).tolil()
    linking[links:] = 0
    matrix = sparse.block_array([[hourly.matrix, None], [linking, ahead]], format="csc")
    of_columns, of_rows = np.split(hourly.hours.place, [len(hourly.cost)])
    places = [of_columns, [TIMELESS] * 900, of_rows, [TIMELESS] * 700]
    hours = replace(hourly.hours, place=np.concatenate(places).astype(np.int32))
    sides, bounds = (np.zeros(count) for count in matrix.shape)
    program = Program(bounds, matrix, sides, sides, bounds, bounds + 1, hours=hours)
    assert len(assert_solves_as_dense(program).remote) > 1500


def assert_solves_as_dense(program):
    random = np.random.default_rng(1)
    answers = []
    size = sum(program.matrix.shape)
    weights, side = 10 ** random.uniform(-1, 1, size), random.normal(size=size)
    for threads in (1, 3):
        with ThreadTeam(threads) as team:
            form = BarrierForm(program, team)
            diagonal = np.where(form.is_column, -weights, weights)
            leading = form.is_column & (np.diff(form.coupling.indptr) < 3)
            cuts = Cuts(form.coupling, program.hours)
            factor = ChainFactor(form.coupling, cuts, leading, team)
            factor.factorise(2 * diagonal)  # must leave nothing behind
            factor.factorise(diagonal)
            factor.solve(side, solution := np.empty(size))
            answers.append(solution)
    expected = np.linalg.solve(form.coupling.toarray() + np.diag(diagonal), side)
    np.testing.assert_allclose(answers[0], expected, atol=1e-9)
    np.testing.assert_array_equal(*answers)
    return cuts


@pytest.mark.parametrize(
    ("lags", "expected"),
    [((-1,), ChainFactor), ((-5, -9), Factor)],
    ids=["next", "far"],
)
def test_chains_are_chosen_unless_the_border_takes_in_most_hours(lags, expected):
    with ThreadTeam(1) as team:
        form = BarrierForm(hourly_program(0, 1000, 6, 8, lags), team)
        assert type(choose_factorisation(form, form.is_free)) is expected
