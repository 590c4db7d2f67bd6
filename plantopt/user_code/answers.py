"""A user's function or program as the method of a run, in `solve` and in studies alike."""

import contextlib
import inspect
import traceback
from collections import Counter
from collections.abc import Callable, Generator, Mapping
from pathlib import Path
from typing import Any

from plantopt.errors import InputError, printable, shown
from plantopt.formats import solutions, text
from plantopt.instances.internal import holds_code
from plantopt.instances.notes import collected
from plantopt.instances.wording import counted
from plantopt.problems.plans import as_given
from plantopt.run.context import Run
from plantopt.user_code.commands import Command
from plantopt.user_code.programs import run_program
from plantopt.user_code.sources import is_installed

# The kinds of failure. A run with several and without a solution is known by the first.
FAILURES = ("exception", "crash", "infeasible", "malformed", "hang", "no solution")
UNBUDGETED = "The method takes no argument evaluations, so it was not held to that budget."
_ENDED = object()
_OPENINGS = {
    "exception": " raised",
    "infeasible": "'s answer is infeasible:",
    "malformed": "'s answer is not a solution:",
}


class Answers:
    """Evaluates each answer of a user's method as it comes, and keeps what went wrong.

    Attributes:
        error: What a function raised, or why its answer could not be read.
        errors: The end of a program's standard error.
        ended: Whether the method has ended.
    """

    def __init__(self, run: Run[Any]) -> None:
        self.error: BaseException | None = None
        self.errors = ""
        self.ended = False
        self._run = run
        self._who = "function"
        self._found = False
        self._first: dict[str, str] = {}  # by kind of failure, the first message
        self._counts: Counter[str] = Counter()
        self._text_lines, self._first_text = 0, ""

    @property
    def failure(self) -> str | None:
        """Why the method gave no feasible solution; None if it gave one."""
        if self._found:
            return None
        return next((kind for kind in FAILURES if kind in self._first), "no solution")

    def messages(self) -> dict[str, str]:
        """What went wrong, by kind of failure."""
        found = {kind: self._first[kind] for kind in FAILURES if kind in self._first}
        for kind in found:
            if self._counts[kind] > 1:
                found[kind] += f" (the first of {self._counts[kind]:,})"
        return found

    def notes(self) -> list[str]:
        """The messages as sentences."""
        return [
            f"The {self._who}{_OPENINGS.get(kind, '')} {message}."
            for kind, message in self.messages().items()
        ]

    def fail(self, kind: str, message: str) -> None:
        """Record something that went wrong."""
        self._first.setdefault(kind, printable(message))
        self._counts[kind] += 1

    def call(
        self, function: Callable[..., Any], instance: Any, parameters: Mapping[str, Any]
    ) -> None:
        """Take what a function returns, or what it yields until the run should stop."""
        run = self._run
        parameters = with_budget(function, parameters, run.evaluations)
        if "evaluations" not in parameters:
            self._drop_budget()
        answer = self._guarded(
            lambda: function(instance, seed=run.seed, time_limit=run.time_limit, **parameters)
        )
        if inspect.isgenerator(answer):
            self._follow(answer)
        elif answer is not _ENDED:
            run.clock.pause()  # the evaluation is not the function's time
            self._take_object(answer)
        self.ended = True

    def launch(self, command: Command, parameters: Mapping[str, Any]) -> None:
        """Take the lines of a program's output until it ends or is stopped."""
        self._who = "program"
        self._drop_budget()
        if holds_code(self._run.instance):
            self._run.note(
                "The program's instance file cannot hold Python code, so it lacks your rules or "
                "your problem's cost. Its answers are judged with them."
            )
        ending = run_program(self._run, command, parameters, self._take_line)
        self.errors, self.ended = ending.errors, True
        if ending.how not in (None, "with status 0"):
            last_line = ending.errors.strip().rpartition("\n")[2][-200:]
            self.fail("crash", f"ended {ending.how}" + (f": {last_line}" if last_line else ""))
        if self._found:
            return
        if self._text_lines:
            lines = counted(self._text_lines, "line")
            self.fail("malformed", f"{lines} without a JSON object, from {self._first_text} on")
        if ending.how is None and self._run.remaining == 0:
            advice = "unflushed output is lost"
            self.fail("hang", f"was stopped at the time limit without a solution ({advice})")
        elif ending.how is not None and not self._first:
            self.fail("no solution", "ended without printing anything")

    def _drop_budget(self) -> None:
        if self._run.evaluations is not None:
            self._run.evaluations = None
            self._run.note(UNBUDGETED)

    def _guarded(self, action: Callable[[], Any]) -> Any:
        """The value of some of the user's code; `_ENDED` if it raises an error."""
        try:
            return action()
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            self.error = error
            self.fail("exception", explained(error))
            return _ENDED

    def _follow(self, generator: Generator[Any, Any, Any]) -> None:
        def answers() -> Generator[Any, None, None]:
            if (returned := (yield from generator)) is not None:
                yield returned

        stream = answers()
        while (answer := self._guarded(lambda: next(stream, _ENDED))) is not _ENDED:
            self._take_object(answer)
            if self._run.should_stop():
                self._guarded(stream.close)
        if not self._found and not self._first:
            self.fail("no solution", "ended without yielding anything")

    def _take_object(self, answer: Any) -> None:
        self._take(lambda: as_given(self._run.instance, answer))

    def _take_line(self, line: str) -> None:
        line = line.lstrip("\ufeff").strip()
        if line.startswith("{"):
            self._take(lambda: solutions.solution_in(self._run.instance, text.parse_json(line)))
        elif line:
            self._text_lines += 1
            self._first_text = self._first_text or shown(line[:100])

    def _take(self, read: Callable[[], Any]) -> None:
        run = self._run
        try:
            with collected() as assumed:
                solution = read()
        except InputError as error:
            self.error = error
            self.fail("malformed", str(error))
            return
        for sentence in assumed:
            run.note(sentence)
        evaluation = run.instance.evaluate(solution)
        if evaluation.violations:
            self.fail("infeasible", "; ".join(evaluation.violations[:5]))
            return
        self._found = True
        if evaluation.objective <= run.objective:
            run.offer(solution)


def explained(error: BaseException) -> str:
    """The error, and the last place in the user's code that it passed."""
    if isinstance(error, SyntaxError):
        return f"SyntaxError: {error}"
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    places = [
        f" ({Path(frame.f_code.co_filename).name}, line {line})"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not str(frame.f_globals.get("__name__")).startswith(("plantopt.", "importlib"))
        and not is_installed(Path(frame.f_code.co_filename))
    ]
    message = cause.removesuffix(": ")[:500] + "".join(places[-1:])
    return message.encode(errors="backslashreplace").decode()


def with_budget(
    function: Callable[..., Any], parameters: Mapping[str, Any], evaluations: int | None
) -> dict[str, Any]:
    """The parameters, with any budget of evaluations if the function has an argument for it."""
    with contextlib.suppress(ValueError):  # a compiled function need not have a signature
        if evaluations is not None and "evaluations" in inspect.signature(function).parameters:
            return {"evaluations": evaluations, **parameters}
    return dict(parameters)


def check_signature(function: Callable[..., Any], parameters: Mapping[str, Any]) -> None:
    """Refuse a function that does not take a method's arguments and these parameters."""
    try:
        inspect.signature(function).bind(None, seed=0, time_limit=None, **parameters)
    except TypeError as error:
        arguments = ", ".join(f"{key}=..." for key in ("seed", "time_limit", *parameters))
        raise InputError(f"cannot be called as function(instance, {arguments}): {error}") from None
    except ValueError:
        pass  # a compiled function need not have a signature
