"""A solve by HiGHS, through highspy."""

from typing import TYPE_CHECKING

import numpy as np

from plantopt.run.child import Channel
from plantopt.solvers.jobs.messages import (
    Bound,
    Done,
    HighsJob,
    Report,
    Solution,
    StartAccepted,
    Vector,
)

if TYPE_CHECKING:
    from highspy import HighsCallbackEvent

_STATUSES = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kTimeLimit": "stopped",
    "kInterrupt": "stopped",
    "kSolutionLimit": "stopped",
    "kObjectiveTarget": "stopped",
}


def serve(channel: Channel[HighsJob | Solution, Report]) -> None:
    """Solve the job that comes first on the channel, taking up the solutions that follow it."""
    import highspy

    job = channel.inbox.get()
    assert isinstance(job, HighsJob)
    highs, callbacks = highspy.Highs(), _Callbacks(channel, job.start)
    for name, value in {"log_to_console": False, **job.options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses the option {name}={value!r}")
    if highs.passModel(*job.model) == highspy.HighsStatus.kError:
        raise ValueError("HiGHS refuses the model; its numbers may be too large")
    is_mip = np.asarray(job.model[-1]).any()
    if is_mip:
        highs.cbLogging += callbacks.read_log
        highs.cbMipImprovingSolution += callbacks.report_solution
        highs.cbMipInterrupt += callbacks.report_bound
        highs.cbMipUserSolution += callbacks.inject_solution
    else:
        highs.cbSimplexInterrupt += callbacks.stop_if_asked
        highs.cbIpmInterrupt += callbacks.stop_if_asked
    if job.start is not None:
        start = highspy.HighsSolution()
        start.col_value = job.start
        highs.setSolution(start)
    highs.run()
    info, code = highs.getInfo(), highs.getModelStatus()
    status = _STATUSES.get(code.name) or highs.modelStatusToString(code)
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        channel.send(Solution(np.array(highs.getSolution().col_value)))
    if is_mip and status in ("optimal", "stopped"):
        bound = info.mip_dual_bound if info.valid else -np.inf
        channel.send(Done(status, bound, max(info.mip_node_count, 0)))
    else:
        bound = info.objective_function_value if status == "optimal" else -np.inf
        solution = highs.getSolution()
        duals = np.array(solution.row_dual) if solution.dual_valid else None
        channel.send(Done(status, bound, duals=duals))


class _Callbacks:
    def __init__(self, channel: Channel[HighsJob | Solution, Report], start: Vector | None) -> None:
        self._channel, self._start = channel, start
        self._bound = -np.inf

    def read_log(self, event: "HighsCallbackEvent") -> None:
        """If presolve solves the whole model, only the log shows that the start was accepted."""
        line = event.message.strip()
        if line.startswith("Assessing feasibility of MIP solution") and line.endswith(": feasible"):
            self._channel.send(StartAccepted())

    def report_solution(self, event: "HighsCallbackEvent") -> None:
        x = np.array(event.data_out.mip_solution)
        if self._start is not None and np.allclose(x, self._start):
            self._channel.send(StartAccepted())
        self._start = None
        self._channel.send(Solution(x))

    def report_bound(self, event: "HighsCallbackEvent") -> None:
        if self._bound < event.data_out.mip_dual_bound < np.inf:
            self._bound = event.data_out.mip_dual_bound
            self._channel.send(Bound(self._bound))
        self.stop_if_asked(event)

    def stop_if_asked(self, event: "HighsCallbackEvent") -> None:
        if self._channel.stopping:
            event.interrupt()

    def inject_solution(self, event: "HighsCallbackEvent") -> None:
        latest = None
        while not self._channel.inbox.empty():
            latest = self._channel.inbox.get()
        if isinstance(latest, Solution):
            event.data_in.setSolution(latest.x)
