"""One job, carried out inside a worker process."""

import contextlib
import dataclasses
import functools
import random
import sys
import traceback
from collections.abc import Callable
from typing import Any

import numpy as np

from plantopt import api, files
from plantopt.errors import InputError
from plantopt.instances.base import Instance
from plantopt.instances.internal import holds_code
from plantopt.problems import PROBLEMS
from plantopt.run.execute import await_overruns, loading_off_the_clock, new_run, result_of
from plantopt.run.kernels import watch_compiling
from plantopt.studies.cases import unpack
from plantopt.studies.running.messages import Job, Reply, Timing
from plantopt.user_code.answers import Answers, check_signature, explained, with_budget
from plantopt.user_code.commands import Command
from plantopt.user_code.functions import LoadedFunction, PackedFunction
from plantopt.version import VERSION

Tell = Callable[[Timing], None]

_SMALL_BYTES = 4000  # of a packed instance

_loaded: dict[str, LoadedFunction] = {}
_warm: set[tuple[Any, ...]] = set()
_instance = functools.lru_cache(maxsize=1)(unpack)


def attempt(job: Job, tell: Tell) -> Reply:
    """Do a job. The study times it from `Timing.RESUME` to the next pause."""
    if job.version != VERSION:
        return Reply(failure="setup", message=f"a worker has plantopt {VERSION}, not {job.version}")
    await_overruns()
    try:
        with contextlib.ExitStack() as stack:
            if isinstance(job.instance, PackedFunction):
                stack.enter_context(_load(job.instance).active())
            stack.enter_context(
                watch_compiling(lambda: tell(Timing.COMPILING), lambda: tell(Timing.RESUME))
            )
            if job.code is None:
                return _built_in(job, tell)
            if not job.instance:
                return _probe(job, job.code, tell)
            if isinstance(job.code, Command):
                return _program(job, job.code, tell)
            return _function(job, job.code, tell)
    except BaseException as error:
        traceback.print_exc()
        return Reply(failure="exception", message=explained(error))


def _built_in(job: Job, tell: Tell) -> Reply:
    instance = _instance(job.instance)
    _warm_up(job, instance)
    tell(Timing.RESUME)
    try:
        result = api.solve(
            instance,
            job.method,
            time_limit=job.time_limit,
            iterations=job.iterations,
            evaluations=job.evaluations,
            seed=job.seed,
            workers=job.workers,
            parameters=job.parameters,
            start=job.start,
        )
    except InputError as error:
        is_in_users_code = error.__cause__ is not None
        return Reply(failure="exception" if is_in_users_code else "refused", message=str(error))
    tell(Timing.PAUSE)
    if result.stopped_by == "interrupt":
        notes = (*result.notes, f"Stopped by the study's timeout of {job.timeout:g} s.")
        result = dataclasses.replace(result, stopped_by="time_limit", notes=notes)
    if result.status == "unknown":
        return Reply(result=result.to_dict(), failure="no solution", message=" ".join(result.notes))
    return Reply(result=result.to_dict(), message=result.details.get("internal_failure", ""))


def _warm_up(job: Job, instance: Instance[Any]) -> None:
    """Load a method's libraries and machine code, so that its first run is not slower."""
    variant = {key: value for key, value in job.parameters.items() if isinstance(value, str | bool)}
    kind = (instance.problem, holds_code(instance), job.method, *variant.items())
    if kind in _warm:
        return
    _warm.add(kind)
    samples = [files.generate(instance.problem)] if instance.problem in PROBLEMS else []
    if not samples or _size(job.instance) < _SMALL_BYTES:
        samples.append(instance)
    for sample in samples:
        with contextlib.suppress(InputError):
            api.solve(
                sample,
                job.method,
                time_limit=1,
                iterations=1,
                workers=1,
                parameters=variant,
                progress=lambda point: point.objective is not None and point.bound is not None,
            )


def _size(packed: bytes | PackedFunction) -> int:
    return len(packed if isinstance(packed, bytes) else packed.pickled)


def _probe(job: Job, code: PackedFunction | Command, tell: Tell) -> Reply:
    tell(Timing.RESUME)
    if isinstance(code, Command):
        code.check(job.parameters)
    else:
        with _load(code).active() as function:
            check_signature(function, with_budget(function, job.parameters, job.evaluations))
    return Reply()


def _function(job: Job, packed: PackedFunction, tell: Tell) -> Reply:
    """Call a user's function on a copy of the instance, and evaluate on the original."""
    copy = unpack(job.instance)
    with _load(packed).active() as function:
        random.seed(job.seed)
        np.random.seed(job.seed % 2**32)
        return _answered(job, tell, lambda answers: answers.call(function, copy, job.parameters))


def _program(job: Job, command: Command, tell: Tell) -> Reply:
    job = dataclasses.replace(job, time_limit=job.time_limit or command.default_seconds)
    try:
        command.check(job.parameters)  # the probe has seen only one machine of a cluster
        changed = ", ".join(command.changed_files())
        reply = _answered(job, tell, lambda answers: answers.launch(command, job.parameters))
    except InputError as error:
        return Reply(failure="setup", message=f"{job.method}: {error}")
    if changed and not reply.message:
        return dataclasses.replace(reply, message=f"{changed} changed during the study")
    return reply


def _answered(job: Job, tell: Tell, work: Callable[[Answers], None]) -> Reply:
    """Run a user's method in this thread, where the study's timeout can interrupt it."""
    instance = _instance(job.instance)
    run = new_run(instance, job.time_limit, None, job.seed, job.workers, "highs", job.evaluations)
    answers, stopped_by = Answers(run), None
    tell(Timing.RESUME)
    try:
        with loading_off_the_clock(run):
            work(answers)
    except KeyboardInterrupt:
        if run.best is None:
            raise
        answers.fail("hang", f"was stopped by the study's timeout of {job.timeout:g} s")
        stopped_by = "time_limit"
    tell(Timing.PAUSE)
    print(answers.errors, end="", file=sys.stderr)
    if answers.error is not None and not isinstance(answers.error, InputError):
        traceback.print_exception(answers.error)
    message = "; ".join(answers.messages().values())
    if answers.failure:
        return Reply(failure=answers.failure, message=message, seconds=run.clock.now())
    for sentence in answers.notes():
        run.note(sentence)
    result = result_of(run, job.method, job.parameters, stopped_by)
    return Reply(result=result.to_dict(), message=message)


def _load(packed: PackedFunction) -> LoadedFunction:
    return _loaded.setdefault(packed.digest, LoadedFunction(packed))
