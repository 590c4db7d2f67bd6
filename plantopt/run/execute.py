"""Running a method: checking its limits, supervising it and building the result."""

import logging
import math
import os
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

from plantopt.deferred import loading, own_clock
from plantopt.errors import InputError, shown
from plantopt.instances import fields
from plantopt.instances.base import P, Solution
from plantopt.instances.internal import (
    advice_on,
    infeasibility_of,
    name_lists,
    require_own_evaluator,
    with_cheapest_allocation,
)
from plantopt.run.clock import Clock
from plantopt.run.context import Run
from plantopt.run.incumbent import TracePoint
from plantopt.run.parallel import available_cores
from plantopt.run.result import Result, Status, versions, view_of

Progress = Callable[[TracePoint], object]

MOST_WORKERS = 1024


def new_run(
    instance: P,
    time_limit: Any,
    iterations: Any,
    seed: Any,
    workers: Any,
    solver: str,
    evaluations: Any = None,
) -> Run[P]:
    """A run with a user's limits, checked."""
    require_own_evaluator(instance)
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit > 0):  # type: ignore[operator]
        raise InputError(f"the time limit is {shown(time_limit)} but must be above 0 seconds")
    if workers is None:
        workers = available_cores()
    return Run(
        instance,
        seconds=None if time_limit is None else float(time_limit),
        iterations=checked_work(iterations, "iterations"),
        evaluations=checked_work(evaluations, "evaluations"),
        seed=fields.count(seed, "seed", least=0, most=2**53),
        workers=fields.count(workers, "workers", most=MOST_WORKERS),
        solver=solver,
    )


def checked_work(value: Any, what: str) -> int | None:
    """A user's limit on iterations or evaluations, which may be None."""
    return None if value is None else fields.count(value, what, most=2**53)


def execute(
    run: Run[Any],
    name: str,
    method: Callable[..., None],
    settings: Mapping[str, Any],
    *,
    start: Solution | None = None,
    progress: Progress | None = None,
    tidied: Callable[[Any, Any], Solution | None] = lambda *_: None,
) -> Result:
    """Run a method under supervision, and put what its incumbent holds into a result.

    An error in a method that has already found a solution becomes a note and a warning. In the
    end `tidied(instance, solution)` may give a solution of the same cost that is to be preferred.
    """
    stopped_by_callback = threading.Event()
    callback_errors: list[Exception] = []

    def report(point: TracePoint) -> None:
        try:
            if progress is not None and progress(point) is True:
                stopped_by_callback.set()
                run.stop()
        except Exception as error:
            callback_errors.append(error)
            raise

    def work() -> None:
        with loading_off_the_clock(run):
            if reason := infeasibility_of(run.instance):
                run.prove_infeasible(reason)
            if start is not None:
                offer_start(run, start)
            if not run.proven:
                _call_keeping_solutions(run, method, settings, callback_errors)
            if run.best is not None and (tidy := tidied(run.instance, run.best)):
                run.incumbent.prefer(tidy)

    run.incumbent.on_progress = report
    interrupted = supervise(run, work)
    with run.incumbent.lock:
        run.incumbent.on_progress = None
        if interrupted:
            return result_of(run, name, settings, "interrupt")
        return result_of(run, name, settings, "callback" if stopped_by_callback.is_set() else None)


def _call_keeping_solutions(
    run: Run[Any],
    method: Callable[..., None],
    settings: Mapping[str, Any],
    callback_errors: list[Exception],
) -> None:
    """Call a method. Its error is raised unless that would lose a solution which it has found."""
    cost_of_start = run.objective
    try:
        method(run, **settings)
    except (InputError, Warning):
        raise
    except Exception as error:
        if callback_errors or run.objective == cost_of_start:
            raise
        _note_failure(run, error)


def _note_failure(run: Run[Any], error: Exception) -> None:
    if os.environ.get("PLANTOPT_TRACEBACK"):
        traceback.print_exception(error)
    place = traceback.extract_tb(error.__traceback__)[-1]
    cause = f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"
    run.incumbent.details["internal_failure"] = cause
    message = f"The method failed with {cause}. The result holds what it had found until then."
    run.note(message)
    warnings.warn(message, RuntimeWarning, stacklevel=1)


def offer_start(run: Run[Any], start: Solution) -> None:
    """Make a user's start the best solution so far, or explain why it cannot be."""
    violations = run.instance.evaluate(start).violations
    run.incumbent.details.setdefault("start", "infeasible" if violations else "feasible")
    if not violations:
        run.offer(with_cheapest_allocation(run.instance, start))  # as the methods take for granted
        return
    more = f"; and {len(violations) - 3} more" if len(violations) > 3 else ""
    run.note(f"The start is infeasible and was not used: {'; '.join(violations[:3])}{more}.")


def _ending(run: Run[Any]) -> str:
    """Why a run ended that nobody asked to stop."""
    if run.proven:
        return "proof"
    if run.evaluations and run.incumbent.details.get("evaluations", 0) >= run.evaluations:
        return "evaluations"
    if run.time_limit is not None and run.remaining <= min(0.05, run.time_limit / 20):
        return "time_limit"
    return "completed" if run.iterations is None else "iterations"


def _status(run: Run[Any]) -> Status:
    if run.best is None:
        return "infeasible" if run.incumbent.infeasible else "unknown"
    return "optimal" if run.incumbent.optimal else "feasible"


def result_of(
    run: Run[Any], name: str, settings: Mapping[str, Any], stopped_by: str | None
) -> Result:
    """What a run has found. `stopped_by` is None if nobody asked it to stop."""
    incumbent = run.incumbent
    advice = [] if run.best is None else advice_on(run.instance, run.best)
    return Result(
        problem=run.instance.problem,
        method=name,
        status=_status(run),
        stopped_by=stopped_by or _ending(run),
        objective=incumbent.objective if math.isfinite(incumbent.objective) else None,
        bound=None if incumbent.infeasible else incumbent.bound,
        seconds=run.clock.now(),
        seed=run.seed,
        breakdown=dict(incumbent.evaluation.breakdown) if incumbent.evaluation else {},
        solution=incumbent.solution,
        trace=tuple(incumbent.trace),
        notes=tuple(dict.fromkeys([*run.instance.notes, *incumbent.notes, *advice])),
        details=dict(incumbent.details),
        parameters=dict(settings),
        time_limit=run.time_limit,
        iterations=run.iterations,
        evaluations=run.evaluations,
        workers=run.workers,
        solver=run.solver,
        instance_name=run.instance.name,
        instance_hash=run.instance.fingerprint,
        rules=tuple(rule.name for rule in run.instance.rules),
        versions=versions(),
        names=dict(name_lists(run.instance)),
        _view=view_of(run.instance),
    )


# --------------------------------------------------------------------------------------------------
# Running a method so that the caller gets an answer on time, and on Ctrl-C.

GRACE_SECONDS = 1.2
_POLL_SECONDS = 0.05


def supervise(run: Run[Any], work: Callable[[], object]) -> bool:
    """Do `work` in a thread of its own, and say whether Ctrl-C ended it.

    Work that has not ended a moment after the deadline or Ctrl-C, such as the building of a large
    model, is left to end by itself: what it found is already in the incumbent.
    """
    errors: list[BaseException] = []
    finished = threading.Event()

    def guarded() -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)
        finally:
            finished.set()

    interrupted = False
    try:
        threading.Thread(target=guarded, name="plantopt", daemon=True).start()
        _wait_for_deadline(run, finished)
    except KeyboardInterrupt:
        interrupted = True
        run.stop()
        _wait_briefly(finished)
    run.stop()
    if errors:
        raise errors[0]
    return interrupted


def await_overruns(seconds: float = 30) -> None:
    """Let work that earlier runs left behind end, since it would slow a run that is timed."""
    for thread in threading.enumerate():
        if thread.name == "plantopt":
            thread.join(seconds)


def _wait_for_deadline(run: Run[Any], finished: threading.Event) -> None:
    overdue_since = None
    while not finished.wait(_POLL_SECONDS):
        if run.remaining == 0:
            overdue_since = overdue_since or run.clock.now()
            if run.clock.now() - overdue_since > GRACE_SECONDS:
                return


def _wait_briefly(finished: threading.Event) -> None:
    """Wait out the grace period, however often Ctrl-C is pressed again."""
    until = time.monotonic() + GRACE_SECONDS
    while not finished.is_set() and time.monotonic() < until:
        try:
            finished.wait(_POLL_SECONDS)
        except KeyboardInterrupt:
            continue


# --------------------------------------------------------------------------------------------------
# Keeping the loading and compiling of code off a run's clock.
#
# Only a run's own threads stop its clock: the one that calls its method, and those that
# `parallel.together` starts, which inherit its context variables.

_log = logging.getLogger("plantopt")


@contextmanager
def loading_off_the_clock(run: Run[Any]) -> Iterator[None]:
    """Make this thread the run's own, and stop the run's clock while it loads or compiles kernels.

    The first compilation is announced, and the detail `compile_seconds` gives the time of all.
    """
    announced = threading.Event()
    stopwatch = Clock()  # its pauses add up to the time spent compiling

    def compiling() -> None:
        if not announced.is_set():
            announced.set()
            _log.warning("Compiling to machine code. This happens once, outside the time limit.")
        stopwatch.pause()

    def compiled() -> None:
        stopwatch.resume()
        with run.incumbent.lock:
            run.incumbent.details["compile_seconds"] = round(stopwatch.paused_seconds, 3)

    def if_own(action: Callable[[], None]) -> Callable[[], None]:
        return lambda: action() if own_clock.get() is run.clock else None

    token = own_clock.set(run.clock)
    try:
        with loading():
            from plantopt.run.kernels import watch_compiling
        with (
            watch_compiling(if_own(compiling), if_own(compiled)),
            watch_compiling(if_own(run.clock.pause), if_own(run.clock.resume), loading=True),
        ):
            yield
    finally:
        own_clock.reset(token)
