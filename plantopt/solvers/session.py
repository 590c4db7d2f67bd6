"""Following one solve in a child, from its job to its last report, within a run's limits."""

import math
import time
from collections.abc import Callable
from contextlib import closing
from typing import Any

from plantopt.instances.fields import Floats
from plantopt.run.child import Child, Failed
from plantopt.run.context import Run
from plantopt.solvers.jobs.messages import (
    CpJob,
    Done,
    ExternalJob,
    HighsJob,
    Refused,
    Report,
    Solution,
)

_POLL_SECONDS = 0.02


def follow(
    run: Run[Any],
    child: Child[Any, Report],
    job: HighsJob | ExternalJob | CpJob,
    take: Callable[[Report], None],
    better: Callable[[], Floats | None] | None = None,
    grace_seconds: float = 0.3,
) -> None:
    """Send a job to a child and pass on its reports. The child is closed at the end.

    Args:
        run: The solver is asked to stop when this should stop. If the solver fails, the cause is
            kept in its details as `solver_failure`.
        child: A child that serves such jobs.
        job: The model, the start and the options.
        take: Called with each report. A failure arrives as `Done`, with its cause as the status.
        better: Asked again and again for a solution to hand to the solver.
        grace_seconds: How long the solver has for its last reports once it is asked to stop.
    """
    give_up_at = math.inf
    with closing(child):
        child.send(job)
        while time.monotonic() < give_up_at:
            if give_up_at == math.inf and run.should_stop():
                child.stop()
                give_up_at = time.monotonic() + grace_seconds
            elif better and (x := better()) is not None:
                child.send(Solution(x))
            report = child.receive(_POLL_SECONDS)
            if isinstance(report, Failed):
                run.incumbent.details["solver_failure"] = report.cause
                report = Done(report.cause.rstrip("."))
            if report is not None:
                take(report)
            if isinstance(report, Done | Refused):
                return
