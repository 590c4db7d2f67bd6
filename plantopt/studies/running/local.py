"""Runs side by side on this machine, each on cores of its own."""

import contextlib
import logging
import os
import queue
import tempfile
import threading
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace

from plantopt.run.child import ChildProcess, Failed
from plantopt.run.clock import Clock
from plantopt.studies.running import worker
from plantopt.studies.running.messages import Job, Reply, Timing

_log = logging.getLogger("plantopt")


class Slot:
    """Runs one job at a time. Its process is reused unless a job leaves it unfit."""

    def __init__(self, cores: Collection[int] = ()) -> None:
        self.compiled = threading.Event()
        self._cores = cores
        self._process: Process | None = None
        self._closed = False
        self._changing, self._running = threading.Lock(), threading.Lock()

    def run(self, job: Job) -> Reply:
        """Have a job done."""
        with self._running:
            with self._changing:
                if self._closed:
                    return Reply(failure="setup", message="the study has ended")
                if self._process is not None and not self._process.alive:
                    self._discard()
                process = self._process = self._process or Process(job.workers, self._cores)
            reply = process.run(job, self._announce)
            if not reply.reusable:
                with self._changing:
                    self._discard()
            return reply

    def close(self) -> None:
        """End the process, and any run in it."""
        with self._changing:
            self._closed = True
            if self._process is not None:
                self._process.kill()
        with self._running, self._changing:
            self._discard()

    def _discard(self) -> None:
        if self._process is not None:
            self._process.close()
        self._process = None

    def _announce(self) -> None:
        if not self.compiled.is_set():
            self.compiled.set()
            _log.warning("Compiling to machine code, outside the time limit.")


class LocalPool:
    """`size` slots, among which the cores are divided."""

    def __init__(self, size: int) -> None:
        cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
        share = len(cores) // size
        self._slots = [Slot(cores[index * share : (index + 1) * share]) for index in range(size)]
        self._idle: queue.LifoQueue[Slot] = queue.LifoQueue()
        for slot in self._slots:
            slot.compiled = self._slots[0].compiled
            self._idle.put(slot)
        self._threads = ThreadPoolExecutor(size, "study")

    def map(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Reply]]:
        """Each job's index and reply, as they end."""
        futures = {self._threads.submit(self._run, job): index for index, job in enumerate(jobs)}
        for future in as_completed(futures):
            yield futures.pop(future), future.result()

    def close(self) -> None:
        """Drop the jobs that wait and kill those that run."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        for slot in self._slots:
            slot.close()

    def _run(self, job: Job) -> Reply:
        slot = self._idle.get()
        try:
            return slot.run(job)
        finally:
            self._idle.put(slot)


# --------------------------------------------------------------------------------------------------
# A worker process as the study sees it: it times each job, and stops one that hangs.

PREPARING_SECONDS = 600  # for importing and compiling, which a run's clock leaves out
GRACE_SECONDS = 2  # between interrupting a run and killing it
OUTPUT_BYTES = 2000
_POLL_SECONDS = 0.05
_THREADED_LIBRARIES = ("OMP", "OPENBLAS", "MKL", "NUMBA")


class Process:
    """One worker process, limited to `workers` threads and, where the system can, to `cores`."""

    def __init__(self, workers: int, cores: Collection[int]) -> None:
        self._output = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._tail = b""
        self._child = ChildProcess(worker.serve, _environment(workers), self._output)
        if cores:
            with contextlib.suppress(OSError):
                os.sched_setaffinity(self._child.tree.process.pid, cores)

    @property
    def alive(self) -> bool:
        """Whether the process has not ended."""
        return self._child.tree.ending() is None

    def run(self, job: Job, on_compiling: Callable[[], None]) -> Reply:
        """Have the job done. A crash or a hang gives a reply too."""
        self._child.send(job)
        clock = Clock()
        reply = self._await_reply(job, clock, on_compiling) or self._stop_overdue(job, clock)
        self._collect_output()
        output, self._tail = self._tail.decode(errors="replace"), b""
        return replace(reply, seconds=reply.seconds or clock.now(), output=output)

    def kill(self) -> None:
        """End the process and its descendants. Any thread may call this."""
        self._child.tree.kill()

    def close(self) -> None:
        """Kill the process and release what it held."""
        self._child.close()
        self._output.close()

    def _await_reply(
        self, job: Job, clock: Clock, on_compiling: Callable[[], None]
    ) -> Reply | None:
        """The reply; None once the job's timeout has passed."""
        began = time.monotonic()
        clock.pause()
        while True:
            message = self._receive()
            if isinstance(message, Reply):
                return message
            if message is Timing.RESUME:
                clock.resume()
            elif message is not None:
                clock.pause()
                if message is Timing.COMPILING:
                    on_compiling()
            elif max(clock.now(), time.monotonic() - began - PREPARING_SECONDS) > job.timeout:
                return None

    def _stop_overdue(self, job: Job, clock: Clock) -> Reply:
        """Interrupt the run and then kill it.

        A method that has a solution replies with its best. For a user's function without one, the
        reply names the line at which it was interrupted.
        """
        clock.pause()
        self._child.stop()
        last, until = None, time.monotonic() + GRACE_SECONDS
        while not isinstance(last, Reply) and time.monotonic() < until:
            last = self._receive()
        self.kill()
        message = f"gave no answer within {job.timeout:g} s"
        if isinstance(last, Reply):
            if last.result:
                return replace(last, timed_out=True, reusable=False)
            if last.message.startswith("KeyboardInterrupt"):
                message += last.message.removeprefix("KeyboardInterrupt")
        return Reply(failure="hang", message=message, timed_out=True, reusable=False)

    def _receive(self) -> Reply | Timing | None:
        """The next message, if one comes in a moment. A crash arrives as a reply."""
        if os.fstat(self._output.fileno()).st_size > 2**20:
            self._collect_output()
        message = self._child.receive(_POLL_SECONDS)
        if isinstance(message, Failed):
            return Reply(failure="crash", message=message.cause, reusable=False)
        return message

    def _collect_output(self) -> None:
        """Keep the end of what was printed and empty the file, whose position the worker shares."""
        self._output.seek(max(0, os.fstat(self._output.fileno()).st_size - OUTPUT_BYTES))
        self._tail = (self._tail + self._output.read(OUTPUT_BYTES))[-OUTPUT_BYTES:]
        self._output.seek(0)
        self._output.truncate(0)


def _environment(workers: int) -> dict[str, str]:
    return {
        "PYTHONIOENCODING": "utf-8:backslashreplace",
        "PYTHONHASHSEED": os.environ.get("PYTHONHASHSEED", "0"),
        **{f"{library}_NUM_THREADS": str(workers) for library in _THREADED_LIBRARIES},
    }
