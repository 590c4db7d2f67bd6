"""What a study asks of a worker, and what comes back."""

from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from plantopt.user_code.commands import Command
from plantopt.user_code.functions import PackedFunction
from plantopt.version import VERSION


class Timing(Enum):
    """A worker's notice that the clock of its run stops or goes on."""

    PAUSE = "pause"
    COMPILING = "compiling"  # a pause that the user is told of
    RESUME = "resume"


@dataclass(frozen=True, kw_only=True)
class Job:
    """One run, with all that it needs by value.

    A job without an instance only checks that the user's code can be run and takes the parameters.
    """

    method: str
    code: PackedFunction | Command | None
    parameters: dict[str, Any]
    timeout: float
    instance: bytes | PackedFunction = field(default=b"", repr=False)
    seed: int = 0
    time_limit: float | None = None
    iterations: int | None = None
    evaluations: int | None = None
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
