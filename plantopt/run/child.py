"""Work that may hang or crash, done in a child process that can be killed.

`ProcessTree` runs any program, and ends it together with every process that it started.
`ChildProcess` runs a function `serve(channel)` in such a tree, and exchanges pickled messages with
it. `ChildThread` offers the same exchange in a thread, which starts sooner but cannot be killed.

A child is started afresh, since forking after a threaded solve hangs. It imports only this module
and that of `serve`, so libraries that clash in one process (highspy and OR-Tools) stay apart. A
request to stop is a message and not a signal, so it works on every system.
"""

import atexit
import contextlib
import faulthandler
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import IO, Generic, TypeVar

ToChild = TypeVar("ToChild")
ToParent = TypeVar("ToParent")

PROCESS_GROUPS = os.name == "posix"
_MOST_EXIT_SECONDS = 30  # to wait for a thread that was asked to stop
# A batch scheduler or a closing session may send these to every process. Windows has no SIGHUP.
TERMINATING_SIGNALS = [each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP")]

# Leads a process group and kills it when its input closes. That happens even if the parent is
# killed while the child is stuck in native code.
_WATCHDOG = ("/bin/sh", "-c", "trap '' TERM HUP; read line; kill -s KILL 0")


@dataclass(frozen=True)
class Failed:
    """The last message of a child that raised an error or died."""

    cause: str


class _Stop:
    """The parent's request to stop."""


class Channel(Generic[ToChild, ToParent]):
    """The child's end of the exchange. Any thread may use it.

    Attributes:
        inbox: The parent's messages.
        send: Sends a message to the parent.
        stopping: Whether the parent has asked the child to stop.
    """

    def __init__(self, send: Callable[[ToParent | Failed], None]) -> None:
        self.inbox: queue.SimpleQueue[ToChild] = queue.SimpleQueue()
        self.send = send
        self.stopping = False
        self._on_stop: Callable[[], object] = lambda: None

    def on_stop(self, action: Callable[[], object]) -> None:
        """Have `action` called, from another thread, when the parent asks the child to stop."""
        self._on_stop = action
        if self.stopping:
            action()

    def deliver(self, message: ToChild | _Stop) -> None:
        if isinstance(message, _Stop):
            self.stopping = True
            self._on_stop()
        else:
            self.inbox.put(message)


Serve = Callable[[Channel[ToChild, ToParent]], None]


class Child(ABC, Generic[ToChild, ToParent]):
    """The parent's end of the exchange."""

    def __init__(self) -> None:
        self._received: queue.SimpleQueue[ToParent | Failed] = queue.SimpleQueue()

    @abstractmethod
    def send(self, message: ToChild | _Stop) -> None:
        """Send a message without waiting."""

    @abstractmethod
    def close(self) -> None:
        """End the child and release what it holds."""

    def stop(self) -> None:
        """Ask the child to send what it has and finish."""
        self.send(_Stop())

    def receive(self, seconds: float) -> ToParent | Failed | None:
        """The next message; None if there is none within `seconds`."""
        try:
            return self._received.get(timeout=seconds)
        except queue.Empty:
            return None


class ChildThread(Child[ToChild, ToParent]):
    """`serve` in a new thread."""

    def __init__(self, serve: Serve[ToChild, ToParent]) -> None:
        super().__init__()
        self._channel: Channel[ToChild, ToParent] = Channel(self._received.put)
        self._thread = threading.Thread(target=_serve, args=(serve, self._channel), daemon=True)
        self._thread.start()

    def send(self, message: ToChild | _Stop) -> None:
        self._channel.deliver(message)

    def close(self) -> None:
        self.stop()
        self._thread.join(0.5)
        if self._thread.is_alive():  # native code that outlives the interpreter aborts the process
            atexit.register(self._thread.join, _MOST_EXIT_SECONDS)


class ChildProcess(Child[ToChild, ToParent]):
    """`serve`, a function at the top level of a module, in a new Python process.

    Args:
        serve: The child's work.
        environment: Variables to add to this process's.
        output: The file that takes whatever the child prints.
    """

    def __init__(
        self,
        serve: Serve[ToChild, ToParent],
        environment: Mapping[str, str] | None = None,
        output: IO[bytes] | None = None,
    ) -> None:
        super().__init__()
        path = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        command = [sys.executable, "-P", "-u", "-c", f"from {__name__} import _main; _main()"]
        self.tree = ProcessTree(command, {**path, **(environment or {})}, output)
        self._unsent: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._unsent.put(pickle.dumps(serve))
        threading.Thread(target=self._write, args=(self.tree.process.stdin,), daemon=True).start()
        threading.Thread(target=self._read, args=(self.tree.process.stdout,), daemon=True).start()

    def send(self, message: ToChild | _Stop) -> None:
        self._unsent.put(pickle.dumps(message))

    def receive(self, seconds: float) -> ToParent | Failed | None:
        ending = self.tree.ending()  # asked first, so that no message before it is missed
        message = super().receive(seconds)
        if message is None and ending is not None:
            return Failed(f"its process ended {ending}")
        return message

    def close(self) -> None:
        self.tree.close()
        self._unsent.put(b"")

    def _write(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:
            while data := self._unsent.get():
                pipe.write(data)
                pipe.flush()

    def _read(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), pipe:
            while True:
                self._received.put(pickle.load(pipe))


class ProcessTree:
    """A program and its descendants. Ctrl-C on the terminal does not reach them.

    The caller uses and closes the pipes `process.stdin` and `process.stdout`.

    Args:
        command: The program and its arguments.
        environment: Variables to add to this process's.
        errors: The file that takes the program's standard error.
        folder: The program's working folder; by default this process's.

    Raises:
        OSError: If the program cannot be started.
    """

    def __init__(
        self,
        command: Sequence[str],
        environment: Mapping[str, str],
        errors: IO[bytes] | None,
        folder: str | None = None,
    ) -> None:
        pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
        self._watchdog = None
        if PROCESS_GROUPS:
            self._watchdog = subprocess.Popen(
                _WATCHDOG, stdin=pipe, stdout=nowhere, stderr=nowhere, process_group=0
            )
        try:
            self.process = subprocess.Popen(
                command,
                stdin=pipe,
                stdout=pipe,
                stderr=errors or nowhere,
                cwd=folder,
                env={**os.environ, **environment},
                process_group=self._watchdog.pid if self._watchdog else None,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except (OSError, ValueError):
            self._close_watchdog()
            raise

    def ending(self) -> str | None:
        """How the program ended, such as 'with status 7'; None while it runs."""
        status = self.process.poll()
        if status is None:
            return None
        if status >= 0:
            return f"with status {status}"
        cause = ", perhaps for lack of memory" if status == -signal.SIGKILL else ""
        return f"by signal {-status} ({signal.strsignal(-status)}){cause}"

    def kill(self) -> None:
        """Kill the program and its descendants. Any thread may call this."""
        if self.process.poll() is None:
            _kill_with_descendants(self.process.pid)
        if self._watchdog is not None and self._watchdog.poll() is None:
            with contextlib.suppress(OSError):  # the group also holds those whose parent has died
                os.killpg(self._watchdog.pid, signal.SIGKILL)

    def close(self) -> None:
        """Kill the program and its descendants, and wait for its end."""
        self.kill()
        self.process.wait()
        self._close_watchdog()

    def _close_watchdog(self) -> None:
        if self._watchdog is not None and self._watchdog.stdin is not None:
            self._watchdog.stdin.close()
            self._watchdog.wait()


def _kill_with_descendants(pid: int) -> None:
    import psutil

    with contextlib.suppress(psutil.NoSuchProcess):
        root = psutil.Process(pid)
        for process in [*root.children(recursive=True), root]:
            with contextlib.suppress(psutil.Error, OSError):
                if (
                    PROCESS_GROUPS
                    and process is not root
                    and os.getpgid(process.pid) == process.pid
                ):
                    os.killpg(process.pid, signal.SIGKILL)  # a tree within this one
                process.kill()


def _serve(serve: Serve[ToChild, ToParent], channel: Channel[ToChild, ToParent]) -> None:
    try:
        serve(channel)
    except BaseException as error:
        channel.send(Failed(" ".join(f"{type(error).__name__}: {error}".split())[:300]))


def _main() -> None:
    """The program of a child process. It lives until its parent kills it or is gone."""
    for number in TERMINATING_SIGNALS:
        signal.signal(number, signal.SIG_IGN)  # the parent still needs the answer
    faulthandler.enable()
    # The pipes move to other descriptors, out of reach of whatever the work prints or reads.
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sending = threading.Lock()

    def send(message: object) -> None:
        with sending:
            outgoing.write(pickle.dumps(message))
            outgoing.flush()

    def listen() -> None:
        try:
            while incoming.peek(1):
                channel.deliver(pickle.load(incoming))
        except Exception:
            traceback.print_exc()
        finally:
            _kill_with_descendants(os.getpid())

    channel: Channel[object, object] = Channel(send)
    serve = pickle.load(incoming)
    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    _serve(serve, channel)
    listener.join()
