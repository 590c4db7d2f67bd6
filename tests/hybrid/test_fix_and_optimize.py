import numpy as np
import pytest

import plantopt
from plantopt.hybrid import fix_and_optimize
from plantopt.problems import PROBLEMS
from plantopt.run.context import Run
from plantopt.solvers.driver import Milp
from tests.support import solved_tiny
from tests.support.optimality import optimal_cost
from tests.support.parts import milp_of, neighbourhoods_of

every_problem = pytest.mark.parametrize("problem", PROBLEMS)


def first_solution(instance):
    return plantopt.solve(instance, "milp", progress=lambda point: point.objective is not None)


@every_problem
def test_growing_neighbourhoods_end_in_a_proof(problem):
    for seed in range(5):
        instance, optimum = solved_tiny(problem, seed)
        if optimum is not None:
            settings = {"start": first_solution(instance), "parameters": {"size": 1}}
            result = plantopt.solve(instance, "fix-and-optimize", time_limit=120, **settings)
            assert (result.status, result.objective) == ("optimal", optimal_cost(instance, optimum))
            assert all((point.bound or 0) <= optimum * (1 + 1e-9) for point in result.trace)


@every_problem
def test_a_neighbourhood_holds_its_centre_and_can_free_everything(problem):
    instance = plantopt.generate(problem, seed=2)
    run = Run(instance)
    run.offer(first_solution(instance).solution)
    model = fix_and_optimize._SharedModel(milp_of(instance, plain=True), gives_claims=True)
    solution, x = model.best(run)
    rng = np.random.default_rng(0)
    for kind in neighbourhoods_of(instance):
        free = model.free_columns(kind(instance, solution, rng, 1))
        part = model.matrix.restricted(free, x)
        assert not free.all()
        assert part.admits(x[free])
        assert part.objective(x[free]) == pytest.approx(run.objective)
        assert model.free_columns(kind(instance, solution, rng, 10**6)).all()


def test_steps_improve_a_start_without_rebuilding_the_model(monkeypatch):
    built = []
    monkeypatch.setattr(
        "plantopt.solvers.driver.Milp", lambda *a, **k: built.append(1) or Milp(*a, **k)
    )
    layout = plantopt.generate("layout", departments=8, periods=2, flows="shifting")
    start = {"locations": [list(range(8))] * 2}
    result = plantopt.solve(
        layout, "fix-and-optimize", iterations=4, start=start, parameters={"size": 2}
    )
    assert result.objective < layout.evaluate(start).objective
    assert (result.details["steps"], result.bound, built) == (4, None, [1])
