"""The messages between a run and a solver.

The run sends a job, and may then send a `Solution` that it found elsewhere. The solver reports
solutions and bounds as it finds them, and ends with `Done` or `Refused`.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt.models.flowshop_cp.data import IntegerShop
from plantopt.run.child import Channel

Vector = NDArray[np.float64]

UNLICENSED = "unlicensed"


@dataclass(frozen=True)
class Solution:
    """A value for each column."""

    x: Vector


@dataclass(frozen=True)
class Bound:
    """A lower bound on the objective as the solver sees it."""

    value: float


@dataclass(frozen=True)
class StartAccepted:
    """The solver took the warm start as its incumbent."""


@dataclass(frozen=True)
class Done:
    """The end of a solve. `status` is optimal, infeasible, stopped, or the cause of a failure."""

    status: str
    bound: float = -math.inf
    nodes: int = 0
    duals: Vector | None = None  # of a linear programme's rows


@dataclass(frozen=True)
class Refused:
    """The solver has no option of this name, or does not take its value."""

    option: str


Report = Solution | Bound | StartAccepted | Refused | Done


@dataclass(frozen=True)
class HighsJob:
    """A solve by HiGHS. `model` holds the arguments of `passModel`, the integrality last."""

    model: tuple[object, ...]
    start: Vector | None
    options: dict[str, object]


@dataclass(frozen=True, kw_only=True)
class CpJob:
    """A solve by CP-SAT. The start and the solutions hold 2×S×J machines and ends."""

    shop: IntegerShop
    start: Vector
    threads: int
    seed: int
    work: float  # a limit on CP-SAT's deterministic time
    memory: float = math.inf  # a limit on the bytes that the solve adds to its process


class Constraint(NamedTuple):
    """The sum of `coefficients` times `columns` is at most, equal to or at least `side`."""

    columns: list[int]
    coefficients: list[float]
    sense: Literal["<", "=", ">"]
    side: float


@dataclass(frozen=True, kw_only=True)
class ExternalJob:
    """A solve by another solver: a `Matrix`, with its rows in compressed sparse row form.

    `lower`, `upper`, `integer` and the solutions leave out the columns that are products.
    """

    solver: str
    cost: Vector
    offset: float
    lower: Vector
    upper: Vector
    integer: NDArray[np.bool_]
    factors: NDArray[np.int64]
    row_starts: NDArray[np.integer]
    columns: NDArray[np.integer]
    coefficients: Vector
    row_lower: Vector
    row_upper: Vector
    start: Vector | None
    options: dict[str, Any]  # a user's
    threads: int
    deadline: float  # on the clock of `time.time`, for a solver that cannot be asked to stop
    folder: str  # for temporary files

    def constraints(self) -> Iterator[Constraint]:
        """The rows. One that is bounded on both sides gives two constraints."""
        sides = zip(self.row_lower.tolist(), self.row_upper.tolist(), strict=True)
        for row, (lower, upper) in enumerate(sides):
            entries = slice(self.row_starts[row], self.row_starts[row + 1])
            terms = self.columns[entries].tolist(), self.coefficients[entries].tolist()
            if lower == upper:
                yield Constraint(*terms, "=", lower)
                continue
            if lower > -math.inf:
                yield Constraint(*terms, ">", lower)
            if upper < math.inf:
                yield Constraint(*terms, "<", upper)


def set_options(
    channel: Channel[ExternalJob, Report], job: ExternalJob, set_one: Callable[[str, Any], object]
) -> bool:
    """Call `set_one(name, value)` for a user's options. False, with a report, if it fails."""
    for name, value in job.options.items():
        try:
            set_one(name, value)
        except Exception:  # each solver has errors of its own
            channel.send(Refused(name))
            return False
    return True
