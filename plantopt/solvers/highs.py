"""Solving a matrix with HiGHS, which reports solutions and bounds while it runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from plantopt.instances.fields import Floats
from plantopt.run.child import ChildProcess, ChildThread
from plantopt.run.context import Run
from plantopt.solvers import conditioning, solver_options
from plantopt.solvers.conditioning import Outcome
from plantopt.solvers.jobs.highs import serve
from plantopt.solvers.jobs.messages import Bound, Done, HighsJob, Report, Solution, StartAccepted
from plantopt.solvers.matrix import Matrix
from plantopt.solvers.session import follow

# HiGHS cannot be interrupted in presolve or in the first LP, so a larger model gets a process that
# can be killed. A smaller one gets a new thread, which lets HiGHS take a new `threads` option.
THREAD_NONZEROS = 15_000

# An effort of 0 alone leaves the others running.
NO_HEURISTICS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}


def solve(
    run: Run[Any],
    matrix: Matrix,
    *,
    start: Floats | None = None,
    options: Mapping[str, Any] | None = None,
    on_solution: Callable[[Floats], object] | None = None,
    on_bound: Callable[[float], object] | None = None,
    better: Callable[[], Floats | None] | None = None,
    thread_nonzeros: int = 0,
) -> Outcome:
    """Solve until done or until `run` should stop. Nothing is offered to the run.

    `better` is polled for a vector to hand to HiGHS during the solve. A start that
    is partial or infeasible is withheld: HiGHS would try to complete it with a sub-MIP, whose
    bounds are not valid for the model. A matrix that is not `trusted` gives only solutions.
    """
    if not len(matrix.cost):
        return _without_columns(matrix, on_solution)
    outcome = Outcome(trusted=conditioning.trusted(matrix))
    settings: dict[str, object] = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "threads": run.workers}
    settings |= {"random_seed": int(run.rng.integers(2**31 - 1)), **(options or {})}
    in_thread = matrix.rows.nnz <= max(THREAD_NONZEROS, thread_nonzeros)

    for current, restart_below in conditioning.passes(run, matrix, outcome):
        outcome.status = "stopped"
        if run.should_stop():
            break
        if start is not None and not matrix.admits(start):
            start = None
        outcome.start_accepted |= start is not None and not matrix.integer.any()
        one = _Pass(run.subrun(), current, restart_below, outcome, on_solution, on_bound, better)
        unsafe = outcome.trusted and conditioning.has_wide_costs(current)
        presolve = {"presolve": "off"} if unsafe else {}
        in_scale = solver_options.scaled(settings | presolve, one.scale)
        job = HighsJob(model_arguments(current, one.scale), start, in_scale)
        child = ChildThread(serve) if in_thread else ChildProcess(serve)
        follow(one.subrun, child, job, one.take, one.poll)
        start = start if one.latest is None else one.latest
    return outcome if outcome.trusted else outcome.without_claims()


@dataclass
class _Pass:
    """One run of HiGHS, whose reports go into `outcome` and to the callbacks of `solve`."""

    subrun: Run[Any]
    matrix: Matrix
    restart_below: float
    outcome: Outcome
    on_solution: Callable[[Floats], object] | None
    on_bound: Callable[[float], object] | None
    better: Callable[[], Floats | None] | None
    latest: Floats | None = None  # the last vector that HiGHS found or was given

    def __post_init__(self) -> None:
        self.scale = conditioning.objective_scale(self.matrix.cost, best=self.subrun.objective)
        self.error = conditioning.bound_error(self.matrix, self.scale)

    def take(self, report: Report) -> None:
        outcome = self.outcome
        match report:
            case StartAccepted():
                outcome.start_accepted = True
            case Solution(x):
                self.latest = outcome.x = np.where(self.matrix.integer, np.round(x), x)
                if self.on_solution:
                    self.on_solution(outcome.x)
            case Done(status, bound, nodes, duals):
                outcome.status = status
                outcome.duals = None if duals is None else duals / self.scale
                outcome.nodes += nodes
                self.take(Bound(bound))
            case Bound(value):
                raised = outcome.trusted and outcome.raise_bound(value / self.scale, self.error)
                if raised and self.on_bound:
                    self.on_bound(outcome.bound)

    def poll(self) -> Floats | None:
        """A better vector for HiGHS. Also ends the pass once the penalties can be capped lower."""
        if self.subrun.objective < self.restart_below:
            self.subrun.stop()
        x = self.better() if self.better else None
        if x is not None:
            self.latest = x
        return x


def model_arguments(matrix: Matrix, scale: float) -> tuple[Any, ...]:
    """The arguments of highspy's `passModel`."""
    rows, by_column, minimise = matrix.rows.tocsc(), 1, 1
    return (
        *(rows.shape[1], rows.shape[0], rows.nnz, by_column, minimise),
        *(matrix.offset * scale, matrix.cost * scale, matrix.lower, matrix.upper),
        *(matrix.row_lower, matrix.row_upper),
        *(rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data),
        matrix.integer.astype(np.int32),
    )


def _without_columns(matrix: Matrix, on_solution: Callable[[Floats], object] | None) -> Outcome:
    nothing = np.empty(0)
    if not matrix.admits(nothing):
        return Outcome("infeasible")
    if on_solution:
        on_solution(nothing)
    return Outcome("optimal", nothing, matrix.offset, start_accepted=True)
