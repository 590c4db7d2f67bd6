"""Solving a matrix with a solver other than HiGHS.

Each solve runs in a child process. These solvers take Ctrl-C for themselves, print on standard
output, and cannot always be interrupted; in a child they keep the run's limits all the same.
"""

import importlib.util
import math
import shutil
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from plantopt.errors import InputError, shown, unknown
from plantopt.instances.fields import Floats
from plantopt.models.base import QUADRATIC
from plantopt.run.child import ChildProcess, Serve
from plantopt.run.context import Run
from plantopt.solvers import solver_options
from plantopt.solvers.jobs import cplex, gurobi, programs, scip
from plantopt.solvers.jobs.messages import UNLICENSED, Done, ExternalJob, Refused, Report, Solution
from plantopt.solvers.session import follow

if TYPE_CHECKING:
    from plantopt.solvers.matrix import Matrix

LARGEST_COST = 1e8  # in the objective that they get; with far larger costs SCIP proves false optima
_GRACE_SECONDS = 0.8
_INFINITE = 1e19  # solvers report a missing bound as 1e20 or more


@dataclass
class Answer:
    """How a solve ended, with its bound and its last solution."""

    status: str = "stopped"  # optimal, infeasible, stopped, or the cause of a failure
    bound: float = -math.inf
    x: Floats | None = None


@dataclass(frozen=True)
class Solver:
    """An external solver, which is either a Python package or a program."""

    serve: Serve[ExternalJob, Report]
    install: str
    package: str = ""
    program: str = ""
    takes_start: bool = True
    precision: float = 0.0  # the share of the bound or of the largest cost that it may overlook
    proves_infeasible: bool = True  # else HiGHS has to confirm it


SOLVERS = {
    "scip": Solver(scip.serve, "pip install pyscipopt", package="pyscipopt"),
    "gurobi": Solver(gurobi.serve, "pip install gurobipy", package="gurobipy"),
    "cplex": Solver(cplex.serve, "pip install cplex", package="cplex"),
    "cbc": Solver(
        programs.serve,
        "apt install coinor-cbc, or brew install cbc",
        program="cbc",
        proves_infeasible=False,
    ),
    "glpk": Solver(
        programs.serve,
        "apt install glpk-utils, or brew install glpk",
        program="glpsol",
        takes_start=False,
        precision=1e-7,
    ),
}


def require_solver(name: object) -> None:
    """Refuse a solver that is unknown or not installed."""
    if name == "highs":
        return
    if not isinstance(name, str) or name not in SOLVERS:
        raise unknown("solver", name, ["highs", *SOLVERS])
    solver = SOLVERS[name]
    if solver.package:
        installed = importlib.util.find_spec(solver.package) is not None
    else:
        installed = shutil.which(solver.program) is not None
    if not installed:
        raise InputError(f"the solver {name} is not installed: {solver.install}")


def require_formulation(solver: str, formulation: str) -> None:
    """Refuse the quadratic formulation for a solver that takes only linear models."""
    if formulation == QUADRATIC and solver not in ("scip", "gurobi", "gams"):
        raise InputError(
            f"the formulation 'quadratic' has products of variables, which {solver} is not given; "
            "solve it with the solver scip or gurobi, or export it for one of them or for gams"
        )


def solve_matrix(
    run: Run[Any],
    matrix: "Matrix",
    scale: float,
    start: Floats | None,
    on_solution: Callable[[Floats], object],
) -> Answer:
    """Solve to a gap of 0 with the run's solver, until done or until the run should stop.

    Args:
        run: Gives the solver's name, the limits and the number of threads.
        matrix: The model.
        scale: The solver sees the objective times this. The answer's bound is scaled back.
        start: A feasible vector, or None.
        on_solution: Called with each solution that the solver reports.

    Raises:
        InputError: If the solver has no licence, or refuses an option.
    """
    solver, rows, answer = SOLVERS[run.solver], matrix.rows.tocsr(), Answer()
    variables = matrix.variables

    def take(report: Report) -> None:
        if isinstance(report, Solution):
            values = np.where(matrix.integer[variables], report.x.round(), report.x)
            answer.x = matrix.with_products(values)
            on_solution(answer.x)
        elif isinstance(report, Refused):
            name, value = shown(report.option), shown(run.solver_options[report.option])
            raise InputError(f"{run.solver} has no option {name} that takes the value {value}")
        elif isinstance(report, Done):
            answer.status = report.status
            if report.status in ("optimal", "stopped") and abs(report.bound) < _INFINITE:
                answer.bound = report.bound / scale

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        job = ExternalJob(
            solver=run.solver,
            cost=matrix.cost * scale,
            offset=matrix.offset * scale,
            lower=matrix.lower[variables],
            upper=matrix.upper[variables],
            integer=matrix.integer[variables],
            factors=matrix.factors,
            row_starts=rows.indptr,
            columns=rows.indices,
            coefficients=rows.data.astype(float),
            row_lower=matrix.row_lower,
            row_upper=matrix.row_upper,
            start=start if solver.takes_start else None,
            options=solver_options.scaled(run.solver_options, scale),
            threads=run.workers,
            deadline=time.time() + run.remaining,
            folder=folder,
        )
        follow(run, ChildProcess(solver.serve), job, take, grace_seconds=_GRACE_SECONDS)
    if answer.status == UNLICENSED:
        raise InputError(f"the solver {run.solver} is installed but not licensed")
    return answer
