"""A solve of a flow shop by OR-Tools CP-SAT.

CP-SAT takes no solution while it runs. So it begins anew when the parent sends a better one, but
each solve is given twice as long as the one before it until that happens.

Where the horizon has millions of ticks, CP-SAT may tighten two bounds in turn a tick at a time,
and record every step. It heeds neither its own memory limit nor a request to stop meanwhile. So the
process's memory is watched, and the parent ends the process once it is told `OUT_OF_MEMORY`.
"""

from __future__ import annotations

import time
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TYPE_CHECKING

import numpy as np
import psutil

from plantopt.run.child import Channel
from plantopt.solvers.jobs.messages import Bound, CpJob, Done, Report, Solution, StartAccepted

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpSolver

    from plantopt.models.flowshop_cp.model import Model

OUT_OF_MEMORY = "it took too much memory"
INFEASIBLE = "its status is INFEASIBLE"

_POLL_SECONDS = 0.01
_FIRST_PATIENCE = 0.05  # seconds
_MANY_TICKS = 1000  # in an operation


def serve(channel: Channel[CpJob | Solution, Report]) -> None:
    """Solve the job on the channel, from the latest solution on it."""
    from plantopt.models.flowshop_cp.model import Model

    job = channel.inbox.get()
    assert isinstance(job, CpJob)
    start, patience, nodes = job.start, _FIRST_PATIENCE, 0
    most_memory = _memory() + job.memory
    while True:
        while not channel.inbox.empty():
            message = channel.inbox.get()
            assert isinstance(message, Solution)
            start = message.x
        model, solver = Model(job.shop, *start.astype(np.int64)), _solver(job)
        status = _solve(channel, model, solver, patience, most_memory)
        nodes += solver.num_branches
        unfinished = status in ("FEASIBLE", "UNKNOWN")
        if unfinished and not (channel.stopping or channel.inbox.empty()):
            patience *= 2
        elif status in ("FEASIBLE", "OPTIMAL"):
            bound = min(solver.best_objective_bound, model.limit)
            channel.send(Done("stopped" if unfinished else "optimal", bound, nodes))
            return
        else:
            channel.send(Done("stopped" if unfinished else f"its status is {status}", nodes=nodes))
            return


def _memory() -> int:
    return int(psutil.Process().memory_info().rss)


def _solver(job: CpJob) -> CpSolver:
    from ortools.sat.python.cp_model import CpSolver

    solver = CpSolver()
    parameters = solver.parameters
    parameters.num_workers, parameters.random_seed = job.threads, job.seed
    parameters.max_deterministic_time = job.work
    parameters.catch_sigint_signal = False
    parameters.absolute_gap_limit = 0
    # A long presolve does not pay, nor does the weak linear relaxation. But without that, a cost
    # falls a tick at a time, which is too slow where ticks are fine.
    parameters.symmetry_level = parameters.cp_model_probing_level = 0
    parameters.max_presolve_iterations = 1
    mean_busy = np.concatenate([machine.busy for machine in job.shop.machines]).mean()
    parameters.linearization_level = 1 if mean_busy > _MANY_TICKS else 0
    return solver


def _solve(
    channel: Channel[CpJob | Solution, Report],
    model: Model,
    solver: CpSolver,
    patience: float,
    most_memory: float,
) -> str:
    """Solve until the parent stops it or has a better start, and return CP-SAT's status."""
    from ortools.sat.python.cp_model import CpSolverSolutionCallback

    class Reporter(CpSolverSolutionCallback):
        is_first = True

        def on_solution_callback(self) -> None:
            if self.is_first and self.objective_value <= model.limit:
                channel.send(StartAccepted())
            self.is_first = False
            channel.send(Solution(model.read(self).astype(float)))

    # The model leaves out the schedules above its limit, so no bound holds beyond that.
    solver.best_bound_callback = lambda bound: channel.send(Bound(min(bound, model.limit)))
    patient_until = time.monotonic() + patience
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(solver.solve, model.cp, Reporter())
        while not wait([solving], _POLL_SECONDS).done:
            outdated = not channel.inbox.empty() and time.monotonic() > patient_until
            if _memory() > most_memory:
                channel.send(Done(OUT_OF_MEMORY))
            if channel.stopping or outdated:
                solver.stop_search()
    return solver.status_name(solving.result())
