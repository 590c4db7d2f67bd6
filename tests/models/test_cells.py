"""The cell model against brute force and the evaluator."""

import itertools

import pytest

import plantopt
from plantopt import CellsSolution
from plantopt.instances.internal import infeasibility_of, relaxation
from plantopt.run.context import Run
from plantopt.solvers import highs
from tests.support import cells, solved_tiny
from tests.support.cells import machine, part, shop
from tests.support.parts import encoding_of, milp_of, size_of

pytestmark = pytest.mark.xdist_group("cells")


def renumbered(plan, order):
    routes = [[[(m, order.index(c)) for m, c in route] for route in row] for row in plan.routes]
    return CellsSolution(plan.machines[:, order], plan.produce, plan.outsource, routes)


@pytest.mark.parametrize("seed", range(6, 46))
def test_the_models_own_optimum_is_that_of_brute_force(seed):
    instance, optimum = solved_tiny("cells", seed)
    if infeasibility_of(instance):
        assert optimum is None
        return
    milp = milp_of(instance)
    outcome = highs.solve(Run(instance), milp.matrix)
    assert outcome.status == ("infeasible" if optimum is None else "optimal")
    if optimum is not None:
        assert milp.matrix.objective(outcome.x) == pytest.approx(optimum, abs=1e-4)
        assert plantopt.check(instance, milp.solution(outcome.x)).objective == pytest.approx(
            optimum
        )


@pytest.mark.parametrize("symmetry", [True, False])
def test_any_feasible_plan_loads_at_its_cost_under_any_numbering(symmetry):
    instances = [solved_tiny("cells", seed) for seed in range(30)]
    instances = [each for each, optimum in instances if optimum is not None]
    loaded = 0
    for instance in [*instances, plantopt.generate("cells", size=5)]:
        milp = milp_of(instance)
        if not symmetry:
            milp.model.symmetry.deactivate()
            milp = milp_of(instance, model=milp.model)
        encoding = encoding_of(relaxation(instance, frozenset()))
        orders = map(list, itertools.permutations(range(instance.cells)))
        for row, order in itertools.product(encoding.random(3), orders):
            plan = instance.solution(renumbered(encoding.solution(row), order))
            verdict = instance.evaluate(plan)
            if verdict.feasible:
                vector, loaded = milp.vector(plan), loaded + 1
                assert milp.matrix.admits(vector)
                assert milp.matrix.objective(vector) == pytest.approx(verdict.objective)
                assert symmetry or milp.solution(vector) == plan
    assert loaded > 60


def test_highs_accepts_a_wasteful_start_in_the_last_cell():
    instance = shop([machine(), machine()], [part([4, 0], [1, None])], cells=3)
    start = {
        "machines": [[[0, 3], [0, 0], [3, 0]]] * 2,
        "produce": [[4], [0]],
        "outsource": [[0], [0]],
        "routes": [[[[0, 2]]], [[]]],
    }
    result = plantopt.solve(instance, "milp", start=start)
    assert (result.details["warm_start"], result.status) == ("accepted", "optimal")


@pytest.mark.parametrize("method", ["milp", "auto"])
@pytest.mark.parametrize(
    ("instance", "optimum"),
    [
        pytest.param(shop([machine(capacity=0.3)], [part([9], [0.1])]), 390.9, id="exactly full"),
        pytest.param(shop([machine()], [part([0, 0], [None])]), 0, id="no demand"),
        pytest.param(shop([machine()], [part([1, 2], [1], initial_inventory=3)]), 4, id="in stock"),
        pytest.param(shop([machine(capacity=1e18)], [part([5], [1])]), 135, id="endless capacity"),
        pytest.param(
            shop([machine(capacity=1e-8, variable_cost=0)], [part([11], [1e-9])]),
            260,
            id="tiny times",
        ),
        pytest.param(
            shop([machine()], [part([0, 7], [None], outsourcing_max=[7.5, 0])]),
            350,
            id="all bought",
        ),
        pytest.param(
            shop([machine(), machine()], [part([8], [1, None], [None, 1])], inter_cell_cost=0),
            260 + 16 + 3 * 2,
            id="a cheap move between cells cannot be claimed within one",
        ),
        pytest.param(
            shop([machine(), machine()], [part([8], [1, None], [None, 1], intra_batch=10**9)]),
            260 + 16 + 2,
            id="endless batch",
        ),
    ],
)
def test_edge_cases(instance, optimum, method):
    result = plantopt.solve(instance, method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize(
    ("capacity", "units", "time", "machines"),
    [
        pytest.param(1e7, 9 * 10**7, 1 + 9e-13, 9, id="a large lot within the tolerance"),
        pytest.param(1, 1, 1e9, 10**9, id="a unit that takes every machine"),
    ],
)
def test_a_full_cell_is_not_called_infeasible(capacity, units, time, machines):
    types = [machine(capacity=capacity, variable_cost=0)]
    instance = shop(types, [part([units], [time])], max_cell_size=machines)
    assert plantopt.solve(instance, "milp").objective == 130 * machines


def test_a_very_quick_operation_cuts_off_no_plan():
    data = cells.released(2224).to_dict()
    data["parts"][1]["operations"][0]["time"][0] = 3.2e-8
    instance = plantopt.Cells.from_dict(data)
    result = plantopt.solve(instance, "milp")
    assert 0 < result.bound <= cells.optimum(instance)


def test_the_size_estimate_is_near():
    instance = plantopt.generate("cells", size=6)
    assert 0.7 < size_of(instance) / milp_of(instance).matrix.rows.nnz < 1.5


def test_a_published_size_is_proven(data):
    result = plantopt.solve(plantopt.read(data / "generated" / "cells-03.json"), "milp")
    assert (result.status, result.objective) == ("optimal", pytest.approx(37_213))
