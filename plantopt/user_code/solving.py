"""A user's code in the caller's own process: as the method of `solve`, or as an instance."""

import dataclasses
import functools
import sys
from collections.abc import Callable
from contextlib import ExitStack, redirect_stdout
from typing import Any

from plantopt.errors import InputError, located, shown
from plantopt.instances.base import Instance
from plantopt.run.context import Run
from plantopt.run.execute import execute
from plantopt.run.result import Result
from plantopt.user_code.answers import Answers, check_signature, explained, with_budget
from plantopt.user_code.commands import Command
from plantopt.user_code.functions import LoadedFunction, PackedFunction, pack_named


def execute_own(
    run: Run[Any], name: str, code: Any, settings: dict[str, Any], **keys: Any
) -> Result:
    """Run a user's function or command. What goes wrong in it becomes a note.

    Only a function that was passed as an object raises its error, if it gave no solution.
    """
    answers = Answers(run)
    with ExitStack() as stack, located(name):
        if isinstance(code, Command):
            code.check(settings)
            work = functools.partial(answers.launch, code, settings)
        else:
            function = code if callable(code) else _load(code, settings, stack, run)
            work = functools.partial(answers.call, function, run.instance, settings)
        result = execute(run, name, lambda _, /, **__: work(), settings, **keys)
    if callable(code) and answers.failure and answers.error:
        raise answers.error
    if not answers.ended and result.stopped_by == "time_limit":
        answers.fail("hang", "had not ended at the time limit")
    return dataclasses.replace(result, notes=(*result.notes, *answers.notes()))


def load_instance(target: str) -> Instance[Any]:
    """Run a file, and give what `path.py:name` names: an instance, or a function's answer."""
    with located(target), redirect_stdout(sys.stderr):  # standard output may be meant for JSON
        loaded = LoadedFunction(pack_named(target), "instance or function")
        try:
            with loaded.active() as named:
                instance = named() if callable(named) else named
        except (Exception, SystemExit) as error:
            raise InputError(explained(error)) from None
        if not isinstance(instance, Instance):
            raise InputError(f"returned {shown(instance)}, but must return an instance")
    loaded.keep_modules()
    return instance


def _load(
    packed: PackedFunction, settings: dict[str, Any], stack: ExitStack, run: Run[Any]
) -> Callable[..., Any]:
    """Import a named function, off the clock, for as long as `stack` lasts."""
    run.clock.pause()
    try:
        function = stack.enter_context(LoadedFunction(packed).active())
    except (Exception, SystemExit) as error:
        raise InputError(explained(error)) from None
    run.clock.resume()
    check_signature(function, with_budget(function, settings, run.evaluations))
    return function
