"""A solve by CPLEX, through its package `cplex`."""

from functools import reduce

import numpy as np

from plantopt.run.child import Channel
from plantopt.solvers.jobs.messages import Done, ExternalJob, Report, Solution, set_options

_SENSES = {"<": "L", "=": "E", ">": "G"}
_STATUSES = {
    "MIP_optimal": "optimal",
    "optimal_tolerance": "optimal",
    "MIP_infeasible": "infeasible",
    "MIP_abort_feasible": "stopped",
    "MIP_abort_infeasible": "stopped",
}


def serve(channel: Channel[ExternalJob, Report]) -> None:
    """Solve the job on the channel."""
    import cplex

    job, model = channel.inbox.get(), cplex.Cplex()
    model.parameters.mip.tolerances.mipgap.set(0)
    model.parameters.mip.tolerances.absmipgap.set(0)
    model.parameters.threads.set(job.threads)

    def set_option(name: str, value: object) -> None:
        reduce(getattr, name.split("."), model.parameters).set(value)

    if not set_options(channel, job, set_option):
        return
    kinds = "".join(np.where(job.integer, "I", "C"))
    model.variables.add(job.cost.tolist(), job.lower.tolist(), job.upper.tolist(), kinds)
    model.objective.set_offset(job.offset)
    model.set_problem_type(model.problem_type.MILP)
    rows = list(job.constraints())
    model.linear_constraints.add(
        lin_expr=[[row.columns, row.coefficients] for row in rows],
        senses=[_SENSES[row.sense] for row in rows],
        rhs=[row.side for row in rows],
    )
    if job.start is not None:
        start = [list(range(len(kinds))), job.start.tolist()]
        model.MIP_starts.add(start, model.MIP_starts.effort_level.auto)

    class ReportSolution(cplex.callbacks.MIPInfoCallback):
        reported = np.inf

        def __call__(self) -> None:
            if self.has_incumbent() and self.get_incumbent_objective_value() < self.reported:
                self.reported = self.get_incumbent_objective_value()
                channel.send(Solution(np.array(self.get_incumbent_values())))

    model.register_callback(ReportSolution)
    channel.on_stop(model.use_aborter(cplex.Aborter()).abort)
    model.solve()
    answer = model.solution
    if answer.is_primal_feasible():
        channel.send(Solution(np.array(answer.get_values())))
    status = _STATUSES.get(answer.status[answer.get_status()], answer.get_status_string())
    status = "stopped" if "limit" in status else status
    has_bound = status in ("optimal", "stopped")
    channel.send(Done(status, answer.MIP.get_best_objective() if has_bound else -np.inf))
