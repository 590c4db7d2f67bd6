"""A user's options reach the solver, and none of them leads to a false claim."""

import json

import pytest

import plantopt
from plantopt import InputError
from plantopt.cli.main import run
from plantopt.solvers import external
from tests.support import layout as support

LAYOUT = plantopt.generate("layout", departments=7, periods=1)
OPTIMUM = support.optimum(LAYOUT)
WEAK = {"formulation": "compact"}


def solved(solver, options, method="milp", layout=LAYOUT, **more):
    try:
        external.require_solver(solver)
    except InputError as error:
        pytest.skip(str(error))
    return plantopt.solve(
        layout, method, solver=solver, solver_options=options, parameters=WEAK, workers=1, **more
    )


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("highs", {"mip_rel_gap": 0.9}),
        ("highs", {"mip_abs_gap": 0.9 * OPTIMUM}),
        ("highs", {"objective_target": 2 * OPTIMUM}),
        ("scip", {"limits/absgap": 0.9 * OPTIMUM}),
        ("scip", {"limits/nodes": 1}),
        ("gurobi", {"MIPGap": 0.5}),
        ("gurobi", {"SolutionLimit": 1}),
        ("cplex", {"mip.tolerances.mipgap": 0.5}),
        ("cplex", {"mip.limits.solutions": 1}),
    ],
)
def test_a_gap_or_a_limit_ends_the_solve_with_a_valid_bound(solver, options):
    result = solved(solver, options)
    assert result.status == "feasible"
    assert (result.bound or 0) < OPTIMUM <= result.objective
    assert not any("gave up" in note for note in result.notes)
    assert result.details["solver_options"] == options


def test_a_gap_ends_the_search_of_hybrid_too():
    result = solved("highs", {"mip_rel_gap": 0.9}, "hybrid", time_limit=600)
    assert (result.status, result.stopped_by) == ("feasible", "completed")


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("highs", {"mip_feasibility_tolerance": 0.4}),
        ("highs", {"objective_bound": 1}),
        ("highs", {"solve_relaxation": True}),
        ("scip", {"numerics/feastol": 1e-3, "limits/nodes": 5}),
        ("gurobi", {"Cutoff": 1}),
        ("cplex", {"mip.tolerances.uppercutoff": 1}),
        ("cbc", {"ratio": 0.5}),
        ("glpk", {"mipgap": 0.5}),
    ],
)
def test_under_a_tolerance_or_a_cutoff_the_solver_proves_nothing(solver, options):
    result = solved(solver, options, layout=plantopt.generate("layout", departments=3))
    assert result.status in ("feasible", "unknown")
    assert not any(point.bound for point in result.trace)
    assert f"may not hold under {next(iter(options))}" in result.notes[0]


@pytest.mark.parametrize("solver", ["highs", *external.SOLVERS])
def test_an_unknown_option_is_refused(solver):
    with pytest.raises(InputError, match=r"option.* 'quickly'"):
        solved(solver, {"quickly": 1}, "hybrid")


@pytest.mark.parametrize(
    ("options", "method", "message"),
    [
        ({"mip_rel_gapp": 0}, "milp", "did you mean 'mip_rel_gap'"),
        ({"mip_rel_gap": -1}, "milp", "refuses the value -1"),
        ({"mip_abs_gap": "1"}, "milp", "must be a finite number"),
        ({"threads": [1]}, "milp", "must be a finite number, text"),
        ("threads=1", "milp", "must map names to values"),
        ({"threads": 1}, "search", "only milp and hybrid take"),
    ],
)
def test_bad_options_are_explained(options, method, message):
    with pytest.raises(InputError, match=message):
        plantopt.solve(LAYOUT, method, solver_options=options)


def test_a_safe_option_keeps_the_proof(tmp_path, capsys):
    layout, log = plantopt.generate("layout", departments=3), tmp_path / "highs.log"
    plantopt.write(layout, tmp_path / "a.json")
    flags = ["--solver-option", "presolve=off", "--solver-option", f"log_file={log}"]
    assert run(["solve", str(tmp_path / "a.json"), "--method=milp", "--json", *flags]) == 0
    assert json.loads(capsys.readouterr().out)["status"] == "optimal"
    assert "Solving report" in log.read_text()
    result = plantopt.Model(layout).solve(solver_options={"mip_detect_symmetry": False})
    assert (result.status, result.objective) == ("optimal", support.optimum(layout))
