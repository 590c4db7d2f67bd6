import importlib.util
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyomo.core as pyo
import pytest

import plantopt
from plantopt import InputError
from plantopt.problems import PROBLEMS
from plantopt.solvers import external
from tests.support import solved_tiny
from tests.support.optimality import optimal_cost

PACKAGES = {"highs": "highspy", "scip": "pyscipopt", "gurobi": "gurobipy", "cplex": "cplex"}
PROGRAMS = {"cbc": "cbc", "glpk": "glpsol"}
SCRIPT = Path(__file__).parents[1] / "support" / "solve_files.py"


def require(solver):
    package = PACKAGES.get(solver)
    if not (importlib.util.find_spec(package) if package else shutil.which(PROGRAMS[solver])):
        pytest.skip(f"{solver} is not installed")


@pytest.fixture(scope="module")
def cases():
    """For each problem, three tiny instances with their optima and the first plan HiGHS finds."""
    found = []
    for problem in PROBLEMS:
        solved = (solved_tiny(problem, seed) for seed in range(50))
        for _, (instance, optimum) in zip(range(3), (e for e in solved if e[1]), strict=False):
            first = plantopt.solve(instance, "milp", progress=lambda at: at.objective is not None)
            found.append((instance, optimum, first))
    return found


@pytest.mark.parametrize("format", ["mps", "lp"])
@pytest.mark.parametrize("solver", [*PACKAGES, "cbc"])
def test_a_solver_takes_the_files_and_its_answer_is_read_back(cases, tmp_path, solver, format):
    require(solver)
    folders = [tmp_path / str(number) for number in range(len(cases))]
    for folder, (instance, _, start) in zip(folders, cases, strict=True):
        plantopt.export(instance, folder, solver, start=start, format=format)
    printed = subprocess.check_output([sys.executable, SCRIPT, solver, *folders], text=True)
    reports = [json.loads(line) for line in re.findall("^costs (.*)", printed, re.M)]
    for folder, (instance, optimum, start), costs in zip(folders, cases, reports, strict=True):
        precision = 0.01 if instance.problem == "floorplan" else 1e-6  # its model is a relaxation
        assert costs == pytest.approx([start.objective, optimum], rel=precision, abs=1e-3), folder
        solved = plantopt.check(instance, folder / "solved.sol")
        assert solved.objective == pytest.approx(optimum, rel=precision)
        exported = plantopt.check(instance, next(folder.glob("start.*")))
        assert exported.objective == pytest.approx(start.objective)


@pytest.mark.parametrize("solver", external.SOLVERS)
def test_another_solver_proves_the_same_optima(cases, tmp_path, solver):
    require(solver)
    for instance, optimum, start in cases:
        result = plantopt.solve(instance, "milp", solver=solver, start=start, time_limit=60)
        assert (result.status, result.objective) == ("optimal", optimal_cost(instance, optimum)), (
            result.notes
        )
        assert result.details["warm_start"] == ("not supported" if solver == "glpk" else "passed")


def test_a_missing_solver_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "cplex", None)
    with pytest.raises(InputError, match=r"cplex is not installed.*pip install cplex"):
        plantopt.solve(plantopt.generate("layout", departments=2), "milp", solver="cplex")


@pytest.fixture
def layout():
    flow = [[[0, 9, 1], [0, 0, 5], [0, 0, 0]]]
    names = ["a b", "*\nENDATA", "=1+1"]
    return plantopt.Layout(flow=flow, grid=[1, 3], departments=names, name="$call x\n")


def test_users_names_stay_out_of_model_files(layout, tmp_path):
    for solver in ("highs", "gams"):
        model = plantopt.export(layout, tmp_path, solver, start={"locations": [[0, 1, 2]]})[0]
        content = model.read_text()
        assert "x_0_1_2" in content
        assert not any(word in content for word in ("a b", "=1+1", "$call"))
    assert "x_0_1_1.l = 1" in content


def test_an_infeasible_start_is_not_exported(layout, tmp_path):
    with pytest.raises(InputError, match=r"start is infeasible.*holds more than one"):
        plantopt.export(layout, tmp_path / "out", start={"locations": [[0, 0, 2]]})
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x_0_0_0 0.5\n", "x_0_0_0 is 0.5 but must be a whole number"),
        ("x_0_0_0 1\n", "break the constraint period_0_placed_1"),
        ("y 1\n", "no variable 'y'"),
        ("x_0_0_0 one\n", "line 1: the value of 'x_0_0_0' is 'one'"),
        ("<CPLEXSolution>", "not a CPLEX solution"),
        ("", "holds no values"),
    ],
)
def test_a_solver_file_that_is_no_solution_is_refused(layout, tmp_path, content, message):
    (tmp_path / "a.sol").write_text(content)
    with pytest.raises(InputError, match=f"a.sol: .*{message}"):
        plantopt.check(layout, tmp_path / "a.sol")


def test_an_unchanged_model_is_the_instance(layout):
    result = plantopt.Model(layout).solve()
    assert (result.status, result.objective, result.notes) == ("optimal", 16, ())


@pytest.mark.parametrize("location", [0, 2])
@pytest.mark.parametrize("by", ["constraint", "fixing"])
def test_an_added_constraint_holds_against_a_cheaper_start(layout, location, by):
    model = plantopt.Model(layout)
    if by == "fixing":
        model.pyomo.x[0, 1, location].fix(1)
    else:
        model.pyomo.at_the_end = pyo.Constraint(expr=model.pyomo.x[0, 1, location] == 1)
    model.load({"locations": [[0, 1, 2]]})
    result = model.solve()
    assert (result.status, result.objective) == ("optimal", 20)
    assert result.solution.locations[0, 1] == location
    assert "hold for it, not for the instance" in result.notes[0]
    assert "The start is infeasible and was not used: it breaks the constraint" in result.notes[1]


def test_a_start_is_completed_for_added_variables(layout):
    model = plantopt.Model(layout)
    model.pyomo.side = pyo.Var(domain=pyo.Binary)
    model.pyomo.link = pyo.Constraint(expr=model.pyomo.side == model.pyomo.x[0, 0, 1])
    model.load({"locations": [[1, 0, 2]]})
    result = model.solve()
    assert (result.details["warm_start"], result.objective) == ("accepted", 16)
    assert model.pyomo.side.value == 0


def test_a_changed_objective_is_refused(layout):
    model = plantopt.Model(layout)
    model.pyomo.cost.expr += 5
    with pytest.raises(InputError, match="objective was changed"):
        model.solve()


def test_an_exported_start_is_completed_for_a_new_site(tmp_path):
    costs = np.array([[1, 5, 9], [4, 2, 9], [7, 7, 1]])
    before = plantopt.PMedian(service_cost=costs[:, :2], sites=["A", "B"], p=1)
    after = plantopt.PMedian(service_cost=costs, sites=["A", "B", "C"], p=2)
    _, start = plantopt.export(after, tmp_path, start=plantopt.solve(before, "milp"))
    assert plantopt.check(after, start).feasible


def test_the_lp_relaxation_has_the_changes_and_no_integers():
    ring = plantopt.PMedian(service_cost=[[0, 0, 9], [9, 0, 0], [0, 9, 0]], site_cost=[2, 2, 2])
    model = plantopt.Model(ring)
    assert (model.lp_relaxation(), model.solve().objective) == pytest.approx((3, 4))
    model.pyomo.open[0].fix(1)
    assert model.lp_relaxation() == pytest.approx(4)
    model.pyomo.closed = pyo.Constraint(expr=sum(model.pyomo.open.values()) <= 0.5)
    assert model.lp_relaxation() == np.inf


def test_only_an_export_without_changes_breaks_symmetry(layout, tmp_path):
    start = {"locations": [[0, 2, 1]]}
    model, mirrored = plantopt.export(layout, tmp_path, start=start)
    assert "symmetry_anchor" in model.read_text()
    assert plantopt.check(layout, mirrored).objective == plantopt.check(layout, start).objective
    assert "symmetry" not in plantopt.Model(layout).export(tmp_path)[0].read_text()


def test_exported_rows_are_named_for_their_rule(tmp_path):
    content = plantopt.Model(plantopt.generate("flowshop", jobs=3)).export(tmp_path)[0].read_text()
    assert "chains_one_predecessor_0_0_2" in content
    assert not re.search(r"(chains|assignment|precedence)_\d", content)


def test_a_solution_of_cbc_is_read(layout, tmp_path):
    lines = ["0 x_0_0_0  1  0", "** 4 x_0_1_1  1  0", "8 x_0_2_2  1  -3"]
    (tmp_path / "a.sol").write_text("\n   ".join(["Optimal - objective value 16.00", *lines]))
    assert plantopt.check(layout, tmp_path / "a.sol").objective == 16
