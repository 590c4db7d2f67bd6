"""A solve by Gurobi, through gurobipy."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from plantopt.run.child import Channel
from plantopt.solvers.jobs.messages import (
    UNLICENSED,
    Done,
    ExternalJob,
    Report,
    Solution,
    set_options,
)


def serve(channel: Channel[ExternalJob, Report]) -> None:
    """Solve the job on the channel."""
    import gurobipy
    from gurobipy import GRB

    job = channel.inbox.get()
    try:
        model = gurobipy.Model()
    except gurobipy.GurobiError:
        channel.send(Done(UNLICENSED))
        return
    model.Params.MIPGap = model.Params.MIPGapAbs = 0
    model.Params.Threads = job.threads
    if not set_options(channel, job, model.setParam):
        return
    kinds = np.where(job.integer, GRB.INTEGER, GRB.CONTINUOUS)
    columns = model.addMVar(len(kinds), job.lower, job.upper, vtype=kinds).tolist()

    def summed(coefficients: list[float], indices: Sequence[int]) -> Any:
        if max(indices, default=0) < len(columns):
            return gurobipy.LinExpr(coefficients, [columns[at] for at in indices])
        terms = zip(coefficients, indices, strict=True)
        return gurobipy.quicksum(coefficient * terms_by_column[at] for coefficient, at in terms)

    terms_by_column = columns + [columns[first] * columns[second] for first, second in job.factors]
    model.setObjective(summed(job.cost.tolist(), range(len(job.cost))) + job.offset)
    for row in job.constraints():
        total = summed(row.coefficients, row.columns)
        add = model.addLConstr if isinstance(total, gurobipy.LinExpr) else model.addQConstr
        add(total, row.sense, row.side)
    if job.start is not None:
        model.update()
        model.setAttr("Start", columns, job.start[: len(columns)].tolist())

    def report_solution(_: object, where: int) -> None:
        if where == GRB.Callback.MIPSOL:
            channel.send(Solution(np.array(model.cbGetSolution(columns))))

    channel.on_stop(model.terminate)
    model.optimize(report_solution)
    if model.SolCount:
        channel.send(Solution(np.array(model.getAttr("X", columns))))
    statuses = {GRB.OPTIMAL: "optimal", GRB.INFEASIBLE: "infeasible", GRB.INTERRUPTED: "stopped"}
    limits = GRB.TIME_LIMIT, GRB.NODE_LIMIT, GRB.SOLUTION_LIMIT, GRB.WORK_LIMIT, GRB.USER_OBJ_LIMIT
    statuses |= dict.fromkeys(limits, "stopped")
    status = statuses.get(model.Status, f"Gurobi's status is {model.Status}")
    channel.send(Done(status, getattr(model, "ObjBound", -np.inf)))
