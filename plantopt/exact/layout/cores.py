"""Spreading a bound's matrix work over the run's workers, and no further."""

from collections.abc import Callable, Sequence
from typing import Any

from threadpoolctl import threadpool_limits

from plantopt.run.context import Run
from plantopt.run.parallel import together


class Stopped(Exception):
    """The run stopped in the middle of a step."""


def each(run: Run[Any], function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """The function of every item, on all workers. Raises `Stopped` if the run stops first."""
    answers: dict[int, Any] = {}
    waiting = iter(range(len(items)))

    def work() -> None:
        for at in waiting:
            if run.should_stop():
                return
            answers[at] = function(items[at])

    together(run, *[work] * min(run.workers, len(items)))
    if len(answers) < len(items):
        raise Stopped
    return [answers[at] for at in range(len(items))]


def blas_threads(run: Run[Any], jobs: int) -> Any:
    """A context in which `jobs` calls of BLAS at once use the run's workers at most."""
    return threadpool_limits(max(1, run.workers // jobs), user_api="blas")
