"""The papers' own models, with products of variables, against brute force and the evaluator."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import plantopt
from plantopt import InputError
from plantopt.instances.internal import infeasibility_of
from plantopt.models.cells import published
from plantopt.problems import problem_of
from plantopt.solvers import external
from tests.support import solved_tiny
from tests.support.parts import milp_of
from tests.support.variants import random_variant

QUADRATIC = {"formulation": "quadratic"}
SCRIPT = Path(__file__).parents[1] / "support" / "solve_files.py"
problems = pytest.mark.parametrize("problem", ["layout", "location", "cells"])


@pytest.fixture(params=["scip", "gurobi"])
def solver(request):
    try:
        external.require_solver(request.param)
    except InputError as error:
        pytest.skip(str(error))
    return request.param


def cases(problem):
    """Tiny instances that have products, with their optima, until every key has been in one."""
    found, seen = [], set()
    for seed in range(100):
        instance, optimum = solved_tiny(problem, seed)
        is_new = len(found) < 2 or not instance.features <= seen
        if optimum and is_new and len(milp_of(instance, "quadratic").matrix.factors):
            found.append((instance, optimum))
            seen |= instance.features
        if len(found) > 1 and seen >= problem_of(instance).model().FEATURES:
            return found
    raise AssertionError(f"only {seen} were drawn")


def first_solution(instance):
    return plantopt.solve(instance, "milp", progress=lambda point: point.objective is not None)


@problems
def test_the_optimum_is_that_of_brute_force(problem, solver):
    for number, (instance, optimum) in enumerate(cases(problem)):
        start = first_solution(instance) if number % 2 else None
        result = plantopt.solve(instance, "milp", solver=solver, parameters=QUADRATIC, start=start)
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
        assert result.details.get("warm_start") == (start and "passed")


@problems
def test_a_solution_costs_what_it_does_in_the_linear_model(problem):
    for seed in range(12):
        instance, optimum = solved_tiny(problem, seed)
        if optimum is None or infeasibility_of(instance):
            continue
        milp, solution = milp_of(instance, "quadratic"), first_solution(instance).solution
        x = milp.vector(solution)
        assert milp.matrix.admits(x)
        assert np.array_equal(x, milp.matrix.with_products(x[milp.matrix.variables]))
        assert milp.matrix.objective(x) == pytest.approx(instance.evaluate(solution).objective)


@pytest.mark.parametrize("kind", ["Layouts", "Locations", "CellShops"])
def test_a_rule_holds(kind, solver):
    variant = next(each for seed in range(9) if (each := random_variant(kind, seed)).optimum)
    result = plantopt.solve(variant.instance, "hybrid", solver=solver, parameters=QUADRATIC)
    assert (result.status, result.objective) == ("optimal", pytest.approx(variant.optimum))


@problems
def test_a_solver_takes_the_files_and_its_answer_is_read_back(problem, solver, tmp_path):
    instance, optimum = cases(problem)[0]
    start = first_solution(instance)
    files = plantopt.export(instance, tmp_path, solver, start=start, format="lp", **QUADRATIC)
    assert re.search(r"\w \* \w", files[0].read_text())
    printed = subprocess.check_output([sys.executable, SCRIPT, solver, tmp_path], text=True)
    costs = json.loads(re.search("^costs (.*)", printed, re.M)[1])
    assert costs == pytest.approx([start.objective, optimum])
    assert plantopt.check(instance, tmp_path / "solved.sol").objective == pytest.approx(optimum)
    assert plantopt.check(instance, files[1]).objective == pytest.approx(start.objective)


def test_gams_gets_the_products_and_the_start(tmp_path):
    layout = plantopt.Layout(flow=[[[0, 9], [0, 0]]] * 2, grid=[1, 2], move_cost=[3, 4])
    start = {"locations": [[0, 1], [0, 1]]}
    content = plantopt.export(layout, tmp_path, "gams", start=start, **QUADRATIC)[0].read_text()
    assert re.search(r"9(\.0)?\*\(?x_0_0_0\*x_0_1_1", content)
    assert re.search(r"4(\.0)?\*\(?x_0_1_0\*x_1_1_1", content)
    assert "USING miqcp" in content and ".l = 1" in content


def test_what_cannot_take_products_says_so(tmp_path):
    layout = plantopt.generate("layout", departments=3)
    for method in "milp", "hybrid", "fix-and-optimize":
        with pytest.raises(InputError, match=r"products of variables.*highs.*scip or gurobi"):
            plantopt.solve(layout, method, parameters=QUADRATIC)
    model = plantopt.Model(layout, "quadratic")
    for call, message in (
        (model.solve, "products of variables"),
        (model.lp_relaxation, "no LP relaxation"),
        (lambda: model.export(tmp_path, "cplex", format="lp"), "products of variables"),
        (lambda: model.export(tmp_path, "scip"), "give the format lp"),
        (lambda: plantopt.Model(plantopt.generate("p-median"), "quadratic"), "formulation"),
    ):
        with pytest.raises(InputError, match=message):
            call()


def test_a_key_that_it_lacks_is_refused(monkeypatch):
    monkeypatch.setattr(published, "FEATURES", frozenset())
    shop = plantopt.generate("cells").replace(min_cell_size=1)
    with pytest.raises(InputError, match="the formulation 'quadratic' does not support 'min_cell"):
        plantopt.Model(shop, "quadratic")
