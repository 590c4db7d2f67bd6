"""Every solver keeps the run's limits, whatever it does."""

import dataclasses
import time

import numpy as np
import pyomo.core as pyo
import pytest

import plantopt
from plantopt.cli.main import run
from plantopt.run import execute
from plantopt.solvers import external
from tests import children


@pytest.fixture(params=external.SOLVERS)
def solver(request):
    try:
        external.require_solver(request.param)
    except plantopt.InputError as error:
        pytest.skip(str(error))
    return request.param


@pytest.fixture
def in_place_of_scip(monkeypatch):
    def install(serve):
        stand_in = dataclasses.replace(external.SOLVERS["scip"], serve=serve, package="numpy")
        monkeypatch.setitem(external.SOLVERS, "scip", stand_in)

    return install


def market_split():
    """A model with very many cheap nodes, on which a solver's log grows fast."""
    model = plantopt.Model(plantopt.generate("layout", departments=2, periods=1))
    weights = np.random.default_rng(0).integers(0, 100, (5, 40)).tolist()
    model.pyomo.pick = pick = pyo.Var(range(40), domain=pyo.Binary)
    model.pyomo.split = pyo.ConstraintList()
    for row in weights:
        model.pyomo.split.add(sum(row[j] * pick[j] for j in range(40)) == sum(row) // 2)
    return model


def test_a_solver_ends_at_the_limit_and_leaves_printing_alone(solver, capfd):
    result = market_split().solve(time_limit=1, solver=solver, workers=1)
    assert result.status == "unknown"
    assert "solver_failure" not in result.details
    began = time.monotonic()
    execute.await_overruns()
    assert time.monotonic() - began < 20
    print("after")
    assert capfd.readouterr() == ("after\n", "")


def test_a_stopped_solver_keeps_its_incumbent(solver):
    if external.SOLVERS[solver].program:
        pytest.skip("a program reports only when it ends")
    result = plantopt.solve(
        plantopt.generate("layout", departments=9, periods=2),
        "milp",
        solver=solver,
        parameters={"formulation": "compact"},
        progress=lambda point: point.objective is not None,
    )
    assert (result.status, result.stopped_by) == ("feasible", "callback")


def test_a_solver_that_hangs_is_given_up(in_place_of_scip):
    in_place_of_scip(children.hangs)
    layout, start = plantopt.generate("layout", departments=2, periods=1), {"locations": [[0, 1]]}
    result = plantopt.solve(layout, "milp", solver="scip", start=start, time_limit=0.3)
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")


def test_a_solver_that_crashes_is_not_taken_for_no_solution(in_place_of_scip, tmp_path, capsys):
    in_place_of_scip(children.crashes)
    plantopt.write(plantopt.generate("layout", departments=2), tmp_path / "a.json")
    assert run(["solve", str(tmp_path / "a.json"), "--method=milp", "--solver=scip", "--json"]) == 3
    assert "its process ended with status 7" in capsys.readouterr().err
