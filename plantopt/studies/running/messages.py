"""What a study asks of a worker, and what comes back."""

from dataclasses import dataclass, field
from typing import Any

from plantopt.studies.own.functions import Packed
from plantopt.version import VERSION

# While it works, a worker says when the clock of the run stops and goes on.
PAUSE, COMPILING, RESUME = "pause", "compiling", "resume"


@dataclass(frozen=True, kw_only=True)
class Job:
    """One run, with all that it needs by value. Without an instance, it only tries whether the
    function can be loaded and takes these parameters."""

    method: str
    function: Packed | None
    parameters: dict[str, Any]
    timeout: float
    instance: bytes = field(default=b"", repr=False)
    seed: int = 0
    time_limit: float | None = None
    iterations: int | None = None
    workers: int = 1
    start: dict[str, Any] | None = None
    version: str = VERSION


@dataclass(frozen=True, kw_only=True)
class Reply:
    """A result's JSON form, a failure, or both."""

    result: dict[str, Any] | None = None
    failure: str | None = None
    message: str = ""
    seconds: float = 0.0
    output: str = ""  # the end of what the run printed
    timed_out: bool = False
    reusable: bool = True  # whether the worker is fit for another run
