"""The run context: everything a method may know and do."""

import copy
import math
import threading
from collections.abc import Iterator
from typing import Any, Generic, Self, TypeVar

import numpy as np

from plantopt.instances.base import Instance, Solution
from plantopt.run.clock import Clock
from plantopt.run.record import TOLERANCE, Record

P = TypeVar("P", bound=Instance[Any])
Other = TypeVar("Other", bound=Instance[Any])

SLICE_SECONDS = 0.02


class Run(Generic[P]):
    """An instance, limits, a random generator, and the record of the best solution and bound.

    A method is `function(run, *, parameter=default)`. It offers what it finds as it goes, looks
    at `should_stop` at least every few tenths of a second, and returns nothing.
    """

    def __init__(
        self,
        instance: P,
        *,
        seconds: float | None = None,
        iterations: int | None = None,
        seed: int = 0,
        workers: int = 1,
        solver: str = "highs",
    ) -> None:
        self.instance = instance
        self.time_limit = seconds  # of the whole run; a part's own is in `remaining`
        self.iterations = iterations
        self.seed = seed
        self.workers = workers
        self.solver = solver
        self.rng = np.random.default_rng(seed)
        self.clock = Clock()  # stands still while kernels compile
        self.part_clock = Clock()  # also while they load, which would use up a short part
        self.record = Record(instance, self.clock)
        self._started = 0.0
        self._limit = math.inf if seconds is None else seconds  # on `clock`
        self._deadline = math.inf  # on `part_clock`
        self._stops = [threading.Event()]  # the ancestors' requests, then this part's own
        self._records = [self.record]  # a proof in any of these ends the work

    @property
    def best(self) -> Any:
        """The best feasible solution so far, a user's start included; None without one."""
        return self.record.solution

    @property
    def objective(self) -> float:
        """The cost of `best`; infinite without one."""
        return self.record.objective

    @property
    def bound(self) -> float:
        """The best lower bound so far; 0 without one."""
        return self.record.bound or 0.0

    @property
    def cutoff(self) -> float:
        """Whatever has a computed lower bound above this holds nothing better than `best`."""
        step, cost = self.record.step, self.objective
        if step is None or not math.isfinite(cost):
            return cost * (1 - TOLERANCE / 2)
        # The optimum is a multiple of the step, but a user's start need not be.
        below = (math.ceil(cost / step - 1e-6) - 1) * step
        return below + max(1e-3 * step, min(TOLERANCE * cost, step / 2), 1e-13 * cost)

    @property
    def proven(self) -> bool:
        """Whether optimality or infeasibility is proven."""
        return self.record.optimal or self.record.infeasible

    def offer(self, solution: Solution) -> bool:
        """Pass a solution to the evaluator; True if it is feasible and the best so far."""
        return self.record.offer(solution)

    def offer_bound(self, value: float) -> None:
        """Report a valid lower bound. Its rounding error is allowed for here."""
        self.record.offer_bound(value, exact=False)

    def prove_optimal(self) -> None:
        """Report that an exhaustive method has ruled out anything better than `best`."""
        self.record.offer_bound(self.objective, exact=True)

    def prove_infeasible(self, reason: str) -> None:
        """Report a proof that there is no solution."""
        self.record.prove_infeasible(reason)

    def note(self, text: str) -> None:
        """Add a sentence to the result."""
        self.record.note(text)

    def count(self, what: str, more: int) -> None:
        """Add to a counter in the result's details, such as 'moves' or 'nodes'."""
        with self.record.lock:
            self.record.details[what] = self.record.details.get(what, 0) + int(more)

    @property
    def elapsed(self) -> float:
        """Seconds since this part began."""
        return self.part_clock.now() - self._started

    @property
    def remaining(self) -> float:
        """Seconds to the deadline; infinite without one."""
        return max(0.0, min(self._limit - self.clock.now(), self._deadline - self.part_clock.now()))

    def stop(self) -> None:
        """Ask this part, and the parts made from it, to stop."""
        self._stops[-1].set()

    def should_stop(self) -> bool:
        """Whether the time is up, a stop was asked for, or the answer is proven."""
        return (
            self.remaining == 0
            or any(stop.is_set() for stop in self._stops)
            or any(record.optimal or record.infeasible for record in self._records)
        )

    def part(
        self,
        seconds: float = math.inf,
        *,
        workers: int | None = None,
        iterations: int | None = None,
    ) -> Self:
        """A share of this run: the same record, an earlier deadline and its own generator."""
        part = copy.copy(self)
        part.rng = self.rng.spawn(1)[0]
        part.workers = workers or self.workers
        part.iterations = self.iterations if iterations is None else iterations
        part._started = self.part_clock.now()
        part._deadline = min(self._deadline, part._started + seconds)
        part._stops = [*self._stops, threading.Event()]
        return part

    def on(self, instance: Other, seconds: float = math.inf) -> "Run[Other]":
        """A part that works on another instance, such as a relaxation, with a record of its own."""
        part: Any = self.part(seconds)
        part.instance = instance
        part.record = Record(instance, self.clock)
        part._records = [*self._records, part.record]
        return part

    def worker(self) -> Self:
        """A one-core part. Under an iteration limit it ignores proofs, so that it is repeatable."""
        part = self.part(workers=1)
        if self.iterations is not None and self.workers > 1:
            part._records = []
        return part

    def slices(self, total: int | None = None, first: int = 1) -> Iterator[int]:
        """How many steps to give each call of a kernel, so that a call takes about 20 ms.

        Ends when the run should stop or after `total` steps. The sizes depend on the clock, so a
        repeatable kernel keeps its whole state between calls.
        """
        left, size = math.inf if total is None else total, first
        while left > 0 and not self.should_stop():
            steps = int(min(size, left))
            began = self.elapsed
            yield steps
            left -= steps
            took = max(self.elapsed - began, 1e-6)
            size = max(1, int(steps * min(4.0, SLICE_SECONDS / took)))
