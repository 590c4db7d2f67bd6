"""A worker process as the study sees it: started afresh, never forked, and watched for hangs."""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

from plantopt.run.clock import Clock
from plantopt.studies.running import worker
from plantopt.studies.running.messages import COMPILING, RESUME, Job, Reply

PREPARING_SECONDS = 600  # for importing and compiling, which a run's clock leaves out
LAST_WORDS_SECONDS = 2  # between interrupting a run and killing it
OUTPUT_BYTES = 2000
_POLL_SECONDS = 0.05
_POSIX = os.name == "posix"
_THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "NUMBA")


class Process:
    """One process, with whatever it starts. All of them end when this program does."""

    def __init__(self, workers: int, cores: Collection[int]) -> None:
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._output = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._tail = b""
        self._guard = None
        if _POSIX:
            # It leads the process group, and ends the group when its pipe closes. That works even
            # if this program is killed while the worker is stuck in native code.
            self._guard = subprocess.Popen(
                ["/bin/sh", "-c", "read line; kill -s KILL 0"],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                process_group=0,
            )
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-u", "-m", worker.__name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._output,
            env=_environment(workers),
            process_group=self._guard.pid if self._guard else None,
        )
        if cores:
            with contextlib.suppress(OSError):
                os.sched_setaffinity(self._child.pid, cores)
        threading.Thread(target=self._listen, args=(self._child.stdout,), daemon=True).start()

    @property
    def alive(self) -> bool:
        """Whether the process has not ended."""
        return self._child.poll() is None

    def run(self, job: Job, compiling: Callable[[], None]) -> Reply:
        """Have the job done, and return whatever becomes of it."""
        assert self._child.stdin is not None
        with contextlib.suppress(OSError):
            self._child.stdin.write(pickle.dumps(job))
            self._child.stdin.flush()
        clock = Clock()
        reply = self._watch(job, clock, compiling) or self._timed_out(job, clock)
        self._collect_output()
        output, self._tail = self._tail.decode(errors="replace"), b""
        return replace(reply, seconds=reply.seconds or clock.now(), output=output)

    def kill(self) -> None:
        """End the process and its children. Any thread may call this."""
        if self._guard is not None and self._guard.poll() is None:
            with contextlib.suppress(OSError):
                os.killpg(self._guard.pid, signal.SIGKILL)
        self._child.kill()

    def close(self) -> None:
        """Kill the process and give back what it held."""
        self.kill()
        for process in filter(None, (self._child, self._guard)):
            process.wait()
            with contextlib.suppress(OSError):
                process.stdin.close()  # type: ignore[union-attr]
        self._output.close()

    def _watch(self, job: Job, clock: Clock, compiling: Callable[[], None]) -> Reply | None:
        """The reply; None once the time is up."""
        began = time.monotonic()
        clock.pause()
        while True:
            message = self._next()
            if isinstance(message, Reply):
                return message
            if message == RESUME:
                clock.resume()
            elif message is not None:
                clock.pause()
                if message == COMPILING:
                    compiling()
            elif max(clock.now(), time.monotonic() - began - PREPARING_SECONDS) > job.timeout:
                return None

    def _timed_out(self, job: Job, clock: Clock) -> Reply:
        """Interrupt the run: plantopt's methods then give their best, and others say where."""
        clock.pause()
        last: Any = None
        if _POSIX:
            self._child.send_signal(signal.SIGINT)
            until = time.monotonic() + LAST_WORDS_SECONDS
            while not isinstance(last, Reply) and time.monotonic() < until:
                last = self._next()
        self.kill()
        if isinstance(last, Reply) and last.result and job.function is None:
            return replace(last, timed_out=True, reusable=False)
        said = last.message if isinstance(last, Reply) else ""
        place = said.removeprefix("KeyboardInterrupt") if said.startswith("Keyboard") else ""
        message = f"gave no answer within {job.timeout:g} s{place}"
        return Reply(failure="hang", message=message, timed_out=True, reusable=False)

    def _next(self) -> Any:
        """A message, the reply that stands for a crash, or None after a moment without either."""
        if os.fstat(self._output.fileno()).st_size > 2**20:
            self._collect_output()
        ended = not self.alive
        try:
            return self._messages.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            if not ended:
                return None
        message = f"its process ended {_ending(self._child.returncode)}"
        return Reply(failure="crash", message=message, reusable=False)

    def _collect_output(self) -> None:
        """Keep the end of what was printed and empty the file, whose position the worker shares."""
        self._output.seek(max(0, os.fstat(self._output.fileno()).st_size - OUTPUT_BYTES))
        self._tail = (self._tail + self._output.read(OUTPUT_BYTES))[-OUTPUT_BYTES:]
        self._output.seek(0)
        self._output.truncate(0)

    def _listen(self, pipe: Any) -> None:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), pipe:
            while True:
                self._messages.put(pickle.load(pipe))


def _environment(workers: int) -> dict[str, str]:
    return os.environ | {
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        "PYTHONIOENCODING": "utf-8:backslashreplace",
        "PYTHONHASHSEED": os.environ.get("PYTHONHASHSEED", "0"),
        **{f"{library}_NUM_THREADS": str(workers) for library in _THREAD_LIMITS},
    }


def _ending(status: int) -> str:
    if status >= 0:
        return f"with status {status}"
    cause = ", perhaps for lack of memory" if status == -signal.SIGKILL else ""
    return f"by signal {-status} ({signal.strsignal(-status)}){cause}"
