"""A solve by SCIP, through PySCIPOpt."""

import numpy as np

from plantopt.run.child import Channel
from plantopt.solvers.jobs.messages import Done, ExternalJob, Report, Solution, set_options

_STATUSES = {"gaplimit": "optimal", "userinterrupt": "stopped"}


def serve(channel: Channel[ExternalJob, Report]) -> None:
    """Solve the job on the channel."""
    import pyscipopt

    job, model = channel.inbox.get(), pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/gap": 0, "lp/threads": min(job.threads, 64), "misc/catchctrlc": False})
    if not set_options(channel, job, model.setParam):
        return
    columns = [
        model.addVar(vtype="I" if integer else "C", lb=lower, ub=upper, obj=cost)
        for integer, lower, upper, cost in zip(
            job.integer, job.lower, job.upper, job.cost, strict=False
        )
    ]
    products = [columns[first] * columns[second] for first, second in job.factors.tolist()]
    product_costs, terms_by_column = job.cost[len(columns) :], columns + products
    if product_costs.any():  # SCIP's objective is linear, so a variable bears these costs
        charged = model.addVar(obj=1)
        weighted = zip(product_costs.tolist(), products, strict=True)
        model.addCons(pyscipopt.quicksum(cost * each for cost, each in weighted) <= charged)
    model.addObjoffset(job.offset)
    for row in job.constraints():
        terms = zip(row.coefficients, row.columns, strict=True)
        total = pyscipopt.quicksum(coefficient * terms_by_column[at] for coefficient, at in terms)
        lower = None if row.sense == "<" else row.side
        upper = None if row.sense == ">" else row.side
        model.addCons(pyscipopt.ExprCons(total, lhs=lower, rhs=upper))
    if job.start is not None:
        start = model.createSol()
        for column, value in zip(columns, job.start, strict=False):
            start[column] = value
        if product_costs.any():
            start[charged] = product_costs @ job.start[len(columns) :]
        model.addSol(start)

    def report_solution(*_: object) -> None:
        best = model.getBestSol()
        assert best is not None
        channel.send(Solution(np.array([best[column] for column in columns])))

    model.attachEventHandlerCallback(report_solution, [pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND])
    channel.on_stop(model.interruptSolve)
    model.optimizeNogil()
    if model.getNSols():
        report_solution()
    status = model.getStatus()
    status = _STATUSES.get(status, "stopped" if status.endswith("limit") else status)
    channel.send(Done(status, model.getDualbound()))
