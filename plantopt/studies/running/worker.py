"""The program of a worker process: jobs come on standard input and replies go to standard output.

Both are moved out of the way first, so that nothing a method prints or reads can reach them.
"""

import dataclasses
import faulthandler
import os
import pickle
import signal
import threading
import time

_THREADS_END_SECONDS = 0.3


def main() -> None:
    """Serve jobs until the study closes the pipe."""
    jobs, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    lock = threading.Lock()

    def tell(message: object) -> None:
        with lock:
            replies.write(pickle.dumps(message))
            replies.flush()

    from plantopt.studies.running.attempt import attempt

    folder = os.getcwd()
    while jobs.peek(1):
        reply = attempt(pickle.load(jobs), tell)
        os.chdir(folder)
        tell(dataclasses.replace(reply, reusable=_is_idle()))


def _is_idle() -> bool:
    """Whether the run has left no thread behind to take time from the next one."""
    until = time.monotonic() + _THREADS_END_SECONDS
    while threading.active_count() > 1 and time.monotonic() < until:
        time.sleep(0.002)
    return threading.active_count() == 1


if __name__ == "__main__":
    main()
    os._exit(0)
