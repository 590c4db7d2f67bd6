"""Solving a flow shop's constraint programming model within a run."""

import importlib.util
import math
from dataclasses import replace

import numpy as np

from plantopt.instances.fields import Floats
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.internal import relaxation
from plantopt.models.flowshop_cp.scaling import ScaledShop, size
from plantopt.run.child import ChildProcess
from plantopt.run.context import Run
from plantopt.solvers.jobs import cpsat
from plantopt.solvers.jobs.messages import Bound, CpJob, Done, Report, Solution, StartAccepted
from plantopt.solvers.session import follow
from plantopt.subproblems.flowshop.timing import decode, optimal_timing

_WORK_PER_ITERATION = 1e-3  # in CP-SAT's deterministic time, whose unit is about a second
_GRACE_SECONDS = 0.05  # solutions and bounds have come as they were found

# The memory that a solve with fine ticks may take, in bytes. An ordinary solve of 20 jobs takes
# about 130 MB in its first minute, and grows slowly.
_BASE_MEMORY, _MEMORY_PER_THREAD, _MEMORY_PER_BOOLEAN_AND_THREAD = 400e6, 30e6, 10e3


def is_installed() -> bool:
    """Whether OR-Tools is there. It is not imported, since it clashes with highspy."""
    return importlib.util.find_spec("ortools") is not None


def solve_cp(run: Run[FlowShop]) -> None:
    """Solve from the run's best schedule, if it has one, and from better ones of other threads.

    Under an iteration limit CP-SAT has one thread, so that the solve is repeatable. If fine ticks
    make it outgrow its memory, it starts again with coarse ones.
    """
    if run.should_stop():
        return
    if run.best is not None:  # a user's start may lie between the model's ticks
        run.offer(optimal_timing(run.instance, run.best.machine, run.best.start, quick=True))
    if _solve_scaled(run, ScaledShop(run.instance)) == cpsat.OUT_OF_MEMORY:
        run.note("CP-SAT took too much memory on times with so many digits, so they were rounded.")
        _solve_scaled(run, ScaledShop(run.instance, coarse=True))


def _solve_scaled(run: Run[FlowShop], scaled: ScaledShop) -> str:
    """Solve one model in a child process, and return the status that it ends with."""
    exchange = _Exchange(run, scaled)
    threads = run.workers if run.iterations is None else 1
    per_thread = _MEMORY_PER_THREAD + _MEMORY_PER_BOOLEAN_AND_THREAD * size(run.instance)
    start, integers = run.best, scaled.integers
    if start is None:  # none that keeps the fixed operations is known, so any other is the hint
        start = decode(relaxation(run.instance, frozenset()), np.arange(len(run.instance.jobs)))
        integers = replace(integers, limits_cost=False)
    job = CpJob(
        shop=integers,
        start=scaled.vector(start),
        threads=threads,
        seed=int(run.rng.integers(2**31)),
        work=math.inf if run.iterations is None else run.iterations * _WORK_PER_ITERATION,
        memory=_BASE_MEMORY + threads * per_thread if scaled.is_fine else math.inf,
    )
    child = ChildProcess(cpsat.serve, {"OPENBLAS_NUM_THREADS": "1"})
    follow(run, child, job, exchange.take, exchange.better, _GRACE_SECONDS)
    return exchange.status


class _Exchange:
    """Passes schedules and bounds between the run and the solver."""

    def __init__(self, run: Run[FlowShop], scaled: ScaledShop) -> None:
        self._run, self.scaled, self.status = run, scaled, "stopped"
        self._known_cost = run.objective  # the best that the solver has found or been given

    def better(self) -> Floats | None:
        """The run's best schedule, if the solver lacks it."""
        if self._run.objective >= self._known_cost:
            return None
        self._known_cost = self._run.objective
        return self.scaled.vector(self._run.best)

    def take(self, report: Report) -> None:
        """Pass one of the solver's reports to the run."""
        run = self._run
        match report:
            case StartAccepted():
                run.incumbent.details["warm_start"] = "accepted"
            case Solution(x):
                if run.offer(self.scaled.solution(x)):
                    self._known_cost = run.objective
            case Bound(value):
                self._take_bound(value)
            case Done(status, bound, nodes):
                self.status = status
                self._take_bound(bound)
                run.count("cp_branches", nodes)
                if status == "optimal" and not run.proven:
                    run.note("CP-SAT finished on rounded numbers, so this is no proof.")
                elif status == cpsat.INFEASIBLE and self.scaled.exact and run.best is None:
                    run.prove_infeasible("no schedule keeps all the fixed operations")
                elif status not in ("optimal", "stopped", cpsat.OUT_OF_MEMORY):
                    run.note(f"CP-SAT gave up: {status}.")

    def _take_bound(self, value: float) -> None:
        self._run.offer_bound(self.scaled.bound(value))
        if self._run.best is not None and self.scaled.proves(value, self._run.objective):
            self._run.prove_optimal()
