"""The floor-plan tree's dual simplex against SciPy's linprog, and against geometry."""

import math

import numpy as np
import pytest
from scipy.optimize import linprog

from plantopt.exact.floorplan import simplex
from plantopt.exact.floorplan.disjunctions import TERMS, Programme, Rows

pytestmark = pytest.mark.xdist_group("floorplan")

PRECISION = 1e-7
ABOVE_ALL = 1e3


def programme_of(cost, lower, upper, matrix=(), limit=(), area=(), sides=(), euclidean=()):
    """Minimise cost · x within the bounds, with matrix · x >= limit."""
    size = len(cost)
    # The lower bounds come first, and the last row is the solver's own, for a tangent.
    dense = np.vstack([np.eye(size), -np.eye(size), *matrix, np.zeros(size)])
    columns, values = np.zeros((len(dense), TERMS), np.int64), np.zeros((len(dense), TERMS))
    for row, entries in enumerate(dense):
        used = np.flatnonzero(entries)
        columns[row, : len(used)], values[row, : len(used)] = used, entries[used]
    return Programme(
        *(np.array(each, dtype=float) for each in (cost, lower, upper)),
        rows=Rows(columns, values, np.concatenate([lower, np.negative(upper), limit, [0.0]])),
        first_row=np.array([len(dense) - 1]),
        first_alternative=np.array([0]),
        area=np.array(area, dtype=float),
        sides=np.array(sides, dtype=np.int64).reshape(-1, 2),
        euclidean=np.array(euclidean, dtype=np.int64).reshape(-1, 5),
    )


def random_data(seed):
    """Odd seeds have small whole coefficients and costs, whose bases are degenerate."""
    rng = np.random.default_rng(seed)
    size, rows = rng.integers(2, 13, 2)
    matrix = np.zeros((rows, size))
    for row in matrix:
        used = rng.permutation(size)[: rng.integers(1, TERMS + 1)]
        row[used] = rng.choice([-1, 1], len(used)) if seed % 2 else rng.uniform(-1, 1, len(used))
    cost, lower = rng.random(size) * (rng.random(size) < 0.8), rng.uniform(0, 0.3, size)
    limit = matrix @ rng.uniform(0.3, 1, size) + rng.normal(-0.1, 0.2, rows)
    if seed % 2:
        cost, lower, limit = np.ceil(2 * cost), np.zeros(size), np.round(2 * limit) / 2
    return cost, lower, np.ones(size), matrix, limit


def optimum_of(cost, lower, upper, matrix, limit):
    found = linprog(cost, -matrix, -limit, bounds=np.column_stack([lower, upper]))
    assert found.status in (0, 2)
    return found.fun if found.status == 0 else math.inf


def solve(programme, bases=None, depth=0, cutoff=ABOVE_ALL, without_last=0):
    """The status, the point and the safe bound."""
    bases = bases or simplex.first_bases(programme, 1)
    active = np.arange(programme.first_row[0] - without_last)
    status = simplex.solve(programme, bases, depth, active, cutoff, PRECISION)
    return status, bases.point[depth], simplex.safe_bound(programme, bases, depth, 0, 0.0)


def assert_agrees(solved, cost, lower, upper, matrix, limit):
    status, point, bound = solved
    optimum = optimum_of(cost, lower, upper, matrix, limit)
    assert status == (simplex.PRUNED if optimum == math.inf else simplex.SOLVED)
    if status == simplex.SOLVED:
        assert np.concatenate([matrix @ point - limit, point - lower, upper - point]).min() > -1e-7
        assert cost @ point == pytest.approx(optimum, abs=1e-6)
        assert optimum - 1e-5 <= bound <= optimum + 1e-12


def test_optima_and_infeasibility_agree_with_linprog():
    statuses = []
    for seed in range(150):
        data = random_data(seed)
        solved = solve(programme_of(*data))
        assert_agrees(solved, *data)
        statuses.append(solved[0])
    assert min(statuses.count(simplex.SOLVED), statuses.count(simplex.PRUNED)) >= 15


def test_a_child_goes_on_from_its_parents_basis_and_leaves_that_as_it_is():
    for seed in range(60):
        *data, matrix, limit = random_data(seed)
        programme = programme_of(*data, matrix, limit)
        bases, later = simplex.first_bases(programme, 2), len(limit) // 2
        parent = solve(programme, bases, without_last=later)
        if parent[0] == simplex.SOLVED:
            simplex.inherit(bases, 1)
            assert_agrees(solve(programme, bases, depth=1), *data, matrix, limit)
        assert_agrees(parent, *data, matrix[:-later], limit[:-later])


def test_only_a_cutoff_below_the_optimum_prunes():
    for seed in range(60):
        data = random_data(seed)
        if (optimum := optimum_of(*data)) < math.inf:
            assert solve(programme_of(*data), cutoff=optimum - 1e-4)[0] == simplex.PRUNED
            assert solve(programme_of(*data), cutoff=optimum + 1e-10)[0] == simplex.SOLVED


def test_the_safe_bound_holds_for_wrong_multipliers():
    for seed in range(60):
        data, rng = random_data(seed), np.random.default_rng(seed)
        programme, optimum = programme_of(*data), optimum_of(*data)
        bases = simplex.first_bases(programme, 1)
        solve(programme, bases)
        for noise in 1e-6, 1e-2, 1:
            bases.multipliers[:] += rng.normal(0, noise, bases.multipliers.shape)
            row, step = int(rng.integers(programme.first_row[0])), noise * rng.random()
            assert simplex.safe_bound(programme, bases, 0, row, step) <= optimum + 1e-12


@pytest.mark.parametrize(("per_width", "per_height", "area"), [(1, 1, 0.25), (1, 4, 0.09)])
def test_tangents_reach_the_cheapest_sides_of_an_area(per_width, per_height, area):
    bounds = [0.01, 0.01], [1, 1]
    status, sides, bound = solve(
        programme_of([per_width, per_height], *bounds, area=[area], sides=[0, 1])
    )
    optimum = 2 * math.sqrt(per_width * per_height * area)  # where both terms are equal
    assert status == simplex.SOLVED
    assert sides.prod() >= area * (1 - PRECISION)
    assert optimum - 1e-6 <= bound <= optimum


def test_tangents_reach_the_distance_from_a_point_to_a_line():
    # The variables are the distance, the point (0.1, 0.2), and a point with 3x + 4y >= 4.1.
    lower, upper = [0, 0.1, 0.2, 0, 0], [2, 0.1, 0.2, 1, 1]
    programme = programme_of(
        [1, 0, 0, 0, 0], lower, upper, [[0, 0, 0, 3, 4]], [4.1], euclidean=range(5)
    )
    status, point, bound = solve(programme)
    assert status == simplex.SOLVED
    assert point[3:] == pytest.approx([0.46, 0.68], abs=1e-3)
    assert 0.6 - 1e-6 <= bound <= 0.6
