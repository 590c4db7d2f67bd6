"""A solve by the program CBC or GLPK, through Pyomo's file interfaces.

They report only when they end, so they get the time that is left as their own limit. Pyomo does
not read their bounds reliably before optimality, so only an optimal solve gives one.
"""

import contextlib
import math
import os
import re
import signal
import subprocess
import time
from functools import partial
from typing import Any

import numpy as np

from plantopt.run.child import PROCESS_GROUPS, Channel
from plantopt.solvers.jobs.messages import Done, ExternalJob, Report, Solution, set_options

_OPTIONS: dict[str, dict[str, object]] = {"cbc": {"ratio": 0}, "glpk": {}}
_TIME_OPTION = {"cbc": "sec", "glpk": "tmlim"}
_CBC_REFUSALS = rb"[Nn]o match for|Short match for|Multiple matches|illegal|valid range"
_STOPPED = ("maxTimeLimit", "feasible", "intermediateNonInteger", "userInterrupt")


def serve(channel: Channel[ExternalJob, Report]) -> None:
    """Solve the job on the channel."""
    import pyomo.environ as pyo
    from pyomo.common.tempfiles import TempfileManager

    job = channel.inbox.get()
    TempfileManager.tempdir = job.folder
    if not set_options(channel, job, partial(_try_option, job.solver)):
        return
    model, options = _pyomo_model(job), dict(_OPTIONS[job.solver])
    if job.deadline < math.inf:
        options[_TIME_OPTION[job.solver]] = max(1, math.floor(job.deadline - time.time()))
    options |= job.options
    if job.solver == "cbc" and PROCESS_GROUPS:
        channel.on_stop(_interrupt_program)
    start = {} if job.start is None else {"warmstart": True}
    solver = pyo.SolverFactory(job.solver)
    results = solver.solve(model, options=options, load_solutions=False, **start)
    status = results.solver.termination_condition.name
    if len(results.solution) > 0 and status != "infeasible":
        model.solutions.load_from(results)
        channel.send(Solution(np.array([each.value or 0 for each in model.x.values()], float)))
    if status in _STOPPED or channel.stopping:  # what an interrupted program claims is not used
        status = "stopped"
    bound = results.problem.lower_bound if status == "optimal" else None
    channel.send(Done(status, -math.inf if bound is None else bound))


def _try_option(solver: str, name: str, value: object) -> None:
    """Run the program with one option and no model, since CBC passes over one that it lacks."""
    values = [] if value == "" else [str(value)]
    command = {
        "cbc": ["cbc", f"-{name}", *values, "-quit"],
        "glpk": ["glpsol", f"--{name}", *values, "--version"],
    }[solver]
    ran = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=True)
    if re.search(_CBC_REFUSALS, ran.stdout):
        raise ValueError(name)


def _pyomo_model(job: ExternalJob) -> Any:
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(len(job.cost)))
    for at, column in x.items():
        column.domain = pyo.Integers if job.integer[at] else pyo.Reals
        column.bounds = float(job.lower[at]), float(job.upper[at])
        if job.start is not None:
            column.set_value(float(job.start[at]), skip_validation=True)
    costs = (cost * x[at] for at, cost in enumerate(job.cost.tolist()))
    model.cost = pyo.Objective(expr=job.offset + sum(costs))
    model.rows = pyo.ConstraintList()
    for row in job.constraints():
        terms = zip(row.coefficients, row.columns, strict=True)
        total = sum(coefficient * x[at] for coefficient, at in terms)
        lower = None if row.sense == "<" else row.side
        upper = None if row.sense == ">" else row.side
        model.rows.add((total, row.side) if row.sense == "=" else (lower, total, upper))
    return model


def _interrupt_program() -> None:
    """On SIGINT, CBC writes its incumbent and ends."""
    import psutil

    for program in psutil.Process(os.getpid()).children():
        with contextlib.suppress(psutil.Error):
            program.send_signal(signal.SIGINT)
