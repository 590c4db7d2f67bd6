"""Working on several cores: threads, since kernels and HiGHS release the interpreter lock."""

import contextvars
import math
import os
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from plantopt.instances.base import P
from plantopt.run.context import Run
from plantopt.run.resources import cpu_quota


def available_cores() -> int:
    """The number of cores this process may use. A container's quota is rounded up."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, cpu_quota()))


def together(run: Run[Any], *jobs: Callable[[], object]) -> None:
    """Do the jobs at the same time. One that fails stops `run`, and its error is raised here."""
    errors: list[BaseException] = []

    def guarded(job: Callable[[], object]) -> None:
        try:
            job()
        except BaseException as error:
            errors.append(error)
            run.stop()

    # A copy of the context makes a thread the run's own: see `execute.loading_off_the_clock`.
    threads = [
        threading.Thread(target=contextvars.copy_context().run, args=(guarded, job), daemon=True)
        for job in jobs[1:]
    ]
    for thread in threads:
        thread.start()
    guarded(jobs[0])
    for thread in threads:
        thread.join()
    if errors:
        raise errors[0]


def on_all_workers(run: Run[P], work: Callable[[Run[P], int], object]) -> None:
    """Call `work(subrun, index)` once on each of the run's workers."""
    together(run, *(partial(work, run.worker(), index) for index in range(run.workers)))
