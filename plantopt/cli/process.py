"""Letting a command save its work despite a signal, or an output that fails."""

import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from types import FrameType
from typing import Any, TextIO

from plantopt.run.child import TERMINATING_SIGNALS

# --------------------------------------------------------------------------------------------------
# The signals that stop a command and keep its best result.
#
# They are Ctrl-C, SIGTERM from a batch scheduler, and SIGHUP from a terminal that was closed.

Handler = Callable[[int, FrameType | None], object]


@contextmanager
def termination_as_ctrl_c() -> Iterator[list[int]]:
    """Make SIGTERM and SIGHUP raise `KeyboardInterrupt` in the block. The list gets those that did.

    A SIGHUP that is ignored, as under `nohup`, stays ignored.
    """
    received: list[int] = []

    def interrupt(number: int, frame: FrameType | None) -> None:
        if received and _is_hangup(number):
            return
        received.append(number)
        raise KeyboardInterrupt

    numbers = [
        number
        for number in TERMINATING_SIGNALS
        if not (_is_hangup(number) and signal.getsignal(number) == signal.SIG_IGN)
    ]
    with _handled(dict.fromkeys(numbers, interrupt)):
        yield received


@contextmanager
def deferred() -> Iterator[None]:
    """Let a signal act only once the block has ended. A second Ctrl-C or SIGTERM acts at once."""
    handlers = {
        int(number): handler
        for number in (signal.SIGINT, *TERMINATING_SIGNALS)
        if callable(handler := signal.getsignal(number))
    }
    pending: list[int] = []

    def defer(number: int, frame: FrameType | None) -> None:
        pending.append(number)
        if sum(not _is_hangup(each) for each in pending) > 1:
            handlers[number](number, frame)

    with _handled(dict.fromkeys(handlers, defer)):
        yield
    for number in pending:
        handlers[number](number, None)


def _is_hangup(number: int) -> bool:
    """A further SIGHUP is no request to hurry: both the shell and the system send one."""
    return number == getattr(signal, "SIGHUP", None)


@contextmanager
def _handled(handlers: Mapping[int, Handler]) -> Iterator[None]:
    """Install signal handlers for the block. Only the main thread can, so others do without."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


# --------------------------------------------------------------------------------------------------
# Standard output and error whose failure does not end a command before it has saved its work.


class GuardedStream:
    """A text stream that keeps its first error instead of raising it, and then drops all text."""

    def __init__(self, stream: TextIO, title: str) -> None:
        self._stream = stream
        self.title = title
        self.failure: OSError | None = None

    def write(self, text: str) -> int:
        """Write the text, unless the stream has failed."""
        self._attempt("write", text)
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        """Write the lines, unless the stream has failed."""
        self._attempt("writelines", lines)

    def flush(self) -> None:
        """Flush the stream, unless it has failed."""
        self._attempt("flush")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _attempt(self, method: str, *arguments: object) -> None:
        if self.failure is None:
            try:
                getattr(self._stream, method)(*arguments)
            except OSError as error:
                self.failure = error


@contextmanager
def guarded() -> Iterator[list[GuardedStream]]:
    """Guard standard output and standard error for the block. A process may lack either."""
    originals = sys.stdout, sys.stderr
    output = sys.stdout and GuardedStream(sys.stdout, "standard output")
    errors = sys.stderr and GuardedStream(sys.stderr, "standard error")
    sys.stdout, sys.stderr = output, errors
    try:
        yield [stream for stream in (output, errors) if isinstance(stream, GuardedStream)]
    finally:
        sys.stdout, sys.stderr = originals
