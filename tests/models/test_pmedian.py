import numpy as np
import pytest

import plantopt
from plantopt.instances.pmedian.data import needs_assignment
from tests.support import solved_tiny
from tests.support.parts import milp_of, size_of

both_formulations = pytest.mark.parametrize("formulation", ["radius", "classical"])


@both_formulations
def test_the_model_agrees_with_brute_force(formulation):
    for seed in range(30):
        instance, optimum = solved_tiny("p-median", seed)
        if formulation == "radius" and needs_assignment(instance):
            continue
        result = plantopt.solve(instance, "milp", parameters={"formulation": formulation})
        assert result.status == ("infeasible" if optimum is None else "optimal")
        assert result.objective == pytest.approx(optimum)


@both_formulations
def test_any_solution_loads_at_its_own_cost(formulation):
    rng = np.random.default_rng(0)
    for seed in range(30):
        instance, optimum = solved_tiny("p-median", seed)
        if optimum is None or needs_assignment(instance):
            continue
        others = rng.permutation(np.setdiff1d(range(len(instance.sites)), instance.open))
        solution = instance.solution({"sites": [*instance.open, *others][: instance.p or 2]})
        milp = milp_of(instance, formulation)
        vector = milp.vector(solution)
        assert milp.matrix.admits(vector) == instance.evaluate(solution).feasible
        if not milp.matrix.admits(vector):
            continue
        assert milp.matrix.objective(vector) == pytest.approx(instance.evaluate(solution).objective)
        assert milp.solution(vector) == solution


def test_the_radius_model_refuses_capacities():
    instance = plantopt.PMedian(service_cost=[[1, 2]], capacity=[1, 1], p=1)
    with pytest.raises(plantopt.InputError, match="'radius' does not support 'capacity'"):
        plantopt.solve(instance, "milp", parameters={"formulation": "radius"})


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_loads_may_have_any_unit(unit):
    cost, load = [[1, 5], [1, 6], [1, 9]], np.array([2, 3, 4]) * unit
    instance = plantopt.PMedian(service_cost=cost, load=load, capacity=[6 * unit, None], p=2)
    result = plantopt.solve(instance, "milp")
    assert (result.status, result.objective) == ("optimal", 8)


@both_formulations
def test_the_size_is_estimated_closely(formulation):
    instance = plantopt.generate("p-median", costs="network")
    actual = milp_of(instance, formulation).matrix.rows.nnz
    assert 0.7 * actual <= size_of(instance, formulation) <= 1.5 * actual
